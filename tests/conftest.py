"""Fixtures for the real parts that tests need, and the rule for when one is missing."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import data_folder, require

# Set before anything imports pylsl, which would otherwise multicast.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # The wheel's test compiles for itself. While it does, one other worker fills the cache, which
    # two would otherwise both do.
    items.sort(key=lambda item: item.path.name != "test_install.py")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = data_folder()
    require(
        (folder / "mitdb").is_dir(),
        f"no public recordings in {folder}: set STREAMHRV_DATA (see docs/develop/development.md)",
    )
    return folder


@pytest.fixture(scope="session")
def record(tmp_path_factory):
    """The header of a simulated WFDB record: the first 400 s of the bedside scenario."""
    import msgspec

    from streamhrv.simulator import load_scenario, simulate
    from tests.tables import write_record

    scenario = msgspec.structs.replace(load_scenario("bedside"), duration_s=400)
    return write_record(tmp_path_factory.mktemp("record"), "bed", simulate(scenario))
