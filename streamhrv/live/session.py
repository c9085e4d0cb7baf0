"""Starts a monitor, runs it until it is told to stop, and closes everything."""

import asyncio
import gc
import logging
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from streamhrv.live.access import Access, Right, is_loopback, tls_context
from streamhrv.live.extension import Extension
from streamhrv.live.monitor import Monitor
from streamhrv.live.options import LiveOptions
from streamhrv.live.scratch import scratch_folder
from streamhrv.live.server import FeedServer, reserve_port
from streamhrv.model.kinds import KINDS
from streamhrv.settings import Settings
from streamhrv.simulator.warm_up import Piece, compile_aside, missing_pieces, rehearse

Work: TypeAlias = Callable[[], Coroutine[Any, Any, None]]
Connect: TypeAlias = Callable[[Monitor], Sequence[Work]]
"""Adds subjects and outputs to a monitor, and gives the work that feeds it."""

_SLOW_START_S = 5.0
_GOODBYE_S = 2.0
_CONSOLE_CLOSE_EVENTS = (2, 5, 6)
"""The window is closed, the user logs off, or the system shuts down."""

_log = logging.getLogger(__name__)


def run_monitor(
    settings: Settings,
    options: LiveOptions,
    connect: Connect,
    extension: Callable[[Monitor], Extension] | None = None,
    identity: str | None = None,
) -> int:
    """Block until Ctrl-C, SIGTERM or the end of a replay, and give the exit status.

    A monitor takes over the temporary files of a killed one that had the same `identity`.
    """
    _raise_open_file_limit()
    with (
        reserve_port(options.host, options.port) as listener,
        scratch_folder(identity) as scratch,
        # A selector loop on Windows too, whose default one cannot carry MQTT.
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
    ):
        monitor = Monitor(settings, options, scratch)
        monitor.extension = extension(monitor) if extension else None
        return runner.run(_Session(monitor, options, listener).run(connect))


class _Session:
    def __init__(self, monitor: Monitor, options: LiveOptions, listener: socket.socket) -> None:
        self._monitor = monitor
        self._options = options
        self._listener = listener
        self._access = Access(options)
        self._tls = tls_context(options)
        self._stop = asyncio.Event()
        self._stops_when_saved = False
        self._failure: BaseException | None = None

    async def run(self, connect: Connect) -> int:
        monitor = self._monitor
        work = connect(monitor)
        with _stopped_by_signals(self._ask_to_stop), _console_close_waits(self._stop):
            serve = partial(FeedServer(monitor, self._access).start, self._listener, self._tls)
            server, sources = None, []
            in_use = [monitor.settings, *(s.visits.settings for s in monitor.subjects.values())]
            distinct = [each for n, each in enumerate(in_use) if each not in in_use[:n]]
            pieces = missing_pieces(distinct, KINDS, is_live=True)
            compiling = asyncio.create_task(self._compile(pieces, distinct))
            await asyncio.wait([compiling], timeout=0 if pieces else _SLOW_START_S)
            if not compiling.done():
                server = await serve()
                self._announce("The analysis is being compiled, at this start only. Follow it at")
                if monitor.pace is None:  # The hubs keep what the devices send meanwhile.
                    sources = [self._supervised(job) for job in work]
            await compiling
            if self._stop.is_set():
                await _cancel(sources)
                if server:
                    await server.cleanup()
                if self._failure is not None:
                    raise self._failure
                return 0
            if monitor.pace is None:
                monitor.remember_beds()
            monitor.ready.set()
            services: list[Work] = [monitor.disk.run, monitor.filing.run, monitor.watch_for_silence]
            is_first, server = server is None, server or await serve()
            sources = sources or [self._supervised(job) for job in work]
            running = [self._supervised(job) for job in services]
            outputs = [self._supervised(output.run) for output in monitor.outputs]
            self._announce("The monitor is at", is_first)
            if self._options.exit_at_end:
                asyncio.gather(*sources, return_exceptions=True).add_done_callback(
                    lambda _: self._stop.set()
                )
            while self._stops_when_saved and not self._stop.is_set():
                await asyncio.sleep(0.05)
                if not self._holds_data():
                    self._stop.set()
            await self._stop.wait()
            await _cancel([*sources, *running])
            await monitor.close()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._clients_served(), _GOODBYE_S)
            await _cancel(outputs)
            await server.cleanup()
        if self._failure is not None:
            raise self._failure
        if monitor.saving_warnings():
            _log.error("some results could not be saved")
            return 1
        return 2 if any(s.status.detail for s in monitor.subjects.values()) else 0

    def _ask_to_stop(self) -> None:
        """What devices sent during the first start can be saved only after it."""
        saves = bool(self._options.record or self._options.out)
        would_lose = saves and not self._monitor.ready.is_set() and self._holds_data()
        if would_lose and not self._stops_when_saved:
            self._stops_when_saved = True
            _log.warning("compiling, to save what the devices have sent; stop again to lose it")
        else:
            self._stop.set()

    def _holds_data(self) -> bool:
        return any(hub.holds_data for hub in self._monitor.hubs.values())

    async def _compile(self, pieces: Sequence[Piece], each_settings: Sequence[Settings]) -> None:
        failures = []

        def work() -> None:
            try:
                for share in compile_aside(pieces, self._stop.is_set):
                    self._monitor.compiled_share = share
                if not self._stop.is_set():
                    rehearse(each_settings)
            except Exception as error:
                failures.append(error)

        # A daemon, so that Ctrl-C need not wait for the compiler.
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        while thread.is_alive() and not self._stop.is_set():
            await asyncio.to_thread(thread.join, 0.1)
        if failures:
            raise failures[0]
        # Later collections then skip the libraries' objects, and pause for less time.
        gc.freeze()
        # Full ones are made rare: each stalls a large ward for a third of a second.
        gc.set_threshold(2000, 5, 5000)

    def _supervised(self, job: Work) -> asyncio.Task[None]:
        def stop_on_failure(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and task.exception() is not None:
                self._failure = self._failure or task.exception()
                self._stop.set()

        task = asyncio.create_task(job())
        task.add_done_callback(stop_on_failure)
        return task

    async def _clients_served(self) -> None:
        while not all(client.is_idle for client in self._monitor.feed.clients):  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    def _announce(self, words: str, is_first: bool = True) -> None:
        host, port = self._listener.getsockname()[:2]
        if host in ("0.0.0.0", "::"):
            host = socket.gethostname()
        host = f"[{host}]" if ":" in host else host
        page = f"{'https' if self._tls else 'http'}://{host}:{port}/"
        link = page + self._access.query(Right.CONTROL)
        print(f"{words} {link}", flush=True)
        if self._access.needs_token and self._monitor.ready.is_set():
            print(f"To view only: {page}{self._access.query(Right.VIEW)}", flush=True)
        if not is_first:
            return
        if not self._tls and not is_loopback(self._options.host):
            _log.warning("heart data and the token cross the network in the clear; see --tls-cert")
        if self._options.open_browser:
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()


async def _cancel(tasks: Sequence[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks, timeout=5.0)


@contextmanager
def _stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """With `signal.signal`, since Windows event loops take no signal handlers."""
    loop = asyncio.get_running_loop()
    names = [name for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        names.append("SIGHUP")
    earlier = {
        name: signal.signal(getattr(signal, name), lambda *_: loop.call_soon_threadsafe(stop))
        for name in names
    }
    try:
        yield
    finally:
        for name, handler in earlier.items():
            signal.signal(getattr(signal, name), handler)


@contextmanager
def _console_close_waits(stop: asyncio.Event) -> Iterator[None]:
    """Windows ends the process as soon as the handler of a closing console returns."""
    if sys.platform == "win32":
        import ctypes

        loop, finished = asyncio.get_running_loop(), threading.Event()

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
        def handler(event: int) -> int:
            if event not in _CONSOLE_CLOSE_EVENTS:
                return 0
            loop.call_soon_threadsafe(stop.set)
            return finished.wait()

        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            finished.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield


def _raise_open_file_limit() -> None:
    """A recorded subject holds four files open, and the usual limit is 256 or 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10_000 if hard == resource.RLIM_INFINITY else min(hard, 10_000)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
