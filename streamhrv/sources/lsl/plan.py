"""Decides from a stream's description how it is used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from streamhrv.formats import limits, lsl_streams, names
from streamhrv.formats.channels import Trace, choose_channels
from streamhrv.formats.recording import ReadOptions
from streamhrv.model.kinds import KINDS, SENT_KINDS, Kind
from streamhrv.sources.hub import check_rate
from streamhrv.sources.lsl.library import Stream, StreamChannel
from streamhrv.sources.units import scale_and_unit
from streamhrv.support.errors import InputError

_COUNTER = re.compile(r"n?seq\w*|(sample |packet )?(counter|index)")
_MAC_ADDRESS = re.compile(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", re.IGNORECASE)


@dataclass(frozen=True)
class Plan:
    use: str | None
    """A kind of signal, or "markers"."""
    why: str
    """For people: how it is read, or why it is not."""
    fs: float | None = None
    channels: tuple[int, ...] = (0,)
    scales: tuple[float, ...] = (1.0,)
    unit: str = ""
    beside: tuple["Plan", ...] = ()
    """The other signals that travel in an ECG stream."""
    is_fault: bool = False
    """It should be usable, and is not."""
    columns: tuple[str, ...] = ()
    """For readings, what each of `channels` holds."""
    stands_alone: bool = False
    """A pulse wave that belongs to no other heart signal."""

    @property
    def kind(self) -> Kind | None:
        return KINDS.get(self.use or "")

    @property
    def is_heart(self) -> bool:
        kind = self.kind
        return kind is not None and kind.gives_beats and (self.stands_alone or not kind.beside)


def is_named(stream: Stream, wanted: Sequence[str]) -> bool:
    """Whether any word is the stream's name, type or source id; `*` matches anything."""
    known = [text.casefold() for text in (stream.name, stream.type, stream.source_id)]
    words = [word.casefold() for word in wanted if word]
    return any(text == word or fnmatchcase(text, word) for word in words for text in known)


def publisher(stream: Stream) -> str:
    """The program behind a stream, where it is one of those that need special reading."""
    if stream.name == "OpenSignals" or _MAC_ADDRESS.fullmatch(stream.type):
        return "OpenSignals"
    if stream.source_id == "openbcigui":
        return "OpenBCI GUI"
    if stream.type == "Markers" and not stream.is_text and stream.name[:3] in ("RR ", "HR ", "PP "):
        return "RRStreamer"
    is_polar = stream.source_id == "myuid2424" or stream.manufacturer == "Polar"
    return "PolarBand2lsl" if is_polar and stream.type == "ECG" and stream.fs == 130 else ""


def plan_for(stream: Stream, options: ReadOptions, named: bool) -> Plan:
    """`named` says that the user asked for this stream, which makes it an ECG if in doubt."""
    if stream.source_id.startswith(lsl_streams.INDICES_ID):
        return Plan(None, "a monitor's own results")
    try:
        limits.check_channels(stream.channel_count)
        return _plan(stream, _channels(stream), options, named)
    except InputError as error:
        return Plan(None, str(error), is_fault=True)


def _plan(stream: Stream, channels: list[StreamChannel], options: ReadOptions, named: bool) -> Plan:
    kind = names.words(stream.type)
    if stream.is_text:
        is_marker = stream.fs == 0 and (named or re.search("marker|event|trigger", kind))
        return Plan("markers", "text markers") if is_marker else Plan(None, "text, not markers")
    traces = [_trace(channel, stream) for channel in channels]
    for own in SENT_KINDS.values():
        is_typed = own.name != "ecg" and kind in map(str.lower, own.stream_types)
        if own.columns and (plan := _plan_readings(stream, channels, own, is_typed)):
            return plan
        if is_typed and own.name != "resp":
            places = [n for n, trace in enumerate(traces) if not trace.name.endswith("(time)")]
            return _plan_samples(own, stream.fs, traces, places)
    if stream.fs == 0 and (plan := _plan_irregular(stream, channels, options, named)):
        return plan
    has_ecg = any(trace.is_ecg for trace in traces)
    belts = [place for place, trace in enumerate(traces) if names.is_respiration(trace.name)]
    if not has_ecg and (belts or names.is_respiration(kind)):
        return _plan_samples(KINDS["resp"], stream.fs, traces, belts or [0])
    if has_ecg or named:
        return _plan_ecg(stream, traces, options)
    if stream.fs < limits.ECG_FS_HZ[0]:
        return Plan(None, "no kind of signal that is known here, and no markers")
    return Plan(None, "no channel is marked as ECG; to use one, give --lsl NAME --channel INDEX")


def _channels(stream: Stream) -> list[StreamChannel]:
    channels = list(stream.channels)
    if publisher(stream) == "OpenSignals" and stream.channel_count > 1:
        channels = [StreamChannel("nSeq"), *channels[len(channels) >= stream.channel_count :]]
    channels += [StreamChannel()] * (stream.channel_count - len(channels))
    return [
        StreamChannel(channel.label or f"channel {place}", channel.unit, channel.type)
        for place, channel in enumerate(channels[: stream.channel_count])
    ]


def _trace(channel: StreamChannel, stream: Stream) -> Trace:
    label = channel.label
    if _COUNTER.fullmatch(names.words(label)):
        return Trace(f"{label} (time)", stream.fs, channel.unit)
    if names.is_respiration(channel.type) and not names.is_respiration(label):
        label = f"{label} (respiration)"
    # Many programs give no type, or a wrong one, so any of the three may say that it is an ECG.
    says_so = any(re.search("e[ck]g", text.lower()) for text in (label, channel.type, stream.type))
    says_so |= stream.channel_count == 1 and not stream.type and names.is_ecg(stream.name)
    return Trace(label, stream.fs, channel.unit, says_so and not names.is_other(label))


def _plan_samples(kind: Kind, fs: float, traces: list[Trace], places: list[int]) -> Plan:
    """The first of `places` that make up a sample."""
    check_rate(kind.name, fs)
    width = kind.channels[0] if kind.channels else 1
    if len(places := places[:width]) < width:
        raise InputError(f"{kind.label} needs {width} channels, and it has {len(places)}")
    scales, units = zip(*(scale_and_unit(kind.name, traces[n].unit) for n in places), strict=True)
    why = f"{kind.label} from {', '.join(traces[n].name for n in places)}"
    return Plan(kind.name, why, fs, tuple(places), scales, units[0])


def _plan_readings(
    stream: Stream, channels: list[StreamChannel], kind: Kind, is_typed: bool
) -> Plan | None:
    """Without the kind's type, the stream must have its first or second column, and no heart."""
    found: dict[str, tuple[int, float]] = {}
    for place, channel in enumerate(channels):
        label = channel.label if stream.channels and stream.channels[0].label else stream.type
        for name, column in kind.columns.items():
            spellings = {_squeezed(name): 1.0, **column.aliases}
            is_exact = _squeezed(label) == _squeezed(name)
            if scale := 1.0 if is_exact else spellings.get(_squeezed(label + channel.unit)):
                found.setdefault(name, (place, scale))
    has_heart = any(names.is_ecg(c.label) or names.is_interval(c.label) for c in channels)
    if not is_typed and (has_heart or not found.keys() & list(kind.columns)[:2]):
        return None
    if not found:
        raise InputError(f"label its channels with name and unit: {', '.join(kind.columns)}")
    places, scales = zip(*found.values(), strict=True)
    why = f"{kind.label}: {', '.join(found)}"
    return Plan(kind.name, why, stream.fs or None, places, scales, columns=tuple(found))


def _squeezed(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.lower())


def _plan_irregular(
    stream: Stream, channels: list[StreamChannel], options: ReadOptions, named: bool
) -> Plan | None:
    labels = [channel.label for channel in stream.channels[: len(channels)]]
    labels += [""] * (len(channels) - len(labels))
    if (place := lsl_streams.interval_channel(stream.name, stream.type, labels)) is not None:
        if lsl_streams.is_of_pulses(stream.name, stream.type, labels[place]) and not named:
            return Plan(None, "pulse intervals, less exact than an ECG's; name it to use it")
        unit = (options.unit if names.seconds_per(options.unit) else channels[place].unit) or "ms"
        scale, _ = scale_and_unit("rr", unit)
        return Plan("rr", f"RR intervals in {unit}", None, (place,), (scale,), "ms")
    if lsl_streams.is_heart_rate(stream.name, stream.type):
        return Plan(None, "beats a minute, from which no interval can be had")
    if names.words(stream.type) in ("markers", "marker"):
        return Plan("markers", "numbered markers")
    return None


def _plan_ecg(stream: Stream, traces: list[Trace], options: ReadOptions) -> Plan:
    asked = options.channels
    if not asked and publisher(stream) and not any(trace.is_ecg for trace in traces):
        asked = ("1",) if traces[0].name.startswith("nSeq") else ("0",)
    signal, places, beside, _ = choose_channels(traces, asked)
    if signal != "ecg":
        raise InputError("it has no channel of ECG; choose one with --channel")
    if len(places) > limits.LEADS:
        raise InputError(f"at most {limits.LEADS} leads can be used; name them with --channel")
    fs = options.fs or stream.fs
    if not fs:
        raise InputError("it states no sampling rate; give --fs")
    check_rate("ecg", fs)
    usual = "uV" if publisher(stream) in ("PolarBand2lsl", "OpenBCI GUI") else ""
    is_voltage = names.millivolts_per(options.unit) or options.unit == "counts"
    stated = [(options.unit if is_voltage else traces[place].unit) or usual for place in places]
    scales, units = zip(*(scale_and_unit("ecg", unit) for unit in stated), strict=True)
    unit = "counts" if "counts" in units else "mV"
    why = f"ECG from {', '.join(traces[place].name for place in places)} at {fs:g} Hz"
    why += f" in {stated[0]}" if unit == "mV" else " in counts (give --unit for amplitudes)"
    others = []
    for name, own in beside.items():
        try:
            others.append(_plan_samples(KINDS[KINDS[name].public_name], fs, traces, own))
            why += f", {others[-1].why}"
        except InputError as error:
            why += f", and no {KINDS[name].label}: {error}"
    return Plan("ecg", why, fs, tuple(places), scales, unit, tuple(others))
