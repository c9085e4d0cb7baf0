import sys

import pytest

from benchmarks.broker import find_mosquitto
from tests.faults.launcher import Launcher
from tests.faults.trial import STEPS, failure_of, steps_of
from tests.support import require

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and prlimit")
SEEDS = range(3)


@pytest.fixture(scope="module")
def launcher():
    require(find_mosquitto(), "no MQTT broker: apt-get install mosquitto")
    with Launcher() as running:
        yield running


def test_these_seeds_take_every_step():
    assert {step for seed in SEEDS for step in steps_of(seed)} == set(STEPS)


@pytest.mark.parametrize("seed", SEEDS)
def test_all_that_was_confirmed_outlives_random_faults(launcher, seed):
    assert failure_of(seed, launcher) is None
