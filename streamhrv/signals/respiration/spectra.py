"""What swings from beat to beat, and at which rates: the input of the breathing network.

Breathing turns the heart, which changes the QRS. So does each step, and beats sample the steps too
slowly, so that they pass for a slow swing. The baseline is therefore read four times a beat, which
shows whether a swing is really that slow.
"""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, vector_kernel
from streamhrv.support.learned.network import Singles

LOWEST_BPM, BINS = 3.0, 72
"""A bin for each whole rate a minute."""
SIZE, RISE, FALL, LEAN, INTERVAL, LEVELS = range(6)
_PHASES = 4
FEATURES = LEVELS + _PHASES
_TIME = FEATURES
CHANNELS = 2 * FEATURES + 6
SETTLING_BEATS = 10
_BASELINE_S = 3.0
_QRS_REACH_S = 0.05
_LONGEST_HOLE_S = 4.0
_REMEMBERED = 0.85
"""Of the earlier spectra, from one look to the next."""


class Spectra:
    def __init__(self, window_s: float) -> None:
        self.count = 0
        self.inputs = np.zeros((BINS, CHANNELS), np.float32)
        self._window_s = window_s
        self._beats: Floats = np.zeros((math.ceil(4 * window_s), FEATURES + 1))
        """A ring of normal beats: each feature less its baseline, then the time."""
        self._usual: Floats = np.zeros((2, FEATURES))
        """Each feature's baseline, and its usual distance from that."""
        self._remembered: Floats = np.zeros((FEATURES, BINS))
        self._looks = 0

    def add(self, features: Floats, time_s: float) -> float:
        """Gives the QRS size less its slow baseline."""
        self.count += 1
        return _add_beat(self._beats, self._usual, self.count - 1, features, time_s)

    def look(self, now_s: float) -> float:
        """Fill `inputs`, and give the beats a minute; 0 unless normal beats cover the window."""
        used = _beats_in_window(self._beats, self.count, now_s, self._window_s)
        self._looks = self._looks + 1 if used else 0
        if not used:
            return 0.0
        shares = _shares(self._beats, self.count, used, now_s, self._window_s)
        beats_bpm = 60 * used / self._window_s
        gain = max(1 - _REMEMBERED, 1 / self._looks)
        _present(shares, self._remembered, gain, beats_bpm, self.inputs)
        return beats_bpm


@kernel
def measure(ring: Floats, position: float, interval_s: float, fs: float, features: Floats) -> None:
    """Of the first lead around an R peak. NaN stands for what is not known."""
    signal, mask, peak = ring[0], ring.shape[1] - 1, int(position + 0.5)
    reach, span = int(_QRS_REACH_S * fs), max(int(0.012 * fs + 0.5), 1)
    origin = signal[peak & mask]
    total = squares = rise = fall = cubes = 0.0
    for i in range(peak - reach, peak + reach + 1):
        value = signal[i & mask] - origin
        slope = signal[(i + span) & mask] - signal[(i - span) & mask]
        total, squares, cubes = total + value, squares + value**2, cubes + value**3
        rise, fall = rise + max(slope, 0.0) ** 2, fall + min(slope, 0.0) ** 2
    mean, count = total / (2 * reach + 1), 2 * reach + 1
    variance = abs(squares / count - mean * mean)
    features[SIZE], features[INTERVAL] = math.sqrt(variance), interval_s
    features[RISE], features[FALL] = math.sqrt(rise), math.sqrt(fall)
    features[LEAN] = (cubes / count - 3 * mean * variance - mean**3) / (variance**1.5 + 1e-30)
    features[LEVELS:] = math.nan
    for phase in range(_PHASES if interval_s < _LONGEST_HOLE_S else 0):
        quarter = interval_s * fs / _PHASES
        first, total = int(position - (phase + 0.5) * quarter), 0.0
        for i in range(first, first + int(quarter)):
            total += signal[i & mask]
        features[LEVELS + phase] = total / int(quarter)


@kernel
def _add_beat(beats: Floats, usual: Floats, count: int, features: Floats, time_s: float) -> float:
    row = count % len(beats)
    elapsed_s = time_s - beats[row - 1, _TIME]
    weight = 1 - math.exp(-elapsed_s / _BASELINE_S)
    beats[row, _TIME] = time_s
    size_deviation: float = features[SIZE] - usual[0, SIZE]
    for feature in range(FEATURES):
        deviation = features[feature] - usual[0, feature]
        if math.isnan(deviation):
            deviation = 0.0
        elif count < 2 or elapsed_s > _LONGEST_HOLE_S or usual[0, feature] == 0:
            usual[0, feature], deviation = features[feature], 0.0
        spread = usual[1, feature]
        if count > SETTLING_BEATS and spread > 0:
            # One odd beat would otherwise drown half a minute of breathing.
            deviation = min(max(deviation, -3 * spread), 3 * spread)
        usual[1, feature] += (abs(deviation) - spread) / min(count + 1, 16)
        usual[0, feature] += weight * deviation
        beats[row, feature] = deviation
    return size_deviation


@kernel
def _beats_in_window(beats: Floats, count: int, now_s: float, window_s: float) -> int:
    """0 unless normal beats cover the whole window."""
    used, later_s = 0, now_s
    while used < min(count, len(beats)):
        time_s = beats[(count - 1 - used) % len(beats), _TIME]
        if time_s <= now_s - window_s or later_s - time_s > _LONGEST_HOLE_S:
            break
        used, later_s = used + 1, time_s
    return used if used >= 16 and later_s < now_s - window_s + _LONGEST_HOLE_S else 0


@vector_kernel
def _shares(beats: Floats, count: int, used: int, now_s: float, window_s: float) -> Floats:
    """The share of each feature's variance that each rate explains.

    The four levels give instead the baseline's swing at that rate, and at those that beats would
    take for it: the heart rate plus it, twice the heart rate plus or less it, and the rate less it.
    """
    sums, powers = np.zeros((2, FEATURES, BINS)), np.full(FEATURES, 1e-30)
    total_weight, turning = 0.0, np.empty((2, BINS))
    for back in range(1, used + 1):
        beat = beats[(count - back) % len(beats)]
        age_s = now_s - beat[_TIME]
        weight = math.sqrt(max(0.0, math.sin(math.pi * age_s / window_s)))
        total_weight += weight
        turn = np.exp(2j * math.pi * age_s / 60)
        phasor = weight * np.exp(2j * math.pi * LOWEST_BPM * age_s / 60)
        for k in range(BINS):
            turning[0, k], turning[1, k] = phasor.real, phasor.imag
            phasor *= turn
        for feature in range(FEATURES):
            powers[feature] += weight * beat[feature] ** 2
            for side in range(2):
                for k in range(BINS):
                    sums[side, feature, k] += beat[feature] * turning[side, k]
    shares, of_levels = np.empty((FEATURES, BINS)), 0.0
    for phase in range(_PHASES):
        of_levels += _PHASES * powers[LEVELS + phase]
    for k in range(BINS):
        for feature in range(LEVELS):
            power = sums[0, feature, k] ** 2 + sums[1, feature, k] ** 2
            shares[feature, k] = 2 * power / (total_weight * powers[feature])
        lag = np.exp(2j * math.pi * (LOWEST_BPM + k) * window_s / (60 * used * _PHASES))
        for fold in range(_PHASES):
            swing, phasor = 0j, 1 + 0j
            for phase in range(LEVELS, FEATURES):
                swing += phasor * complex(sums[0, phase, k], sums[1, phase, k])
                phasor *= lag * (1 + 0j, 1j, -1 + 0j, -1j)[fold]
            power = swing.real**2 + swing.imag**2
            shares[LEVELS + fold, k] = 2 * power / (total_weight * of_levels)
    return shares


@kernel
def _present(
    shares: Floats, remembered: Floats, gain: float, beats_bpm: float, inputs: Singles
) -> None:
    of_qrs = np.zeros(BINS)
    for k in range(BINS):
        for feature in range(FEATURES):
            remembered[feature, k] += gain * (shares[feature, k] - remembered[feature, k])
            inputs[k, feature] = 3 * math.sqrt(shares[feature, k])
            inputs[k, FEATURES + feature] = 3 * math.sqrt(remembered[feature, k])
            of_qrs[k] += shares[feature, k] * (feature < INTERVAL)
    for k in range(BINS):
        rate_bpm, more = LOWEST_BPM + k, inputs[k, 2 * FEATURES :]
        more[0], more[1] = math.log(rate_bpm / 20), math.log(beats_bpm / 100)
        more[2] = min(4 * rate_bpm / beats_bpm, 3.0) - 1
        more[3] = gain
        # A breath that is no sine wave shows at twice its rate too.
        for channel, times in ((4, 2.0), (5, 0.5)):
            other = round(times * rate_bpm - LOWEST_BPM)
            more[channel] = 1.5 * math.sqrt(of_qrs[other]) if 0 <= other < BINS else 0.0
