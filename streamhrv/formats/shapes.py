"""What bare numbers look like: intervals, beat times, a smooth wave or an ECG."""

import numpy as np

from streamhrv.model.messages import Floats

INTERVAL_S = (0.24, 2.5)
"""Where the median interval of a person's recording lies: from 250 down to 24 bpm."""


def interval_unit_s(values: Floats) -> float | None:
    """Seconds per unit, if the values are intervals in seconds or in ms."""
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values) or np.mean(values < 0) > 0.02:
        return None
    median = np.median(values)
    return next((u for u in (1.0, 1e-3) if INTERVAL_S[0] <= median * u <= INTERVAL_S[1]), None)


def rise_like_times(values: Floats) -> bool:
    """A few intervals may rise by chance, but not by a beat's length each."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(steps) < 2 or np.mean(steps > 0) < 0.98:
        return False
    if interval_unit_s(values) is None or np.median(steps) > 0.25 * np.median(values):
        return True
    # A thousand seconds of beat times have the size of intervals in ms.
    is_ramp = np.ptp(steps) < 1e-6 or np.all(values == np.round(values))
    is_wide = values[-1] > 5 * values[0]
    return len(steps) > 10 and interval_unit_s(steps) is not None and bool(is_wide or not is_ramp)


def is_held(values: Floats) -> bool:
    """Whether each value stands for several rows, about as many as the next."""
    lengths = np.diff(np.flatnonzero(np.diff(values[np.isfinite(values)])))
    if len(lengths) < 10:
        return False
    low, high = np.percentile(lengths, [10, 75])
    return bool(low >= 2 and high <= 2 * low)


def is_smooth_wave(values: Floats) -> bool:
    """Whether the values are samples of something like a pulse or a breath.

    Intervals can drift or swing as widely, but a heart varies from one beat to the next.
    """
    values = values[np.isfinite(values)][:30_000]
    if len(values) < 300 or not np.ptp(values := np.clip(values, *np.percentile(values, [1, 99]))):
        return False
    change = _mean_square_change(values, len(values) // 3)
    widest = np.maximum.accumulate(change)
    left = change / widest
    period = int(np.argmax(left <= left.min() + 0.1))
    roughness, unrepeated = change[0] / widest[period], left.min()
    if roughness < 0.03 and unrepeated < 0.65 and change[15] > 4.5 * change[3]:
        return True
    if roughness < 0.003 and unrepeated < 0.3:
        return True
    # A pulse with few samples to a cycle is as rough as deep breathing makes intervals, but its
    # rise is much steeper than its fall.
    slopes = np.diff(values)
    is_lopsided = abs(np.mean(slopes**3)) > 0.6 * np.mean(slopes**2) ** 1.5
    return bool(roughness < 0.12 and unrepeated < 0.3 and change[3] > 7 * change[0] and is_lopsided)


def _mean_square_change(values: Floats, lags: int) -> Floats:
    """Between values that are 1, 2, ... `lags` apart."""
    values, count, lag = values - values.mean(), len(values), np.arange(1, lags + 1)
    squares = np.concatenate([[0], np.cumsum(values**2)])
    both = squares[count - lag] + squares[count] - squares[lag]
    change: Floats = (both - 2 * _lagged_products(values)[lag]) / (count - lag)
    return np.asarray(np.maximum(change, 1e-12 * squares[-1] / count))


def _lagged_products(values: Floats) -> Floats:
    products: Floats = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * values.shape[-1])) ** 2)
    return products


def inhuman_rate_bpm(ecg: Floats, fs: float) -> float | None:
    """The rate of narrow, regular QRS complexes that come faster than any person's.

    Fibrillation and hum are as fast, but are waves with no quiet between them.
    """
    width, span = round(2 * fs), max(1, round(0.002 * fs))
    count = min((len(ecg) - span) // width, 10)
    if fs < 200 or count < 1:
        return None
    ecg = np.nan_to_num(ecg[: count * width + span])
    energy = ((ecg[span:] - ecg[:-span]) ** 2).reshape(count, width)
    bump, periods = np.hanning(round(0.02 * fs) + 2), []
    for window in energy:
        if not np.sort(window)[-width // 5 :].sum() > 0.8 * window.sum():
            continue
        envelope = np.convolve(window - window.mean(), bump, "same")
        likeness = _lagged_products(envelope)[: round(0.7 * fs)]
        later = np.where(np.minimum.accumulate(likeness) < 0, likeness / likeness[0], 0)
        first = int(np.argmax(later > 0.7 * later.max()))
        period = first + int(np.argmax(later[first : first + len(bump)]))
        if later[period] > 0.5 and 0.06 < period / fs < 0.195:
            periods.append(period / fs)
    return 60 / float(np.median(periods)) if len(periods) > 0.6 * count else None


def looks_like_ecg(values: Floats) -> bool:
    """Whether steep spikes recur, with the same slow waves between each and the next."""
    values = values[np.isfinite(values)][:30_000]
    slopes = np.abs(np.diff(values))
    if len(slopes) < 300:
        return False
    steep = np.flatnonzero(slopes > 0.5 * np.percentile(slopes, 99.7))
    spacing = np.diff(steep)
    apart = spacing[spacing > 20]
    if len(apart) < 3:
        return False
    spikes = steep[1:][spacing > max(20, 0.3 * np.percentile(apart, 75))]
    cycle = int(np.median(np.diff(spikes))) if len(spikes) > 2 else 0
    spikes = spikes[spikes + cycle < len(values)]
    if cycle < 30 or len(spikes) < 3 or len(spikes) * cycle < 0.5 * len(values):
        return False
    # A missed or early beat is a spike too, but of only two or three steps.
    around = slopes[spikes[:, None] + np.arange(-5, 6)]
    if np.median(np.sum(around > 0.1 * around.max(axis=1, keepdims=True), axis=1)) < 4:
        return False
    waves = values[spikes[:, None] + np.arange(cycle // 8, cycle * 5 // 8)]
    waves = waves - waves.mean(axis=1, keepdims=True)
    likeness = np.sum(waves[1:] * waves[:-1], axis=1)
    sizes = np.linalg.norm(waves, axis=1)
    return bool(np.mean(likeness > 0.6 * sizes[1:] * sizes[:-1]) > 0.6)


def has_qrs(values: Floats, fs: float) -> bool:
    """Whether brief, fast deflections recur, however tall the waves between them.

    A pulse has next to nothing above 12 Hz, and noise has it all the time.
    """
    width = round(2.5 * fs)
    values = values[np.isfinite(values)][: 48 * width]
    if fs < 50 or len(values) < 2 * width:
        return looks_like_ecg(values)
    mirrored = np.concatenate([values, values[::-1]])
    spectrum, hz = np.fft.rfft(mirrored), np.fft.rfftfreq(len(mirrored), 1 / fs)

    def windows(low_hz: float) -> Floats:
        passed = (hz / low_hz) ** 8 / (1 + (hz / low_hz) ** 8) / (1 + (hz / 35) ** 8)
        band = np.fft.irfft(spectrum * passed)[: len(values) // width * width]
        return np.abs(band).reshape(-1, width)

    fast, whole = windows(12.0), windows(0.7)
    peaks = fast.max(axis=1)
    is_beating = (peaks > 0.12 * whole.max(axis=1)) & (peaks > 6 * np.median(fast, axis=1))
    return bool(np.mean(is_beating) >= 0.5)


def voltage_unit(values: Floats) -> str:
    """mV or V, if only that unit gives an ECG's size. Whole numbers may be counts or µV."""
    values = values[np.isfinite(values)]
    if not len(values) or np.all(values == np.round(values)):
        return ""
    low, middle, high = np.percentile(values, [0.1, 50, 99.9])
    is_rescaled = abs(np.std(values) - 1) < 0.02 or (values.max() == 1 and values.min() in (0, -1))
    for unit, mv_per_unit in (("mV", 1.0), ("V", 1e3)):
        # An amplifier's output rides on half of its supply, at 1.65 V or more.
        if 0.2 <= (high - low) * mv_per_unit <= 8 and abs(middle) * mv_per_unit < 1.2:
            return "" if is_rescaled else unit
    return ""
