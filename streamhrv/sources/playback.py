"""What `streamhrv publish` sends, whatever the transport."""

import math
from collections.abc import AsyncIterator
from typing import TypeAlias

from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Chunk, Marker, Reading
from streamhrv.sources.pacing import Pace, paced

Played: TypeAlias = Chunk | Reading | Marker
TOP_SPEED = 300.0
"""Neither transport lets a receiver slow a sender, so `max` is a speed that a monitor can take."""
_PACKET_VALUES = 20_000


async def playback(recording: Recording, speed: float, loop: bool) -> AsyncIterator[Played]:
    async for item in paced(recording, Pace(TOP_SPEED if math.isinf(speed) else speed), loop):
        if isinstance(item, Marker | Reading):
            yield item
        elif isinstance(item, Chunk):
            rest: Chunk | None = item
            while rest is not None:
                share = min(1.0, _PACKET_VALUES / rest.values.size)
                piece, rest = (
                    (rest, None)
                    if share == 1
                    else rest.split(rest.time_s + share * (rest.end_s - rest.time_s))
                )
                if piece is not None:
                    yield piece
