"""Page one: the person, the grave events, the signal's quality and the usual values."""

from collections.abc import Iterator

import numpy as np

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.rate.ectopy import BY_TIMING
from streamhrv.model.blocks import EXCLUDED
from streamhrv.model.messages import Event
from streamhrv.model.records import LABELS
from streamhrv.settings.events import ALARMS, alarms_about
from streamhrv.summaries.documents import clock, number
from streamhrv.summaries.remarks import placings_of
from streamhrv.summaries.report import figures
from streamhrv.summaries.report.case import PRIORITIES, Case, count_of, kind_name, titled
from streamhrv.summaries.report.parts import Beside, Card, Cards, Grid, Heading, Line, Part, Text
from streamhrv.summaries.shapes import shapes_of
from streamhrv.summaries.stretches import (
    USUAL,
    USUAL_NAMES,
    chosen_in,
    measure,
    span_of,
    values_only,
)
from streamhrv.summaries.wall_clock import clock_at

_GRAVE = PRIORITIES[:2]
_SINUS_DOUBTED = {"irregular_rhythm": "irregular rhythm, as in atrial fibrillation"}
_WATCHED = {kind for kind in alarms_about("rhythm") if ALARMS[kind].priority in _GRAVE}
_LOST = ("gap", "disconnected", "signal_loss")
_SOUND_PERCENT = 95
_MUCH_UNREAD = 0.2
_RESTING_UP_TO_S = 1800
_LABEL_NAMES = ("normal", "supraventricular", "ventricular", "unknown or paced", "artefact")
_STRETCHES_ACROSS, _MAX_STRETCHES = 6, 48
_DECIMALS = {"ms": 1, "bpm": 1, "%": 1, "": 3}


def about(case: Case, subject: str) -> list[str]:
    person, summary = case.person, case.summary
    traits = {
        "age": "{:g} years",
        "sex": "{}",
        "mass_kg": "{:g} kg",
        "rest_hr_bpm": "resting rate {:g} bpm",
        "max_hr_bpm": "maximal rate {:g} bpm",
    }
    who = [text.format(person[key]) for key, text in traits.items() if person.get(key) is not None]
    what = [subject] if person.get("name") else []
    if case.start:
        what.append(f"{clock_at(case.start, case.start_s):%Y-%m-%d %H:%M}")
    if "stretch" in summary:
        what.append(f"the stretch from {clock(case.start_s)} to {clock(case.end_s)}")
    what += [f"{clock(case.length_s)} long", f"{len(case.beats):,} beats"]
    added = [text[0].upper() + text[1:] for text in placings_of(summary.get("with", ()))]
    return [" · ".join(line) for line in (who, what) if line] + added


def findings(case: Case) -> Iterator[Part]:
    kinds: dict[str, list[Event]] = {}
    for event in sorted(case.analysis.events, key=lambda event: PRIORITIES.index(event.priority)):
        if event.priority in _GRAVE and event.kind not in _LOST:
            kinds.setdefault(event.kind, []).append(event)
    yield Heading("Grave events")
    if kinds:
        titles = ["Event", "Times", "In all", "Longest", "It began at", "Its detail"]
        yield Grid(titles, [_finding(case, each) for each in kinds.values()], "grave", (0, 4, 5))
    elif len(case.beats):
        yield Text("No grave event was found.", id="grave")
    else:
        yield Text("No beat was found, so nothing can be said of the rhythm.", "alert", id="grave")
    unread = [event for event in case.analysis.events if event.kind in (*_LOST, "noise")]
    if (share := _covered_s(case, unread) / max(case.length_s, 1)) >= _MUCH_UNREAD:
        words = f"For {share:.0%} of the time the signal was noisy or missing"
        yield Text(f"{words}, and events may have gone unseen.", "alert")
    limits = case.summary["settings"]["events"].items()
    off = [kind_name(k) for k, rule in limits if k in _WATCHED and not rule["enabled"]]
    notes = ["Events are found by the program; confirm them on the ECG."] if kinds else []
    if case.is_pulse:
        notes = [
            "The beats are those of a pulse wave. Without an ECG there is no QT, alternans or beat "
            "label, and neither asystole nor a ventricular rhythm can be seen."
        ]
    elif len(case.beats) and not case.has_ecg:
        notes = ["There is no ECG, and intervals alone cannot show where a beat arose."]
    notes += [f"Not looked for: {', '.join(off)}."] if off else []
    if notes:
        yield Text(" ".join(notes), "note")


def _finding(case: Case, events: list[Event]) -> Line:
    longest, total_s = max(events, key=case.span_s), sum(map(case.span_s, events))
    share = 100 * total_s / max(case.length_s, 1)
    cells = [
        _SINUS_DOUBTED.get(longest.kind, kind_name(longest.kind)),
        f"{len(events):,}",
        clock(total_s) + (f" ({share:.0f}%)" if share >= 1 else ""),
        clock(case.span_s(longest)),
        case.when(longest.start_s),
        longest.detail,
    ]
    return Line(cells, style="grave" if events[0].priority == "high" else "")


def day(case: Case) -> Iterator[Part]:
    """The range of the heart rate, and the ectopy burden."""
    cards = []
    minutes = (case.analysis.index_table.time_s // 60).astype(int)
    known = np.isfinite(rates_bpm := case.trend("hr_bpm"))
    counts = np.bincount(minutes[known])
    # A minute counts when its rate was known for most of it.
    if len(full := np.flatnonzero(counts > 0.75 * counts.max(initial=0))):
        means_bpm = np.bincount(minutes[known], rates_bpm[known])[full] / counts[full]
        for title, at in (("Slowest", means_bpm.argmin()), ("Fastest", means_bpm.argmax())):
            note = case.when(60.0 * full[at])
            cards.append(Card(f"{title} minute", number(means_bpm[at], 0), "bpm", note))
    judged = len(case.beats) - count_of(case.beats, "X")
    kinds = {"V": "Ventricular", "S": "Supraventricular"} if case.has_ecg else {"S": "Premature"}
    is_counted = case.can_count_ectopy(case.beats)
    for label, title in kinds.items() if judged and not case.is_pulse else ():
        count = count_of(case.beats, label)
        note = f"{count:,} beats, {number(3600 * count / case.length_s, 1)} an hour"
        percent, note = (100 * count / judged, note) if is_counted else (None, BY_TIMING)
        cards.append(Card(f"{title} burden", number(percent, 2), "%", note))
    if cards:
        yield Heading("Pulse rate" if case.is_pulse else "Rate and ectopy")
        yield Cards(cards, "burden")


def quality(case: Case) -> Iterator[Part]:
    beats, summary = case.beats, case.summary
    intervals = np.count_nonzero(np.isfinite(beats["rr_ms"]) & (beats["change"] != EXCLUDED))
    used_percent = 100 * np.count_nonzero(beats["used"]) / intervals if intervals else None
    events = case.analysis.events
    cards = [
        Card("Intervals used", number(used_percent, 1), "%"),
        Card("No signal", clock(_covered_s(case, [e for e in events if e.kind in _LOST]))),
    ]
    if case.has_ecg or case.is_pulse:
        cards.append(
            Card("Noise", clock(_covered_s(case, [e for e in events if e.kind == "noise"])))
        )
    if edits := summary.get("edits"):
        excluded = np.count_nonzero(beats["change"] == EXCLUDED)
        cards.append(Card("Edits", f"{len(edits):,}", note=f"{excluded:,} intervals excluded"))
    if (mended := summary.get("corrected")) is not None:
        note = ", ".join(f"{count:,} {kind}" for kind, count in mended.items())
        cards.append(Card("Beats mended", f"{sum(mended.values()):,}", note=note))
    yield Heading("Data quality")
    yield Cards(cards, "quality")
    counts = [(count_of(beats, k), name) for k, name in zip(LABELS, _LABEL_NAMES, strict=True)]
    listed = ", ".join(f"{count:,} {name}" for count, name in counts if count)
    notes = [f"Beats by label: {listed}."] if listed and case.has_ecg else []
    if used_percent is not None and used_percent < _SOUND_PERCENT:
        notes.append("With so many intervals left out, read the variability with care.")
    if any(a < case.end_s and b > case.start_s for a, b in summary.get("left_out", ())):
        notes.append("Spells of fibrillation are left out of the variability.")
    if notes:
        yield Text(" ".join(notes), "note")


def _covered_s(case: Case, events: list[Event]) -> float:
    """Time that several events share counts once."""
    total_s, reached_s = 0.0, case.start_s
    for event in sorted(events, key=lambda event: event.start_s):
        end_s = max(event.start_s, case.start_s) + case.span_s(event)
        total_s += max(0.0, end_s - max(reached_s, event.start_s))
        reached_s = max(reached_s, end_s)
    return total_s


def usual_values(case: Case) -> Iterator[Part]:
    values, series = values_only(case.usual), case.summary["settings"]["series"]
    groups = {title: names for title, names in USUAL.items() if title != "Autonomic"}
    span = "stretch" if "stretch" in case.summary else "recording"
    yield Heading(f"Variability of the {span}" + ": pulse rate variability" * case.is_pulse)
    yield Beside(
        [
            Grid([title, ""], [Line([titled(name), _usual(name, values)]) for name in names])
            for title, names in groups.items()
        ]
    )
    shown = [name for names in groups.values() for name in names]
    # The norms are those of a few minutes' rest.
    if not case.is_test and case.length_s <= _RESTING_UP_TO_S:
        shown += USUAL["Autonomic"]
        note = "SDs from the mean of healthy adults at rest"
        yield Cards(
            [Card(titled(n), number(values.get(n), 2), note=note) for n in USUAL["Autonomic"]]
        )
    notes = [f"Cleaning: {series['cleaning']}."]
    if smoothing := series["smoothness_priors"]:
        notes.append(f"The slow trend is removed by smoothness priors, with λ = {smoothing:g}.")
    elif case.is_test:
        notes.append("These include the test's rise and fall of rate; see also the stages.")
    reasons: dict[str, list[str]] = {}
    for name in shown:
        if isinstance(reason := case.usual[name], str):
            reasons.setdefault(reason, []).append(CATALOGUE[name].label)
    for reason, labels in reasons.items():
        notes.append(
            f"Withheld ({reason}): {', '.join(labels) if len(labels) < 9 else 'the rest'}."
        )
    yield Text(" ".join(notes), "note")


def stretches(case: Case) -> Iterator[Part]:
    """Those chosen in the review, side by side."""
    reported = case.start_s, case.end_s
    if not (chosen := [s for s in chosen_in(case.summary) if (s.start_s, s.end_s) != reported]):
        return
    yield Heading("Chosen stretches")
    shown, times_s = chosen[:_MAX_STRETCHES], np.ascontiguousarray(case.beats["time_s"])
    for first in range(0, len(shown), _STRETCHES_ACROSS):
        some = shown[first : first + _STRETCHES_ACROSS]
        readings = [measure(case.beats[span_of(times_s, each)], case.summary) for each in some]
        values = list(map(values_only, readings))
        titles = [
            f"{each.label}\n{clock(each.start_s)}–{clock(each.end_s)}".strip() for each in some
        ]
        lines = [Line([titled(n), *(_usual(n, each) for each in values)]) for n in USUAL_NAMES]
        yield Grid(["Index", *titles], lines)
        reasons = (r for each in readings for r in each.values() if isinstance(r, str))
        if said := "; ".join(dict.fromkeys(reasons)):
            yield Text(f"{said}.", "note", "Withheld:")
    if unlisted := len(chosen) - len(shown):
        yield Text(f"{unlisted:,} more are left out here; stretches.csv has all.", "note")


def _usual(name: str, values: dict[str, float]) -> str:
    value, unit = values.get(name), CATALOGUE[name].unit
    return number(value, None if name == "rr_stress_index" else _DECIMALS.get(unit))


def pictures(case: Case) -> Iterator[Part]:
    if np.isfinite(case.beats["rr_ms"]).any():
        yield figures.tachogram(case)
    shapes = shapes_of(case.beats, case.summary, case.usual)
    if shapes.spectrum or shapes.poincare or shapes.dfa:
        yield figures.shapes(shapes, values_only(case.usual))
