"""The floors under `python -m benchmarks.alternans`."""

import numpy as np
import pytest
import wfdb

from benchmarks import alternans as benchmark
from benchmarks.alternans_signals import measure, with_alternans
from public_data.waves import annotated_waves


@pytest.mark.parametrize("amplitude_uv", benchmark.ADDED_UV)
def test_added_alternans_is_measured_within_a_fifth(data, amplitude_uv):
    for record in benchmark.healthy_records():
        answer = benchmark.added(record, 0, amplitude_uv)
        assert np.median(answer.given()) == pytest.approx(amplitude_uv, rel=0.2), record
        assert answer.whole["twa_uv"] == pytest.approx(amplitude_uv, rel=0.2), record


def test_healthy_records_are_seldom_positive(data):
    answers = [benchmark.added(record, 0, 0) for record in benchmark.healthy_records()]
    assert benchmark.positive_share(answers) < 0.02
    assert min(map(benchmark.given_share, answers)) > 0.8


def test_five_microvolts_is_detected():
    answer = benchmark.smallest()
    assert benchmark.positive_share([answer]) > 0.95
    assert np.median(answer.given()) == pytest.approx(5, rel=0.2)


def test_an_exercise_ramp_is_seldom_positive():
    answers = [benchmark.without_alternans("exercise", seed) for seed in range(2)]
    assert benchmark.positive_share(answers) < 0.02
    assert min(map(benchmark.given_share, answers)) > 0.9


def test_an_ordinary_record_has_a_value_most_of_the_time(data):
    record = wfdb.rdrecord(str(data / "mitdb" / "101"), channels=[0])
    assert benchmark.given_share(measure(record.p_signal, record.fs)) > 0.85


def test_twadb_is_ranked(data):
    assert benchmark.tau(benchmark.twadb_estimates(all_leads=True)) >= 0.72
    assert benchmark.tau(benchmark.twadb_estimates(all_leads=False)) >= 0.6


def test_a_burst_of_24_beats_is_measured(data):
    for name in benchmark.healthy_records():
        record = wfdb.rdrecord(str(data / "qtdb" / name), channels=[0], sampto=250 * 300)
        waves_s = annotated_waves(name, "pu0") / 250
        peaks_s = waves_s[:, 0] + np.nanmedian(waves_s[:, 3] - waves_s[:, 0])
        in_burst = np.arange(len(peaks_s)) // 24 == 6
        ecg_mv = with_alternans(record.p_signal, 250, peaks_s, 100 * in_burst)
        found_uv = measure(ecg_mv, 250, ("twa_burst_uv",)).given("twa_burst_uv")
        assert found_uv.max() == pytest.approx(100, rel=0.2), name


def test_the_quick_methods_follow_the_envelopes():
    floors = {"klt": 0.7, "demodulation": 0.7, "sliding": 0.6, "mma": 0.6, "correlation": 0.35}
    found = benchmark.trend_correlations([f"twa_{method}_uv" for method in floors])
    for (name, by_shape), floor in zip(found.items(), floors.values(), strict=True):
        assert np.mean([*by_shape.values()]) > floor, name
