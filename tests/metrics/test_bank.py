"""Windows, withholding, cadences and the order of rows."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Event

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from streamhrv import metrics
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.machinery import measure
from streamhrv.metrics.whole import whole_values
from streamhrv.model.blocks import Block, Grade, Rhythm
from streamhrv.model.kinds import KINDS
from streamhrv.model.records import FIT_FOR_NOTHING, NO_SIGNAL, REASONS, TOO_NOISY
from tests.metrics.support import (
    OF_BEATS,
    bank_of,
    block_of,
    course,
    feed,
    last_row,
    published,
    rows_of,
    settings_of,
    sinus_rr,
    table_of,
)

pytestmark = pytest.mark.filterwarnings("error")


def rebuilt(rows, newest, columns, *, beats=None, seconds=None):
    """A window as the manual says to rebuild it, with NaN wherever beats were skipped."""
    held = [
        row
        for row in rows[: newest + 1]
        if row.used and all(getattr(row, column) is not None for column in columns)
    ]
    held = held[-beats:] if beats else [r for r in held if r.time_s > held[-1].time_s - seconds]
    series = np.full((len(columns), held[-1].beat - held[0].beat + 1), np.nan)
    for row in held:
        series[:, row.beat - held[0].beat] = [getattr(row, column) for column in columns]
    return series


@pytest.fixture(scope="module")
def patchy():
    rows = rows_of(sinus_rr(520), rejected={40, 41, 200, 300, 301, 302, 455})
    for beat in (10, 150, 151, 333, 519):
        rows[beat].qt_ms = None
    return rows


RR, QT, BOTH = ["rr_ms"], ["qt_ms"], ["rr_ms", "qt_ms"]
BY_COUNT = {
    "rr_mean_ms": (RR, np.nanmean),
    "rr_sdnn_ms": (RR, lambda x: np.nanstd(x, ddof=1)),
    "rr_rmssd_ms": (RR, lambda x: np.sqrt(np.nanmean(np.diff(x) ** 2))),
    "rr_sd1_ms": (RR, lambda x: np.nanstd(np.diff(x) / 2**0.5, ddof=1)),
    "rr_sd2_ms": (RR, lambda x: np.nanstd((x[1:] + x[:-1]) / 2**0.5, ddof=1)),
    "rr_kld": (RR, metrics.kld),
    "rr_jsd": (RR, metrics.jsd),
    "qt_kld": (QT, metrics.kld),
    "rr_guzik": (RR, metrics.guzik),
    "rr_dfa_a1": (RR, metrics.dfa),
    "rr_apen": (RR, metrics.apen),
    "rr_shannon": (RR, metrics.shannon),
    "rr_dc_ms": (RR, lambda x: metrics.capacities(x)["dc_ms"]),
    "rr_qt_avo": (BOTH, metrics.avo),
    "rr_qt_davo": (BOTH, metrics.davo),
    "rr_qt_imi": (BOTH, metrics.imi),
}
BY_TIME = {
    "rr_dfa_a1_2min": (RR, 120, lambda x: metrics.dfa(x, 4, 16, smoothing=500, overlap=True)),
    "rr_rmssd_1min_ms": (RR, 60, metrics.rmssd),
    "rr_huey_ltv_bpm": (RR, 60, lambda x: metrics.short_long_term(x)["huey_ltv_bpm"]),
    "rr_wavelet_3_ms": (RR, 300, lambda x: metrics.wavelet_sd(x, 3)),
    "qtc_fridericia_ms": (BOTH, 60, metrics.qtc),
    "qtvi": (BOTH, 256, metrics.qtvi),
}


def test_rebuilt_windows_give_the_published_values(patchy):
    names = [*BY_COUNT, *BY_TIME, "rr_sampen", "rr_sampen_r_ms"]
    for row in feed(bank_of(names, {"window.beats": 200}), patchy)[160::3]:
        for name, (columns, plain) in BY_COUNT.items():
            window = rebuilt(patchy, row.beat, columns, beats=200)
            assert row.values[name] == approx(plain(*window), abs=1e-9), name
        for name, (columns, seconds, plain) in BY_TIME.items():
            window = rebuilt(patchy, row.beat, columns, seconds=seconds)
            assert row.values[name] == approx(plain(*window), abs=1e-9), name
        rr, r = rebuilt(patchy, row.beat, RR, beats=200)[0], row.values["rr_sampen_r_ms"]
        assert r == approx(0.2 * metrics.sdnn(rr), rel=0.02)
        assert row.values["rr_sampen"] == approx(metrics.sampen(rr, r=r), abs=1e-9)


@pytest.mark.parametrize("mode", ["causal", "cubic", "emd"])
def test_detrending_reaches_the_graphs_and_not_the_moments(mode):
    rr = sinus_rr(400) + np.arange(400)
    rows = rows_of(rr)
    names = ["rr_kld", "rr_qt_avo", "rr_qt_imi", "rr_porta", "rr_sdnn_ms"]
    row = last_row(names, rows, {"series.detrend": mode, "window.beats": 200})
    start = 0 if mode == "causal" else 200
    x, y = (metrics.detrend(s[start:], mode)[-200:] for s in (rr, [r.qt_ms for r in rows]))
    expected = [metrics.kld(x), metrics.avo(x, y), metrics.imi(x, y), metrics.porta(x)]
    assert list(row.values.values()) == approx([*expected, metrics.sdnn(rr[200:])], abs=1e-9)
    assert not row.notes


def test_a_coarse_grid_is_pointed_out_and_can_be_dithered():
    rows = rows_of(sinus_rr(300) // 31.25 * 31.25)
    row = last_row(["rr_kld", "rr_ties", "rr_sampen"], rows, {"series.detrend": "cubic"})
    assert "detrending tilts the tied RR values" in row.notes["rr_kld"]
    assert "only ties match" in row.notes["rr_sampen"]
    dithered = [last_row(["rr_kld"], rows, {"series.dither_sd": 0.15}) for _ in range(2)]
    assert dithered[0] == dithered[1] != last_row(["rr_kld"], rows)


def test_reasons_while_filling_and_without_ecg():
    names = ["hr_bpm", "rr_kld", "qt_kld", "rr_lf_hf", "window_fill"]
    row = last_row(names, rows_of(np.tile([790, 810], 42), waves=False), {"window.beats": 600})
    assert row.withheld == {
        "rr_kld": "filling: 84 of 120 beats",
        "qt_kld": "needs ECG; this source gives intervals only",
        "rr_lf_hf": "filling: 66 of 120 s",
    }
    assert (row.beat, row.values["hr_bpm"], row.values["window_fill"]) == (83, 75, 84 / 600)


def test_each_index_has_its_own_limit_on_rejected_beats():
    rows = rows_of(sinus_rr(400), rejected=range(3, 400, 4))
    names = ["rr_sdnn_ms", "rr_dfa_a1", "window_rejected"]
    row = last_row(names, rows)
    assert row.withheld == {"rr_dfa_a1": "25% of beats rejected; limit 20%"}
    assert (row.beat, row.values["window_rejected"]) == (398, 0.25)
    assert not last_row(names, rows, {"window.max_rejected": 0.5}).withheld


def test_a_stale_window_is_withheld_while_the_rate_follows_any_rhythm():
    rows = rows_of(np.append(sinus_rr(600), [400] * 40), rejected=range(600, 640))
    row = last_row(["hr_bpm", "rr_kld"], rows)
    assert row.withheld == {"rr_kld": "no usable RR for 16 s"}
    assert row.values["hr_bpm"] == 150


def test_the_rate_leaves_out_both_halves_of_an_interval_split_by_a_false_beat():
    rows = rows_of([800] * 9 + [300, 500, 800], rejected={9, 10})
    rows[9].label, rows[10].label = "X", "N"
    assert last_row(["hr_bpm"], rows).values == {"hr_bpm": 75}


def test_a_beat_that_a_strap_missed_does_not_lower_the_rate_but_a_slow_rhythm_does():
    assert last_row(["hr_bpm"], rows_of([400] * 20 + [800, 400], rejected={20})).values == {
        "hr_bpm": 150
    }
    halved = rows_of([400] * 20 + [800] * 12, rejected=range(20, 32))
    assert last_row(["hr_bpm"], halved).values == {"hr_bpm": 75}


def test_no_difference_is_taken_across_a_gap_between_intervals():
    rows = rows_of([800] * 100 + [900] * 100)
    rows[100:] = [replace(row, time_s=row.time_s + 5) for row in rows[100:]]
    assert last_row(["rr_rmssd_ms"], rows).values == {"rr_rmssd_ms": 0}


def test_lost_signal_and_lost_sinus_rhythm():
    rows, bank = rows_of(sinus_rr(200)), bank_of(["hr_bpm", "rr_kld", "window_fill"])
    now_s = feed(bank, rows, 200)[-1].time_s
    noisy, lost = (Grade(FIT_FOR_NOTHING, reason) for reason in (TOO_NOISY, NO_SIGNAL))

    def withheld(**state):
        return published(bank, Block(now_s, now_s, rows_s=[now_s], **state))[0].withheld

    assert not withheld()
    assert withheld(rhythm=course(Rhythm("irregular"))) == {"rr_kld": "irregular"}
    assert withheld(rhythm=course(Rhythm(no_rate="fibrillation"))) == {"hr_bpm": "fibrillation"}
    assert withheld(grade=course(noisy)) == {"hr_bpm": REASONS[TOO_NOISY]}
    assert withheld(grade=course(lost)) == dict.fromkeys(bank.names, "no signal")


def test_irregular_beats_spoil_a_window_until_they_have_left_it():
    rows, bank = rows_of(sinus_rr(500)), bank_of(["rr_rmssd_ms"], {"window.beats": 150})
    rhythm = course(Rhythm(), (rows[200].time_s, Rhythm("irregular")), (rows[240].time_s, Rhythm()))
    found = published(bank, block_of(rows, rhythm=rhythm))[120:]
    withheld = {row.beat: row.withheld["rr_rmssd_ms"] for row in found if row.withheld}
    assert list(withheld) == list(range(200, 239 + 150))
    assert "non-sinus rhythm to leave the window" in withheld[240]


def test_a_long_gap_empties_the_windows_and_keeps_the_whole():
    rows, names = rows_of(sinus_rr(500)), ["rr_kld", "rr_dfa_a1", "rr_lf_hf", "window_fill"]
    rows[250:] = [replace(row, time_s=row.time_s + 31) for row in rows[250:]]
    bank = bank_of(names)
    assert feed(bank, rows)[250:] == feed(bank_of(names), rows[250:])
    assert bank.whole()["rr_kld"] == metrics.kld(sinus_rr(500))


@pytest.mark.parametrize(("size", "every"), [(1, 1), (7, 1), (130, 130)])
def test_the_size_of_blocks_changes_no_row(patchy, size, every):
    names = [*BY_COUNT, *BY_TIME, "rr_sampen", "rr_lf_hf", "hr_bpm", "rr_allan", "ectopy_per_min"]
    options = {"window.beats": 130, "series.detrend": "causal"}
    blocks = [block_of(patchy[at : at + size], every) for at in range(0, len(patchy), size)]
    if every > 1:  # most blocks have no row, as in a live stream
        blocks = [block_of([row]) for row in patchy]
        for block in blocks:
            block.rows_s = block.rows_s if block.beats["beat"][0] % every == every - 1 else ()
    at_once = feed(bank_of(names, options), patchy, every)
    assert published(bank_of(names, options), *blocks) == at_once


def test_whole_values_of_a_table_leave_out_fibrillation_as_the_stream_did():
    rr, names = sinus_rr(900), ["hr_bpm", "rr_rmssd_ms", "rr_allan", "rr_stationary", "qt_kld"]
    rows, bank = rows_of(rr, waves=False), bank_of(names)
    start_s, noticed_s, end_s = (rows[beat].time_s for beat in (300, 340, 399))
    rhythm = course(Rhythm(), (noticed_s, Rhythm("irregular", start_s)), (end_s + 0.1, Rhythm()))
    published(bank, block_of(rows, 50, rhythm=rhythm))
    assert bank.left_out == [(start_s, end_s)]
    found = whole_values(table_of(rows), settings_of(), names, bank.left_out)
    assert found == bank.whole()
    rr[300:400] = np.nan
    assert found["rr_rmssd_ms"] == approx(metrics.rmssd(rr))
    assert found["qt_kld"] == "only 0 of 900 beats have a usable QT"


def test_ectopy_counts_the_last_minute_that_could_be_read():
    rows = rows_of([750] * 400, rejected=range(5, 400, 10))
    found = feed(bank_of(["ectopy_per_min"]), rows)
    assert found[3].withheld == {"ectopy_per_min": "only 3 s of readable beats; needs 15"}
    assert {row.values["ectopy_per_min"] for row in found[80:]} == {8}
    for row in rows[360:]:
        row.label = "X"
    bank = bank_of(["ectopy_per_min"])
    assert feed(bank, rows)[-1].values == bank.whole() == {"ectopy_per_min": 8}


def test_a_cadence_holds_its_value_until_the_next_multiple():
    rows = [row for row in feed(bank_of(["rr_lf_hf"]), rows_of(sinus_rr(300))) if not row.withheld]
    for earlier, later in pairwise(rows):
        assert (earlier.values != later.values) == (earlier.time_s // 10 != later.time_s // 10)
    assert len(rows) > 100


def test_costly_indices_leave_the_caller_free_and_give_the_same_rows():
    names, rows = ["hr_bpm", "rr_kld_ir", "rr_qt_te", "rr_q_max"], rows_of(sinus_rr(300))
    with ThreadPoolExecutor(1) as executor:
        busy = Event()
        executor.submit(busy.wait, 60)
        bank = bank_of(names, executor=executor)
        early = published(bank, *(block_of([row]) for row in rows), wait=False)
        busy.set()
        assert len(early) == 119
        assert early + published(bank) == feed(bank_of(names), rows)


def test_transfer_runs_from_rr_to_qt_within_the_beat():
    rows = rows_of(800 + 40 * np.random.default_rng(5).standard_normal(600))
    row = last_row(["rr_qt_te", "qt_rr_te", "rr_qt_dte"], rows)
    assert row.values["rr_qt_te"] == row.values["rr_qt_dte"] > 0.5
    assert row.notes["rr_qt_te"].startswith("lags: RR 0")


def test_late_respiration_enters_the_windows():
    rows, bank = rows_of(sinus_rr(200)), bank_of(["rr_resp_avo"])
    block = block_of([replace(row, resp=None) for row in rows], 200)
    block.late_beats = table_of(rows[:-3])
    block.late_beats["known_s"] = block.beats["known_s"][3:]
    expected = metrics.avo(sinus_rr(200)[:-3], [row.resp for row in rows[:-3]])
    assert published(bank, block)[0].values == {"rr_resp_avo": expected}


def test_native_windows():
    rr = sinus_rr(300)
    row = last_row(["rr_huey_stv_bpm"], rows_of(rr), {"window.native": True})
    assert row.values["rr_huey_stv_bpm"] == approx(
        metrics.short_long_term(rr[-100:])["huey_stv_bpm"]
    )


def test_indices_with_their_own_state_equal_their_plain_functions():
    rr, labels = sinus_rr(5000), ["N"] * 5000
    for beat in range(100, 5000, 400):
        rr[beat : beat + 2], labels[beat] = (500, 1100), "V"
    rows = [
        replace(row, label=label)
        for row, label in zip(rows_of(rr, waves=False), labels, strict=True)
    ]
    expected = {
        "allan": metrics.allan_factor(rr),
        **metrics.turbulence(rr, labels),
        **metrics.long_term(rr),
    }
    expected = {f"rr_{key}": value for key, value in expected.items()}
    bank = bank_of(expected)
    row = feed(bank, rows, 500)[-1]
    assert bank.whole() == approx(expected)
    counts = np.bincount((np.cumsum(rr) // 10_000).astype(int))[-31:-1]
    expected["rr_allan"] = np.mean(np.diff(counts) ** 2) / (2 * counts[1:].mean())
    assert row.values == approx(expected)


def test_a_long_whole_spectrum_averages_five_minute_windows():
    times = np.arange(2000) * 0.8
    bank = bank_of(["rr_lf_ms2", "rr_lomb_lf_ms2", "rr_ar_lf_ms2"])
    feed(bank, rows_of(800 + 40 * np.sin(2 * np.pi * 0.1 * times), waves=False), 2000)
    assert list(bank.whole().values()) == approx([800] * 3, rel=0.03)


def test_the_record_behind_whole_values_is_bounded(monkeypatch):
    monkeypatch.setattr(measure, "MAX_BEATS", 150)
    bank = bank_of(["rr_sdnn_ms"])
    feed(bank, rows_of(sinus_rr(200)), 200)
    assert bank.whole() == {"rr_sdnn_ms": "needs at most 150 beats"}
    assert not bank._record._cells


def test_every_index_fills_on_a_healthy_stream():
    row = last_row(OF_BEATS, rows_of(sinus_rr(5000)))
    absences = {kind.absence for kind in KINDS.values()}
    withheld = (name for name, reason in row.withheld.items() if reason not in absences)
    assert {name for name in withheld if not name.endswith("q_zero")} == {
        "rr_turbulence_onset",
        "rr_turbulence_slope_ms",
    }


def test_a_constant_stream_has_zero_variability_and_no_entropy():
    row = last_row(OF_BEATS, rows_of([800] * 400, waves=False))
    assert row.values["rr_sdnn_ms"] == row.values["rr_rmssd_ms"] == row.values["rr_yeh_di"] == 0
    of_rr = [index for index in CATALOGUE.values() if index.series == ("rr",)]
    assert all(
        row.values[i.name] is None for i in of_rr if i.family in ("entropy", "irreversibility")
    )
    assert row.withheld["rr_kld"] == row.withheld["rr_lf_hf"] == "RR is constant"


AWKWARD = {
    "constant": np.full(260, 800.0),
    "one step": np.repeat([800.0, 808.0], [259, 1]),
    "alternating": np.tile([600.0, 1000.0], 130),
    "ramp": np.arange(600.0, 860),
    "wild": np.exp(np.random.default_rng(0).uniform(0, 10, 260)),
    "short": sinus_rr(3),
}


@pytest.mark.parametrize("series", AWKWARD)
@pytest.mark.parametrize(
    ("beats", "detrend"), [(2, "none"), (5, "emd"), (40, "cubic"), (600, "causal")]
)
def test_awkward_streams_give_finite_values_or_reasons(series, beats, detrend):
    bank = bank_of(OF_BEATS, {"window.beats": beats, "series.detrend": detrend})
    rows = published(bank, Block(0.0, 0.0, rows_s=[0.0]), block_of(rows_of(AWKWARD[series]), 130))
    for row in rows:
        for name, value in row.values.items():
            assert row.withheld[name] if value is None else type(value) is float, name
            assert value is None or (math.isfinite(value) and name not in row.withheld), name
    assert all(isinstance(value, str) or math.isfinite(value) for value in bank.whole().values())
