"""An exercise test in a report: thresholds, stages, lactate, zones, and rest against exercise."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.chance import in_words
from streamhrv.summaries.documents import clock, number, sentences
from streamhrv.summaries.exercise.lactate import stage_of
from streamhrv.summaries.report import figures, gas
from streamhrv.summaries.report.case import Case
from streamhrv.summaries.report.parts import Card, Cards, Grid, Heading, Line, Part, Text

_LACTATE_THRESHOLDS = {
    "fixed_2": "Lactate 2 mmol/L",
    "modified_dmax": "Modified Dmax",
    "fixed_4": "Lactate 4 mmol/L",
}
_STAGE_COLUMNS: dict[str, tuple[str, int | None]] = {
    "hr_bpm": ("Mean HR\nbpm", 0),
    "end_hr_bpm": ("End HR\nbpm", 0),
    "vo2_ml_min": ("VO₂\nmL/min", 0),
    "rer": ("RER", 2),
    "lactate_mmol_l": ("Lactate\nmmol/L", None),
    "rpe": ("RPE", None),
    "rr_rmssd_ms": ("RMSSD\nms", 1),
    "rr_dfa_a1_2min": ("DFA α1", 2),
    "qt_ms": ("QT\nms", 0),
    "qtp_ms": ("QT peak\nms", 0),
}
"""Each title, with its decimals; None for what a person entered, which is printed as it was."""


def outcome(case: Case) -> Iterator[Part]:
    """What belongs on page one."""
    summary, thresholds = case.summary, case.summary["thresholds"]
    yield Heading("The test")
    cards = [
        Card(title, number(summary[key], 0), "bpm")
        for key, title in (
            ("peak_hr_bpm", "Peak heart rate"),
            ("recovery_60s_bpm", "Fall after 60 s"),
            ("recovery_120s_bpm", "Fall after 120 s"),
        )
    ]
    if (trimp := summary.get("trimp") or {}).get("banister") is not None:
        cards.append(Card("TRIMP (Banister)", number(trimp["banister"], 0)))
    if summary.get("gas"):
        yield from gas.peak_values(summary["gas"])
    if len(case.beats) or summary["peak_hr_bpm"] or not summary.get("gas"):
        yield Cards(cards)
        if reason := summary.get("recovery_reason"):
            yield Text(f"{reason}.", "note", _missing_recovery(summary))
    if found := [_threshold(name, thresholds[name]) for name in ("vt1", "vt2") if thresholds[name]]:
        yield Cards(found, "thresholds")
        yield Text(sentences(*thresholds["remarks"]), "note")
    else:
        yield Text(f"{thresholds['reason']}.", lead="No thresholds:", id="thresholds")
    lactate = summary.get("lactate") or {}
    if measured := [
        Card(title, number(point["hr_bpm"], 0), "bpm", _load(point["load"], lactate["load_unit"]))
        for key, title in _LACTATE_THRESHOLDS.items()
        if (point := lactate.get(key))
    ]:
        yield Cards(measured, "lactate")
    if np.isfinite(case.trend("hr_bpm")).any():
        yield figures.trend(case, "hr_bpm", is_main=True)


def _missing_recovery(summary: Mapping[str, Any]) -> str:
    missing_s = [it for it in (60, 120) if summary[f"recovery_{it}s_bpm"] is None]
    what = f"The fall after {missing_s[0]} s" if len(missing_s) == 1 else "Recovery"
    return f"{what} is missing:"


def _threshold(name: Any, found: Mapping[str, Any]) -> Card:
    load, unit = _load(found["load"], found["load_unit"]), found["load_unit"]
    amounts = [(found.get("vo2_ml_min"), "mL/min"), (found["hr_bpm"], "bpm")]
    ranges = [(found.get("vo2_interval_ml_min"), "mL/min"), (found["hr_interval_bpm"], "bpm")]
    (value, own_unit), *others = [pair for pair in amounts if pair[0]] or [(None, "")]
    about = [f"{own_unit} at {clock(found['time_s'])}", *(f"{v:.0f} {u}" for v, u in others), load]
    likely = [f"{number(ends[0], 0)}–{number(ends[1], 0)} {u}" for ends, u in ranges if ends]
    if found["time_interval_s"]:
        likely.append(" to ".join(map(clock, found["time_interval_s"])))
    if load and None not in (loads := found["load_interval"] or [None]) and loads[0] != loads[1]:
        likely.append(f"{_load(loads[0], unit).split()[0]}–{_load(loads[1], unit)}")
    share = found.get("vo2_share_of_peak")
    return Card(
        f"{'First' if name == 'vt1' else 'Second'} ventilatory threshold ({name.upper()})",
        number(value, 0),
        ", ".join(filter(None, about)),
        sentences(
            share and f"{share:.0%} of peak uptake",
            f"Likely {', '.join(likely)}" if likely else "Placed by hand",
        ),
        name,
    )


def _load(load: float | None, unit: str | None) -> str:
    return "" if load is None else f"{round(load, 0 if unit == 'W' else 1):g} {unit or ''}".strip()


def in_detail(case: Case) -> Iterator[Part]:
    summary = case.summary
    if summary.get("gas"):
        yield from gas.in_detail(summary)
    if stages := summary.get("stages"):
        yield from _stages(stages, summary.get("measurements") or ())
    if (lactate := summary.get("lactate")) and lactate["points"]:
        yield Heading("Lactate")
        yield from figures.lactate(lactate, _LACTATE_THRESHOLDS)
        if lactate["reason"]:
            yield Text(f"{lactate['reason']}.", "note", "Not every threshold was found:")
    if (zones := summary.get("zones")) and zones["zones"]:
        yield from _zones(zones, summary.get("trimp") or {})
    if stages and len(case.beats):
        yield from _contrast(summary["rest_against_exercise"])


def _stages(
    stages: Sequence[Mapping[str, Any]], measurements: Sequence[Mapping[str, Any]]
) -> Iterator[Part]:
    taken: list[list[str]] = [[] for _ in stages]
    spans_s = [(stage["start_s"], stage["end_s"]) for stage in stages]
    for each in measurements:
        if each["kind"] == "lactate" and (at := stage_of(each["time_s"], spans_s)) is not None:
            taken[at].append(f"{each['value']:g}")
    keys = [key for key in _STAGE_COLUMNS if any(stage.get(key) is not None for stage in stages)]
    lines = [
        Line(
            [
                stage["label"],
                clock(stage["start_s"]),
                clock(stage["end_s"] - stage["start_s"]),
                _load(stage["load"], stage["load_unit"]) or "–",
                *(_cell(stage.get(key), _STAGE_COLUMNS[key][1]) for key in keys),
            ],
            f"Lactate: {', '.join(values)}" if values[1:] else "",
        )
        for stage, values in zip(stages, taken, strict=True)
    ]
    yield Heading("Stages")
    titles = ["Stage", "Start", "Length", "Load", *(_STAGE_COLUMNS[key][0] for key in keys)]
    yield Grid(titles, lines, "stages")
    note = "End HR is over a stage's last 30 s, and DFA α1 over its last two minutes or less."
    note = note if "end_hr_bpm" in keys else ""
    note += " VO₂ and RER are over a stage's last minute." if "vo2_ml_min" in keys else ""
    note += " QT and QT peak are medians of the stage's single beats." if "qt_ms" in keys else ""
    if any(values[1:] for values in taken):
        note += " Of several lactate values, a recovery takes the peak, and work that at its end."
    yield Text(note, "note")


def _cell(value: float | None, decimals: int | None) -> str:
    return f"{value:g}" if value is not None and decimals is None else number(value, decimals)


def _zones(zones: Mapping[str, Any], trimp: Mapping[str, Any]) -> Iterator[Part]:
    lines = []
    for zone in zones["zones"]:
        low, high = number(zone["from_bpm"], 0), number(zone["to_bpm"], 0)
        rates = f"under {high}" if zone["from_bpm"] is None else f"{low} to {high}"
        rates = f"from {low}" if zone["to_bpm"] is None else rates
        lines.append(Line([zone["name"], rates, clock(zone["time_s"])]))
    yield Heading("Training zones")
    yield Grid(["Zone", "Heart rate, bpm", "Time in zone"], lines, "zones")
    notes = [zones["basis"]]
    if loads := [f"{trimp[k]:.0f} ({k.title()})" for k in ("banister", "edwards") if trimp.get(k)]:
        notes += [f"The training impulse, TRIMP, is {' or '.join(loads)}.", trimp["basis"]]
    yield Text(sentences(*notes), "note")


def _contrast(contrast: Mapping[str, Any]) -> Iterator[Part]:
    yield Heading("Rest against exercise")
    if not contrast.get("indices"):
        yield Text(f"Not compared: {contrast['reason']}.")
        return
    lines = []
    for name, pair in contrast["indices"].items():
        cells = [CATALOGUE[name].label]
        for side in ("rest", "exercise"):
            p = pair.get(f"{side}_p")
            cells += [number(pair[side]), "" if p is None else in_words(p)]
        lines.append(Line([*cells, f"{pair['beats']:,}"]))
    yield Grid(["Index", "Rest", "", "Exercise", "", "Beats in each"], lines, "contrast", (0, 2, 4))
    yield Text(sentences(contrast.get("method")), "note")
