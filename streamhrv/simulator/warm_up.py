"""Compiles the kernels that some settings need before the real data comes, on every core.

numba compiles one function at a time, so each core gets a process, which runs pieces of the
analysis on made-up data and so leaves their kernels in the cache on disk. Whatever that misses
is compiled when it is first called.
"""

import gc
import multiprocessing
import signal
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from types import ModuleType

import numpy as np
from msgspec.structs import replace

from streamhrv.engine import Engine
from streamhrv.formats.recording import ReadOptions
from streamhrv.metrics import kld_test
from streamhrv.metrics.alternans import tracker as alternans
from streamhrv.metrics.average import tracker as average
from streamhrv.metrics.catalogue import select
from streamhrv.metrics.machinery import batch
from streamhrv.metrics.own import without_own
from streamhrv.model.blocks import blank_beats
from streamhrv.model.messages import Chunk, Floats
from streamhrv.model.records import NO_VERDICTS, PEAK
from streamhrv.model.signal_history import SignalHistory
from streamhrv.settings import Settings
from streamhrv.signals.ecg.beats import analyser
from streamhrv.signals.ecg.detector import RDetector, stream
from streamhrv.signals.ecg.trust import judge
from streamhrv.signals.motion import gait
from streamhrv.signals.respiration import derived
from streamhrv.simulator import Episode, Scenario, open_scenario
from streamhrv.support.cores import cores
from streamhrv.support.kernel_cache import awaits_compiling

Piece = Callable[[], object]

_FS = 125.0
_MOST_PROCESSES = 6
"""More would only wait for the largest piece."""
_PIECE_TIMEOUT_S = 120.0
_WORN = Scenario(duration_s=60, fs=_FS, resp_fs=0, acc_fs=25, ppg_fs=64)
_REHEARSALS = (
    # Long enough for the five-minute windows.
    (Scenario(duration_s=330, fs=_FS, heart_rate_bpm=90), None),
    # What an ordinary stream may meet only later: no belt, and a strip with no plain beats.
    (
        replace(
            _WORN, episodes=(Episode(kind="ventricular_fibrillation", start_s=48, duration_s=8),)
        ),
        None,
    ),
    # The pulse wave gives the beats.
    (_WORN, ReadOptions(("PPG",))),
)


def missing_pieces(
    each_settings: Sequence[Settings], signals: Collection[str], is_live: bool
) -> list[Piece]:
    """The largest first, so that the cores finish together. None, after the first start."""
    families: dict[str, dict[str, Settings]] = {}
    for settings in map(without_own, each_settings):  # which may take any time
        for index in select(settings.publish.indices):
            families.setdefault(index.family, {})[index.name] = settings
    first, has_ecg = each_settings[0], "ecg" in signals
    of_signals: tuple[tuple[ModuleType, Piece, bool], ...] = (
        (alternans, partial(_alternans, first, is_live), has_ecg and "alternans" in families),
        (analyser, _beats, has_ecg),
        (stream, partial(_detection, first), has_ecg),
        (judge, _trust, has_ecg),
        (average, _averaged_beat, has_ecg and "repolarisation" in families),
        (derived, _breathing, has_ecg and first.respiration.derive),
        (gait, _motion, "acc" in signals),
    )
    pieces = [
        piece for module, piece, is_used in of_signals if is_used and awaits_compiling(module)
    ]
    if pieces or awaits_compiling(batch):
        pieces += [_trend_test] if is_live or "irreversibility" in families else []
        for names in families.values():
            settings = next(iter(names.values()))
            settings = replace(settings, publish=replace(settings.publish, indices=tuple(names)))
            pieces.append(partial(_indices, settings, has_ecg))
        pieces += [partial(_indices_with_belt, first)] if "resp" in signals else []
    return pieces


def compile_aside(pieces: Sequence[Piece], stop: Callable[[], bool]) -> Iterator[float]:
    """Yields the share that is done, five times a second."""
    if not pieces or cores() < 2:
        return
    context = multiprocessing.get_context("spawn")
    # A process may be killed for want of memory, and some systems cannot start one.
    with suppress(OSError), context.Pool(min(cores(), _MOST_PROCESSES), _start_process) as pool:
        results = [pool.apply_async(_with_room, [piece]) for piece in pieces]
        # The pieces of the ECG come first, and each takes several times as long as a later one.
        weights = 1 / np.arange(2, len(pieces) + 2)
        for result in results:
            for _ in range(round(_PIECE_TIMEOUT_S / 0.2)):
                if result.ready() or stop():
                    break
                result.wait(0.2)
                yield float(weights @ [each.ready() for each in results] / weights.sum())


def rehearse(each_settings: Sequence[Settings]) -> None:
    """Load or compile every kernel that a live stream can meet, so that none stalls it."""
    gc.disable()
    try:
        _trend_test()
        for settings in map(without_own, each_settings):
            Engine(settings=settings).push_rr(_intervals_ms(200))
            for scenario, options in _REHEARSALS:
                engine = Engine(settings=settings, keep_whole=True)
                for item in open_scenario(scenario, options).read():
                    engine.feed(item)
                engine.alternans_picture()
                engine.skip(1.0)
                engine.finish()
                engine.whole()
    finally:
        gc.enable()


def _start_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()  # The compiler makes millions of lasting objects, which each collection visits.


def _with_room(piece: Piece) -> None:
    """CPython keeps frames in blocks of 16 kB, and asks the system for one whenever a call crosses
    their edge. The compiler's recursion does so a million times, unless one block holds it all."""
    piece()


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=70_000)  # Gets a block of 1 MB.


def _history() -> SignalHistory:
    history = SignalHistory(_FS, 1)
    history.append(np.zeros((round(_FS), 1)))
    return history


def _detection(settings: Settings) -> None:
    RDetector(_FS, 1, settings.detector).finish()


def _trust() -> None:
    judge.TrustJudge(_history()).push(np.empty(0, PEAK))


def _beats() -> None:
    analyser.BeatAnalyser(_history()).push(np.empty(0, PEAK), NO_VERDICTS, flush=True)


def _alternans(settings: Settings, is_live: bool) -> None:
    tracker = alternans.Tracker(_history(), settings.alternans)
    tracker.follow(blank_beats(0), np.zeros(1), np.zeros(0, batch.ROW), np.zeros((0, 0)))
    if is_live:
        tracker.reported(0.0)


def _averaged_beat() -> None:
    tracker = average.Tracker(_history(), keeps_album=False, baselines={})
    tracker.follow(blank_beats(0), np.zeros(0, batch.ROW), np.zeros((0, 0)))


def _breathing() -> None:
    breathing, history = derived.DerivedBreathing(20.0), _history()
    for second in range(30):
        breathing.add(float(second), True, _FS / 2, history)
    breathing.rate_bpm(30.0)


def _motion() -> None:
    gait.measure(np.zeros((0, 0)), 0.0, np.zeros((0, 0)), np.zeros((0, 0)))


def _indices(settings: Settings, has_qt: bool) -> None:
    engine, rr_ms = Engine(settings=settings, keep_whole=True), _intervals_ms(700)
    series = {"qt_ms": rr_ms[::-1] / 2} if has_qt else None
    engine.feed(Chunk(subject="", signal="rr", time_s=0.0, fs=None, values=rr_ms, series=series))
    engine.finish()
    engine.whole()


def _indices_with_belt(settings: Settings) -> None:
    engine = Engine(settings=without_own(settings))
    engine.push_resp(np.sin(np.arange(2000) / 6), 10.0)
    engine.push_rr(_intervals_ms(200))


def _trend_test() -> None:
    kld_test(_intervals_ms(200) + np.arange(200))


def _intervals_ms(count: int) -> Floats:
    return np.random.default_rng(0).normal(800, 15, count)
