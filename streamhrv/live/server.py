"""Serves the page and the websocket feed on one port."""

import asyncio
import errno
import logging
import os
import socket
import ssl
import time
from contextlib import suppress
from http import HTTPStatus

from aiohttp import WSCloseCode, WSMsgType, web

from streamhrv.live import answers
from streamhrv.live.access import Access, Right
from streamhrv.live.feed import MAX_CLIENTS, Client
from streamhrv.live.monitor import Monitor
from streamhrv.live.pages import Pages, response
from streamhrv.support.errors import InputError
from streamhrv.support.token_bucket import TokenBucket

MAX_MESSAGE_BYTES = 16 << 10
MESSAGES_PER_S = 50.0
MESSAGE_BURST = 1000.0
_ANSWER_SHARE = 0.2
"""The most of the event loop's time that one client's questions may take."""
_CLOSE_TIMEOUT_S = 1.0
_PING_EVERY_S = 40.0
_TEXT = WSMsgType.TEXT

# The library logs request lines, which may hold a token, and a traceback for every port probe.
_library_log = logging.Logger("aiohttp", logging.CRITICAL)
_log = logging.getLogger(__name__)


def reserve_port(host: str, port: int) -> socket.socket:
    """Bind without listening yet, so that a busy port is reported before the slow start-up."""
    try:
        addresses = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = min(addresses, key=lambda a: a[0] != socket.AF_INET)
        listener = socket.socket(family, kind, protocol)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--host {host}: {error}; give an address of this machine") from None
    try:
        if os.name == "posix":  # On Windows this option would let two monitors share a port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        listener.close()
        raise _cannot_listen(error, host, port) from None
    return listener


def _cannot_listen(error: OSError, host: str, port: int) -> InputError:
    if error.errno == errno.EADDRINUSE:
        return InputError(f"port {port} is already in use: stop that program, or give --port")
    return InputError(f"cannot listen on {host}:{port}: {error.strerror}; check --host and --port")


class FeedServer:
    def __init__(self, monitor: Monitor, access: Access) -> None:
        self._monitor = monitor
        self._access = access
        self._pages = Pages(monitor)
        self._sockets: set[web.WebSocketResponse] = set()

    async def start(self, listener: socket.socket, tls: ssl.SSLContext | None) -> web.AppRunner:
        host, port = listener.getsockname()[:2]
        application = web.Application(logger=_library_log)
        application.router.add_get("/{path:.*}", self._route)
        application.on_shutdown.append(self._say_goodbye)
        runner = web.AppRunner(
            application, access_log=None, logger=_library_log, shutdown_timeout=_CLOSE_TIMEOUT_S
        )
        await runner.setup()
        try:
            await web.SockSite(runner, listener, ssl_context=tls).start()
        except OSError as error:
            raise _cannot_listen(error, host, port) from None
        return runner

    async def _route(self, request: web.Request) -> web.StreamResponse:
        hosts, origins = request.headers.getall("Host", []), request.headers.getall("Origin", [])
        if len(hosts) != 1 or len(origins) > 1:
            return response(HTTPStatus.BAD_REQUEST, "give one Host and at most one Origin")
        if refusal := self._access.refusal(hosts[0], origins[0] if origins else None):
            return response(HTTPStatus.FORBIDDEN, refusal)
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        path, right = (
            request.rel_url.raw_path,
            self._access.right(request.query.get("token") or bearer),
        )
        if not self._pages.is_public(path) and right is Right.NONE:
            refused = response(HTTPStatus.UNAUTHORIZED, "open the link that the monitor printed")
            refused.headers["WWW-Authenticate"] = "Bearer"
            return refused
        if path == "/ws":
            if len(self._sockets) >= MAX_CLIENTS:
                return response(HTTPStatus.SERVICE_UNAVAILABLE, "too many clients")
            return await self._serve_client(request, Client(right is Right.CONTROL))
        try:
            return await self._pages.get(path, request)
        except ConnectionError:
            raise
        except Exception:
            _log.exception("could not serve %r", path)
            return response(HTTPStatus.INTERNAL_SERVER_ERROR, "internal error; see the log")

    async def _serve_client(self, request: web.Request, client: Client) -> web.WebSocketResponse:
        monitor = self._monitor
        connection = web.WebSocketResponse(
            timeout=_CLOSE_TIMEOUT_S,
            heartbeat=_PING_EVERY_S,
            compress=False,
            max_msg_size=MAX_MESSAGE_BYTES,
        )
        await connection.prepare(request)
        for message in answers.greeting(monitor, client):
            client.reply(message)
        monitor.feed.clients.add(client)
        self._sockets.add(connection)
        tasks = [
            asyncio.create_task(client.deliver(lambda data: connection.send_frame(data, _TEXT))),
            asyncio.create_task(self._listen(connection, client)),
            asyncio.create_task(client.overflowed.wait()),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            # An error in sending may only mean that the connection is being closed.
            await asyncio.wait(tasks[1:2], timeout=_CLOSE_TIMEOUT_S * connection.closed)
        finally:
            monitor.feed.clients.discard(client)
            self._sockets.discard(connection)
            for task in tasks:
                task.cancel()
        for error in (task.exception() for task in done):
            if error is not None and not isinstance(error, ConnectionError):
                _log.error("a client was closed after an internal error", exc_info=error)
        if client.overflowed.is_set():
            await _close(connection, WSCloseCode.TRY_AGAIN_LATER, "the client fell too far behind")
            if request.transport is not None:
                request.transport.abort()
        return connection

    async def _listen(self, connection: web.WebSocketResponse, client: Client) -> None:
        allowance = TokenBucket(MESSAGES_PER_S, MESSAGE_BURST)
        async for message in connection:
            if message.type is WSMsgType.ERROR:
                return
            if not allowance.take(1, time.monotonic()):
                await _close(connection, WSCloseCode.POLICY_VIOLATION, "too many messages")
                return
            started = time.thread_time()
            await answers.answer(self._monitor, client, message.data)
            rest_s = min(1.0, (time.thread_time() - started) * (1 / _ANSWER_SHARE - 1))
            await asyncio.sleep(rest_s if rest_s > 0.002 else 0)

    async def _say_goodbye(self, _: web.Application) -> None:
        await asyncio.gather(*(_close(each, WSCloseCode.GOING_AWAY, "") for each in self._sockets))


async def _close(connection: web.WebSocketResponse, code: WSCloseCode, reason: str) -> None:
    """A client that has stopped reading never takes the closing frame."""
    with suppress(TimeoutError):
        await asyncio.wait_for(
            connection.close(code=code, message=reason.encode()), _CLOSE_TIMEOUT_S
        )
