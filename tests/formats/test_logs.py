"""Logs of beats whose rows are not simply one beat each."""

import re

import numpy as np
import pytest

from tests.formats import device_files as made
from tests.formats.files import FS, PATIENT, RR_MS, read, read_all, refusal, save


@pytest.mark.parametrize("mean_ms", [380, 620, 900, 1300])
@pytest.mark.parametrize("lost", [(), (20, 21, 22)])
def test_batches_make_a_gap_only_where_some_never_came(tmp_path, mean_ms, lost):
    rr_ms = np.round(np.tile(RR_MS, 6) * mean_ms / 900)
    content = read(save(tmp_path, made.polar_batches(rr_ms, lost)))
    assert content.values("rr").tolist() == rr_ms[~np.isin(rr_ms.cumsum() // 5000, lost)].tolist()
    assert [length_s for _, length_s in content.gaps("rr")] == pytest.approx(
        [15] * bool(lost), abs=2
    )


@pytest.mark.parametrize("step_s", [0, 0.002])
@pytest.mark.parametrize("batch_s", [5, 30])
def test_batches_whose_rows_share_their_arrival(tmp_path, batch_s, step_s):
    rr_ms = np.tile(RR_MS, 12)
    batches = (rr_ms.cumsum() / 1000 // batch_s).astype(int)
    kept = np.flatnonzero(~np.isin(batches, (9, 10, batches[-1])))
    within = np.arange(len(rr_ms)) - np.searchsorted(batches, batches)
    rows = [f"{made.stamp(batch_s * batches[n] + step_s * within[n])},{rr_ms[n]}" for n in kept]
    content = read(save(tmp_path, "time,PPI\n" + "\n".join(rows) + "\n"))
    assert content.values("rr").tolist() == rr_ms[kept].tolist()
    place_s = rr_ms[batches < 9].sum() / 1000
    assert content.gaps("rr") == [pytest.approx((place_s, 2 * batch_s), abs=1.5)]
    assert not content.recording.warnings


def test_only_the_rows_of_intervals_are_beats_and_notes_are_markers(tmp_path):
    content = read(save(tmp_path, made.openhrv()))
    assert content.values("rr").tolist() == RR_MS.tolist()
    assert content.markers == [(pytest.approx(made.ENDS_S[40]), "sit, then stand")]
    assert content.recording.start == made.START


def test_a_kind_that_is_not_named_as_intervals_must_add_up_or_be_asked_for(tmp_path):
    assert read(save(tmp_path, made.garmin())).values("rr").tolist() == RR_MS.tolist()
    assert "scores" in refusal(save(tmp_path, made.garmin(RR_MS / 2)))
    path = save(tmp_path, made.garmin(kind=PATIENT))
    assert refusal(path).endswith("--channel KIND from: 'steps'")
    assert read(path, PATIENT).values("rr").tolist() == RR_MS.tolist()


def test_a_bad_cell_among_other_kinds_is_found_on_its_own_line(tmp_path):
    lines = made.openhrv().split("\n")
    lines[19] = lines[19].replace(",", ",x", 1)
    assert lines[19].startswith("InterBeat")
    assert refusal(save(tmp_path, "\n".join(lines))).startswith("line 20, ")


def test_people_and_phases_are_no_kinds(tmp_path):
    rows = [f"{'ab'[n % 2]}x,{'rest' if n < 40 else 'run'},{rr}" for n, rr in enumerate(RR_MS)]
    first, second = read_all(save(tmp_path, "subject,phase,ms\n" + "\n".join(rows)))
    assert [*first.values("rr"), *second.values("rr")] == [*RR_MS[::2], *RR_MS[1::2]]


@pytest.mark.parametrize("flags", [("false", "true"), ("0", "1"), ("FALSCH", "WAHR")])
def test_rows_without_contact_are_a_gap(tmp_path, flags):
    content = read(save(tmp_path, made.polar_flow(flags)))
    assert content.values("rr").tolist() == RR_MS.tolist()
    assert content.gaps("rr") == [pytest.approx((made.ENDS_S[29], 9.95))]
    assert not content.recording.warnings


def test_a_first_row_without_its_value_is_not_the_header(tmp_path):
    content = read(save(tmp_path, made.polar_flow().replace("920,", "n/a,", 1)))
    assert content.values("rr").tolist() == RR_MS[1:].tolist()


def stored(copies_of, off_ms=0):
    rr_ms = np.tile(RR_MS, 3)
    rr_ms[100:104] = 400  # True neighbours may be equal, and share a second.
    seconds, lines = 1_710_408_600 + (rr_ms.cumsum() // 1000).astype(int), ["ts,rrMs"]
    for second in sorted(set(seconds)):
        for copy in range(copies_of(second)):
            lines += [f"{second},{rr + copy * off_ms:.0f}" for rr in rr_ms[seconds == second]]
    return "\n".join(lines) + "\n", rr_ms.tolist()


@pytest.mark.parametrize("copies_of", [lambda _: 2, lambda _: 3, lambda s: 1 + (s % 1000 < 720)])
def test_exact_copies_are_read_once(tmp_path, copies_of):
    text, rr_ms = stored(copies_of)
    content = read(save(tmp_path, text))
    assert (content.values("rr").tolist(), content.gaps("rr")) == (rr_ms, [])
    assert "stored again" in content.said


def test_copies_that_differ_are_refused(tmp_path):
    assert "twice the time that passed" in refusal(save(tmp_path, stored(lambda _: 2, 11)[0]))


def test_another_quantity_of_the_size_of_intervals_is_refused_or_pointed_out(tmp_path):
    rows = "".join(f"day {n},{rr:.0f}\n" for n, rr in enumerate(RR_MS))
    assert "no column of ECG, RR" in refusal(save(tmp_path, f"time,calories\n{rows}"))
    assert "by its size alone" in read(save(tmp_path, f"time,pressure\n{rows}")).said


def test_the_breaths_in_a_metabolic_carts_table_are_not_taken_for_beats(tmp_path):
    rows = np.random.default_rng(0).uniform(3, 99, (80, 12))
    rows[:, 0], rows[:, 5] = 2 * made.ENDS_S, 2 * RR_MS
    path = save(tmp_path, "".join(",".join(f"{v:.3f}" for v in row) + "\n" for row in rows))
    assert "may pass for beats" in refusal(path)
    assert read(path, "5").values("rr").tolist() == [*2 * RR_MS]


def test_tall_t_waves_are_no_smooth_wave_but_a_pulse_is(tmp_path):
    phase = np.arange(30 * 512) / 512 % 0.95
    qrs, t = (np.exp(-(((phase - at) / width) ** 2)) for at, width in ((0.2, 0.02), (0.5, 0.07)))
    text = "\n".join(f"{value:.0f}" for value in 700 * qrs + 900 * t)
    assert not read(save(tmp_path, text), fs=512).recording.warnings
    text = "\n".join(f"{value:.0f}" for value in 900 * made.pulse())
    assert "no QRS" in read(save(tmp_path, text), fs=FS).said


@pytest.mark.parametrize("left", [r"\1,\2", r"\1,,\2"])
def test_a_log_that_has_lost_its_values_is_not_read_by_its_stamps(tmp_path, left):
    text = re.sub(r"(?m)^(\w+),.*,([^,\n]*)$", left, made.openhrv())
    assert "no column holds their values" in refusal(save(tmp_path, text))
