"""Short streams to learn from: a heart, seen through a random device, in random noise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from streamhrv.model.messages import Floats
from training.hearts import FS, Heart, cut, excerpt, log_uniform, spliced, without
from training.noises import Noises, filter_for
from training.rhythms import arrested, drawing, reset

_NOISY = 0.45
"""Noise counts as strong when its envelope reaches this share of the beats'."""
_HOSTS = ("mitdb", "svdb", "qtdb", "twadb", "wrist", "alarms2015", "sportdb")
_ATHLETES = ("sportdb", "buried", "slipping")
_HAS_OWN_NOISE = ("alarms2015", "hexoskin", "handheld2017", "simulated", *_ATHLETES)


class Episode(NamedTuple):
    """The truth is given at FS, in the heart's own time; `speed` times that passes per second."""

    fs: float
    ecg: Floats
    speed: float
    heart: Heart
    clean: Floats
    """The heart's part of the signal, as is the next for the rest."""
    noise: Floats
    size: Floats
    """Of a QRS, at each sample."""
    blind_s: tuple[float, float]
    """A span in which the electrodes showed nothing of the heart."""
    is_moving: bool
    """Whether the heart's own part holds the artefact of sport."""

    def envelope(self) -> Floats:
        return _envelope(self.clean).max(axis=1)

    def noisy(self) -> np.ndarray:
        """For each sample and lead."""
        beats = np.clip((self.heart.beats_s * FS).astype(int), 0, len(self.clean) - 1)
        heights = maximum_filter1d(_envelope(self.clean / self.size), FS // 7, axis=0)[beats]
        height = np.median(heights, axis=0) if len(beats) else 0.2
        loudest = maximum_filter1d(_envelope(self.noise), FS, axis=0, origin=FS // 3)
        return loudest > _NOISY * height * self.size


class Studio:
    """Makes episodes. `shares` says how often each source of hearts is drawn."""

    def __init__(self, random: Generator, hearts: dict[str, list[Heart]], shares: dict[str, float]):
        self._random, self._hearts, self._shares = random, hearts, shares
        self._noises = Noises(random, hearts)
        self._ectopic = [
            it for it in hearts["mitdb"] + hearts["svdb"] if len(it.ventricular_s) > 20
        ]
        sick = ("mitdb", "cudb", "vfdb", "alarms2015")
        self._attacks = [it for name in sick for heart in hearts[name] if (it := _attacks(heart))]
        athletes = hearts["sportdb"]
        self._slips = [it for it in athletes if len(it.contact_lost_s)]
        self._buried = [it for it in athletes if np.ptp(it.unknown_s, axis=1).sum() > 100]
        self._fibrillating = [it for it, _ in self._attacks if len(it.fibrillating_s)]

    def episode(self, duration_s: float) -> Episode:
        random = self._random
        source = random.choice(list(self._shares), p=list(self._shares.values()))
        heart = self._heart(source, duration_s)
        as_it_is = random.random() < (0.65 if source in _HAS_OWN_NOISE else 0)
        leads = 2 if random.random() < 0.15 else 1
        clean = _choose_leads(random, heart.ecg)[:, :leads]
        clean = _colour(random, clean / _qrs_size(clean, heart))
        speed = log_uniform(random, 0.8, 1.3) if random.random() < 0.6 else 1.0
        length, kinds = len(clean), 0 if as_it_is else None
        noise = np.column_stack([self._noises.mixture(length, speed, kinds) for _ in range(leads)])
        blind_s = (np.inf, np.inf)
        if random.random() < 0.07:
            # The electrode is off, from the start or from some moment on: there is only noise.
            off = random.integers(length) * random.integers(2)
            heart, clean[off:] = without(heart, off / FS, np.inf), clean[off]
            noise[off:] += self._noises.stray(length, speed)[off:, None]
            if random.random() < 0.6:
                swing = np.exp(-np.arange(length - off) / FS / log_uniform(random, 0.2, 3))
                noise[off:] += random.choice([-1, 1]) * log_uniform(random, 0.5, 8) * swing[:, None]
                heart = heart._replace(contact_lost_s=np.append(heart.contact_lost_s, off / FS))
            blind_s = (off / FS, np.inf)
        size = _gain(random, length)[:, None]
        noise *= size if random.random() < 0.6 else np.minimum(1, 3 * size)
        if random.random() < 0.3:
            noise = _colour(random, noise - noise[0])
        clean *= size
        ecg, heart = _faults(random, clean + noise, heart, np.median(size))
        noise = np.nan_to_num(ecg - clean)
        step = 1 if random.random() < 0.5 else 2
        fs, is_moving = FS * speed / step, source in _ATHLETES
        return Episode(fs, ecg[::step].copy(), speed, heart, clean, noise, size, blind_s, is_moving)

    def _heart(self, source: str, duration_s: float) -> Heart:
        random = self._random
        if source == "drawn":
            return drawing(random, duration_s)
        if source == "attack":
            heart, start_s, _ = self._attack()
            return cut(heart, start_s - random.uniform(0.3, 0.8) * duration_s, duration_s)
        if source == "collapsed":
            heart = self._one_of(self._fibrillating)
            return cut(heart, _moment_in(random, heart.fibrillating_s), duration_s)
        if source == "buried":
            heart = self._one_of(self._buried)
            return cut(heart, _moment_in(random, heart.unknown_s) - duration_s / 2, duration_s)
        if source == "slipping":
            heart = self._one_of(self._slips)
            return cut(heart, random.choice(heart.contact_lost_s) - 0.7 * duration_s, duration_s)
        if source in ("reset", "spliced", "arrest"):
            heart = excerpt(random, self._any(random.choice(_HOSTS)), duration_s)
            if source == "arrest":
                return arrested(random, heart)
            if source == "spliced":
                return self._with_guest(heart)
            stranger = self._ectopic[random.integers(len(self._ectopic))]
            return reset(random, heart, cut(stranger, random.choice(stranger.ventricular_s) - 3, 6))
        heart = self._any(source)
        if source == "alarms2015" and random.random() < 0.6:
            return cut(heart, 121 - duration_s, duration_s)  # what made the bedside monitor alarm
        return excerpt(random, heart, duration_s)

    def _any(self, source: str) -> Heart:
        return self._one_of(self._hearts[source])

    def _one_of(self, hearts: list[Heart]) -> Heart:
        return hearts[self._random.integers(len(hearts))]

    def _attack(self) -> tuple[Heart, float, float]:
        heart, spans_s = self._attacks[self._random.integers(len(self._attacks))]
        return heart, *self._random.choice(spans_s)

    def _with_guest(self, host: Heart) -> Heart:
        """Someone else's run or fibrillation breaks in; or, to be fair, their ordinary beats."""
        random, length_s = self._random, log_uniform(self._random, 1.5, 20)
        if random.random() < 0.15:
            guest = excerpt(random, self._any("qtdb"), length_s)
        else:
            heart, start_s, end_s = self._attack()
            length_s = min(length_s, end_s - start_s)
            guest = cut(
                heart, random.uniform(start_s, min(end_s - length_s, start_s + 30)), length_s
            )
        size = _qrs_size(host.ecg, host) / (np.ptp(guest.ecg, axis=0) + 1e-6)
        size *= random.choice([-1, 1], 2) * log_uniform(random, 0.6, 2.8)
        start_s = random.uniform(0.3, 0.8) * host.duration_s
        start_s = host.beats_s[host.beats_s < start_s].max(initial=start_s - 2) + 0.28
        return spliced(host, guest._replace(ecg=guest.ecg * size), start_s)


def _moment_in(random: Generator, spans_s: Floats) -> float:
    lengths_s = np.ptp(spans_s, axis=1) + 1e-9
    return random.uniform(*random.choice(spans_s, p=lengths_s / lengths_s.sum()))


def _attacks(heart: Heart) -> tuple[Heart, Floats] | None:
    """With the spans of its fibrillation, and of its runs of five beats or more."""
    runs = np.split(heart.ventricular_s, np.flatnonzero(np.diff(heart.ventricular_s) > 0.62) + 1)
    spans_s = [(run[0] - 0.15, run[-1] + 0.25) for run in runs if len(run) >= 5]
    spans_s += [span for span in heart.fibrillating_s.tolist() if span[1] - span[0] > 3]
    return (heart, np.array(spans_s)) if spans_s else None


def _qrs_size(ecg: Floats, heart: Heart) -> Floats:
    beats = (heart.beats_s[:: len(heart.beats_s) // 12 + 1] * FS).astype(int)
    rows = np.clip(beats[:, None] + np.arange(-FS // 14, FS // 14), 0, len(ecg) - 1)
    size = np.median(np.ptp(ecg[rows], axis=1), axis=0) if len(beats) else 4 * ecg.std(axis=0)
    return np.where(size > 0, size, 1)


def _choose_leads(random: Generator, ecg: Floats) -> Floats:
    """Either lead first, or the view from somewhere between the two."""
    if random.random() < 0.25 and not np.array_equal(ecg[:, 0], ecg[:, 1]):
        mix = random.uniform(-0.7, 0.7)
        ecg = ecg @ np.array([[1, -mix], [mix, 1]])
    return (ecg - ecg[0])[:, :: 1 if random.random() < 0.55 else -1]


def _colour(random: Generator, ecg: Floats) -> Floats:
    """The filters of straps and patches, and the swell of breathing."""
    if random.random() < 0.3:
        order, corner_hz = random.choice([1, 1, 2]), random.choice([0.5, 0.7, 1, 2, 4, 7])
        ecg = lfilter(*filter_for(order, corner_hz / order, "high"), ecg, axis=0)
    if random.random() < 0.15:
        ecg = lfilter(*filter_for(2, random.choice([18, 25, 35]), "low"), ecg, axis=0)
    if random.random() < 0.3:
        breath = np.sin(np.arange(len(ecg)) / FS * random.uniform(1, 6))
        ecg = ecg * (1 + random.uniform(0, 0.35) * breath[:, None])
    return ecg


def _gain(random: Generator, length: int) -> Floats:
    gain = np.ones(length)
    if random.random() < 0.1:
        start = random.integers(length)
        change = log_uniform(random, 0.1, 8) ** random.choice([1, 1, 1, 2])
        gain[start : start + int(log_uniform(random, 3, 60) * FS)] = change
        gain = uniform_filter1d(gain, random.choice([5, FS]))
    return gain


def _faults(random: Generator, ecg: Floats, heart: Heart, size: float) -> tuple[Floats, Heart]:
    """Clipping, coarse counts, and a stretch that is missing, flat or at the rail."""
    if random.random() < 0.15:
        ecg = np.clip(ecg, *np.median(ecg) + size * random.uniform(0.7, 4, 2) * [-1, 1])
    if random.random() < 0.2:
        count = log_uniform(random, 0.003, 0.04) * size
        ecg = np.round(ecg / count) * count
    if random.random() < 0.08:
        start = random.integers(len(ecg))
        end = start + int(log_uniform(random, 0.1, 8) * FS)
        ecg[start:end] = random.choice([np.nan, ecg[start, 0], 0, random.normal(0, 5)])
        heart = without(heart, start / FS, end / FS)
    return ecg, heart


def _envelope(signal: Floats) -> Floats:
    """The size of what is in the QRS band, undelayed."""
    band = uniform_filter1d(signal, 4, axis=0) - uniform_filter1d(signal, 14, axis=0)
    return np.sqrt(np.abs(uniform_filter1d(band**2, 13, axis=0)))
