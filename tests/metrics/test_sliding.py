"""Each sliding form equals its plain definition at every step."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhrv import metrics
from streamhrv.metrics.irreversibility import graphs
from streamhrv.metrics.variability.fluctuation import SlidingExponent
from streamhrv.support.errors import InputError
from tests.metrics import reference
from tests.metrics.reference import awkward_series, long_awkward_series, same

windows = st.integers(2, 40)


def held(series, step, window):
    return series[max(0, step + 1 - window) : step + 1]


@given(awkward_series)
def test_plain_graph_is_the_definition(series):
    assert set(zip(*graphs.edges(np.array(series)), strict=True)) == reference.edges(series)
    if len(series) > 1:
        assert same(metrics.kld(series), reference.kld(series))


@given(awkward_series, st.integers(1, 4), st.sampled_from([0, 1, 2.5]))
def test_plain_template_entropies_are_the_definitions(series, m, r):
    assert same(metrics.sampen(series, m, r), reference.sampen(series, m, r))
    if len(series) > m:
        assert same(metrics.apen(series, m, r), reference.apen(series, m, r))


@given(awkward_series, windows, st.sampled_from(["half", "skip", "epsilon"]))
def test_kld_and_jsd(series, window, empty):
    sliding = metrics.SlidingKLD(window, empty=empty)
    for step, value in enumerate(series):
        sliding.update(value)
        assert same(sliding.get(), metrics.kld(held(series, step, window), empty=empty))
        assert same(sliding.jsd(), metrics.jsd(held(series, step, window)))


@given(awkward_series, awkward_series, windows)
def test_avo_and_the_degrees_behind_davo_and_imi(first, second, window):
    sliding = metrics.SlidingAVO(window)
    for step, pair in enumerate(zip(first, second, strict=False)):
        sliding.update(*pair)
        both = [np.array(held(series, step, window)) for series in (first, second)]
        assert same(sliding.get(), metrics.avo(*both))
        assert (sliding._degrees() == graphs.pair_degrees(*both)).all()


@given(awkward_series, windows, st.integers(1, 3), st.sampled_from([0, 1, 2.5]))
def test_sampen_with_a_fixed_tolerance(series, window, m, r):
    sliding = metrics.SlidingSampEn(window, r=r, m=m)
    for step, value in enumerate(series):
        sliding.update(value)
        assert same(sliding.get(), metrics.sampen(held(series, step, window), m, r))


@given(awkward_series, windows)
def test_sampen_keeps_its_tolerance_within_2_percent(series, window):
    sliding = metrics.SlidingSampEn(window)
    for step, value in enumerate(series):
        sliding.update(value)
        found, values = sliding.get(), held(series, step, window)
        if len(set(values)) == 1:
            assert math.isnan(found)
        elif np.ptp(values) > 1e-6:
            assert sliding.r == pytest.approx(0.2 * np.std(values, ddof=1), rel=0.02)
            assert same(found, metrics.sampen(values, r=sliding.r))


@given(awkward_series, st.integers(2, 60))
def test_dfa(series, window):
    series = np.round(series, 2)
    stops, found = np.arange(len(series)) + 1, np.empty((1, len(series)))
    SlidingExponent(window, 4, 7).slide(series[np.newaxis] + 0.0, 0, len(series), stops, found)
    for step, value in enumerate(found[0]):
        assert same(value, metrics.dfa(held(series, step, window), 4, 7))


@pytest.mark.parametrize("window", [2, 3, 127, 128, 600, 6000])
def test_long_runs_in_windows_of_any_length(window):
    first, second = long_awkward_series(window, 1), long_awkward_series(window, 2)
    kld, avo = metrics.SlidingKLD(window), metrics.SlidingAVO(window)
    sampen = metrics.SlidingSampEn(window, r=8.0)
    # The counts carry every error forward, so checking the longest window at intervals loses none.
    stride = 1 if window <= 600 else 211
    for step, (x, y) in enumerate(zip(first, second, strict=True)):
        kld.update(x), avo.update(x, y), sampen.update(x)
        if step % stride == 0 or step == len(first) - 1:
            values = held(first, step, window)
            assert same(kld.get(), metrics.kld(values))
            assert same(avo.get(), metrics.avo(values, held(second, step, window)))
            assert same(sampen.get(), metrics.sampen(values, r=8.0))


def test_nan_is_a_skipped_beat():
    series = [812, 790, math.nan, 795, 801, 860, 779]
    other = [392, 388, 401, math.nan, 390, 399, 385]
    kld, avo = metrics.SlidingKLD(10), metrics.SlidingAVO(10)
    for x, y in zip(series, other, strict=True):
        kld.update(x), avo.update(x, y)
    assert kld.get() == metrics.kld(series) == metrics.kld([812, 790, 795, 801, 860, 779])
    assert avo.get() == metrics.avo(series, other)


@pytest.mark.parametrize("bad", [math.inf, None, "812", [812.0], np.array([1.0, 2.0]), 1j])
def test_a_bad_value_is_refused_and_changes_nothing(bad):
    sliding = metrics.SlidingAVO(5)
    sliding.update(1, 1), sliding.update(2, 2)
    with pytest.raises(InputError, match="not one finite number"):
        sliding.update(3, bad)
    assert sliding.get() == 1


@pytest.mark.parametrize("form", [metrics.SlidingKLD, metrics.SlidingAVO, metrics.SlidingSampEn])
def test_a_new_window_has_no_value_and_needs_a_sound_length(form):
    assert math.isnan(form(10).get())
    for window in (1, -5, 2.5, "600"):
        with pytest.raises(InputError, match="window is"):
            form(window)
