"""Answers every HTTP request but the websocket's."""

import asyncio
import tempfile
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

from aiohttp import web
from prometheus_client import generate_latest

from streamhrv.live import filing
from streamhrv.live.monitor import Monitor
from streamhrv.live.prometheus import Health
from streamhrv.store.names import SafeNames
from streamhrv.support.bundled import bundled
from streamhrv.support.errors import InputError

_CONTENT_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".pdf": "application/pdf",
    ".csv": "text/csv",
    ".json": "application/json",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_BLOCK_BYTES = 1 << 18


def response(
    status: HTTPStatus, body: bytes | str, content_type: str = "text/plain"
) -> web.Response:
    body = f"{body}\n".encode(errors="replace") if isinstance(body, str) else body
    return web.Response(body=body, status=status, headers=_headers(content_type))


def _headers(content_type: str) -> dict[str, str]:
    return {
        "Content-Type": f"{content_type}; charset=utf-8",
        "Cache-Control": "no-store",
        "Content-Security-Policy": _POLICY,
        "Referrer-Policy": "no-referrer",
        "Server": "streamhrv",
        "X-Content-Type-Options": "nosniff",
    }


class Pages:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._files = _page_files()

    def is_public(self, path: str) -> bool:
        """Scripts and styles hold no data, and a browser asks for them without the token."""
        return path == "/healthz" or (path in self._files and self._files[path].suffix != ".html")

    async def get(self, path: str, request: web.Request) -> web.StreamResponse:
        if path == "/healthz":
            return response(HTTPStatus.OK, "ok")
        if path == "/metrics":
            text = generate_latest(Health(self._monitor))
            return response(HTTPStatus.OK, text, "text/plain; version=0.0.4")
        if (file := self._files.get(path)) is not None:
            body = await asyncio.to_thread(file.read_bytes)
            return response(HTTPStatus.OK, body, _CONTENT_TYPES[file.suffix])
        if (name := path.removeprefix("/download/")) in filing.FILES:
            return await self._download(name, request)
        if path.startswith("/review/") and self._monitor.extension is not None:
            return await self._monitor.extension.get(path, dict(request.query))
        return response(HTTPStatus.NOT_FOUND, "no such page")

    async def _download(self, name: str, request: web.Request) -> web.StreamResponse:
        monitor, query = self._monitor, request.query
        if (subject := monitor.subjects.get(query.get("subject", ""))) is None:
            return response(HTTPStatus.NOT_FOUND, "no such subject: give ?subject=NAME")
        # Once a visit has ended, it is the one that people mean.
        bed, is_anonymous = subject.visits.bed, "anonymous" in query
        number = query.get("visit", str(bed.open or bed.last_number))
        if not (
            number.isdecimal() and len(number) < 16 and (visit := subject.visits.get(int(number)))
        ):
            return response(HTTPStatus.NOT_FOUND, "no such visit")
        with tempfile.TemporaryDirectory(dir=monitor.storage.scratch) as folder:
            try:
                read = await monitor.filing.reader(subject, visit, is_anonymous)
                stem = await monitor.filing.make(read, Path(folder), name)
            except (OSError, InputError) as error:
                cause = getattr(error, "strerror", None) or error
                return response(HTTPStatus.SERVICE_UNAVAILABLE, f"no results: {cause}")
            if not is_anonymous:
                person = visit.record.person
                stem = "-".join(
                    filter(None, (person.name if person else None, visit.folder or stem))
                )
            return await _streamed(request, Path(folder, name), f"{SafeNames().claim(stem)}-{name}")


async def _streamed(request: web.Request, path: Path, saved_as: str) -> web.StreamResponse:
    """All of it has been sent on return, so that the file can be removed."""
    reply = web.StreamResponse(headers=_headers(_CONTENT_TYPES[path.suffix]))
    reply.headers["Content-Disposition"] = (
        f"attachment; filename*=UTF-8''{quote(saved_as, safe='')}"
    )
    with await asyncio.to_thread(path.open, "rb") as file:
        reply.content_length = file.seek(0, 2)
        file.seek(0)
        await reply.prepare(request)
        while block := await asyncio.to_thread(file.read, _BLOCK_BYTES):
            await reply.write(block)
    return reply


def _page_files() -> dict[str, Path]:
    """A fixed list: no part of a request ever becomes a path."""
    folder = bundled("dashboards")
    files = {
        f"/{file.relative_to(folder).as_posix()}": file
        for file in folder.rglob("*")
        if file.suffix in (".html", ".js", ".css", ".svg")
    }
    files["/"] = folder / "index.html"
    return files
