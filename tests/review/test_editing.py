import numpy as np
import pytest

from benchmarks.correction import FAULTS, corrected, spoiled
from streamhrv import Beat, Engine, Event, InputError, RPeak, Settings
from streamhrv.model.edits import Add, Exclude, Relabel, Remove
from streamhrv.simulator import Scenario, simulate

STEADY = 800 + 20 * np.sin(np.arange(200.0))
TIMES_S = np.cumsum(STEADY) / 1000


def settings(cleaning):
    return Settings.load(overrides={"series.cleaning": cleaning, "publish.indices": ["hr_bpm"]})


def run(values, edits=(), cleaning="auto", pieces=1, fs=None):
    engine = Engine(fs, settings(cleaning), edits=edits)
    push = engine.push if fs else engine.push_rr
    return [m for part in np.array_split(values, pieces) for m in push(part)] + engine.finish()


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def assert_is_steady(messages):
    beats = only(Beat, messages)
    assert [b.beat for b in beats] == list(range(len(STEADY)))
    assert [b.rr_ms for b in beats] == pytest.approx(STEADY)
    assert {(b.label, b.used) for b in beats} == {("N", 1)}


def test_adding_a_missed_beat_and_removing_a_false_one_restore_the_series():
    spoilt_s = np.sort(np.append(np.delete(TIMES_S, 50), TIMES_S[120] + 0.3))
    edits = [Remove(TIMES_S[120] + 0.4), Add(TIMES_S[50])]
    messages = run(1000 * np.diff(spoilt_s, prepend=0), edits)
    assert_is_steady(messages)
    assert [(p.beat, p.time_s) for p in only(RPeak, messages)] == [
        (b.beat, b.time_s) for b in only(Beat, messages)
    ]


def test_edits_apply_in_their_order():
    here = TIMES_S[80]
    assert_is_steady(run(STEADY, [Relabel(here, "V"), Remove(here), Add(here)]))
    assert_is_steady(run(STEADY, [Add(here + 0.4), Relabel(here + 0.4, "V"), Remove(here + 0.4)]))
    with pytest.raises(InputError, match=r"edit 2 \(label the beat at .*names no beat"):
        run(STEADY, [Remove(here), Relabel(here, "V")])
    with pytest.raises(InputError, match=r"edit 1 .*there is a beat within 150 ms"):
        run(STEADY, [Add(here + 0.1)])


def test_a_time_names_the_nearer_of_two_beats():
    beats = only(Beat, run([800, 800, 200, 600, 800], [Relabel(1.72, "Q")]))
    assert [b.label == "Q" for b in beats] == [False, False, True, False, False]


def test_a_ventricular_label_or_a_removed_true_beat_leaves_its_intervals_out():
    beats = only(Beat, run(STEADY, [Relabel(TIMES_S[30], "V"), Remove(TIMES_S[90])]))
    assert [b.beat for b in beats if not b.used] == [30, 31, 90]
    assert beats[90].rr_ms == pytest.approx(STEADY[90] + STEADY[91])


@pytest.mark.parametrize("cleaning", ["off", "auto", "correct"])
def test_an_exclusion_takes_its_intervals_and_its_events(cleaning):
    rr_ms = np.insert(STEADY, 100, 5000)
    from_s = TIMES_S[97] + 0.1
    assert only(Event, run(rr_ms, cleaning=cleaning))
    messages = run(rr_ms, [Exclude(from_s, from_s + 7.5)], cleaning)
    assert not only(Event, messages)
    unused = [b for b in only(Beat, messages) if not b.used]
    assert [(b.beat, b.label) for b in unused] == [*((n, "X") for n in range(98, 102)), (102, "N")]


@pytest.mark.parametrize("cleaning", ["auto", "correct"])
def test_chunk_size_changes_nothing_in_an_edited_ecg(cleaning):
    ecg_mv = simulate(Scenario(duration_s=40)).ecg_mv.copy()
    ecg_mv[6000:7500] = np.nan
    times_s = [b.time_s for b in only(Beat, run(ecg_mv, fs=250))]
    edits = [Remove(times_s[10]), Relabel(times_s[15], "V"), Add(26.0), Add(times_s[20] + 0.35)]
    edits += [Relabel(times_s[-1], "Q"), Exclude(3, 5)]
    whole = run(ecg_mv, edits, cleaning, fs=250)
    assert whole == run(ecg_mv, edits, cleaning, pieces=371, fs=250)
    beats = only(Beat, whole)
    assert [b.beat for b in beats] == list(range(len(beats)))
    assert beats[-1].label == "Q"
    assert 26.0 in [b.time_s for b in beats]


@pytest.mark.parametrize("fault", FAULTS)
def test_correct_puts_the_beats_back_and_counts_them(fault):
    rr_ms = spoiled(STEADY, fault)
    engine = Engine(settings=settings("correct"))
    messages = engine.push_rr(rr_ms) + engine.finish()
    beats = only(Beat, messages)
    assert [b.beat for b in beats if b.used] == list(range(len(STEADY)))
    assert [b.time_s for b in beats] == pytest.approx(TIMES_S, abs=0.02)
    kind = "misplaced" if fault == "early" else fault
    assert engine.corrections() == {"missed": 0, "extra": 0, "misplaced": 0, kind: 4}
    assert messages == run(rr_ms, cleaning="correct", pieces=len(rr_ms))


def test_correct_neither_hides_a_pause_nor_makes_a_rhythm_of_bigeminy():
    slow_ms = np.insert(1.7 * STEADY, 100, 4100)
    assert "pause" in [event.kind for event in only(Event, run(slow_ms, cleaning="correct"))]
    beats = only(Beat, run([*STEADY, *[520, 1080] * 50], cleaning="correct"))
    assert not any(b.used for b in beats[-80:])


@pytest.mark.parametrize("name", ["Y2", "O4"])
def test_correct_restores_rmssd_on_real_lists(data, name):
    clean_ms = np.round(1000 * np.loadtxt(data / f"fantasia/{name}.txt"))
    assert corrected(clean_ms, clean_ms)[1] < 1
    for fault in FAULTS:
        assert abs(corrected(spoiled(clean_ms, fault), clean_ms)[0]) < 3
