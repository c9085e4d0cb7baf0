"""An analysis as data frames, as a figure, and as a notebook shows it."""

from collections import Counter
from html import escape
from io import BytesIO
from typing import Any, Literal, Protocol, get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.model.blocks import BEAT_COLUMNS
from streamhrv.model.edits import Stretch
from streamhrv.model.messages import Event
from streamhrv.model.records import LABELS, Table
from streamhrv.model.rows import Rows
from streamhrv.summaries.documents import clock, figure_style, number
from streamhrv.summaries.plots import draw_intervals, draw_shapes
from streamhrv.summaries.remarks import remarks_of
from streamhrv.summaries.report.methods import methods_text
from streamhrv.summaries.shapes import shapes_of
from streamhrv.summaries.stretches import chosen_in, measure, stretch_rows, values_only
from streamhrv.support.errors import InputError

TableName = Literal["beats", "indices", "events", "remarks", "summary", "stages", "stretches"]
_PLACE = ("label", "start_s", "end_s")
_EVENT_COLUMNS = ("start_s", "end_s", "raised_s", "kind", "detail", "priority")


class Results(Protocol):
    @property
    def beat_table(self) -> Table: ...
    @property
    def index_table(self) -> Rows: ...
    @property
    def events(self) -> list[Event]: ...
    @property
    def summary(self) -> dict[str, Any]: ...


def data_frame(analysis: Results, table: str) -> Any:
    if table == "beats":
        beats = analysis.beat_table
        columns = {name: beats[name] for name in BEAT_COLUMNS}
        return pd.DataFrame(columns | {"label": np.array(list(LABELS))[beats["label"]]})
    if table in ("indices", "remarks"):
        rows = analysis.index_table
        place = {"time_s": rows.time_s, "beat": np.where(rows.beat < 0, np.nan, rows.beat)}
        cells: Any = rows.values
        if table == "remarks":
            codes, texts = rows.remarks()
            cells = np.array(texts, object)[codes]
        frame = pd.DataFrame(place | dict(zip(rows.names, cells.T, strict=True)))
        frame.attrs = {key: analysis.summary.get(key, {}) for key in ("cautions", "withheld")}
        return frame
    if table == "summary":
        return _summary_frame(analysis.summary)
    if table == "stages":
        stages = analysis.summary.get("stages")
        return pd.json_normalize(stages) if stages else pd.DataFrame(columns=_PLACE)
    if table == "stretches":
        return _stretches_frame(analysis)
    if table == "events":
        lines = [[getattr(event, name) for name in _EVENT_COLUMNS] for event in analysis.events]
        return pd.DataFrame(lines, columns=_EVENT_COLUMNS)
    raise InputError(f"there is no table {table!r}; choose from {', '.join(get_args(TableName))}")


def _summary_frame(summary: dict[str, Any]) -> Any:
    def said(key: str, name: str) -> str:
        shares = summary.get(key, {}).get(name, {})
        return " | ".join(f"{text} ({share:.0%} of rows)" for text, share in shares.items())

    rows = {
        name: {"whole": summary["whole"].get(name), **spread}
        | {key: said(key, name) for key in ("cautions", "withheld")}
        for name, spread in summary["indices"].items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("index")


def _stretches_frame(analysis: Results) -> Any:
    """The chosen stretches; failing those the stages, and failing those the whole."""
    summary = analysis.summary
    stages = [Stretch(s["start_s"], s["end_s"], s["label"]) for s in summary.get("stages", ())]
    whole = Stretch(**summary.get("stretch", {"start_s": 0.0, "end_s": summary["duration_s"]}))
    lines = []
    for row in stretch_rows(
        "", analysis.beat_table, summary, chosen_in(summary) or stages or [whole]
    ):
        reasons = {name: text for name, text in row.readings.items() if isinstance(text, str)}
        lines.append(
            {key: getattr(row.stretch, key) for key in _PLACE}
            | {**row.readings, **dict.fromkeys(reasons, np.nan)}
            | {"withheld": " | ".join(f"{name}: {text}" for name, text in reasons.items())}
        )
    return pd.DataFrame(lines)


def overview_figure(analysis: Results) -> Figure:
    beats, summary = analysis.beat_table, analysis.summary
    readings = measure(beats, summary)
    with figure_style():
        figure = _ShownFigure(figsize=(10, 5.5), layout="constrained")
        axes = figure.subplot_mosaic("TTT;SPD")
        draw_intervals(axes["T"], beats)
        axes["T"].set(title="RR intervals, ms; those left out are dots", xlabel="s")
        draw_shapes(
            [axes[key] for key in "SPD"], shapes_of(beats, summary, readings), values_only(readings)
        )
    return figure


class _ShownFigure(Figure):
    """A notebook shows it even where pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := BytesIO(), format="png", dpi=100)
        return picture.getvalue()


def methods_with_references(analysis: Results) -> str:
    paragraph, references = methods_text(analysis.summary)
    return "\n".join([paragraph, "", *references])


def summary_html(analysis: Results) -> str:
    summary = analysis.summary
    kinds = Counter(event.kind.replace("_", " ") for event in analysis.events)
    lines = [
        f"{summary['source']}: {summary['beats']:,} beats in {clock(summary['duration_s'])}",
        "Events: " + (", ".join(f"{kind} ({count})" for kind, count in kinds.items()) or "none"),
        *(f"Warning: {warning}" for warning in summary.get("warnings", ())),
        *remarks_of(summary),
    ]
    rows = []
    for name, reading in measure(analysis.beat_table, summary).items():
        index = CATALOGUE[name]
        said = (
            f"withheld: {reading}"
            if isinstance(reading, str)
            else f"{number(reading)} {index.unit}"
        )
        rows.append(f"<tr><th>{escape(index.label)}</th><td>{escape(said)}</td></tr>")
    return "".join([*(f"<p>{escape(line)}</p>" for line in lines), "<table>", *rows, "</table>"])
