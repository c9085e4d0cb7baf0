"""Noise to bury a heart in: recorded from electrodes and shirts, or made up. All at FS."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, lfilter

from public_data.noise import recorded_noise, typical_size, without_beats
from streamhrv.model.messages import Floats
from streamhrv.signals.ecg.reader import find_peaks_in
from training.hearts import FS, Heart, cut, log_uniform

# Each kind's share, and its worst signal-to-noise ratio in dB as the noise stress test counts it.
_KINDS = {
    "em": (0.17, -14),
    "ma": (0.09, -6),
    "bw": (0.04, -16),
    "band": (0.07, -8),
    "knocks": (0.06, -6),
    "shirt": (0.11, -22),
    "athlete": (0.2, -10),
    "strides": (0.14, -14),
    "ringing": (0.05, -22),
    "tremor": (0.04, -3),
    "hum": (0.03, -10),
}
_STRAY = (
    "em", "ma", "bw", "band", "knocks", "hum", "white", "shirt", "athlete", "strides", "settling",
)  # fmt: skip


class Noises:
    """Sizes are those for a QRS of size 1."""

    def __init__(self, random: Generator, hearts: dict[str, list[Heart]]) -> None:
        self._random, self._athletes = random, hearts["sportdb"]
        pieces = [
            shirt.ecg[int(start_s * FS) : int(end_s * FS), 0]
            for shirt in hearts["hexoskin"]
            for start_s, end_s in shirt.unknown_s
            if end_s - start_s > 60
        ]
        self._shirt = np.hstack(
            [piece - np.linspace(*piece[[0, -1]], len(piece)) for piece in pieces]
        )

    def mixture(self, length: int, speed: float = 1.0, kinds: int | None = None) -> Floats:
        """A faint floor, and up to two kinds that come and go."""
        random, noise = self._random, np.zeros(length)
        if random.random() < 0.8:
            floor = self.one(random.choice(["band", "white", "ma"]), length, speed)
            noise += log_uniform(random, 0.001, 0.03) * floor
        kinds = random.choice([0, 0, 1, 1, 1, 2]) if kinds is None else kinds
        for kind in random.choice(list(_KINDS), kinds, p=[share for share, _ in _KINDS.values()]):
            level = 10 ** (-random.uniform(_KINDS[kind][1], 20) / 20) / np.sqrt(8)
            present = np.ones(length)
            if random.random() < 0.65:
                start = random.integers(length)
                present[:start] = present[start + int(log_uniform(random, 1, 60) * FS) :] = 0
                present = present if random.random() < 0.8 else 1 - present
                present = uniform_filter1d(present, int(log_uniform(random, 0.1, 3) * FS))
            noise += level * present * self.one(kind, length, speed)
        return noise

    def added_to(self, ecg: Floats, kind: str | None = None) -> Floats:
        """One lead of any length, under noise that changes every 20 s."""
        length, random = 20 * FS, self._random
        pieces = [
            log_uniform(random, 0.08, 0.5) * self.one(kind, length)
            if kind
            else self.mixture(length, kinds=1)
            for _ in range(len(ecg) // length + 1)
        ]
        fade = np.minimum(np.hanning(length) * 30, 1)
        return ecg + 0.5 * typical_size(ecg, FS) * np.ravel(pieces * fade)[: len(ecg)]

    def stray(self, length: int, speed: float) -> Floats:
        """What an electrode picks up when it is off the skin."""
        random = self._random
        return log_uniform(random, 0.01, 3) * self.one(random.choice(_STRAY), length, speed)

    def one(self, kind: str, length: int, speed: float = 1.0) -> Floats:
        random, time_s = self._random, np.arange(length) / FS
        if kind == "white":
            noise = random.standard_normal(length)
        elif kind == "band":
            low = random.choice([0.3, 0.6, 1, 3, 8, 20])
            band = (low, min(low * random.choice([5, 10, 400]), 110))
            noise = lfilter(*filter_for(2, band, "band"), random.standard_normal(length))
        elif kind == "hum":
            hz = random.normal(random.choice([50, 60]), 0.2) / speed
            noise = np.sin(2 * np.pi * (hz * time_s + random.random()))
        elif kind == "knocks":
            # Spikes, and steps that die away: a tug on the cable, static, a pacemaker.
            knocks = random.standard_normal(length) * (random.random(length) < random.random() / FS)
            return 5 * lfilter([1], [1, -np.exp(-1 / log_uniform(random, 0.3, 200))], knocks)
        elif kind == "ringing":
            # Jolts through a device's high-pass filter, as when a strap is put on.
            jolts = random.standard_normal(length) * (
                random.random(length) < random.uniform(1, 8) / FS
            )
            jolts[random.integers(length)] = 1
            turn, decay = (
                2 * np.pi * random.uniform(1, 3.5) / FS,
                1 - log_uniform(random, 2, 12) / FS,
            )
            noise = lfilter([1], [1, -2 * decay * np.cos(turn), decay**2], jolts)
        elif kind == "settling":
            # An amplifier that leaves its rail: ever more of a slowing swing gets through.
            freed = (time_s / random.uniform(5, 16) + random.random()) % 1
            rate_hz = np.interp(freed, [0, 1], [random.uniform(3.5, 8), random.uniform(1.8, 3.5)])
            swing = np.cos(2 * np.pi * np.cumsum(rate_hz) / FS) - 1
            through = np.maximum(swing + random.uniform(0.6, 2) * freed**2, 0)
            shape = through ** random.uniform(0.6, 1.5)
            noise = random.choice([-1, 1]) * lfilter(*filter_for(1, 0.5, "high"), shape)
        elif kind in ("strides", "tremor"):
            rate_hz = random.uniform(1.3, 3.2) if kind == "strides" else log_uniform(random, 5, 16)
            noise = self._repeating(rate_hz * time_s)
        elif kind == "shirt":
            noise = self._played(self._shirt, length)
        elif kind == "athlete":
            noise = random.choice([-1, 1]) * self._artefact(length)
        else:
            recorded = recorded_noise(kind, FS, for_training=True)
            noise = self._played(recorded, length)
            noise += random.choice([0, 0.7]) * self._played(recorded, length)
        return (noise - noise.mean()) / (noise.std() + 1e-12)

    def _artefact(self, length: int) -> Floats:
        """An athlete's, from where the beats are either all known or not there at all."""
        while True:
            athlete = self._athletes[self._random.integers(len(self._athletes))]
            heart = cut(athlete, self._random.uniform(0, athlete.duration_s), length / FS + 0.1)
            if not len(heart.unknown_s) or not len(find_peaks_in(heart.ecg[:, 0], FS)):
                return without_beats(heart.ecg[:, 0], heart.beats_s, FS)[:length]

    def _repeating(self, steps: Floats) -> Floats:
        """A runner's artefact repeats with each step, as regularly as a heart, and differs from
        the left foot to the right."""
        random, knots = self._random, np.arange(int(steps[-1]) + 9)
        steps = steps + np.interp(steps, knots, np.cumsum(random.normal(0, 0.02, len(knots))))
        harmonics = np.arange(1, 13) / 2
        sizes = random.random(12) / np.maximum(harmonics, random.uniform(1, 2)) ** random.uniform(
            1, 3
        )
        sizes[::2] *= random.uniform(0, 0.7)
        cycle = np.linspace(0, 2, 129)
        shape = np.sin(2 * np.pi * (cycle[:, None] * harmonics + random.random(12))) @ sizes
        swell = random.uniform(0.1, 0.5) * random.standard_normal(len(knots))
        return np.interp(steps % 2, cycle, shape) * np.exp(np.interp(steps, knots, swell))

    def _played(self, noise: Floats, length: int) -> Floats:
        """Recorded noise is scarce, so it is played at many speeds and sometimes backwards."""
        random, speed = self._random, log_uniform(self._random, 0.7, 1.5)
        needed = int(length * speed) + 2
        start = random.integers(len(noise) - needed)
        piece = noise[start : start + needed][:: random.choice([1, 1, 1, -1])]
        return random.choice([-1, 1]) * np.interp(
            np.arange(length) * speed, np.arange(needed), piece
        )


@cache
def filter_for(order: int, corners_hz: float | tuple[float, float], kind: str) -> tuple:
    return butter(order, corners_hz, kind, fs=FS)
