"""Turns a message's bytes into a packet."""

import re
from typing import Annotated, Any

import msgspec
import numpy as np

from streamhrv.model.kinds import KINDS, Kind
from streamhrv.model.messages import Floats, Signal
from streamhrv.settings.devices import TopicMapping
from streamhrv.sources.hub import Refused
from streamhrv.sources.timing import Packet
from streamhrv.sources.units import scale_and_unit
from streamhrv.support.errors import InputError

MAX_PAYLOAD_BYTES = 1 << 20
_SEPARATORS = re.compile(rb"[\s,;\[\]]+")
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_Counter = Annotated[int, msgspec.Meta(ge=-(1 << 62), le=1 << 62)]


class Decoder:
    def __init__(self, mapping: TopicMapping) -> None:
        self._mapping = mapping
        keys = {
            "samples": mapping.samples_key,
            "fs": mapping.fs_key,
            "unit": mapping.unit_key,
            "seq": mapping.seq_key,
            "t": mapping.time_key,
        }
        # A key that was given to one field is no longer the default of another.
        taken = {key for field, key in keys.items() if key != field}
        keys = {f: f"unused {f}" if key == f and key in taken else key for f, key in keys.items()}
        if len(set(keys.values())) < len(keys):
            raise InputError(f"mqtt.map for {mapping.topic!r} uses one JSON key twice; check them")
        self._body: Any = msgspec.defstruct(
            "Body",
            [
                ("samples", list[float | list[float | None] | None] | float),
                ("fs", float | None, None),
                ("unit", str | None, None),
                ("seq", _Counter | None, None),
                ("t", float | None, None),
            ],
            rename=keys,
        )
        self._json = msgspec.json.Decoder(self._body)

    def decode(self, payload: bytes, signal: Signal, arrival_s: float) -> Packet:
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise Refused(
                "oversized", f"{len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}"
            )
        mapping, kind = self._mapping, KINDS[signal]
        try:
            body = self._read_reading(payload, kind) if kind.columns else self._read(payload)
            values = np.array(body.samples, np.float64, ndmin=1)
            if kind.channels and values.ndim == 1:
                values = _interleaved(values, kind, max(mapping.leads, kind.channels[0]))
        except (ValueError, OverflowError, RecursionError) as error:
            raise Refused("malformed", str(error)) from None
        scale, unit = scale_and_unit(signal, body.unit or mapping.unit)
        if mapping.offset or mapping.gain != 1 or scale != 1:
            with np.errstate(all="ignore"):
                values = (values - mapping.offset) * (mapping.gain * scale)
        return Packet(
            signal=signal,
            values=values,
            arrival_s=arrival_s,
            fs=None if kind.shape != "samples" else mapping.fs if body.fs is None else body.fs,
            unit=unit,
            seq=body.seq,
            stamp_s=None if body.t is None else body.t * _SECONDS_PER[mapping.time_unit],
        )

    def _read_reading(self, payload: bytes, kind: Kind) -> Any:
        """Keys that the kind does not have are passed over, since devices send more."""
        if column := self._mapping.column:
            body = self._read(payload)
            given = {column: np.ravel(body.samples)[-1]} if np.size(body.samples) else {}
        else:
            given = msgspec.json.decode(payload.replace(b"NaN", b"null"), type=dict[str, Any])
            known = {key: given.get(key) for key in (*kind.columns, self._mapping.time_key)}
            if wrong := [k for k, x in known.items() if type(x) not in (int, float, type(None))]:
                raise ValueError(f"{wrong[0]} must be a number")
            body = self._body([], t=known[self._mapping.time_key])
        return msgspec.structs.replace(body, samples=[given.get(name) for name in kind.columns])

    def _read(self, payload: bytes) -> Any:
        kind = self._mapping.payload
        if kind == "json":
            try:
                return self._json.decode(payload)
            except msgspec.DecodeError:
                # Python's json module writes an invalid sample as NaN, which is not JSON.
                return self._json.decode(payload.replace(b"NaN", b"null"))
        if kind == "numbers":
            return self._body([float(word) for word in _SEPARATORS.split(payload) if word])
        packed = np.dtype(kind).newbyteorder(">" if self._mapping.big_endian else "<")
        return self._body(np.frombuffer(payload, packed))


def _interleaved(values: Floats, kind: Kind, channels: int) -> Floats:
    if len(values) % channels:
        raise ValueError(f"each sample of this {kind.label} has {channels} numbers")
    return values.reshape(-1, channels)
