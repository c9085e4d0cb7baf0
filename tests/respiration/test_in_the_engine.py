from functools import cache

import numpy as np
import pytest

import streamhrv
from benchmarks.respiration import RECORDS, measure
from streamhrv.simulator import Scenario, open_scenario, simulate

SETTINGS = streamhrv.Settings.load(overrides={"publish.indices": ["resp_rate_bpm", "rr_resp_avo"]})


def last_row(messages):
    return [message for message in messages if hasattr(message, "withheld")][-1]


@pytest.mark.parametrize("resp_fs", [25, 0])
def test_the_rate_and_the_overlap_with_a_belt_and_without(resp_fs):
    scenario = Scenario(duration_s=200, resp_fs=resp_fs)
    row = streamhrv.analyze(open_scenario(scenario), SETTINGS).indices[-1]
    truth_bpm = simulate(scenario).truth.breathing_bpm[-30:].mean()
    assert row.values["resp_rate_bpm"] == pytest.approx(truth_bpm, abs=2)
    assert 0.5 < row.values["rr_resp_avo"] <= 1
    assert (row.notes.get("resp_rate_bpm") == "derived from the ECG") == (resp_fs == 0)


def test_an_ecg_that_does_not_breathe_gives_no_rate():
    simulation = simulate(Scenario(duration_s=10))
    peak = round(simulation.truth.time_s[3] * simulation.fs)
    ecg_mv = np.tile(simulation.ecg_mv[peak - 70 : peak + 130, 0], 400)
    ecg_mv += np.random.default_rng(0).normal(0, 0.02, len(ecg_mv))
    rows = [m for m in streamhrv.Engine(250, SETTINGS).push(ecg_mv) if hasattr(m, "withheld")]
    assert np.mean([row.values["resp_rate_bpm"] is not None for row in rows]) < 0.02
    assert "no clear breathing" in rows[-1].withheld["resp_rate_bpm"]


def test_intervals_alone_give_no_rate():
    row = last_row(streamhrv.Engine(settings=SETTINGS).push_rr([800.0, 850.0] * 100))
    assert row.withheld["resp_rate_bpm"] == "no respiration"


_measured = cache(measure)


@pytest.mark.parametrize(("source", "least_given"), [("belt", 0.95), ("ECG", 0.25)])
@pytest.mark.parametrize("name", RECORDS)
def test_agreement_on_real_recordings(data, name, source, least_given):
    peak_bpm, found = _measured(data, name)
    assert found[source].given >= least_given
    assert found[source].mean == pytest.approx(peak_bpm, abs=2)
    # On this record NeuroKit2 counts the ripple between breaths, and doubles the rate.
    if name != "mixedsignals.hea":
        assert found[source].mean_error < 2
