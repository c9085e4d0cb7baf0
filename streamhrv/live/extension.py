"""How another package, such as the review of recordings, joins the monitor's server."""

from collections.abc import Mapping
from typing import Protocol

from aiohttp.web import Response

from streamhrv.live.feed import Client


class Extension(Protocol):
    """It owns the routes under `/review/` and the messages of type `review`.

    Host, origin and token have been checked before it is called.
    """

    @property
    def kind(self) -> str:
        """`library` or `lookback`, which the page is told in `hello`."""

    async def get(self, path: str, query: dict[str, str]) -> Response: ...

    async def answer(self, client: Client, data: str | bytes) -> Mapping[str, object] | None: ...
