"""What the name of a channel, a column or a unit says."""

import re
import unicodedata

from streamhrv.model.kinds import KINDS

_ECG = re.compile(r"(?<![a-z])(ecg|ekg)|ele[ck]tro[ck]ardio|экг|心电|心電")
_LEAD = re.compile(
    r"(lead ?)?((ml|d|mod )?i{1,3}|av[rlf]|v[1-9]?r?( v\d)?|mv\d|mcl ?\d?|(cm|cc|cs|ml|d)\d"
    r"|v?[xyz] lead|v[xyz])|lead ?\w{0,3}"
)
_DERIVED = re.compile(
    r"(?<![a-z])(rate|hr|rr|bpm|rpm|quality|peaks?|onsets?|offsets?|phase|status|time|timestamp"
    r"|amplitude|troughs?|freq\w*|events?|markers?)(?![a-z])"
)
_OTHER = re.compile(
    r"(?<![a-z])(eeg|emg|eog|eda|gsr|ppg|bvp|pleth|abp|art|bp|pap|cvp|icp|s[ap]o2|v?co2|vo2"
    r"|temp\w*|acc\w*|gyro?\w*|magn?|pulse|power|speed|cadence|battery|trig\w*|lux"
    r"|qt[a-z]{0,4}|rmssd|sdnn|[sd]bp|systol\w*|diastol\w*|altitude|elevation|distance"
    r"|steps|k?cal|calories|energy|score|glucose|ascent|blocker)(?![a-z])"
)
_INTERVAL = re.compile(
    r"(?<![a-z])(r ?r(i|s|ms)?|r ?(to|2) ?r|ibis?|nni?|ppi|(rr|nn|pp)?interval+[eos]*(ms)?"
    r"|inter ?beat|heart period)(?![a-z])"
)
_NOT_INTERVAL = re.compile(
    r"(?<![a-z])(mean|avg|sd\w*|rmssd|count|resp\w*|breath\w*|qt[a-z]{0,4}|tq|pr|sampl\w*|bpm|rpm"
    r"|min|max|quality|status|flag|valid|error|timestamp|index|diff|diastolic)(?![a-z])"
)
_OFFLINE = re.compile(r"(is )?(offline|no contact|contact lost|leads? off|dropout|gap)")
_DOUBTFUL = re.compile(r"blocker( bit)?")
_CORRECTED = re.compile(r"corr|korr|filter|clean|edited|interpol|smooth|art[ie]fa[ck]t")
_SERIES = {
    "qt_ms": re.compile(r"qt( ?(i|e|end))?"),
    "qtp_ms": re.compile(r"qt ?(p|peak|apex)"),
    "di_ms": re.compile(r"di|tq|diastolic"),
    "qrs_amp_mv": re.compile(r"(qrs|r)( wave| peak)? ?amp(litude)?"),
    "t_amp_mv": re.compile(r"t( wave| peak)? ?amp(litude)?"),
    "resp": re.compile(r"resp|rsp|respiration"),
}
_TICKS = re.compile(r"\b(?:1|s|sec) ?/ ?([1-9]\d{1,3})(?!\d)|(?<![\d.])(1024)(?!\d)", re.IGNORECASE)
_TIME = re.compile(r"time|stamp|elapsed|since|zeit|temps|tiempo|tempo|tijd|epoch|^(t|ts)( |$)")
_BEAT_TIME = re.compile(r"beat|peak|qrs|^r( |$)")
_PERSON = re.compile(
    r"((subject|subj|participant|person|athlete|patient|proband|user|volunteer) ?"
    r"(id|no|nr|number|code|name)?|id|pid|name)"
)
_IDENTITY = re.compile(
    r"name|patient|subject|birth|\bdob\b|born|geb|naiss|nacim|nasc|\bnom\b|nome|nombre|naam"
)
_POWER = re.compile(
    r"(power|watts?|load|work ?(load|rate)|leistung|puissance)( (output|w|watts?))*"
)
_SPEED = re.compile(r"(treadmill )?(speed|velocity|geschwindigkeit|vitesse)( (?P<unit>.*))?")
_SPEED_UNITS = {"km h": "km/h", "kmh": "km/h", "kph": "km/h", "m s": "m/s", "mph": "mph"}
_MILLIVOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1e3),
    **dict.fromkeys(("mv", "millivolt", "millivolts", "мв"), 1.0),
    **dict.fromkeys(("uv", "microvolt", "microvolts", "mikrovolt", "мкв"), 1e-3),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-6),
}
_SECONDS = {
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "sek", "second", "seconds"), 1.0),
    **dict.fromkeys(
        ("ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"), 1e-3
    ),
    **dict.fromkeys(("us", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
}


def words(name: str) -> str:
    """Lower case, with a space for all punctuation: `RR-interval [ms]` is `rr interval ms`."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return " ".join(re.findall(r"[^\W_]+", plain))


def is_ecg(name: str) -> bool:
    plain = words(name)
    if is_other(name):
        return False
    without_unit = plain.removesuffix(f" {unit_in(name)}")
    # `DI` is a lead, and `di_ms` the diastolic interval.
    is_lead = _LEAD.fullmatch(without_unit) and not seconds_per(unit_in(name))
    return bool(_ECG.search(plain) or is_lead)


def kind_named(name: str, is_asked: bool = False) -> str:
    """The kind of signal, other than an ECG, that a channel of this name holds; empty for none."""
    plain = words(name)
    if _DERIVED.search(plain) or _ECG.search(plain):
        return ""
    # Unasked, a bare `Pulse` is as often a rate as a wave.
    return _kind_in(plain) or ("ppg" if is_asked and plain in ("pulse", "puls") else "")


def _kind_in(plain: str) -> str:
    """Where words of two kinds occur, as in `abdomen pleth`, the later kind in the table wins."""
    for kind in reversed(KINDS.values()):
        if kind.name_pattern and re.search(f"(?<![a-z])({kind.name_pattern})", plain):
            return kind.name
    return ""


def is_respiration(name: str) -> bool:
    return kind_named(name) == "resp"


def with_kind(label: str, stream_type: str) -> str:
    """A stream's channel, named so that the stream's type shows where the label alone says none."""
    is_telling = kind_named(stream_type) and not kind_named(label)
    return f"{label} ({stream_type})" if is_telling else label


def is_other(name: str) -> bool:
    """Whether the name is that of something which is certainly no ECG."""
    plain = words(name)
    if _ECG.search(plain):
        return bool(_DERIVED.search(plain.replace("amplitude", "")))
    return bool(
        _OTHER.search(plain) or _DERIVED.search(plain) or _kind_in(plain) or is_offline(name)
    )


def is_interval(name: str) -> bool:
    plain = words(name)
    return bool(_INTERVAL.search(plain)) and not _NOT_INTERVAL.search(plain)


def is_offline(name: str) -> bool:
    """Whether the column flags the rows that are time without contact."""
    return bool(_OFFLINE.fullmatch(words(name)))


def is_doubtful(name: str) -> bool:
    """Whether the column flags the intervals that their sensor does not trust."""
    return bool(_DOUBTFUL.fullmatch(words(name)))


def is_corrected(name: str) -> bool:
    return bool(_CORRECTED.search(words(name)))


def beat_series(name: str) -> str | None:
    """The column of `beats.csv` that a name such as `QT interval (s)` stands for."""
    plain = words(name).removesuffix(f" {unit_in(name)}").removesuffix("interval").strip()
    return next((series for series, form in _SERIES.items() if form.fullmatch(plain)), None)


def is_time(name: str) -> bool:
    return bool(_TIME.search(words(name)))


def is_beat_time(name: str) -> bool:
    return bool(_BEAT_TIME.search(words(name))) and words(name) not in ("beat", "beat no")


def counts_samples(name: str) -> bool:
    return bool(re.search("sample|index|idx", words(name)))


def is_person(name: str) -> bool:
    return bool(_PERSON.fullmatch(words(name)))


def is_identity(line: str) -> bool:
    """Whether a line above a table is about the person."""
    return bool(_IDENTITY.search(words(line)))


def is_title(cell: str) -> bool:
    """Whether the cell is a key with its value, such as `Patient: ...` or `Start: 09:30`."""
    key, _, value = re.sub(r"[(\[].*?[)\]]", "", cell).replace("=", ":").partition(":")
    return value.strip()[:1].isdigit() or (bool(value.strip()) and is_identity(key))


def load_unit(name: str) -> str | None:
    """The unit of a column of power or speed, empty if unknown; None for any other column."""
    if _POWER.fullmatch(words(name)):
        return "W"
    speed = _SPEED.fullmatch(words(name))
    return speed and _SPEED_UNITS.get(speed["unit"], "")


def is_known(name: str) -> bool:
    """Whether the word is one that headers use."""
    tests = (is_ecg, is_other, is_interval, is_time, is_beat_time, is_person, counts_samples)
    return any(test(name) for test in (*tests, unit_in)) or load_unit(name) is not None


def is_plain_name(name: str) -> bool:
    """Whether the line above a single column can be its name, and is no title about a person."""
    parts = words(_TICKS.sub("", name).removesuffix("ths")).split()
    vocabulary = [part for part in parts if is_known(part) or len(part) < 3 or part == "beat"]
    return len(vocabulary) == len(parts) and not is_identity(name)


def millivolts_per(unit: str | None) -> float | None:
    """For a unit of voltage, or a multiple of one such as `0.38 uV`."""
    parts = re.fullmatch(r"\s*([0-9]*\.?[0-9]+(?:e-?[0-9])?)?(.*)", unit or "", re.DOTALL)
    assert parts
    return _MILLIVOLTS.get(words(parts[2]), 0.0) * float(parts[1] or 1) or None


def is_counts(unit: str | None) -> bool:
    return words(unit or "") in ("counts", "count", "adc", "raw")


def seconds_per(unit: str | None) -> float | None:
    """For a unit of time, or a device's tick such as `1/1024 s` or `s/256`."""
    ticks = _TICKS.match((unit or "").strip())
    return 1 / int(ticks[1] or ticks[2]) if ticks else _SECONDS.get(words(unit or ""))


def time_unit(seconds: float) -> str:
    return {1.0: "s", 1e-3: "ms"}.get(seconds) or (
        f"1/{1 / seconds:.0f} s" if seconds < 1 else f"units of {seconds:g} s"
    )


def unit_in(name: str) -> str:
    """The unit of voltage or time that a column's name includes, or nothing."""
    if (ticks := _TICKS.search(name)) and (is_interval(name) or is_time(name)):
        return f"1/{ticks[1] or ticks[2]} s"
    name = re.sub(r"(?<=[a-zR])(?=(Ms|Millis|Sec|Seconds)\b)|(?<=RR)(?=ms\b)", " ", name)
    parts = re.sub(r"\b([mu]) v$", r"\1v", words(name)).split()
    if len(parts) == 1:
        return parts[0] if parts[0] != "v" and (parts[0] in _MILLIVOLTS | _SECONDS) else ""
    for part in reversed(parts[1:]):
        # A bare V is also a chest lead's name.
        is_lead = part == "v" and not re.search(r"[(\[/_] ?v\b", name, re.IGNORECASE)
        if part in _MILLIVOLTS | _SECONDS and not is_lead:
            return part
    return ""
