"""Ties, trends and chance: the plain functions."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks import chance, p_values
from streamhrv import Settings, metrics
from streamhrv.metrics.chance import cautions, chance_range
from streamhrv.metrics.series.grid import Spreader, grid_step


def on_grid(values, step):
    return np.round(values / step) * step


@pytest.mark.parametrize("step_ms", [1, 4, 1000 / 128, 1000 / 360])
def test_values_are_spread_over_one_step_whatever_the_blocks(step_ms):
    rr_ms = on_grid(np.random.default_rng(0).normal(400, 5, 1000), step_ms)
    moved = metrics.spread(rr_ms, seed=3)
    shifts = (moved - rr_ms)[30:] / step_ms
    assert np.abs(shifts).max() <= 0.5
    assert shifts.std() == pytest.approx(12**-0.5, rel=0.05)
    spreader, by_blocks = Spreader([3]), np.empty((1, 1000))
    for first, end in pairwise([0, 1, 2, 70, 71, 500, 1000]):
        spreader.spread(rr_ms[np.newaxis], by_blocks, first, end)
    assert np.array_equal(by_blocks[0], moved)
    assert abs(np.corrcoef(moved - rr_ms, metrics.spread(rr_ms, seed=4) - rr_ms)[0, 1]) < 0.1


def test_a_grid_is_found_behind_rounding_and_none_where_there_is_none():
    rr_ms = np.random.default_rng(0).normal(400, 6, 200)
    times_ms = on_grid(np.cumsum(rr_ms), 1000 / 128)
    assert grid_step(np.diff(times_ms.round())) == pytest.approx(7.8, abs=0.3)
    assert grid_step(np.diff(times_ms).round()) == pytest.approx(7.8, abs=0.3)
    assert np.array_equal(metrics.spread(rr_ms), rr_ms)
    assert np.array_equal(metrics.spread([800] * 100), [800] * 100)


@pytest.mark.parametrize("beats", [120, 331])
def test_noise_passes_each_test_about_once_in_twenty(beats):
    pairs = np.random.default_rng(beats).normal(size=(500, 2, beats))
    for test, series in ((metrics.kld_test, 1), (metrics.avo_test, 2), (metrics.imi_test, 2)):
        value, p, chance = np.array([test(*pair[:series]) for pair in pairs]).T
        assert 0.015 < np.mean(p < 0.05) < 0.085
        assert np.array_equal(p < 0.05, value > chance)


def test_a_tested_value_is_the_index_itself_and_coupling_is_found():
    first, noise = np.random.default_rng(0).normal(size=(2, 300)).round(1)
    second = first + 0.75 * noise
    for test, index in ((metrics.avo_test, metrics.avo), (metrics.imi_test, metrics.imi)):
        assert test(first, second).value == pytest.approx(index(first, second), abs=1e-12)
        assert test(first, second).p <= 0.01
    assert np.isnan(metrics.avo_test([1, 2, 3], [3, 1, 2])).all()


def test_the_range_of_chance_follows_the_window():
    limits = [chance_range("rr_kld", beats)[1] for beats in (120, 300, 600)]
    assert limits == pytest.approx([0.099, 0.044, 0.025], rel=0.15)
    low, high = chance_range("rr_qt_avo", 300)
    assert low < 0.707 < high < 0.74
    assert chance_range("qt_rr_te", 120)[0] == 0
    assert chance_range("hr_bpm", 300) is None


def test_a_recording_is_cautioned_for_ties_and_for_a_trend():
    noise = np.random.default_rng(0).normal(800, 6, 1200)
    ramp, tied = noise - np.arange(1200) / 5, on_grid(noise, 8)
    assert cautions({"rr_ms": noise}, Settings()) == []
    assert "RR has a trend" in cautions({"rr_ms": ramp}, Settings())[0]
    assert "100% of the windows, many RR values tie" in cautions({"rr_ms": tied}, Settings())[0]
    mended = Settings.load(overrides=["series.ties=spread", "series.detrend=causal"])
    assert cautions({"rr_ms": on_grid(ramp, 8)}, mended) == []


@pytest.mark.parametrize("step_ms", [0, 4])
def test_a_ramp_and_its_grid_are_no_irreversibility_but_a_sawtooth_is(step_ms):
    level, _ = chance.ramp_kld("reversible", 0, is_level=True, seeds=3)
    kld, share = chance.ramp_kld("reversible", step_ms, seeds=6)
    assert kld == pytest.approx(level, rel=0.5)
    assert share <= 0.12
    assert chance.ramp_kld("sawtooth", step_ms, seeds=2)[1] >= 0.8


def test_a_shared_trend_is_no_coupling():
    assert chance.coupled_share(0, seeds=4) <= 0.12
    assert chance.coupled_share(0.8, seeds=1) >= 0.8


def shares_beyond_chance(profile, names, step_ms, effect=0):
    random = np.random.default_rng(0)
    lists = 900 + lfilter([1], [1, -0.9], random.normal(0, 8, (3, 40_000)))
    beats = p_values.beats_of(lists, 18_000, step_ms, True, effect, random)
    return np.mean(p_values.p_values(beats, Settings.load(profile), names) < 0.05, axis=0)


def test_tilted_ties_are_no_irreversibility_but_a_sawtooth_among_them_is():
    assert max(shares_beyond_chance("thesis_night", ["rr_kld_p", "qt_kld_p"], 7.8125)) <= 0.1
    assert shares_beyond_chance("thesis_night", ["rr_kld_p"], 7.8125, effect=2) >= 0.8


def test_ties_that_come_and_go_together_are_no_mutual_information():
    assert shares_beyond_chance("rest", ["rr_qt_imi_p"], 7.8125) <= 0.1


def test_a_common_trend_is_no_transfer_and_hides_none():
    trend, found = np.linspace(0, 12, 600), []
    for source, target in np.random.default_rng(0).normal(size=(40, 2, 600)):
        driven = target + 0.7 * np.roll(source, 1)
        found.append([metrics.transfer_p(source + trend, y + trend) for y in (target, driven)])
    uncoupled, coupled = np.mean(np.array(found) < 0.05, axis=0)
    assert uncoupled <= 0.1 < 0.8 <= coupled


def test_the_excess_is_about_0_without_coupling():
    random = np.random.default_rng(0)
    lists, names = random.normal(900, 10, (3, 12_000)), ["rr_qt_avo_excess", "rr_qt_avo"]
    (plain, raw), (coupled, _) = (
        p_values.p_values(
            p_values.beats_of(lists, 6000, 1e-3, False, on, random), Settings(), names
        ).mean(axis=0)
        for on in (False, True)
    )
    assert (plain, raw) == pytest.approx((0, 0.707), abs=0.005)
    assert coupled > 0.02


def test_a_constant_series_has_no_kld():
    assert np.isnan([metrics.kld([800] * 200), metrics.jsd([800] * 200)]).all()
    assert np.isnan(metrics.kld_test([800] * 200)).all()
