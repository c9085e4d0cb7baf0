"""Band powers of RR, by FFT, Lomb-Scargle and autoregression."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure, Request, Values, segment_means
from streamhrv.metrics.series.inputs import aligned, intervals, not_negative, numbers, ratio
from streamhrv.metrics.series.spline import spline
from streamhrv.metrics.series.stretch import MIN_COVERED, TIE, Span, Stretch
from streamhrv.metrics.variability.moments import FAMILY
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel
from streamhrv.support.errors import InputError

Method: TypeAlias = Literal["fft", "lomb", "ar"]
_Complexes: TypeAlias = NDArray[np.complex128]
_Spectrum: TypeAlias = Callable[[Floats, Floats, float], tuple[Floats, float]]
"""From times, values and the top frequency to the power in each bin and the bins' width."""

ULF_MAX_HZ, _VLF_MAX_HZ, _LF_MAX_HZ = 0.003, 0.04, 0.15
_FS = 4.0
_WINDOW_S = 300
_VLF_MIN_S = 270
_HOLE_S = 4.0
_LONGEST_S = 1e6
_AR_ORDER = 16
_AR_GRID = 1 << 15


def band_powers(
    rr_ms: ArrayLike,
    method: Method = "fft",
    *,
    times_s: ArrayLike | None = None,
    hf_max_hz: float = 0.4,
) -> dict[str, float]:
    """Band powers in ms² and their ratios, from one spectrum of all the intervals.

    Without `times_s`, the closing beats' times, a skipped interval lasts as long as the median.
    """
    if method not in _METHODS:
        raise InputError(f"method is {method!r}; give fft, lomb or ar")
    if not _LF_MAX_HZ < not_negative("hf_max_hz", hf_max_hz) <= _FS / 2:
        raise InputError(f"hf_max_hz is {hf_max_hz}; give more than {_LF_MAX_HZ} and at most 2")
    present = intervals(rr_ms)[0]
    if len(present) < 4:
        return _with_ratios(math.nan, math.nan, math.nan)
    if times_s is None:
        times_s = np.cumsum(np.nan_to_num(numbers(rr_ms), nan=np.median(present))) / 1000
    times, values = aligned(times_s, rr_ms)[0]
    if len(times) < 4 or (np.diff(times) <= 0).any() or times[-1] - times[0] > _LONGEST_S:
        raise InputError(f"the beats' times must rise, and span less than {_LONGEST_S:g} s")
    return _bands(_METHODS[method], times, values, hf_max_hz)


def _bands(spectrum: _Spectrum, times_s: Floats, values: Floats, top_hz: float) -> dict[str, float]:
    if len(values) < 4 or times_s[-1] - times_s[0] <= (_AR_ORDER + 1) / _FS:
        return _with_ratios(math.nan, math.nan, math.nan)
    power, step_hz = spectrum(times_s, values, top_hz)
    lowest, vlf, lf, hf = [bins_up_to(hz, step_hz) for hz in band_edges_hz(top_hz)]
    powers = power[:hf].tolist()
    return _with_ratios(sum(powers[lowest:vlf]), sum(powers[vlf:lf]), sum(powers[lf:]))


def bins_up_to(frequency_hz: float, step_hz: float) -> int:
    return int(frequency_hz / step_hz + 1e-9) + 1


def _with_ratios(vlf: float, lf: float, hf: float) -> dict[str, float]:
    return {
        "vlf_ms2": vlf,
        "lf_ms2": lf,
        "hf_ms2": hf,
        "total_ms2": vlf + lf + hf,
        "lf_hf": ratio(lf, hf) if hf > TIE * TIE else math.nan,
        "hf_nu": 100 * ratio(hf, lf + hf) if lf + hf > TIE * TIE else math.nan,
    }


def _resampled(times_s: Floats, values: Floats) -> Floats:
    count = int((times_s[-1] - times_s[0]) * _FS + 1e-9) + 1
    return spline(times_s, values, times_s[0], 1 / _FS, count, _HOLE_S)


def _fft(times_s: Floats, values: Floats, top_hz: float) -> tuple[Floats, float]:
    samples = _resampled(times_s, values)
    step_hz = _FS / len(samples)
    return hann_power(samples, bins_up_to(top_hz, step_hz)), step_hz


def hann_power(samples: Floats, bins: int) -> Floats:
    """The one-sided power in the first bins, with the mean removed and a Hann window."""
    power = np.empty(min(bins, len(samples) // 2 + 1))
    _taper(np.fft.rfft(samples), len(samples), power)
    return power


@kernel
def _taper(transform: _Complexes, length: int, power: Floats) -> None:
    """A periodic Hann window mixes each bin with its two neighbours, and with no others."""
    transform[0] = 0
    for at in range(len(power)):
        below = transform[at - 1] if at else transform[1].conjugate()
        if at + 1 < len(transform):
            above = transform[at + 1]
        else:
            above = transform[length - at - 1].conjugate()
        real = transform[at].real / 2 - (below.real + above.real) / 4
        imaginary = transform[at].imag / 2 - (below.imag + above.imag) / 4
        sides = 2 if 0 < 2 * at < length else 1
        power[at] = sides * (real * real + imaginary * imaginary) / (0.375 * length * length)


def _lomb(times_s: Floats, values: Floats, top_hz: float) -> tuple[Floats, float]:
    if len(values) > 5000:
        raise InputError(f"{len(values)} intervals are too many for lomb; give at most 5000")
    times_s = times_s - times_s[0]
    step_hz = 1 / (2 * times_s[-1])
    # Beyond half the heart rate lies only the mirror image of what is below.
    bins = bins_up_to(min(top_hz, 500 / values.mean()), step_hz)
    power = np.zeros(max(2, bins))
    turns = np.exp(2j * np.pi * step_hz * times_s)
    _fit_sinusoids(values - values.mean(), turns, np.ones_like(turns), power)
    return power, step_hz


@kernel
def _fit_sinusoids(values: Floats, turns: _Complexes, phases: _Complexes, power: Floats) -> None:
    """Lomb's periodogram over the count. scipy's takes over a second to import, and is slower."""
    count = len(values)
    for at in range(1, len(power)):
        along = doubled = 0j
        for beat in range(count):
            phases[beat] *= turns[beat]
            along += values[beat] * phases[beat]
            doubled += phases[beat] * phases[beat]
        # Turned so that the sine and the cosine are uncorrelated at these times.
        angle = -math.atan2(doubled.imag, doubled.real) / 2
        along *= complex(math.cos(angle), math.sin(angle)) / count
        spread = abs(doubled) / count
        power[at] = along.real**2 / (1 + spread) + along.imag**2 / max(1 - spread, 2e-16)


def _autoregressive(times_s: Floats, values: Floats, top_hz: float) -> tuple[Floats, float]:
    samples = _resampled(times_s, values)
    samples -= samples.mean()
    response = np.fft.rfft(_burg(samples), _AR_GRID)
    power = 1 / np.maximum(response.real**2 + response.imag**2, 1e-100)
    power[0] /= 2
    return power * (samples.var() / power.sum()), _FS / _AR_GRID


def _burg(samples: Floats) -> Floats:
    """The prediction-error filter."""
    weights = np.zeros(_AR_ORDER + 1)
    weights[0] = 1
    forward, backward = samples[1:], samples[:-1]
    for order in range(1, _AR_ORDER + 1):
        energy = forward @ forward + backward @ backward
        reflection = -2 * (forward @ backward) / energy if energy else 0.0
        weights[: order + 1] += reflection * weights[order::-1]
        forward, backward = forward + reflection * backward, backward + reflection * forward
        forward, backward = forward[1:], backward[:-1]
    return weights


_METHODS: dict[str, _Spectrum] = {"fft": _fft, "lomb": _lomb, "ar": _autoregressive}


def _keyed(method: str, bands: Values) -> Values:
    return bands if method == "fft" else {f"{method}_{key}": bands[key] for key in bands}


def _window_bands(method: str, stretch: Stretch, request: Request) -> Values:
    times_s, values = stretch.times_s, stretch.columns[0]
    duration_s = times_s[-1] - times_s[0]
    bands: dict[str, float | str]
    if np.add.reduce(values) < MIN_COVERED * 1000 * duration_s:
        bands = dict.fromkeys(_BANDS, "gaps take up too much of the window")
    else:
        bands = {**_bands(_METHODS[method], times_s, values, request.settings.indices.hf_max_hz)}
        if duration_s < _VLF_MIN_S:
            bands["vlf_ms2"] = bands["total_ms2"] = f"filling: {int(duration_s)} of {_VLF_MIN_S} s"
    return _keyed(method, bands)


def _welch(method: str, stretch: Stretch, request: Request) -> Values:
    """Powers are averaged over half-overlapping windows, and only then divided."""
    compute = partial(_window_bands, method)
    duration_s = stretch.times_s[-1] - stretch.times_s[0]
    if duration_s <= _WINDOW_S:
        long_enough = duration_s >= _SPAN.min_s and len(stretch.times_s) <= _SPAN.capacity(0)
        return compute(stretch, request) if long_enough else dict.fromkeys(request.keys, math.nan)
    keys = list(_keyed(method, dict.fromkeys(("vlf_ms2", "lf_ms2", "hf_ms2"), 0.0)))
    averaged = segment_means(compute, _WINDOW_S, _WINDOW_S / 2)
    means = averaged(stretch, request._replace(keys=frozenset(keys)))
    return _keyed(method, _with_ratios(*(means[key] for key in keys)))


def band_edges_hz(hf_max_hz: float) -> tuple[float, ...]:
    return ULF_MAX_HZ, _VLF_MAX_HZ, _LF_MAX_HZ, hf_max_hz


def density(stretch: Stretch, top_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the spectrum in ms²/Hz behind a stretch's whole band powers."""
    is_short = stretch.times_s[-1] - stretch.times_s[0] <= _WINDOW_S
    hz = np.arange(0, top_hz, 1 / _WINDOW_S)
    total, count = np.zeros(len(hz)), 0
    for part in [stretch] if is_short else stretch.segments(_WINDOW_S, _WINDOW_S / 2):
        power, step_hz = _fft(part.times_s, part.columns[0], top_hz)
        total += np.interp(hz, step_hz * np.arange(len(power)), power / step_hz)
        count += 1
    return hz, total / max(count, 1)


_SPAN = Span(seconds=_WINDOW_S, min_s=120)
_BANDS = {
    "vlf_ms2": ("VLF power", "ms²", "Swings slower than 25 s.", "power in (0.003, 0.04] Hz"),
    "lf_ms2": ("LF power", "ms²", "Swings at the baroreflex's pace.", "power in (0.04, 0.15] Hz"),
    "hf_ms2": ("HF power", "ms²", "Swings at the pace of breathing.", "power in (0.15, 0.4] Hz"),
    "total_ms2": ("Total power", "ms²", "The three bands together.", "VLF + LF + HF"),
    "lf_hf": ("LF/HF", "", "The balance of slower to faster swings.", "LF / HF"),
    "hf_nu": ("Normalised HF", "%", "HF's share of the two upper bands.", "100·HF / (LF + HF)"),
}
_DESCRIPTIONS = {
    "fft": ("", "Hann-windowed FFT of a 4 Hz cubic spline"),
    "lomb": (" (Lomb)", "Lomb-Scargle periodogram of the beats"),
    "ar": (" (AR)", f"Burg autoregression of order {_AR_ORDER} on a 4 Hz cubic spline"),
}


def _indices(method: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        compute=partial(_window_bands, method),
        whole=partial(_welch, method),
        span=_SPAN,
        min_beats=60,
        every_s=10 if method == "fft" else 30,
        costly=method != "fft",
        undefined="no power in the band",
    )
    suffix, how = _DESCRIPTIONS[method]
    for key, (label, unit, meaning, formula) in _BANDS.items():
        key = key if method == "fft" else f"{method}_{key}"
        yield measure.index(key, label + suffix, unit, meaning=meaning, formula=f"{formula}; {how}")


INDICES = tuple(index for method in _METHODS for index in _indices(method))
