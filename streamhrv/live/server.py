"""Serves the page and the websocket feed on one port."""

import asyncio
import errno
import logging
import os
import socket
import ssl
import time
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from urllib.parse import parse_qs

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response
from websockets.protocol import State

from streamhrv.errors import InputError
from streamhrv.live import answers
from streamhrv.live.access import Access, Right
from streamhrv.live.feed import MAX_CLIENTS, Client
from streamhrv.live.monitor import Monitor
from streamhrv.live.pages import Pages, response

MAX_MESSAGE_BYTES = 16 << 10
MESSAGES_PER_S = 50.0
MESSAGE_BURST = 1000.0
_ANSWER_SHARE = 0.2
"""The most of the event loop's time that one client's questions may take."""
_CLOSE_TIMEOUT_S = 1.0
_DOWNLOAD_TIMEOUT_S = 120.0

# The library logs request lines, which may hold a token, and a traceback for every port probe.
_library_log = logging.Logger("websockets", logging.CRITICAL)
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

    async def start(self, listener: socket.socket, tls: ssl.SSLContext | None) -> Server:
        host, port = listener.getsockname()[:2]
        try:
            return await serve(
                self._serve_client,
                sock=listener,
                ssl=tls,
                process_request=self._route,
                compression=None,
                max_size=MAX_MESSAGE_BYTES,
                open_timeout=_DOWNLOAD_TIMEOUT_S,
                close_timeout=_CLOSE_TIMEOUT_S,
                server_header=None,
                logger=_library_log,
            )
        except OSError as error:
            raise _cannot_listen(error, host, port) from None

    async def _route(self, connection: ServerConnection, request: Request) -> Response | None:
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        if len(hosts) != 1 or len(origins) > 1:
            return response(HTTPStatus.BAD_REQUEST, "give one Host and at most one Origin")
        if refusal := self._access.refusal(hosts[0], origins[0] if origins else None):
            return response(HTTPStatus.FORBIDDEN, refusal)
        path = request.path.partition("?")[0]
        if not self._pages.is_public(path) and self._right(request) is Right.NONE:
            refused = response(HTTPStatus.UNAUTHORIZED, "open the link that the monitor printed")
            refused.headers["WWW-Authenticate"] = "Bearer"
            return refused
        if path == "/ws":
            full = len(self._monitor.feed.clients) >= MAX_CLIENTS
            return response(HTTPStatus.SERVICE_UNAVAILABLE, "too many clients") if full else None
        try:
            return await self._pages.get(path, _query(request))
        except Exception:
            _log.exception("could not serve %r", path)
            return response(HTTPStatus.INTERNAL_SERVER_ERROR, "internal error; see the log")

    def _right(self, request: Request) -> Right:
        bearer = "".join(request.headers.get_all("Authorization")).removeprefix("Bearer ")
        return self._access.right(_query(request).get("token") or bearer)

    async def _serve_client(self, connection: ServerConnection) -> None:
        assert connection.request is not None
        monitor = self._monitor
        client = Client(can_control=self._right(connection.request) is Right.CONTROL)
        for message in answers.greeting(monitor, client):
            client.reply(message)
        monitor.feed.clients.add(client)
        tasks = [
            asyncio.create_task(client.deliver(partial(_send_together, connection))),
            asyncio.create_task(self._listen(connection, client)),
            asyncio.create_task(client.overflowed.wait()),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            monitor.feed.clients.discard(client)
            for task in tasks:
                task.cancel()
        for error in (task.exception() for task in done):
            if error is not None and not isinstance(error, ConnectionClosed):
                _log.error("a client was closed after an internal error", exc_info=error)
        if client.overflowed.is_set():
            await _close(connection, CloseCode.TRY_AGAIN_LATER, "the client fell too far behind")

    async def _listen(self, connection: ServerConnection, client: Client) -> None:
        allowance, last = MESSAGE_BURST, time.monotonic()
        async for data in connection:
            now = time.monotonic()
            allowance = min(MESSAGE_BURST, allowance + (now - last) * MESSAGES_PER_S) - 1
            last = now
            if allowance < 0:
                await _close(connection, CloseCode.POLICY_VIOLATION, "too many messages")
                return
            started = time.thread_time()
            await answers.answer(self._monitor, client, data)
            rest_s = min(1.0, (time.thread_time() - started) * (1 / _ANSWER_SHARE - 1))
            await asyncio.sleep(rest_s if rest_s > 0.002 else 0)


async def _send_together(connection: ServerConnection, messages: list[bytes]) -> None:
    """In one write, unless the client is behind: the library's `send` then waits for it."""
    if connection.state is State.OPEN and not connection.transport.get_write_buffer_size():
        connection.transport.write(b"".join(map(_text_frame, messages)))
    else:
        for message in messages:
            await connection.send(message, text=True)


def _text_frame(text: bytes) -> bytes:
    """As RFC 6455 has a server send it. The library takes ten times as long over each."""
    if len(text) < 126:
        return bytes((0x81, len(text))) + text
    if len(text) < 1 << 16:
        return b"\x81\x7e" + len(text).to_bytes(2) + text
    return b"\x81\x7f" + len(text).to_bytes(8) + text


async def _close(connection: ServerConnection, code: CloseCode, reason: str) -> None:
    """A client that has stopped reading never takes the closing frame."""
    with suppress(TimeoutError):
        await asyncio.wait_for(connection.close(code, reason), _CLOSE_TIMEOUT_S)
    connection.transport.abort()


def _query(request: Request) -> dict[str, str]:
    return {key: values[0] for key, values in parse_qs(request.path.partition("?")[2]).items()}
