"""Stages follow from a measured load."""

import numpy as np
import pytest

from streamhrv import Engine, Indices, Settings
from streamhrv.model.messages import Reading
from streamhrv.summaries.exercise.stages import find_stages, load_at


def readings(times_s, **columns):
    rows = zip(times_s, *columns.values(), strict=True)
    return [
        Reading(subject="", signal="load", time_s=t, values=dict(zip(columns, row, strict=True)))
        for t, *row in np.array(list(rows), float).tolist()
    ]


def wobble(kind, count, seed):
    random = np.random.default_rng(seed)
    return {
        "normal": random.normal(0, 5, count),
        "even": random.uniform(-5, 5, count),
        "slow": 5 * np.sin(np.arange(count) / random.uniform(0.5, 8) + seed),
        "alternating": 5 * (-1) ** np.arange(count),
    }[kind]


WOBBLES = pytest.mark.parametrize("kind", ["normal", "even", "slow", "alternating"])


def test_a_source_that_tells_only_of_changes():
    stages = find_stages([], readings([0, 60, 120, 180], power_w=[0, 100, 105, 25]), 240)
    assert [(stage.kind, stage.load, stage.start_s) for stage in stages] == [
        ("rest", 0, 0), ("stage", 100, 60), ("stage", 105, 120), ("recovery", 25, 180),
    ]  # fmt: skip


@WOBBLES
@pytest.mark.parametrize(("step_w", "step_s", "count"), [(50, 80, 3), (25, 60, 10), (20, 180, 8)])
def test_steps_are_found_though_the_power_wobbles(kind, step_w, step_s, count):
    for seed in range(10):
        set_w = np.repeat(100 + step_w * np.arange(count), step_s)
        loads = readings(range(len(set_w)), power_w=set_w + wobble(kind, len(set_w), seed))
        stages = find_stages([], loads, len(set_w))
        assert [s.start_s for s in stages] == pytest.approx(step_s * np.arange(count), abs=6)
        assert [s.load for s in stages] == pytest.approx(set_w[::step_s], abs=3)


@WOBBLES
@pytest.mark.parametrize("stair_s", [1, 12, 30])
def test_a_ramp_is_one_stage(kind, stair_s):
    for seed in range(10):
        ramp_w = 80 + np.arange(720) // stair_s * stair_s / 3
        set_w = np.concatenate([[50] * 180, ramp_w, [30] * 120])
        loads = readings(range(len(set_w)), power_w=set_w + wobble(kind, len(set_w), seed))
        warm_up, ramp, recovery = stages = find_stages([], loads, len(set_w))
        assert (warm_up.rise, recovery.kind) == (0, "recovery")
        assert ramp.label.startswith("ramp")
        assert (ramp.start_s, ramp.end_s) == pytest.approx((180, 900), abs=3)
        assert load_at(stages, 795) == (pytest.approx(set_w[795], abs=3), "W")


def test_a_brief_last_step_counts_and_a_slow_change_or_a_dropout_does_not():
    set_w = [100] * 60 + [110, 120, 130, 140] + [150] * 30 + [0] * 5 + [150] * 51 + [175] * 8
    stages = find_stages([], readings(range(218), power_w=set_w + [0] * 60), 218)
    assert [stage.start_s for stage in stages] == pytest.approx([0, 62, 150, 158], abs=2)
    assert (stages[2].load, stages[3].kind) == (175, "recovery")


def test_a_treadmill_stage_may_be_steeper_at_the_same_speed():
    loads = readings(range(360), speed_kmh=[9] * 360, grade_pct=np.repeat([1, 3, 5], 120))
    assert [(s.start_s, s.label) for s in find_stages([], loads, 360)] == [
        (0, "stage 9 km/h"), (120, "stage 9 km/h"), (240, "stage 9 km/h"),
    ]  # fmt: skip


def test_a_load_is_not_carried_through_a_silence():
    times_s = [*range(100), *range(300, 400)]
    first, second = find_stages([], readings(times_s, power_w=[150] * 200), 900)
    assert (first.end_s, second.start_s, second.end_s) == pytest.approx((100, 300, 400), abs=2)


def test_a_persons_markers_win():
    loads = readings(range(400), power_w=np.repeat([60, 150, 200, 120], 100))
    typed = find_stages([(0, "stage 100 W"), (250, "stage 2")], loads, 400)
    assert [(s.start_s, s.load) for s in typed] == [(0, 100), (250, pytest.approx(146.7))]
    some = find_stages([(4, "warm-up"), (305, "recovery")], loads, 400)
    assert [(s.kind, s.start_s) for s in some] == [
        ("warm-up", 0), ("stage", 100), ("stage", 200), ("recovery", 300),
    ]  # fmt: skip


@pytest.mark.parametrize("at_once", [1, 7, 60])
def test_power_is_given_while_it_comes_whatever_the_chunks(at_once):
    engine = Engine(settings=Settings.load(overrides={"publish.indices": ["power_w"]}))
    messages = []
    for reading in readings(range(10, 30), power_w=[100] * 10 + [99_999] + [200] * 9):
        messages += engine.feed(reading)
    for _ in range(0, 60, at_once):
        messages += engine.push_rr([1000] * at_once)
    rows = {m.time_s: m for m in messages if isinstance(m, Indices)}
    assert [rows[t].values["power_w"] for t in (9, 10, 20, 21, 24, 44, 45)] == [
        None, 100, 100, pytest.approx(133.3, abs=0.1), 200, 200, None,
    ]  # fmt: skip
    assert "sensor gives it" in rows[9].withheld["power_w"]
    assert "stopped" in rows[45].withheld["power_w"]
