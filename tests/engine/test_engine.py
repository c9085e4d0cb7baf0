from concurrent.futures import ThreadPoolExecutor

import msgspec
import numpy as np
import pytest

from streamhrv import Beat, Engine, Event, Indices, InputError, RPeak, Settings
from streamhrv.model.messages import Chunk, Marker
from streamhrv.simulator import Episode, Scenario, simulate

FS = 250


@pytest.fixture(scope="module")
def eventful():
    episodes = (
        Episode(kind="alternans", start_s=20, duration_s=150, amplitude_uv=50),
        Episode(kind="pause", start_s=60, duration_s=4),
        Episode(kind="noise", start_s=185, duration_s=6),
    )
    return simulate(Scenario(duration_s=200, fs=FS, heart_rate_bpm=85, episodes=episodes))


@pytest.fixture(scope="module")
def steady():
    return simulate(Scenario(duration_s=200, fs=FS, heart_rate_bpm=80))


def run(ecg, size=None, resp=None, settings=None, **options):
    """Every message, with `size` samples to a push."""
    engine, messages, sent = Engine(FS, settings, **options), [], 0
    size = size or len(ecg)
    for start in range(0, len(ecg), size):
        if resp is not None:
            due = int((start + size) / FS * resp.resp_fs) + 1
            engine.push_resp(resp.resp[sent:due], resp.resp_fs)
            sent = due
        messages += engine.push(ecg[start : start + size])
    return messages + engine.finish()


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


@pytest.mark.parametrize("belt", [False, True])
@pytest.mark.parametrize("size", [1, 73, 4001])
def test_chunk_size_changes_no_message(eventful, size, belt):
    ecg = eventful.ecg_mv.copy()
    ecg[170 * FS : 174 * FS] = np.nan
    options = {"resp": eventful if belt else None, "settings": Settings.load("bedside")}
    whole = run(ecg, **options)
    assert {type(message) for message in whole} == {RPeak, Beat, Indices, Event}
    assert run(ecg, size, **options) == whole


@pytest.mark.parametrize("cut_s", [1.5, 61.0, 150.3])
def test_the_future_changes_nothing_announced(eventful, cut_s):
    cut = int(cut_s * FS)
    before = Engine(FS).push(eventful.ecg_mv[:cut])
    altered = eventful.ecg_mv.copy()
    altered[cut:] = np.random.default_rng(0).normal(0, 5, altered[cut:].shape)
    assert before
    assert run(altered)[: len(before)] == before == run(eventful.ecg_mv)[: len(before)]


def test_emitted_s_is_the_sample_that_announced_the_peak(steady):
    engine, announced, beats = Engine(FS), {}, []
    for number, sample in enumerate(steady.ecg_mv[: 20 * FS, 0]):
        messages = engine.push(sample)
        announced |= {peak.beat: number / FS for peak in only(RPeak, messages)}
        beats += only(Beat, messages)
    assert len(beats) > 20
    assert all(beat.emitted_s == announced[beat.beat] for beat in beats)


def test_costly_indices_have_the_same_values_off_the_event_loop(steady):
    settings = Settings.load(overrides=["publish.indices=hr_bpm,rr_kld_ir,rr_qt_te"])
    with ThreadPoolExecutor(1) as executor:
        later = only(Indices, run(steady.ecg_mv, 50, settings=settings, executor=executor))
    assert later == only(Indices, run(steady.ecg_mv, settings=settings))
    assert later[-1].values["rr_kld_ir"] is not None


@pytest.mark.parametrize("dead", [np.nan, 0.0, 3.3, np.inf])
def test_a_dead_stretch_gives_no_beats_and_withheld_values(steady, dead):
    ecg = steady.ecg_mv.copy()
    ecg[150 * FS : 170 * FS] = dead
    messages = run(ecg)
    beats = only(Beat, messages)
    assert not [beat for beat in beats if 150.2 < beat.time_s < 169.8]
    first = next(beat for beat in beats if beat.time_s > 169.8)
    assert first.emitted_s < 175
    assert first.rr_ms is None
    rows = [row for row in only(Indices, messages) if 152 <= row.time_s < 170]
    assert len(rows) == 18
    assert all(row.values.pop("signal_grade") == 0 for row in rows)
    assert all(set(row.values.values()) == {None} for row in rows)
    assert all(row.withheld["rr_kld"] == "no signal" for row in rows)
    closed = [event for event in only(Event, messages) if event.end_s is not None]
    assert [event.kind for event in closed] == ["signal_loss"]


@pytest.mark.parametrize(("gap_s", "restarts"), [(2.0, False), (45.0, True), (90_000.0, True)])
def test_a_gap_keeps_its_place_and_no_interval_spans_it(steady, gap_s, restarts):
    engine = Engine(FS)
    messages = engine.push(steady.ecg_mv[: 150 * FS])
    engine.skip(gap_s)
    messages += engine.push(steady.ecg_mv[150 * FS :]) + engine.finish()
    (gap,) = [event for event in only(Event, messages) if event.end_s is not None]
    assert (gap.kind, gap.start_s, gap.end_s) == ("gap", 150, 150 + gap_s)
    after = [beat for beat in only(Beat, messages) if beat.time_s > 150]
    assert after[0].rr_ms is None
    assert after[-3].time_s - gap_s == pytest.approx(steady.truth.time_s[-3], abs=0.8)
    rows = only(Indices, messages)
    assert len(rows) < 300
    assert (rows[-1].values["rr_kld"] is None) == restarts


def test_the_true_rate_times_the_beats(steady):
    engine = Engine()
    chunk = Chunk(subject="", signal="ecg", time_s=0, values=steady.ecg_mv, fs=FS, true_fs=255.0)
    times = [beat.time_s for beat in only(Beat, engine.feed(chunk))]
    nominal = [beat.time_s for beat in only(Beat, Engine(FS).push(steady.ecg_mv))]
    assert np.array(times) * 255 / FS == pytest.approx(nominal, abs=1e-9)


def test_a_new_sampling_rate_mid_stream_goes_on_counting(steady):
    engine = Engine()
    first = Chunk(subject="", signal="ecg", time_s=0, values=steady.ecg_mv[: 30 * FS], fs=FS)
    second = msgspec.structs.replace(first, time_s=31.0, values=first.values[::2], fs=FS / 2)
    beats = only(Beat, engine.feed(first) + engine.feed(second) + engine.finish())
    assert [beat.beat for beat in beats] == list(range(len(beats)))
    assert len(beats) == pytest.approx(80, abs=4)
    assert sum(beat.rr_ms is None for beat in beats) == 2


def test_counts_give_times_but_no_amplitudes(steady):
    counts = np.round(steady.ecg_mv * 400 + 2048)
    chunk = Chunk(subject="", signal="ecg", time_s=0, values=counts, fs=FS, unit="counts")
    messages = Engine().feed(chunk)
    assert {(beat.qrs_amp_mv, beat.t_amp_mv) for beat in only(Beat, messages)} == {(None, None)}
    last = only(Indices, messages)[-1]
    assert last.values["rr_qt_avo"] > 0.5
    assert last.values["twa_uv"] is None


def test_intervals_give_a_row_each_and_ecg_indices_say_why_not(steady):
    intervals = np.diff(steady.truth.time_s) * 1000
    engine = Engine()
    messages = engine.push_rr(intervals) + engine.finish()
    assert [beat.rr_ms for beat in only(Beat, messages)] == intervals.tolist()
    last = only(Indices, messages)[-1]
    assert last.values["rr_kld"] > 0
    assert "needs ECG" in last.withheld["rr_qt_avo"]
    one_by_one = Engine()
    assert [m for rr in intervals for m in one_by_one.push_rr(rr)] + one_by_one.finish() == messages


def test_no_difference_is_taken_across_a_gap_in_intervals():
    engine = Engine(settings=Settings.load(overrides=["series.cleaning=off"]))
    engine.push_rr([800.0] * 100)
    engine.skip(3)
    assert only(Indices, engine.push_rr([900.0] * 100))[-1].values["rr_rmssd_ms"] == 0


def test_markers_wait_for_their_time_and_a_protocol_stops_with_the_stream():
    stages = [{"label": label, "duration_s": 10} for label in ("rest", "stage 50 W", "recovery")]
    engine = Engine(settings=Settings.load(overrides={"protocol.stages": stages}))
    assert engine.feed(Marker(subject="", text="lactate", time_s=4.5)) == []
    events = only(Event, engine.push_rr([1000.0] * 15) + engine.mark("now") + engine.finish())
    expected = [(0, "rest"), (4.5, "lactate"), (10, "stage 50 W"), (15, "now")]
    assert [(event.start_s, event.detail) for event in events] == expected


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Engine(fs=0), "50 to 20000 Hz"),
        (lambda: Engine(fs=float("nan")), "50 to 20000 Hz"),
        (lambda: Engine().push([0.0]), "no sampling rate"),
        (lambda: Engine(FS).push(["a"]), "must be numbers"),
        (lambda: Engine(FS).push(np.zeros((2, 5000))), r"\(samples, leads\)"),
        (lambda: Engine().push_rr([-800]), "-800 ms is impossible"),
        (lambda: Engine().push_resp([1.0], 0), "sampling rate"),
        (lambda: Engine(settings=Settings.load(overrides=["publish.indices=rr_kdl"])), "rr_kld"),
    ],
)
def test_misuse_names_its_cause(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse()
