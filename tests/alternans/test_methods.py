"""The plain functions against values worked out from their definitions."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.alternans import tau
from streamhrv.metrics import alternans
from streamhrv.metrics.alternans import state, window
from streamhrv.metrics.alternans.experimental import cepstral_contrast_db, scaling_mode
from streamhrv.metrics.alternans.spectra import critical_t
from streamhrv.metrics.alternans.verdict import Outcome, Verdict
from streamhrv.support.errors import InputError

BEAT = np.arange(128)
SIGN = (-1.0) ** BEAT
MATRIX = np.array([100, 200, 300, 200]) + np.outer(SIGN, [0, 5, 10, 5])
COLUMN = 10 * SIGN
HOLE = (BEAT >= 40) & (BEAT < 48)


def near(expected):
    return pytest.approx(expected, abs=0.001, nan_ok=True)


def test_spectral_on_the_matrix():
    result = alternans.spectral(MATRIX)
    assert (result.power_uv2, result.valt_uv, result.k) == near((37.5, 6.124, np.nan))
    assert alternans.sliding_spectral(MATRIX)[31:] == near(6.124)


def test_demodulation_on_the_matrix():
    assert [alternans.demodulation(column)[-1] for column in MATRIX.T] == near([0, 10, 20, 10])
    trend = alternans.demodulation(MATRIX)
    assert np.isnan(trend[:31]).all()
    assert trend[31:] == near(10)


def test_correlation_on_the_matrix():
    result = alternans.correlation(MATRIX)
    assert result.aci[:2] == near([1.028, 0.972])
    assert result.acm_uv == near(12.5)
    assert result.run == 128
    assert alternans.correlation(MATRIX[[*range(100), *range(99, 103)]][1:-1]).run < 7


def test_klt_on_the_matrix():
    result = alternans.klt(MATRIX)
    assert result.trend_uv == near(12.247)
    assert result.share == near(1)


def test_poincare_on_the_matrix():
    result = alternans.poincare(MATRIX)
    assert (result.distance_uv, result.m1_uv, result.amplitude_uv) == near((28.284, 0, 10))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (COLUMN + 4 * np.cos(2 * np.pi * 60 * BEAT / 128), (100, 9.967, 60.829)),
        (np.where(BEAT < 64, COLUMN, -COLUMN), (0, 0, -0.658)),
        (np.where(BEAT < 96, COLUMN, -COLUMN), (25, 4.748, 5.870)),
        (np.where((BEAT >= 32) & (BEAT < 96), COLUMN, 0), (25, 4.971, 55.967)),
        (np.where(HOLE, 0, COLUMN), (87.891, 9.359, 1352.085)),
        (np.where(HOLE, np.nan, COLUMN), (100, 10, np.nan)),
    ],
    ids=["tone", "reversed half", "reversed quarter", "episode", "mean fill", "parity fill"],
)
def test_spectral_on_one_column(column, expected):
    result = alternans.spectral(column)
    assert (result.power_uv2, result.valt_uv, result.k) == near(expected)


def test_tiny_inputs():
    assert alternans.moving_average([0, 0, 80, 0, 80, 0, 400, 0])[1::2] == near(
        [0, 10, 18.75, 50.75]
    )
    assert alternans.cepstrum([2, 1, 0, 0]) == near([0.677, 0.275, -0.128, 0.275])
    assert alternans.scaling_index([0, 2, 4, 6, 8, 10]) == near([0.670, 0.846, 0.846, 0.670])
    assert alternans.presence([3, 0, 5, 2, 1, 1, 3, 1], step_uv=1) == near((1, 2, 0.908))
    assert tau(dict(enumerate(zip((1, 2, 3, 4), (0, 0, 5, 9), strict=True)))) == near(0.913)


def test_alternans_moves_the_experimental_measures():
    noise = np.random.default_rng(0).normal(0, 5, (128, 10))
    both = noise, noise + 50 * SIGN[:, None]
    none, some = (cepstral_contrast_db(alternans.cepstrum(matrix)) for matrix in both)
    assert abs(none) < 6 and some > 35
    none, some = (scaling_mode(alternans.scaling_index(matrix)) for matrix in both)
    assert some < none - 0.3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [0.0, 123.4])
def test_constant_beats_give_zero_or_nan(level):
    flat = np.full((128, 12), level)
    assert alternans.peak(flat)[:3] == near((0, 0, 0))
    assert (alternans.spectral(flat).valt_uv, alternans.spectral(flat).k) == near((0, np.nan))
    assert np.isnan(alternans.klt(flat).share)
    assert np.isnan(scaling_mode(alternans.scaling_index(flat)))
    assert np.isnan(cepstral_contrast_db(alternans.cepstrum(flat)))
    assert alternans.correlation(flat).acm_uv == near(0 if level else np.nan)
    assert alternans.presence(flat[:, 0]).probability == near(0)


@pytest.mark.parametrize("name", alternans.__all__)
@pytest.mark.parametrize("beats", [[], [1.0], np.zeros((128, 2, 2)), np.full(128, np.nan)])
def test_unusable_beats_are_refused(name, beats):
    method = [np.ptp] if name == "method_test" else []
    with pytest.raises(InputError, match="give"):
        getattr(alternans, name)(*method, beats)


def test_the_critical_value_is_students():
    for good in (64, 103, 128):
        exact = stats.t.isf(0.005 / 20, 0.19 * good)
        assert critical_t(0.005, good) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("bad_beats", [0, 25])
def test_noise_passes_the_critical_value_as_seldom_as_stated(bad_beats):
    rng = np.random.default_rng(bad_beats)
    passed = 0
    for _ in range(500):
        noise = rng.normal(size=(128, 40)) + rng.normal(size=(128, 1)) * 0.3
        noise[rng.choice(128, bad_beats, replace=False)] = np.nan
        passed += alternans.peak(noise).t > critical_t(0.05, 128 - bad_beats)
    assert 5 < passed < 45


@given(
    seed=st.integers(0, 2**32),
    beats=st.integers(110, 330),
    bad_share=st.sampled_from([0, 0.1, 0.4]),
    amplitude_uv=st.sampled_from([0, 3, 400]),
    step_uv=st.sampled_from([0.25, 32]),
)
def test_the_sliding_window_equals_the_plain_functions(
    seed, beats, bad_share, amplitude_uv, step_uv
):
    rng = np.random.default_rng(seed)
    series = rng.normal(200, 30, (beats, 14)) + amplitude_uv * (np.arange(beats) % 2)[:, None]
    series = np.round(series / step_uv) * step_uv
    series[rng.random(beats) < bad_share] = np.nan
    matrix = np.vstack([np.full((128, 14), np.nan), series])[-128:, 2:]
    leads = np.zeros(1, state.LEAD)
    good, powers, peak, gap = slid(leads, series, 2)
    assert sum(good) == np.isfinite(matrix[:, 0]).sum()
    assert np.array_equal(window.matrix(leads[0], beats, 2, 14), matrix, equal_nan=True)
    assert powers == pytest.approx(alternans.spectral(matrix), rel=1e-9)
    plain = alternans.peak(matrix)
    assert peak == pytest.approx((*plain[:3], plain.column + 2), rel=1e-9)
    assert gap == pytest.approx(alternans.moving_average(series[:, 2:])[-1], rel=1e-9)


def test_the_sliding_sums_do_not_drift():
    series = np.random.default_rng(1).normal(500, 200, (100_000, 9)).astype(np.float32)
    powers = slid(np.zeros(1, state.LEAD), series.astype(float), 0)[1]
    assert powers == pytest.approx(alternans.spectral(series[-128:]), rel=1e-9)


@numba.njit(error_model="numpy")
def slid(leads, series, first):
    lead, stop = leads[0], series.shape[1]
    for count in range(len(series)):
        for column in range(stop):
            lead.row[column] = series[count, column]
        window.push(lead, count)
    good = window.count_good(lead)
    window.refresh(lead, first, stop)
    powers, peak = window.powers(lead, first, stop), window.peak(lead, first, stop)
    return good, powers, peak, window.widest_gap(lead, first, stop)


ALTERNATING, QUIET, NOISY = (True, True), (False, True), (False, False)


@pytest.mark.parametrize(
    ("stages", "outcome", "onset_bpm"),
    [
        ([(70, 100, ALTERNATING)], Outcome.POSITIVE, 100),
        (
            [(50, 100, ALTERNATING), (5, 100, QUIET), (50, 100, ALTERNATING)],
            Outcome.INCOMPLETE,
            None,
        ),
        ([(300, 90, QUIET)], Outcome.INCOMPLETE, None),
        ([(70, 106, QUIET)], Outcome.NEGATIVE, None),
        ([(70, 106, NOISY)], Outcome.INDETERMINATE, None),
        ([(70, 106, QUIET), (70, 130, ALTERNATING)], Outcome.NEGATIVE, 130),
        ([(70, 130, ALTERNATING)], Outcome.INDETERMINATE, 130),
        ([(70, 106, QUIET), (70, 108, ALTERNATING), (99, 80, QUIET)], Outcome.POSITIVE, 108),
    ],
)
def test_verdicts(stages, outcome, onset_bpm):
    verdict = Verdict()
    windows = [(bpm, *lead) for seconds, bpm, lead in stages for _ in range(seconds)]
    for time_s, seen in enumerate(windows):
        verdict.update(time_s, *seen)
    assert (verdict.get(), verdict.onset_bpm) == (outcome, onset_bpm)
