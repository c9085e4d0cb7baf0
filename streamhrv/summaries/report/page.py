"""Puts a report together, and sets it as HTML or as a PDF."""

import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import matplotlib
import msgspec

from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.documents import render, sentences
from streamhrv.summaries.report import averaged, details, exercise, front
from streamhrv.summaries.report.case import Case
from streamhrv.summaries.report.methods import methods
from streamhrv.summaries.report.parts import Document, Heading, NewPage, Part, Text
from streamhrv.summaries.strips import Strip


def render_report(subject: str, analysis: Analysis, strips: Mapping[int, Strip]) -> str:
    return render("report.html", document=msgspec.to_builtins(_document(subject, analysis, strips)))


def render_pdf(subject: str, analysis: Analysis, strips: Mapping[int, Strip]) -> bytes:
    import typst

    # The content goes in as data, so nobody's text is ever read as markup.
    content = json.dumps(
        msgspec.to_builtins(_document(subject, analysis, strips)), ensure_ascii=False
    )
    template = resources.files("streamhrv.summaries").joinpath("templates/report.typ")
    pdf: bytes = typst.compile(  # type: ignore[misc]
        template.read_bytes(),
        sys_inputs={"document": content.encode(errors="replace").decode()},
        font_paths=[str(Path(matplotlib.get_data_path(), "fonts", "ttf"))],
    )
    return pdf


def _document(subject: str, analysis: Analysis, strips: Mapping[int, Strip]) -> Document:
    case = Case(analysis)
    summary, name = case.summary, case.person.get("name")
    kicker = "Exercise test" if case.is_test else "Holter" if case.is_long else "Heartbeat report"
    kicker = "Pulse report" if case.is_pulse and not case.is_test else kicker
    parts: list[Part] = [
        Text(sentences(warning), "alert", "Warning:") for warning in summary.get("warnings", ())
    ]
    if case.is_test and not len(case.beats) and (summary.get("gas") or summary["stages"]):
        parts += [*exercise.outcome(case), *exercise.in_detail(case), *details.events(case, strips)]
    else:
        parts += _of_the_heart(case, strips)
    parts += [*methods(summary), *details.recipe(case)]
    flag = "Simulated" if summary["simulated"] else ""
    return Document(kicker, name or subject, flag, front.about(case, subject), parts)


def _of_the_heart(case: Case, strips: Mapping[int, Strip]) -> list[Part]:
    pictures = list(front.pictures(case))
    return [
        *front.findings(case),
        *(exercise.outcome(case) if case.is_test else front.day(case) if case.is_long else ()),
        *front.quality(case),
        *front.usual_values(case),
        *(() if case.is_test else pictures),
        NewPage(),
        *(exercise.in_detail(case) if case.is_test else ()),
        *((Heading("Intervals"), *pictures) if case.is_test and pictures else ()),
        *averaged.averaged_beats(case),
        *front.stretches(case),
        *details.hours(case),
        *details.trends(case),
        *details.indices(case),
        *details.events(case, strips),
        *details.regions(case),
    ]
