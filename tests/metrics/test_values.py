"""Values worked out by brute force from the definitions, and those that theory gives."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lombscargle

from streamhrv import metrics
from streamhrv.metrics.entropy import distribution, embedding, surrogates, templates
from streamhrv.metrics.irreversibility import graphs, natural
from streamhrv.metrics.series.inputs import generator
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.metrics.variability import spectrum

X = [812, 790, 795, 801, 801, 860, 779, 785, 822, 830, 868, 808]
Y = [392, 388, 401, 395, 390, 399, 385, 398, 404, 391, 403, 400]
RR = [812, 845, 871, 858, 820, 790, 790, 824, 866, 893, 874, 831, 797, 768, 781, 815]
RR += [802, 839, 860, 842, 803, 776, 759, 788, 827, 851, 836, 848, 809, 783, 798, 830]
SPIKE = [800, 810, 790, 800, 810, 790, 800, 860, 740, 800, 810, 800]
PATTERN = [1, 2, 1, 2, 1, 2, 1, 2, 2, 1, 2, 1]
LN2 = math.log(2)


def exactly(expected):
    return approx(expected, abs=1e-6)


def floats(values):
    return np.array(values, float)


def test_degrees():
    degrees = graphs.pair_degrees(floats(X), floats(Y))
    assert degrees[0].tolist() == [0, 1, 2, 2, 1, 2, 1, 2, 2, 2, 2, 1]
    assert degrees[1].tolist() == [4, 1, 1, 1, 1, 5, 1, 1, 1, 1, 1, 0]
    assert degrees[::2].sum(axis=1).tolist() == [18, 18, 14]
    assert natural.natural_degrees(floats(X)).tolist() == [5, 4, 4, 5, 3, 10, 4, 3, 5, 3, 5, 1]


def test_graph_indices():
    assert metrics.kld(X) == exactly(0.623472)
    assert metrics.kld(X[::-1]) == exactly(1.093055)
    assert metrics.jsd(X) == exactly(0.301046)
    assert metrics.avo(X, Y) == exactly(0.818182)
    assert metrics.davo(X, Y) == exactly(0.008333)
    assert metrics.imi(X, Y) == exactly(0.918428)
    assert metrics.avo(X, Y, X) == approx(54 / (3 * 22))


def test_kld_conventions():
    # Degree 1 occurs nine times outwards and four inwards; 4 and 5 once each, outwards only.
    shared = 9 / 12 * math.log(9 / 4)
    assert metrics.kld(X, empty="skip") == approx(shared)
    assert metrics.kld(X, empty="epsilon") == approx(shared + 2 / 12 * math.log(1e10 / 12))


def test_asymmetry():
    assert [metrics.porta(X), metrics.guzik(X), metrics.ehlers(X)] == exactly(
        [20, 12.251462, 19.950493]
    )
    assert metrics.asymmetry(X)["d"] == exactly(23.454175)
    assert metrics.porta([1, 2, 3, math.nan, 1, 2]) == 50


def test_the_logistic_map_is_irreversible_and_noise_is_not():
    orbit = [0.3]
    for _ in range(9999):
        orbit.append(4 * orbit[-1] * (1 - orbit[-1]))
    assert metrics.kld(orbit) == approx(0.38, abs=0.02)
    found = metrics.kld_surrogates(orbit[:600])
    assert found["kld_ir"] > 10 and found["kld_diff"] > 0.9
    assert abs(metrics.kld_surrogates(generator(1).standard_normal(600))["kld_ir"]) < 3


def test_the_tail_exponent_recovers_a_power_law():
    assert natural.tail_exponent(generator(0).zipf(2.5, 200_000)) == approx(2.5, abs=0.04)


def test_linear_measures_and_binning():
    values = [800, 810, 790, 860, 805, 795]
    found = metrics.time_domain(values)
    assert [found[key] for key in ("mean_ms", "sdnn_ms", "rmssd_ms", "pnn50")] == exactly(
        [810, 25.495098, 41.291646, 40]
    )
    assert distribution.binned(floats(values)).tolist() == [1, 2, 0, 9, 2, 0]
    assert metrics.shannon(values) == exactly(1.329661)


def test_transfer_at_a_fixed_lag():
    x, y = [0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0], [0, 0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0]
    own = metrics.self_information(y, lags=[1])
    assert own == exactly({"new_information": 0.683995, "self_entropy": 0.005015})
    assert sum(own.values()) == exactly(0.689009)
    forwards = metrics.transfer_entropy(x, y, lags=([1], [1]))
    backwards = metrics.transfer_entropy(y, x, lags=([1], [1]))
    assert [forwards, backwards, forwards - backwards] == exactly([0.683995, 0.163210, 0.520784])


def test_synergy_and_redundancy():
    x, z, lags = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), ([], [0], [0])
    assert metrics.transfer_entropy(x, x ^ z, lags=lags[:2]) == exactly(0)
    synergy = metrics.joint_transfer(x, z, x ^ z, lags=lags)
    assert list(synergy.values()) == exactly([*[LN2] * 4, -LN2])
    assert metrics.transfer_entropy(x, x, lags=lags[:2]) == exactly(LN2)
    redundancy = metrics.joint_transfer(x, x, x, lags=lags)
    assert list(redundancy.values()) == exactly([LN2, 0, 0, -LN2, LN2])


@pytest.mark.parametrize(
    ("draw", "length", "expected"),
    [("normal", 600, 0.32), ("normal", 1200, 0.17), ("uniform", 600, 0.72)],
)
def test_ungated_transfer_is_biased(draw, length, expected):
    runs = getattr(generator(0), draw)(size=(100, 2, length))
    found = [metrics.transfer_entropy(*run, lags=([1], [1])) for run in runs]
    assert np.mean(found) == approx(expected, abs=0.015)


def test_gated_transfer_between_independent_noise_is_seldom_above_zero():
    runs = generator(0).standard_normal((200, 2, 600))
    found = np.array([metrics.transfer_entropy(*run, seed=at) for at, run in enumerate(runs)])
    assert np.mean(found > 0) < 0.08
    assert found.mean() < 0.006


def test_coupling_is_found_at_its_lag():
    found = []
    for seed, (x, noise) in enumerate(generator(0).standard_normal((30, 2, 600))):
        y = np.roll(x, 2) + 0.5 * noise
        chosen = embedding.Embedding([y, x], np.ones(600, bool)).select([True], generator(seed))
        assert chosen.terms[0] == (1, 2)
        found.append(metrics.transfer_entropy(x, y, seed=seed))
    assert np.mean(found) == approx(0.72, abs=0.03)


def test_no_lag_reaches_across_a_skipped_beat():
    # Within each run y copies the last x; across the break it does not.
    x, y = [0, 1, 0, math.nan, 1, 0, 1], [1, 0, 1, math.nan, 1, 1, 0]
    assert metrics.transfer_entropy(x, y, lags=([], [1])) == approx(LN2)


@pytest.mark.parametrize("r", [0, 1e-9, 4, 8, 30.5, 1e4, math.inf])
@pytest.mark.parametrize("count", [3, 4, 18, 19, 200])
def test_pairs_are_counted_as_by_comparing_all(count, r):
    on_grid = 4 * generator(count).normal(200, 5, count).round()
    for values in (on_grid, np.append(on_grid, [1e12, 800, 804]), np.full(count, 800.0)):
        runs = np.lib.stride_tricks.sliding_window_view(values, 3)
        near = (np.abs(runs[:, None] - runs) <= r)[np.triu_indices(len(runs), 1)]
        expected = near[:, :2].all(axis=1).sum(), near.all(axis=1).sum()
        assert templates.count_pairs(values, 2, float(r)) == expected


def test_the_lomb_periodogram_is_scipys():
    rr_ms = generator(0).normal(800, 40, 300)
    times_s = np.cumsum(rr_ms) / 1000
    power, step_hz = spectrum._lomb(times_s, rr_ms, 0.4)
    radians_per_s = 2 * np.pi * step_hz * np.arange(1, len(power))
    assert power[1:] == approx(lombscargle(times_s, rr_ms - rr_ms.mean(), radians_per_s) / 300)


def test_sample_entropy_and_its_tsallis_form():
    assert templates.count_pairs(floats(PATTERN), 2, 0.5) == (16, 12)
    assert metrics.sampen(PATTERN, r=0.5) == exactly(0.287682)
    found = surrogates.tsallis_sampen(16, 12, 45, floats([1, 0.5, 0, -1]))
    assert found == exactly([0.287682, 0.159774, 0.088889, 0.027654])
    shuffles = [[1, 1, 2, 2, 2, 1, 2, 1, 1, 2, 1, 2], [1, 1, 2, 2, 1, 1, 2, 2, 1, 2, 1, 2]]
    assert metrics.sampen_surrogates(PATTERN, r=0.5, surrogates=shuffles) == exactly(
        {
            "sampen": 0.287682,
            "sampen_diff": -0.549306,
            "sampen_ratio": -2.700329,
            "q_max": -0.76,
            "sdiff_qmax": 0.015825,
            "q_zero": -0.128378,
        }
    )


def test_entropies_that_theory_gives():
    noise = generator(0).standard_normal(10_000)
    assert metrics.sampen([1, 2] * 20) == 0
    assert metrics.sampen(noise) == approx(2.185132, abs=0.02)
    assert metrics.tsallis([0, 0, 1, 2], 2) == exactly(0.625)
    assert metrics.tsallis([0, 0, 1, 2], 1) == exactly(1.039721)
    assert surrogates.block_means(np.arange(1.0, 8), 3).tolist() == [2, 5]
    # Means of four have half the SD, while the tolerance stays.
    assert metrics.multiscale(noise, 4)["sampen"] == approx(-math.log(math.erf(0.2)), abs=0.04)
    assert math.isnan(metrics.multiscale(noise[:799], 4)["sampen"])


def test_time_domain_and_poincare():
    found = metrics.time_domain(RR)
    expected = {
        "sdnn_ms": 33.8916,
        "rmssd_ms": 28.4287,
        "sd1_ms": 20.4302,
        "sd2_ms": 44.1688,
        "poincare_area_ms2": 2834.90,
        "sd2_sd1": 2.16194,
    }
    assert {key: found[key] for key in expected} == approx(expected, rel=1e-4)
    assert metrics.triangular_index(RR) == 8


def test_short_and_long_term_indices():
    expected = {
        "osc_bpm": 11.8621,
        "yeh_di": 0.0175804,
        "yeh_ii": 0.0406091,
        "de_haan_sti_rad": 0.0337601,
        "de_haan_lti_ms": 66.8266,
        "organ_band_bpm": 6.02391,
        "van_geijn_id_ms": 12.2186,
        "van_geijn_abs_ms": 4.14972,
        "huey_stv_bpm": 19.8301,
        "huey_ltv_bpm": 17.1740,
        "huey_ltv_product_bpm": 25.9184,
        "dalton_mabb_ms": 13.1935,
        "dalton_sd_ms": 33.8916,
        "zugaib_stv": 0.00548511,
        "zugaib_ltv": 0.0343674,
    }
    assert metrics.short_long_term(RR) == approx(expected, rel=1e-4)


def test_spectrum_allan_factor_and_wavelets():
    bands = metrics.band_powers(RR)
    found = [bands[key] for key in ("vlf_ms2", "lf_ms2", "hf_ms2", "lf_hf")]
    assert found == approx([74.5432, 380.324, 765.339, 0.496935], rel=1e-4)
    assert [metrics.allan_factor(RR, 5), metrics.allan_factor(RR)] == exactly([0.125, 0.153846])
    spreads = [metrics.wavelet_sd(RR, scale) for scale in range(1, 6)]
    assert spreads == approx([20.5943, 21.7615, 76.0974, 20.1510, 32.5269], rel=1e-4)


@pytest.mark.parametrize("method", ["fft", "lomb", "ar"])
def test_each_spectrum_finds_the_power_of_two_waves(method):
    times = np.arange(375) * 0.8
    rr = 800 + 40 * np.sin(2 * np.pi * 0.1 * times) + 20 * np.sin(2 * np.pi * 0.25 * times)
    bands = metrics.band_powers(rr + generator(0).normal(0, 2, 375), method, times_s=times)
    assert [bands["lf_ms2"], bands["hf_ms2"]] == approx([800, 200], rel=0.1)


def test_a_long_hole_adds_no_power():
    times = np.arange(375) * 0.8
    rr = 800 + 40 * np.sin(2 * np.pi * 0.25 * times)
    rr[170:200] = math.nan
    assert metrics.band_powers(rr, times_s=times)["total_ms2"] < 800


def test_measures_of_one_window():
    found = metrics.time_domain(SPIKE)
    assert [found["mean_ms"], found["sdnn_ms"], found["rmssd_ms"]] == exactly(
        [800.833333, 26.443192, 45.726459]
    )
    assert [metrics.shannon(SPIKE, bin_width=7.8125), metrics.renyi(SPIKE)] == exactly(
        [1.424130, 1.847997]
    )
    assert metrics.renyi(SPIKE, 0) == approx(math.log2(5))
    assert metrics.renyi(SPIKE, math.inf) == approx(-math.log2(5 / 12))
    shares = floats(SPIKE) / sum(SPIKE)
    of_shares = [distribution.renyi_nats(shares, 1), distribution.renyi_nats(shares, 2) / LN2]
    assert of_shares == exactly([2.484406, 3.583521])
    assert [metrics.apen(SPIKE), metrics.sampen(SPIKE)] == exactly([0.179106, 0.916291])
    assert [metrics.apen(SPIKE, r=10), metrics.sampen(SPIKE, r=10)] == exactly([0.482315, 0.788457])
    assert metrics.apen([61, 62, 63, 64, 65] * 10, 5, 2) == exactly(0.000926)
    assert [distribution.swap_entropy(floats(SPIKE), m) for m in (3, 4)] == exactly(
        [0.776529, 0.839101]
    )
    assert metrics.bubble_entropy(SPIKE, 3) == exactly(0.090273)
    assert metrics.haar(SPIKE, 2) == exactly([10, -5, -5, 10, -30, -5, 60, -5, -35])
    assert np.abs(metrics.haar(SPIKE, 3)).max() == exactly(38.890873)


def test_segments_hold_the_intervals_that_end_in_them():
    rr = np.tile([800.0, 900, 800, 700, 800], 5)[:-1]
    stretch = Stretch([rr], np.ones(len(rr), bool), np.cumsum(rr) / 1000, 0)
    assert [segment.columns[0].sum() for segment in stretch.segments(4, 4)] == [4000] * 4


def test_tinn_is_the_base_of_a_triangular_histogram():
    counts = [10, 20, 30, 40, 35, 30, 25, 20, 15, 10, 5]
    rr = np.repeat((100.5 + np.arange(len(counts))) * 7.8125, counts)
    assert metrics.tinn(rr) == 12 * 7.8125


def test_stress_index():
    # Three quarters lie in one bin, about a median of 0.825 s, over a range of 0.2 s.
    rr = np.tile([825, 825, 825, 925, 825, 825, 825, 725], 50)
    assert metrics.stress_index(rr) == approx(math.sqrt(75 / (2 * 0.825 * 0.2)), rel=0.03)


def test_corrected_qt_and_its_variability():
    assert metrics.qtc([512, 512, 512], [320, 318, 500]) == approx(400)
    rate = floats([60, 66, 54, 60])
    assert metrics.qtvi(60000 / rate, 400 + 400 * (rate / 60 - 1) / 10) == approx(-2)


def test_turbulence():
    after = [780, 780, 785, 790, 800, 810, 820, 830, 830, 825, 820, 810, 800, 800, 800]
    rr, labels = [800] * 6 + [500, 1100, *after], "N" * 6 + "V" + "N" * 16
    expected = {"turbulence_onset": -2.5, "turbulence_slope_ms": 10}
    assert metrics.turbulence(rr, labels) == approx(expected)
    rr[7] = 850  # no compensatory pause
    assert math.isnan(metrics.turbulence(rr, labels)["turbulence_onset"])


def test_long_term_measures_of_a_slow_wave():
    times = np.arange(0, 6 * 3600, 0.8)
    rr = 800 + 40 * np.sin(2 * np.pi * times / 3600) + generator(0).normal(0, 30, len(times))
    assert metrics.long_term(rr) == approx(
        {"sdann_ms": 28.3, "asdnn_ms": 30.3, "ulf_ms2": 800}, rel=0.03
    )


def test_dfa_of_noise_and_of_a_random_walk():
    noise = generator(0).standard_normal(20_000)
    assert metrics.dfa(noise, 13, 64) == approx(0.5, abs=0.03)
    assert metrics.dfa(np.cumsum(noise), 13, 64) == approx(1.5, abs=0.05)


@pytest.mark.parametrize("mode", ["causal", "cubic", "emd"])
def test_detrending_keeps_the_quick_wave_and_drops_the_drift(mode):
    beat = np.arange(600)
    quick = 20 * np.sin(beat * 1.1) + generator(0).normal(0, 8, 600)
    drifting = 800 + quick + beat / 2 + 30 * (beat / 300 - 1) ** 3
    assert np.corrcoef(metrics.detrend(drifting, mode)[50:], quick[50:])[0, 1] > 0.96
