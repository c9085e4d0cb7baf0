"""Compiles every kernel before the first live sample, so that none stalls a stream."""

import atexit
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from streamhrv.engine import Engine
from streamhrv.metrics import kld_test
from streamhrv.metrics.own import without_own
from streamhrv.model.records import PEAK
from streamhrv.model.signal_history import SignalHistory
from streamhrv.settings import Settings
from streamhrv.signals.ecg.beats import BeatAnalyser
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.signals.ecg.trust import TrustJudge
from streamhrv.simulator import Episode, Scenario, open_scenario
from streamhrv.support.compiled import is_cached

_FS = 125.0
_REHEARSALS = (
    # Long enough for the five-minute windows.
    Scenario(duration_s=330, fs=_FS, heart_rate_bpm=90),
    # What an ordinary stream may meet only later: no belt, and a strip with no plain beats.
    Scenario(
        duration_s=60,
        fs=_FS,
        resp_fs=0,
        episodes=(Episode(kind="ventricular_fibrillation", start_s=48, duration_s=8),),
    ),
)
_LOADING_S = 1.0
"""A kernel that takes longer is being compiled, not loaded from the cache."""
_HELP_TIMEOUT_S = 120.0


def warm_up(each_settings: Sequence[Settings]) -> None:
    each_settings = list(map(without_own, each_settings))  # which may take any time
    with _without_collections():
        with _helped_by_another_core() as is_loaded:
            RDetector(_FS, 1, each_settings[0].detector).finish()
            is_loaded.set()
            intervals_ms = np.random.default_rng(0).normal(800, 15, 200)
            kld_test(intervals_ms + np.arange(200))  # as a window with a trend is tested
            for settings in each_settings:
                Engine(settings=settings).push_rr(intervals_ms)
        for settings in each_settings:
            _rehearse(settings)


def _rehearse(settings: Settings) -> None:
    for rehearsal in _REHEARSALS:
        engine = Engine(settings=settings, keep_whole=True)
        for item in open_scenario(rehearsal).read():
            engine.feed(item)
        engine.alternans_picture()
        engine.skip(1.0)
        engine.finish()
        engine.whole()


@contextmanager
def _helped_by_another_core() -> Iterator[threading.Event]:
    """Unless the event is set soon, a second process compiles the other half into the cache.

    Threads would not do: numba compiles one function at a time.
    """
    is_loaded = threading.Event()

    def help_if_slow() -> None:
        if is_loaded.wait(_LOADING_S) or not is_cached() or (os.cpu_count() or 1) < 2:
            return
        command, quiet = [sys.executable, "-m", __name__], subprocess.DEVNULL
        # If it fails, what it left undone is compiled here.
        with suppress(OSError, subprocess.TimeoutExpired):
            second = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
            atexit.register(second.kill)
            is_loaded.wait()
            second.communicate(timeout=_HELP_TIMEOUT_S)

    thread = threading.Thread(target=help_if_slow, daemon=True)
    thread.start()
    yield is_loaded
    thread.join()


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes millions of lasting objects, which each collection would visit."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


if __name__ == "__main__":
    with _without_collections():
        history, no_peaks = SignalHistory(_FS, 1), np.empty(0, PEAK)
        BeatAnalyser(history).push(no_peaks, TrustJudge(history).push(no_peaks), flush=True)
        sys.stdin.read()  # It is closed once the detector is in the cache.
        _rehearse(Settings.load(overrides={"publish.indices": ["twa_uv", "twa_k", "twa_mma_uv"]}))
