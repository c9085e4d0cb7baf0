"""The few calls into pylsl that receiving and sending share."""

from collections.abc import Sequence
from typing import Any

import msgspec

from streamhrv.formats.limits import CHANNELS
from streamhrv.support.errors import InputError

PLAYBACK_ID = "streamhrv-publish:"
"""The source ids of the outlets that play a file begin with this."""


class StreamChannel(msgspec.Struct, frozen=True):
    label: str = ""
    unit: str = ""
    type: str = ""


class Stream(msgspec.Struct, frozen=True, kw_only=True):
    """What an outlet says about itself."""

    name: str
    type: str
    source_id: str = ""
    host: str = ""
    uid: str = ""
    """New each time an outlet starts."""
    fs: float = 0.0
    """0 for an irregular stream."""
    is_text: bool = False
    channel_count: int = 1
    channels: tuple[StreamChannel, ...] = ()
    manufacturer: str = ""


def load_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(
            f"LSL is not available: {cause} Install liblsl, and give its path in PYLSL_LIB"
        ) from None
    return pylsl


def read_info(info: Any) -> Stream:
    channels: list[StreamChannel] = []
    node = info.desc().child("channels").first_child()
    while not node.empty() and len(channels) < CHANNELS:
        label = node.child_value("label") or node.child_value("name")
        kind = node.child_value("type") or node.child_value("sensor")
        channels.append(StreamChannel(label, node.child_value("unit"), kind))
        node = node.next_sibling()
    return Stream(
        name=info.name(),
        type=info.type(),
        source_id=info.source_id(),
        host=info.hostname(),
        uid=info.uid(),
        fs=info.nominal_srate(),
        is_text=info.channel_format() == load_pylsl().cf_string,
        channel_count=info.channel_count(),
        channels=tuple(channels),
        manufacturer=info.desc().child_value("manufacturer"),
    )


def make_info(
    name: str, kind: str, source_id: str, fs: float, channels: Sequence[dict[str, str]]
) -> Any:
    """The description of one of our outlets: text for markers, else doubles."""
    values = "string" if kind == "Markers" else "double64"
    info = load_pylsl().StreamInfo(name, kind, len(channels), fs, values, source_id)
    info.desc().append_child_value("manufacturer", "streamhrv")
    parent = info.desc().append_child("channels")
    for fields in channels:
        node = parent.append_child("channel")
        for key, value in fields.items():
            node.append_child_value(key, value)
    return info
