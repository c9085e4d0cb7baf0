"""The later pages of a report: hours, trends, indices, events, and how to repeat it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.chance import cautions, chance_range, companion_of, in_words, leading
from streamhrv.model.edits import as_edits, described
from streamhrv.model.messages import Event
from streamhrv.settings.writing import as_toml
from streamhrv.summaries import flows
from streamhrv.summaries.documents import clock, figure_style, file_name, number, sentences
from streamhrv.summaries.report import figures
from streamhrv.summaries.report.case import PRIORITIES, Case, count_of, kind_name, titled
from streamhrv.summaries.report.parts import Grid, Heading, Line, Part, Text
from streamhrv.summaries.stretches import measure, settings_of, values_only
from streamhrv.summaries.strips import Strip
from streamhrv.summaries.wall_clock import clock_at

MAX_TRENDS = 12
MAX_LISTED = 100
MAX_STRIPS = 24
NIGHT_HOURS = (23, 0, 1, 2, 3, 4, 5)
_HOURLY = ("hr_bpm", "rr_sdnn_ms", "rr_rmssd_ms")
_HOURLY_MEDIANS = ("rr_kld", "rr_qt_avo_excess", "rr_sampen", "twa_uv")
_NOT_DRAWN = (
    "window_fill", "window_rejected", "rr_sampen_r_ms", "rr_mean_ms", "twa_verdict",
    "twa_onset_bpm",
)  # fmt: skip


def hours(case: Case) -> Iterator[Part]:
    """A row for each hour of a long recording and, where the clock is known, night and day."""
    if not case.is_long:
        return
    start, labels = case.start, "SV" if case.has_ecg else "" if case.is_pulse else "S"
    medians = [name for name in _HOURLY_MEDIANS if np.isfinite(case.trend(name)).any()]
    into_hour_s = 0 if start is None else start.minute * 60 + start.second
    times_s = (case.beats["time_s"], case.analysis.index_table.time_s)
    beat_hour, row_hour = ((each + into_hour_s) // 3600 for each in times_s)

    def cells(title: str, in_beats: NDArray[np.bool_], in_rows: NDArray[np.bool_]) -> list[str]:
        beats = case.beats[in_beats]
        values = values_only(measure(beats, case.summary, _HOURLY))
        is_counted = case.can_count_ectopy(beats)
        sliding = (
            values[np.isfinite(values)] for values in (case.trend(n)[in_rows] for n in medians)
        )
        return [
            title,
            f"{len(beats):,}",
            number(100 * beats["used"].mean(), 0),
            *(number(values.get(name), 0) for name in _HOURLY),
            *(number(count_of(beats, label) if is_counted else None, 0) for label in labels),
            *(number(float(np.median(known)) if len(known) else None) for known in sliding),
        ]

    lines, elapsed = [], range(int(case.end_s + into_hour_s) // 3600 + 1)
    shown = {n: clock_at(start, 3600 * n - into_hour_s) for n in elapsed} if start else {}
    for hour in np.unique(beat_hour).astype(int).tolist():
        title = f"{shown[hour]:%H:%M}" if hour in shown else f"{hour}–{hour + 1} h"
        lines.append(Line(cells(title, beat_hour == hour, row_hour == hour)))
    if start:
        night = [hour for hour, time in shown.items() if time.hour in NIGHT_HOURS]
        beats, rows = (np.isin(each, night) for each in (beat_hour, row_hour))
        periods = (("Night, 23:00–06:00", beats, rows), ("Day, 06:00–23:00", ~beats, ~rows))
        lines += [Line(cells(*period), style="total") for period in periods if period[1].any()]
    titles = ["Period", "Beats", "Used\n%", "HR\nbpm", "SDNN\nms", "RMSSD\nms"]
    titles += ["S", "V"] if case.has_ecg else [] if case.is_pulse else ["Premature"]
    yield Heading("Hour by hour")
    yield Grid(
        [*titles, *(CATALOGUE[n].label.replace(" ", "\n", 1) for n in medians)], lines, "hours"
    )
    notes = ["S and V count supraventricular and ventricular beats."] if case.has_ecg else []
    notes += ["The columns after the counts are medians of sliding windows."] if medians else []
    if not start:
        notes.append("There is no night-time summary, because the recording has no clock time.")
    elif any((b - a).total_seconds() != 3600 for a, b in pairwise(shown.values())):
        notes.append("The clocks changed during the recording, and the hours follow them.")
    yield Text(" ".join(notes), "note")


def trends(case: Case) -> Iterator[Part]:
    spreads = case.summary["indices"]
    drawn = [
        name
        for name in leading(spreads)
        if spreads[name]["n_given"] > 1 and name not in _NOT_DRAWN and not companion_of(name)
        if f"{name}_excess" not in spreads
        if not (case.is_test and name == "hr_bpm")
    ]
    if drawn:
        yield Heading("Trends")
        yield from (figures.trend(case, name, name == "hr_bpm") for name in drawn[:MAX_TRENDS])
    with figure_style():
        means = {name: spread["mean"] for name, spread in case.summary["indices"].items()}
        figure = flows.flow_figure(means)
        picture = figure and figures.picture(figure, "Flows of information between the series")
    if picture:
        yield from (Heading("Flows of information"), picture, Text(flows.CAPTION, "note"))


def indices(case: Case) -> Iterator[Part]:
    summary, rows = case.summary, case.analysis.index_table
    reasons, lines = rows.part(slice(-1, None)).messages()[0].withheld if len(rows) else {}, []
    for name in leading(summary["indices"]):
        spread = summary["indices"][name]
        if companion_of(name) in summary["indices"]:
            continue
        note, whole = CATALOGUE[name].meaning, summary["whole"].get(name)
        if not spread["n"] and whole is None:
            note = f"Withheld: {reasons.get(name, 'it never had enough data')}"
        cells = [number(value) for value in (whole, *map(spread.get, ("median", "min", "max")))]
        share = number(100 * spread["n_given"] / (len(rows) or 1), 0)
        lines.append(
            Line([titled(name), *cells, share], sentences(note, _against_chance(case, name)))
        )
    yield Heading("Indices")
    titles = ["Index", "Whole", "Sliding\nmedian", "Lowest", "Highest", "Given\n% of time"]
    yield Grid(titles, lines, "indices")
    yield Text("The sliding figures are of full windows, for each index that had any.", "note")
    used = case.beats["used"] == 1
    series = {
        name: np.where(used, case.beats[name], np.nan) for name in ("rr_ms", "qt_ms", "qtp_ms")
    }
    for caution in cautions(series, settings_of(summary)):
        yield Text(sentences(caution), "note", "Caution:")


def _against_chance(case: Case, name: str) -> str:
    summary, name = case.summary, name.removesuffix("_excess")
    if (p := summary["whole"].get(f"{name}_p")) is not None:
        return f"The whole value is {in_words(p)}."
    if len(tested := (each := case.trend(f"{name}_p"))[np.isfinite(each)]):
        return f"Beyond chance in {np.mean(tested < 0.05):.0%} of windows; chance gives 5%."
    median, settings = summary["indices"].get(name, {}).get("median"), settings_of(summary)
    # Windows that are still filling are shorter, and chance gives them more.
    filled = summary["indices"].get("window_fill", {}).get("median")
    beats = (
        settings.window.beats * filled if filled else min(settings.window.beats, len(case.beats))
    )
    if median is None or not (usual := chance_range(name, round(beats), settings)):
        return ""
    side = "below" if median < usual[0] else "above" if median > usual[1] else "within"
    limits = " to ".join(map(number, usual))
    return f"The median is {side} the range of independent noise, {limits}."


def events(case: Case, strips: Mapping[int, Strip]) -> Iterator[Part]:
    if measurements := case.summary.get("measurements"):
        titles = {"lactate": "Lactate, mmol/L", "rpe": "RPE"}
        lines = [
            Line([case.when(each["time_s"]), titles[each["kind"]], f"{each['value']:g}"])
            for each in measurements
        ]
        yield from (Heading("Measurements"), Grid(["Time", "What", "Value"], lines, "", (0, 1)))
    yield Heading("Events")
    if not (ranked := _most_urgent(case)):
        yield Text("There were no events.")
        return
    counts = Counter(event.kind for event in ranked).most_common()
    yield Text(" · ".join(f"{kind_name(kind)}: {count:,}" for kind, count in counts))
    lines = [
        Line([case.when(event.start_s), _length(event), kind_name(event.kind), event.detail])
        for event in sorted(ranked[:MAX_LISTED], key=lambda event: event.start_s)
    ]
    yield Grid(["Start", "Length", "Event", "Detail"], lines, "events", (0, 2, 3))
    if unlisted := len(ranked[MAX_LISTED:]):
        yield Text(f"{unlisted:,} repeats are left out here; events.csv lists all.", "note")
    shown = (e for e in ranked if (ecg := strips.get(e.id)) and np.isfinite(ecg.values).any())
    for event in sorted(islice(shown, MAX_STRIPS), key=lambda event: event.start_s):
        ecg = strips[event.id]
        size = " by 0.5 mV" if ecg.unit == "mV" else "; amplitude is not calibrated"
        picture = figures.strip(ecg, event.start_s)
        picture.caption = (
            f"{case.when(event.start_s)} {kind_name(event.kind)} · "
            f"from {clock(ecg.time_s)}; a square is 0.2 s{size}"
        )
        yield picture


def _length(event: Event) -> str:
    if event.end_s is None:
        return "still open"
    return clock(event.end_s - event.start_s) if event.end_s > event.start_s else ""


def _most_urgent(case: Case) -> list[Event]:
    """The first of every kind before any repeat, and then by priority. Stages have their table."""
    stages = case.summary.get("stages", []) if case.is_test else []
    stage_marks = {("marker", stage["start_s"]) for stage in stages}
    seen: Counter[str] = Counter()
    ranked = []
    for order, event in enumerate(case.analysis.events):
        if (event.kind, event.start_s) not in stage_marks:
            ranked.append((seen[event.kind] > 0, PRIORITIES.index(event.priority), order, event))
            seen[event.kind] += 1
    return [event for *_, event in sorted(ranked)]


def regions(case: Case) -> Iterator[Part]:
    lines = [
        Line([name, " · ".join(f"{clock(r['start_s'])} ({number(r['score'])})" for r in found)])
        for name, found in case.summary["regions"].items()
        if found
    ]
    if lines:
        yield Heading("Most unusual stretches")
        yield Grid(["Detector", "Start (score), highest first"], lines, "regions", (0, 1))
        note = "A ranking, not a finding: a healthy recording has its most unusual stretches too."
        yield Text(note, "note")


def recipe(case: Case) -> Iterator[Part]:
    summary = case.summary
    if edits := as_edits(summary.get("edits", ())):
        yield Heading("Edits")
        lines = [Line([f"{n}. {described(edit)}"]) for n, edit in enumerate(edits[:MAX_LISTED], 1)]
        yield Grid(["In the order in which they were applied"], lines, "edits")
        if unlisted := len(edits[MAX_LISTED:]):
            yield Text(f"The edits file has {unlisted:,} more.", "note")
    text = f"streamhrv {summary['version']}, on {file_name(summary['source'])}"
    text += f", reading {', '.join(summary['channels'])}" if summary.get("channels") else ""
    for name, checksum in summary.get("input", {}).get("sha256", {}).items():
        text += f"; the SHA-256 of {name} begins {checksum[:16]}"
    text += ". Save these settings as a file and give it as --config"
    text += f", with --start {case.start_s:g} --end {case.end_s:g}" if "stretch" in summary else ""
    for each in summary.get("with", ()):
        text += f", with --with {file_name(each['file'])}"
        text += f" --with-offset {each['offset_s']:g}" * (each["placed_by"] == "user")
    yield Heading("To reproduce this report")
    has_edits_file = edits or "stretches" in summary
    yield Text(
        sentences(text, "Give the edits file as --edits" if has_edits_file else None), "lead-in"
    )
    yield Text(as_toml(summary["settings"]), "listing", id="settings")
