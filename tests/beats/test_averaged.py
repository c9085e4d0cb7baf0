"""The averaged beat, on drawn beats whose QT and ST are known."""

import numpy as np
import pytest

import streamhrv
from benchmarks.athletes import st_at_peaks
from benchmarks.watching import gathered, profile, watch_ecg, watch_intervals
from public_data.records import read_record
from streamhrv.model.messages import Chunk
from streamhrv.simulator import Scenario, simulate
from streamhrv.summaries.report import render_report
from tests.beats.support import draw, steady

NAMES = ("qt_avg_ms", "qtp_avg_ms", "st_uv", "st_change_uv")
SETTINGS = profile("bedside", 1, *NAMES)


def depressed(from_s, to_s, depth_mv=0.2, beats=420):
    times_s = steady(beats)
    ecg, dip = draw(times_s), np.interp(np.arange(90) / 250, [0.04, 0.06, 0.2, 0.35], [0, 1, 1, 0])
    for start in (250 * times_s[(times_s > from_s) & (times_s < to_s)]).astype(int):
        ecg[start : start + 90] -= depth_mv * dip
    return ecg


@pytest.mark.parametrize("fs", [130, 250, 500])
def test_qt_holds_under_wander_and_noisy_beats(fs):
    ecg = draw(steady(120), fs, noise_mv=0.02)
    time_s = np.arange(len(ecg)) / fs
    ecg += 0.3 * np.sin(2 * np.pi * 0.2 * time_s)
    ecg += 0.4 * np.sin(2 * np.pi * 2.3 * time_s) * (time_s % 9 < 1)
    found = watch_ecg(ecg, fs, SETTINGS)
    assert found.index("qt_avg_ms")[40:] == pytest.approx(390, abs=15)
    assert found.index("qtp_avg_ms")[40:] == pytest.approx(300, abs=10)
    assert found.index("st_change_uv")[45:] == pytest.approx(0, abs=30)


def test_a_depression_is_measured_in_the_lead_that_has_it_and_is_one_event():
    found = watch_ecg(np.column_stack([depressed(0, 0), depressed(100, 260)]), 250, SETTINGS)
    assert found.index("st_change_uv")[140:260] == pytest.approx(-200, abs=15)
    (event,) = found.of_kind("st_change")
    assert (event.start_s, event.end_s) == pytest.approx((117, 277), abs=10)
    assert event.raised_s - event.start_s == pytest.approx(60, abs=2)
    assert "below" in event.detail and event.detail.endswith("at its peak")
    assert f" {-np.nanmin(found.index('st_change_uv')):.0f} µV" in event.detail


@pytest.mark.parametrize(("to_s", "depth_mv"), [(140, 0.2), (260, 0.07)])
def test_a_brief_or_shallow_depression_is_no_event(to_s, depth_mv):
    assert watch_ecg(depressed(100, to_s, depth_mv), 250, SETTINGS).of_kind("st_change") == []


def test_counts_give_qt_but_no_st():
    counts = 800 * draw(steady())[:, None]
    chunk = Chunk(subject="", signal="ecg", time_s=0, values=counts, fs=250, unit="counts")
    row = gathered(streamhrv.Engine(settings=SETTINGS).feed(chunk)).rows[-1]
    assert row.values["qt_avg_ms"] == pytest.approx(390, abs=15)
    assert "counts" in row.withheld["st_uv"] and "counts" in row.withheld["st_change_uv"]


@pytest.mark.parametrize(
    ("name", "fs", "is_strap"),
    [("bedside", 250, False), ("bedside", 130, True), ("exercise", 250, True)],
)
def test_st_from_a_strap_carries_a_caution(name, fs, is_strap):
    row = watch_ecg(draw(steady(30), fs), fs, profile(name, 1, *NAMES)).rows[-1]
    assert ("filter" in row.notes.get("st_uv", "")) == is_strap


def test_without_waves_there_is_a_reason():
    flat = watch_ecg(draw(steady(), t_wave=lambda after_s, end_s: 0), 250, SETTINGS).rows[-1]
    assert flat.values["qt_avg_ms"] is None and flat.values["st_uv"] == pytest.approx(0, abs=10)
    assert "needs ECG" in watch_intervals([800.0] * 30, SETTINGS).rows[-1].withheld["qt_avg_ms"]


def test_chunks_change_neither_the_rows_nor_the_beats_that_are_kept():
    ecg, found = simulate(Scenario(duration_s=620, leads=("II", "V5"))).ecg_mv, []
    for size in (len(ecg), 333):
        engine = streamhrv.Engine(250, profile("rest", 1, *NAMES), keep_whole=True)
        rows = gathered(
            it for at in range(0, len(ecg), size) for it in engine.push(ecg[at:][:size])
        )
        found.append((rows.rows, engine.averaged_beat(), engine.averaged_beats()))
    assert found[0] == found[1]
    kept_s = [beat.time_s for beat in found[0][2]]
    assert kept_s[0] < 20 and kept_s[-1] > 600 and np.diff(kept_s).max() < 12


def test_the_report_has_a_beat_for_each_stage_and_qt_against_rr():
    analysis = streamhrv.analyze("exercise", profile("exercise", 5, *NAMES))
    beats, stages = analysis.summary["averaged_beats"], analysis.summary["stages"]
    assert [beat["label"] for beat in beats] == [stage["label"] for stage in stages]
    assert {event.kind for event in analysis.events} == {"marker"}
    report = render_report("athlete", analysis, {})
    assert "Averaged beats" in report and "QT against RR" in report


def test_footfalls_are_not_learned_as_the_baseline(data):
    ecg_mv = read_record("sportdb", "jog04_1").ecg[250 * 1100 : 250 * 2800, 0] / 1000
    found = watch_ecg(ecg_mv, 250, profile("exercise", 1, *NAMES))
    assert found.index("st_change_uv")[-60:] == pytest.approx(0, abs=50)
    assert found.of_kind("st_change") == []


def test_footfalls_are_not_measured_against_the_baseline(data):
    ecg_mv = read_record("sportdb", "jog04_4").ecg[: 250 * 750, 0] / 1000
    found = watch_ecg(ecg_mv, 250, profile("exercise", 1, *NAMES))
    assert np.nanmax(np.abs(found.index("st_change_uv"))) < 100
    assert found.of_kind("st_change") == []


def test_the_cardiologists_episodes(data):
    ours_uv, theirs_uv = np.transpose(st_at_peaks(read_record("edb", "e0103")))
    assert ours_uv == pytest.approx(theirs_uv, rel=0.3)


def test_the_resting_beat_is_laid_on_the_same_wave_when_the_detector_has_changed_to_the_s(data):
    engine = streamhrv.Engine(250, profile("exercise", 1, *NAMES))
    engine.push(read_record("sportdb", "cro06_1").ecg[: 250 * 3600, 0] / 1000)
    beat = engine.averaged_beat()
    r_peak = round(-beat.start_ms / beat.step_ms)
    now, resting = (np.array(it[r_peak - 20 : r_peak + 20]) for it in (beat.now, beat.resting))
    assert now.argmin() == pytest.approx(20, abs=1), "it began on the R wave"
    assert resting.argmin() == pytest.approx(now.argmin(), abs=1)


def test_an_st_point_on_the_t_wave_carries_a_caution(data):
    ecg_mv = read_record("sportdb", "run06_1").ecg[:, 0] / 1000
    rows = watch_ecg(ecg_mv, 250, profile("exercise", 1, *NAMES)).rows
    given = [row for row in rows if None not in (row.values["st_uv"], row.values["hr_bpm"])]
    is_noted = np.array(["T wave" in row.notes.get("st_uv", "") for row in given])
    assert is_noted[[row.values["hr_bpm"] > 190 for row in given]].mean() > 0.8
    assert not any(row.notes.get("st_uv") for row in watch_ecg(draw(steady()), 250, SETTINGS).rows)
