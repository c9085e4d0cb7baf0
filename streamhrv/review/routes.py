"""The review's part of the server. Its work is loaded when first used, and done off the loop."""

import asyncio
import importlib
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
from aiohttp.web import Response

from streamhrv.live.feed import Client
from streamhrv.live.monitor import Monitor
from streamhrv.live.pages import response
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.review.live_view import LiveView
    from streamhrv.review.open_recordings import OpenRecordings

_Result = TypeVar("_Result")
_TABLES = {
    "compare.csv": "text/csv",
    "compare.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "history.csv": "text/csv",
}
_FILES = {"report.pdf": "application/pdf", "stretches.csv": "text/csv", **_TABLES}
_MAX_WAITING = 64
_MAX_LIVE_VIEWS = 4
_encode = msgspec.json.Encoder(enc_hook=lambda array: array.tolist()).encode


class Routes:
    """With open recordings it serves a library, and without one the monitor's own subjects."""

    def __init__(self, monitor: Monitor, recordings: "OpenRecordings | None" = None) -> None:
        self.kind = "library" if recordings else "lookback"
        self._monitor, self._recordings = monitor, recordings
        self._thread = ThreadPoolExecutor(1)
        self._waiting = 0
        self._downloading = asyncio.Lock()
        self._live: dict[tuple[str, str], LiveView] = {}

    async def get(self, path: str, query: dict[str, str]) -> Response:
        route = path.removeprefix("/review/")
        try:
            if route in _FILES:
                return response(HTTPStatus.OK, await self._file(route, query), _FILES[route])
            if self._recordings is None:
                found = await self._look_back(route, query)
            else:
                found = await self._aside(self._recordings.answer, route, query)
        except (InputError, OSError) as error:
            if route in _FILES:
                return response(HTTPStatus.BAD_REQUEST, _said(error))
            found = {"error": _said(error)}
        return response(HTTPStatus.OK, _encode(found), "application/json")

    async def answer(self, client: Client, data: str | bytes) -> Mapping[str, object]:
        message = msgspec.json.decode(data)
        reply = {"ticket": message.get("ticket")}
        try:
            if not client.can_control:
                raise InputError("this link is for viewing only")
            return reply | await self._aside(self._library().change, message)
        except InputError as error:
            return reply | {"error": _said(error)}

    def _library(self) -> "OpenRecordings":
        if self._recordings is None:
            raise InputError(
                "a running visit can only be looked at; open it with `streamhrv review`"
            )
        return self._recordings

    async def _file(self, name: str, query: dict[str, str]) -> bytes:
        recordings = self._library()
        from streamhrv.review.choices import Choices
        from streamhrv.review.open_recordings import file_of
        from streamhrv.review.questions import parsed

        if name in _TABLES:
            return await self._aside(recordings.table, name, query)
        view = await self._aside(recordings.view, query.get("id", ""), parsed(query, Choices))
        async with self._downloading:
            return await asyncio.to_thread(file_of, view, name, query)

    async def _look_back(self, route: str, query: dict[str, str]) -> dict[str, Any]:
        subject = self._monitor.subject_named(query.get("live", ""))
        await self._aside(importlib.import_module, "streamhrv.review.questions")
        from streamhrv.review import live_view, questions

        visit = subject.visits.open
        key = subject.name, visit.recording
        view = self._live.pop(key, None) or live_view.LiveView(self._monitor.storage.scratch)
        self._live[key] = view
        if len(self._live) > _MAX_LIVE_VIEWS:
            del self._live[next(iter(self._live))]
        if route == "facts" or view.stored is None:
            await self._aside(
                view.catch_up, subject.reader(visit), subject.run.analyser.engine.left_out
            )
        return await self._aside(questions.answer, view, route, query)

    async def _aside(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        if self._waiting >= _MAX_WAITING:
            raise InputError("too many questions are waiting; try again in a moment")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)
        finally:
            self._waiting -= 1


def _said(error: Exception) -> str:
    return str(error)[:600].encode(errors="replace").decode()
