"""Training beats with known wave limits: marked ones, distorted, and drawn ones.

Everything is at 250 Hz, and times are in points of 4 ms from the R peak.
"""

import numba
import numpy as np

from public_data.records import read_record
from public_data.waves import LUDB_LEADS, annotated_waves
from streamhrv.signals.ecg.beats.marks import CHANNELS, STEPS, present
from streamhrv.signals.ecg.beats.shape import POINTS, SHAPE, R, differentiate

GRID = np.arange(POINTS, dtype=float) - R
WIDE = np.arange(-120, 300)


def bump(peak, rise, fall, rng):
    """A smooth wave of height 1 that starts `rise` before its peak and ends `fall` after it."""
    x = np.where(peak > GRID, (peak - GRID) / rise, (GRID - peak) / fall)
    tail = rng.random()
    return (
        tail * np.exp(-3.1 * x**2) + (1 - tail) * np.cos(np.minimum(x / 1.06, 1) * np.pi / 2) ** 2
    )


def signed(rng, low, high, positive=0.5):
    return np.exp(rng.uniform(np.log(low), np.log(high))) * (1 if rng.random() < positive else -1)


def drawn_qrs(rng, width):
    """Two to four overlapping lobes from time 0, the tallest of height 1; and its time."""
    lobes = rng.integers(2, 5)
    main = rng.integers(0, min(lobes, 3))
    edges = np.cumsum(rng.uniform(0.6, 1.4, lobes + 1))
    edges = np.r_[0, edges] / edges[-1] * width
    wave = np.zeros(POINTS)
    for k in range(lobes):
        height = 1 if k == main else signed(rng, 0.06, 0.8, 0.15 if (k - main) % 2 else 0.9)
        peak = edges[k + 1] - edges[main + 1]
        wave += height * bump(peak, edges[k + 1] - edges[k], edges[k + 2] - edges[k + 1], rng)
    return wave, -edges[main + 1]


def drawn_beat(rng):
    """Any rate from 31 to 230 bpm, with wide, paced, two-phase, notched and U-wave variants."""
    rr = np.exp(rng.uniform(np.log(65), np.log(480)))
    wide = rr > 85 and rng.random() < 0.3
    width = rng.uniform(30, 48) if wide else rng.uniform(13, 28)
    wave, onset = drawn_qrs(rng, width)
    qt = 100 * (rr / 250) ** rng.uniform(0.33, 0.5) * np.exp(rng.normal(0.02, 0.1)) + wide * 10
    qt *= rng.uniform(0.7, 1.6) if rng.random() < 0.3 else 1  # short and long QT syndromes
    qt = np.clip(qt, width + 26, np.clip(0.85 * rr, width + 26, 205))
    qrs_end, t_end = onset + width, onset + qt
    fall = min(qt * rng.uniform(0.16, 0.3), 0.55 * (qt - width))
    t_peak = t_end - fall
    rise = min(fall * rng.uniform(1, 2.2), t_peak - qrs_end + 4)
    height = signed(rng, 0.15, 0.8, 0.1) if wide else signed(rng, 0.04, 0.9, 0.7)
    wave += height * bump(t_peak, rise, fall, rng)
    if rng.random() < 0.25:
        first_phase = height * signed(rng, 0.3, 0.9, 0.35)
        lead = min(rng.uniform(0.6, 1) * rise, 0.7 * (t_peak - qrs_end + 4))
        wave += first_phase * bump(t_peak - lead, 0.7 * lead, 0.8 * lead, rng)
    wave += rng.normal(0, 0.06) * bump(qrs_end, 0.4 * width, t_peak - qrs_end + 0.5 * fall, rng)
    if rr > 150 and rng.random() < 0.4:
        u_wave = bump(t_end + rng.uniform(12, 26), rng.uniform(14, 22), rng.uniform(18, 32), rng)
        wave += height * signed(rng, 0.06, 0.35, 0.85) * u_wave
    if wide and rng.random() < 0.2:
        wave += signed(rng, 0.3, 1.5) * bump(onset + 1.5, 2, 2.5, rng)
    if rng.random() < 0.85:
        half = rng.uniform(9, 18) * min(1, rr / 150) ** 0.3
        pr = rng.uniform(30, 52 if rng.random() < 0.7 else 80) * min(1, rr / 200) ** 0.35
        pr = max(pr, 2 * half)
        p_wave = signed(rng, 0.03, 0.35, 0.8) * (1 if rng.random() < 0.7 else np.sign(height))
        for start in (onset - pr, onset - pr + rr):
            wave += p_wave * bump(start + half, half, half, rng)
    for neighbour in (-rr, rr):
        wave += np.interp(GRID - neighbour, GRID, wave * (onset < GRID) * (t_end + 5 > GRID), 0, 0)
    return wave, np.array([onset, qrs_end, t_peak, t_end]), rr


class AnnotatedRecord:
    """The annotated beats of two leads, each aligned on its own QRS."""

    def __init__(self, signal, waves):
        waves = waves[(waves[:, 0] > 20 - WIDE[0]) & (waves[:, 0] < len(signal) - WIDE[-1] - 20)]
        places = waves[:, 0].astype(int)
        qrs = np.arange(-25, 25)
        slope = np.gradient(signal, axis=0)
        lags = np.arange(-8, 9)
        for _ in range(2):
            mean = slope[places[:, None] + qrs].mean(axis=0)
            fits = [(slope[places[:, None] + lag + qrs] * mean).sum(axis=(1, 2)) for lag in lags]
            places = places + lags[np.argmax(fits, axis=0)]
        self.beats = signal[places[:, None] + WIDE]
        self.marks = waves[:, 1:] - places[:, None]
        self.rr = np.array([self._next_beat(slope, place, mean) for place in places])

    @staticmethod
    def _next_beat(slope, place, qrs_slope):
        ahead = slope[place + 75 : place + 450]
        fit = sum(np.correlate(ahead[:, lead], qrs_slope[:, lead]) for lead in range(2))
        like = np.flatnonzero(np.abs(fit) > 0.55 * (qrs_slope**2).sum())
        return 100 + like[0] + np.argmax(fit[like[0] : like[0] + 15]) if len(like) else 400

    def example(self, rng):
        """An average of neighbouring beats, seen from a random direction and warped in time."""
        count = rng.choice([1, 3, 8, 12, 16])
        start = rng.integers(0, max(1, len(self.rr) - count + 1))
        chosen = slice(start, start + count)
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)], p=[0.4, 0.2, 0.4])
        wave = self.beats[chosen].mean(axis=0) @ [np.cos(angle), np.sin(angle)]
        marks = self.marks[chosen].mean(axis=0)
        onset, qrs_end, _, t_end = marks
        rr = np.median(self.rr[chosen])
        wave -= np.interp(onset - 2, WIDE, wave)
        inside = (onset < WIDE) & (qrs_end > WIDE)
        r_peak = WIDE[np.argmax(np.abs(wave) * inside)]
        wave *= 1 + (np.exp(rng.normal(0, 0.35)) - 1) * np.clip((WIDE - qrs_end + 4) / 8, 0, 1)
        end = t_end if np.isfinite(t_end) else qrs_end + 70
        wave = with_other_later_waves(wave, end, rr + onset, rng)
        marks[2] = t_peak_of(wave, qrs_end, t_end) if np.isfinite(t_end) else np.nan
        old = np.array(
            [onset - 100, onset, qrs_end, end, max(rr, end + 20), max(rr, end + 20) + 300]
        )
        pace = rng.normal(-0.02, 0.2)
        stretch = np.exp(rng.normal([0, 0, pace, pace, 0], [0.15, 0.13, 0.05, 0.25, 0]))
        new = np.r_[0, np.cumsum(np.diff(old) * stretch)]
        new -= np.interp(r_peak, old, new)
        warped = np.interp(np.interp(GRID, new, old), WIDE, wave)
        return warped, np.interp(marks, old, new), np.interp(rr, old, new)


def from_qtdb(name):
    return [AnnotatedRecord(read_record("qtdb", name).ecg, annotated_waves(name, "q1c"))]


def from_ludb(name):
    """Each lead has its own marks there, so each is a record, and is never mixed with another."""
    record = read_record("ludb", name)
    signal = record.at_rate(250).ecg
    for lead, column in LUDB_LEADS.items():
        waves = annotated_waves(name, lead, "ludb") * 250 / record.fs
        whole = waves[np.isfinite(waves).all(axis=1)]
        if len(whole) > 3:
            yield AnnotatedRecord(signal[:, [column, column]], whole)


def with_other_later_waves(wave, t_end, next_onset, rng):
    """Between the T end and the next QRS, resize the U and P waves, and sometimes add one."""
    room = next_onset - t_end
    between = (t_end < WIDE) & (next_onset > WIDE)
    if room < 12 or rng.random() < 0.4:
        return wave
    base = np.interp(WIDE, [t_end, next_onset], np.interp([t_end, next_onset], WIDE, wave))
    wave = wave + between * (wave - base) * (np.exp(rng.normal(0, 0.5)) - 1)
    half = rng.uniform(10, 28)
    if room > 2 * half and rng.random() < 0.5:
        t_wave = wave[(t_end - 35 < WIDE) & (t_end > WIDE)] - np.interp(t_end, WIDE, wave)
        height = t_wave[np.argmax(np.abs(t_wave))] * signed(rng, 0.15, 1.0, 0.8)
        peak = t_end + half + rng.uniform(-0.2 * half, min(20, room - 2 * half))
        wave += height * np.interp(WIDE, GRID, bump(peak, half, half, rng), 0, 0)
    return wave


def t_peak_of(wave, qrs_end, t_end):
    """The T wave's last large turning point in this view; the annotators' may be another lead's."""
    smooth = np.convolve(wave, np.hanning(13) / 6, "same")
    slope = np.gradient(smooth)
    turning = np.r_[slope[:-1] * slope[1:] <= 0, False] & (qrs_end + 8 < WIDE) & (t_end - 6 > WIDE)
    height = np.abs(smooth - np.interp(t_end, WIDE, smooth))
    score = turning * height * np.exp(-0.5 * ((WIDE - t_end + 20) / 22) ** 2)
    return WIDE[np.argmax(score)] + 0.5 if score.any() else np.nan


def spoil(wave, rng, noises):
    """Add what recorders and patients add: a low sampling rate, a high-pass filter, noise."""
    size = np.ptp(wave[R - 20 : R + 25])
    if rng.random() < 0.3:
        side = rng.uniform(0.1, 0.33)
        wave = np.convolve(np.pad(wave, 1, "edge"), [side, 1 - 2 * side, side], "valid")
    if rng.random() < 0.2:
        decay = rng.uniform(0.003, 0.017)
        wave = (
            wave - np.convolve(wave - wave[R - 20], decay * (1 - decay) ** np.arange(200))[:POINTS]
        )
    noise = noises[rng.integers(len(noises))]
    start = rng.integers(len(noise) - POINTS)
    wave = wave + size * abs(signed(rng, 0.002, 0.07)) * noise[start : start + POINTS]
    wave += size * abs(signed(rng, 0.0005, 0.012)) * rng.standard_normal(POINTS)
    return wave + size * rng.normal(0, 0.04) * GRID / 250


@numba.njit
def _prepare(shape, channels):
    differentiate(shape)
    present(shape, channels)


def make_examples(databases, shares, noises, count, rng):
    """Network inputs, marks in network steps, and lengths in steps. The last share is drawn."""
    inputs = np.zeros((count, STEPS, CHANNELS), np.float16)
    marks, lengths = np.zeros((count, 4)), np.zeros(count, int)
    shape, work = np.zeros(1, SHAPE)[0], np.zeros(STEPS * CHANNELS, np.float32)
    makers = [*([record.example for record in records] for records in databases), [drawn_beat]]
    for k, source in enumerate(rng.choice(len(makers), count, p=shares)):
        wave, times, rr = makers[source][rng.integers(len(makers[source]))](rng)
        # The detector may settle on another point of the complex.
        offset = rng.normal(0, 1) if rng.random() < 0.7 else rng.uniform(times[0] + 2, times[1] - 4)
        wave = spoil(np.interp(GRID + offset, GRID, wave), rng, noises)
        length = int(min(POINTS, R + max(rr, 55) - rng.uniform(13, 18)))
        wave[length:] = wave[length - 1]
        shape["level"], shape["length"] = wave, length
        _prepare(shape, work)
        inputs[k] = work.reshape(STEPS, CHANNELS)
        lengths[k] = length // 2
        marks[k] = np.minimum((times - offset + R) / 2, lengths[k] - 1)
    return inputs, marks, lengths
