"""The stages that read an ECG, joined: samples go in, and peaks, beats and grades come out."""

from collections.abc import Iterator

import msgspec
import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import NO_VERDICTS, Table
from streamhrv.model.signal_history import BLOCK_S, SignalHistory
from streamhrv.settings import Settings
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.beats import BeatAnalyser
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.signals.ecg.trust import TrustJudge


class Found(msgspec.Struct):
    """What became known with some samples: tables in order of `emitted`, valid until the next."""

    peaks: Table
    beats: Table
    grades: Table
    """Verdicts. The signal is fit for waves until one says otherwise."""


class EcgReader:
    """Serves one sampling rate, number of leads and unit."""

    def __init__(
        self, fs: float, leads: int, calibrated: bool, settings: Settings, block_s: float = BLOCK_S
    ) -> None:
        self.history = SignalHistory(fs, leads, calibrated, block_s)
        self._detector = RDetector(fs, leads, settings.detector)
        self._judge = TrustJudge(self.history)
        self.analyser = BeatAnalyser(self.history)

    def push(self, samples: Floats) -> Found:
        """Take samples of shape (samples, leads): no more than `block_s` of signal."""
        clean, peaks = self._detector.push(samples)
        self.history.append(clean)
        verdicts = self._judge.push(peaks)
        return Found(peaks, self.analyser.push(peaks, verdicts), verdicts)

    def flush(self, lost: int = 0) -> Found:
        """Decide all that is still open: at the end, or before a gap of `lost` samples."""
        peaks = self._detector.skip(lost)
        return Found(peaks, self.analyser.push(peaks, NO_VERDICTS, flush=True), NO_VERDICTS)

    def skip(self, lost: int) -> None:
        """Step over the gap, once the later stages have seen what `flush` gave."""
        self.history.skip(lost)
        self._judge.skip()


def blocks_of(ecg: Floats, fs: float, length: int | None = None) -> Iterator[Floats]:
    """A whole signal, of one lead or several as columns, in blocks that the stages take."""
    samples = np.ascontiguousarray(ecg, float).reshape(len(ecg), -1)
    length = length or int(BLOCK_S * fs)
    return (samples[start : start + length] for start in range(0, len(samples), length))


def find_peaks_in(
    ecg: Floats, fs: float, length: int | None = None, detector: RDetector | None = None
) -> Table:
    """Run the detector alone over a whole signal."""
    detector = detector or RDetector(float(fs), np.size(ecg[0]), DetectorSettings())
    found = [detector.push(block)[1] for block in blocks_of(ecg, fs, length)]
    return np.concatenate([*found, detector.finish()])


def read_whole(ecg: Floats, fs: float, length: int | None = None) -> Found:
    """Run all the stages over a whole signal."""
    reader = EcgReader(float(fs), np.size(ecg[0]), True, Settings())
    parts = [_kept(reader.push(block)) for block in blocks_of(ecg, fs, length)]
    return Found(*map(np.concatenate, zip(*parts, _kept(reader.flush()), strict=True)))


def _kept(found: Found) -> list[Table]:
    return [table.copy() for table in msgspec.structs.astuple(found)]
