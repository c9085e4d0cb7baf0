"""The R detector, as the engine sees it."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import PEAK, Table
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.detector import mains
from streamhrv.signals.ecg.detector.grid import resampling_filter
from streamhrv.signals.ecg.detector.leads import DRAIN_S
from streamhrv.signals.ecg.detector.state import (
    GRID_HZ,
    LEAD,
    NEVER,
    POOL_TICKS,
    TRACE_COLUMNS,
    TRACKER,
)
from streamhrv.signals.ecg.detector.stream import detect
from streamhrv.support.learned.network import load_network

_SHORTEST_S = 0.15
_HUM_CHOICES = {"auto": mains.AUTO, "off": mains.OFF, "50": 0, "60": 1}


class RDetector:
    """Finds one set of beats in any number of leads, at any scale and in either polarity."""

    def __init__(self, fs: float, leads: int, settings: DetectorSettings) -> None:
        self._fs = fs
        self._filters, delay = resampling_filter(fs)
        reach = self._filters.shape[1] + POOL_TICKS * fs / GRID_HZ + 2
        self._rises = np.zeros((leads, 2 << math.ceil(math.log2(reach))), np.float32)
        self._networks = load_network("peak_shape"), load_network("peak_rhythm")
        self._traces = np.zeros((2, 0, TRACE_COLUMNS), np.float32)

        self._leads = np.zeros(leads, LEAD)
        self._leads["intake"]["missing"] = self._leads["vote"]["trust"] = 1
        mains.start_hum(self._leads["mains"], fs)

        self._trackers = np.zeros(1, TRACKER)
        self._trackers["hum_choice"] = _HUM_CHOICES[settings.mains]
        clock = self._clock = self._trackers[0]["clock"]
        clock["fs"], clock["tick_samples"], clock["delay"] = fs, fs / GRID_HZ, delay
        clock["hum_block"] = round(mains.BLOCK_S * fs)
        beats = self._trackers[0]["beats"]
        beats["refractory"] = settings.refractory_ms / 1000 * GRID_HZ
        beats["last_beat"] = beats["last_position"] = beats["last_stretch"] = NEVER
        beats["usual_interval"] = 0.8 * GRID_HZ

    @property
    def mains_hz(self) -> float | None:
        """The hum that is being removed, if any."""
        line = self._leads["mains"]["removing"].max()
        return mains.MAINS_HZ[line] if line >= 0 else None

    def push(self, samples: Floats) -> tuple[Floats, Table]:
        """Take a block of shape (samples, leads).

        Returns it without hum and NaN where a lead is dead, and the peaks that became known.
        """
        if samples.shape[1] != len(self._leads):
            raise ValueError(f"a block of shape {samples.shape} does not fit this detector")
        clean = np.array(samples, float, order="C")
        # Peaks are a refractory period apart, which is longer than a pool.
        peaks = np.empty(int((len(clean) / self._fs + 2) * GRID_HZ / POOL_TICKS) + 1, PEAK)
        found = detect(
            clean, self._trackers, self._leads, self._rises, self._filters, *self._networks,
            self._traces, peaks,
        )  # fmt: skip
        return clean, peaks[:found]

    def skip(self, lost_samples: int) -> Table:
        """Step over a gap, and return the peaks that were still undecided before it."""
        clock = self._clock
        end = int(clock["count"] + clock["shift"])
        could_hold_a_qrs = end - clock["first"] >= _SHORTEST_S * self._fs
        padding = np.full((math.ceil(DRAIN_S * self._fs), len(self._leads)), np.nan)
        _, peaks = self.push(padding)
        clock["shift"] += lost_samples - len(padding)
        clock["first"] = end + lost_samples
        peaks["emitted"] = end - 1
        return peaks.compress((peaks["position"] <= end - 1) & could_hold_a_qrs)

    def finish(self) -> Table:
        """The peaks that were still undecided at the end of the stream."""
        return self.skip(0)
