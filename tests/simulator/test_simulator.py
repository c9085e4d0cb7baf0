import numpy as np
import pytest
from msgspec.structs import replace

from streamhrv.formats.recording import ReadOptions
from streamhrv.model.messages import Chunk, Marker
from streamhrv.simulator import (
    Episode,
    Scenario,
    Stage,
    load_scenario,
    open_scenario,
    scenario_names,
    simulate,
)
from streamhrv.simulator.scenario import EPISODE_KINDS
from streamhrv.support.errors import InputError

CLEAN = Scenario(duration_s=60, fs=1000, wander_uv=0, muscle_uv=0, mains_uv=0, breathing_depth=0)


def during(kind, start_s=20, duration_s=20, base=CLEAN, **keys):
    episode = Episode(kind=kind, start_s=start_s, duration_s=duration_s, **keys)
    return simulate(replace(base, episodes=(episode,)))


def at(run, times_s, lead=0):
    return run.ecg_mv[np.round(times_s * run.fs).astype(int), lead]


def within(run, start_s, end_s):
    return (run.truth.time_s > start_s) & (run.truth.time_s < end_s)


def chunks(recording, signal="ecg"):
    return [item for item in recording.read() if isinstance(item, Chunk) and item.signal == signal]


def alpha1(rr_ms):
    beats = np.arange(len(rr_ms))
    walk = np.cumsum(rr_ms - np.polyval(np.polyfit(beats, rr_ms, 3), beats))
    sizes, spreads = np.arange(4, 17), []
    for size in sizes:
        boxes = walk[: len(walk) // size * size].reshape(-1, size).T
        spreads.append(np.sqrt(np.polyfit(np.arange(size), boxes, 1, full=True)[1].mean() / size))
    return np.polyfit(np.log(sizes), np.log(spreads), 1)[0]


def test_the_seed_alone_decides_the_samples():
    scenario = Scenario(duration_s=20)
    assert np.array_equal(simulate(scenario).ecg_mv, simulate(scenario).ecg_mv)
    assert not np.array_equal(simulate(scenario).ecg_mv, simulate(replace(scenario, seed=1)).ecg_mv)


@pytest.mark.parametrize("fs", [130.26, 250])
def test_neither_blocks_nor_duration_change_the_samples(fs):
    scenario = Scenario(duration_s=70, fs=fs, leads=("II", "V2"))
    whole, pieces = simulate(scenario).ecg_mv, chunks(open_scenario(scenario))
    assert np.array_equal(np.concatenate([chunk.values for chunk in pieces]), whole)
    assert [c.time_s for c in pieces[1:]] == pytest.approx([c.end_s for c in pieces[:-1]])
    shorter = simulate(replace(scenario, duration_s=33.3)).ecg_mv
    assert np.array_equal(shorter, whole[: len(shorter)])


def test_a_year_long_scenario_starts_at_once():
    first = next(open_scenario(Scenario(duration_s=3e7, resp_fs=0)).read())
    assert first.values.shape == (4000, 1)


def test_the_waves_lie_where_the_truth_says():
    run = simulate(CLEAN)
    truth, inner = run.truth, slice(1, -1)
    for times_s, reach_s in ((truth.time_s, 0.03), (truth.t_peak_s, 0.05)):
        offsets_s = np.arange(-reach_s, reach_s, 0.001)
        tallest = at(run, times_s[inner, None] + offsets_s).argmax(axis=1)
        assert np.abs(offsets_s[tallest]).max() < 0.002
    assert np.abs(at(run, truth.q_onset_s[inner] - 0.002)).max() == 0
    assert at(run, truth.q_onset_s[inner] + 0.008).max() < -0.02
    assert np.abs(at(run, truth.t_end_s[inner] + 0.002)).max() == 0
    assert at(run, truth.t_end_s[inner] - 0.015).min() > 0.01


def test_limb_leads_obey_einthoven():
    one, two, three = simulate(replace(CLEAN, duration_s=5, leads=("I", "II", "III"))).ecg_mv.T
    assert np.abs(one + three - two).max() < 3e-4


def test_qt_follows_the_rate_late():
    stages = (
        Stage(duration_s=60, heart_rate_bpm=65),
        Stage(duration_s=240, heart_rate_bpm=90, settle_s=1),
    )
    run = simulate(Scenario(stages=stages, variability_ms=0))
    before, early, late = (run.truth.qt_ms[within(run, t, t + 5)].mean() for t in (50, 63, 290))
    assert before == pytest.approx(400 * (60 / 65) ** (1 / 3), abs=1)
    assert before - 5 > early > late + 20


def test_breathing_shows_in_belt_intervals_and_amplitude():
    run = simulate(Scenario(wander_uv=0))
    truth = run.truth
    belt = np.interp(truth.time_s, np.arange(len(run.resp)) / run.resp_fs, run.resp)
    assert np.corrcoef(belt, truth.breath)[0, 1] > 0.99
    assert np.corrcoef(truth.breath[:-1], truth.rr_ms)[0, 1] < -0.3
    assert np.corrcoef(truth.breath, at(run, truth.time_s))[0, 1] < -0.8
    spectrum = np.abs(np.fft.rfft(run.resp))
    assert spectrum.argmax() / 5 == pytest.approx(14, abs=0.5)


def test_alpha1_falls_with_effort():
    def at_rate(bpm):
        stage = Stage(duration_s=600, heart_rate_bpm=bpm, settle_s=0.1)
        return alpha1(simulate(Scenario(fs=50, stages=(stage,))).truth.rr_ms[2:])

    easy, moderate, hard = map(at_rate, (95, 145, 180))
    assert easy > 1 > moderate > 0.6
    assert hard < 0.5


def test_alternans_has_the_stated_size():
    run = during("alternans", amplitude_uv=50)
    added_uv = 1000 * (
        at(run, run.truth.t_peak_s[:-1]) - at(simulate(CLEAN), run.truth.t_peak_s[:-1])
    )
    assert np.abs(2 * added_uv) == pytest.approx(run.truth.alternans_uv[:-1], abs=0.3)
    assert np.abs(np.diff(added_uv[within(run, 20, 40)[:-1]])) == pytest.approx(50, abs=0.3)


def test_ectopic_beats_come_early_and_at_their_spacing():
    steady = replace(CLEAN, variability_ms=0, heart_rate_bpm=60)
    truth = during("ventricular_ectopy", base=steady, every_beats=4).truth
    places = np.flatnonzero(truth.labels == "V")
    assert set(np.diff(places)) == {4}
    assert truth.rr_ms[places - 1].max() < 700
    assert truth.rr_ms[places - 1] + truth.rr_ms[places] == pytest.approx(2000)
    assert "NSNSNS" in "".join(during("supraventricular_ectopy", every_beats=2).truth.labels)


@pytest.mark.parametrize(
    ("kind", "bpm"),
    [("bradycardia", 34), ("tachycardia", 155), ("ventricular_run", 170)],
)
def test_rate_episodes(kind, bpm):
    run = during(kind)
    assert 60 / np.diff(run.truth.time_s[within(run, 24, 37)]).mean() == pytest.approx(
        bpm, rel=0.05
    )


@pytest.mark.parametrize(("kind", "moves"), [("pause", False), ("ventricular_fibrillation", True)])
def test_no_beats_in_an_arrest(kind, moves):
    run = during(kind)
    assert not within(run, 20, 40).any()
    assert (run.ecg_mv[22_000:39_000].std() > 0.2) == moves


def test_atrial_fibrillation_is_irregular():
    run = during("atrial_fibrillation")
    intervals = np.diff(run.truth.time_s[within(run, 21, 40)])
    assert np.diff(intervals).std() > 0.2 * intervals.mean()


def test_long_qt_and_apnea():
    run = during("long_qt", duration_s=30, qtc_ms=560)
    assert run.truth.qt_ms[within(run, 31, 39)].min() > 530
    belt = during("apnea").resp
    assert belt[22 * 25 : 38 * 25].std() < 0.02 < 0.5 < belt[: 20 * 25].std()


def test_noise_and_a_loose_lead_can_take_one_lead():
    two = replace(CLEAN, leads=("II", "V5"))
    clean = simulate(two).ecg_mv
    noisy, loose = (during(kind, base=two, lead="V5").ecg_mv for kind in ("noise", "loose_lead"))
    assert np.array_equal(noisy[:, 0], clean[:, 0])
    assert np.array_equal(loose[:, 0], clean[:, 0])
    assert (noisy - clean)[21_000:39_000, 1].std() == pytest.approx(0.8, rel=0.15)
    assert np.ptp(loose[21_001:39_000, 1]) == 0


def test_a_gap_is_missing_from_the_recording():
    scenario = replace(CLEAN, episodes=(Episode(kind="gap", start_s=10, duration_s=25),))
    assert np.isnan(simulate(scenario).ecg_mv).sum() == 25_000
    pieces = chunks(open_scenario(scenario))
    assert (pieces[0].end_s, pieces[1].time_s) == (10, 35)


def test_the_bundled_scenarios_are_long_and_cover_every_episode():
    scenarios = [load_scenario(name) for name in scenario_names()]
    assert {"rest", "exercise", "bedside", "alarms"} <= {each.name for each in scenarios}
    assert min(each.length_s for each in scenarios) >= 1200
    assert {episode.kind for each in scenarios for episode in each.episodes} == set(EPISODE_KINDS)


def test_stages_are_announced_before_their_signal():
    reached_s, texts, loads = 0.0, [], []
    for item in open_scenario("exercise").read():
        if isinstance(item, Chunk):
            reached_s = item.end_s
            continue
        assert item.time_s >= reached_s
        texts += [item.text] if isinstance(item, Marker) else []
        loads += [item.values["power_w"]] if getattr(item, "signal", "") == "load" else []
    assert {"rest", "warm-up", "stage 150 W", "recovery"} <= set(texts)
    assert list(dict.fromkeys(loads))[:3] == [0, 50, 75]


def test_channels_are_chosen_as_in_a_file():
    scenario = Scenario(duration_s=5, leads=("II", "V5"))
    for channels, leads in (((), [0]), (("v5",), [1]), (("all",), [0, 1])):
        (chunk,) = chunks(open_scenario(scenario, ReadOptions(channels)))
        assert np.array_equal(chunk.values, simulate(scenario).ecg_mv[:, leads])
    with pytest.raises(InputError, match="V5"):
        open_scenario(scenario, ReadOptions(("V9",)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hart_rate_bpm = 70", "did you mean 'heart_rate_bpm'"),
        ("heart_rate_bpm = 900", "heart_rate_bpm.*260"),
        ("duration_s = nan", "duration_s"),
        ("leads = ['V9']", "unknown lead 'V9'"),
        ("stages = [{duration_s = 5, heart_rate_bpm = 80, lod_w = 1}]", "did you mean 'load_w'"),
        ("stages = [{duration_s = 5}]", "heart_rate_bpm"),
        ("stages = 3", "stages"),
        ("episodes = [{kind = 'apnoea'}]", "did you mean 'apnea'"),
        ("episodes = [{kind = 'pause', qtc_ms = 500}]", "pause takes no qtc_ms"),
        ("episodes = [{kind = 'noise', lead = 'V1'}]", "add it to leads"),
        ("seed = = 1", "not valid TOML"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_scenario(path)


def test_an_unknown_name_lists_the_scenarios():
    with pytest.raises(InputError, match="bedside"):
        load_scenario("bed")


@pytest.mark.parametrize("kind", EPISODE_KINDS)
def test_any_episode_may_last_throughout(kind):
    run = simulate(Scenario(duration_s=20, episodes=(Episode(kind=kind),)))
    assert run.ecg_mv.shape == (5000, 1)
    assert np.isnan(run.ecg_mv).all() if kind == "gap" else np.abs(run.ecg_mv).max() < 10
