"""What every report shares: escaping templates, the style sheet and inline SVG figures."""

import io
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

INK, MUTED, RULE = "#1b2430", "#5d6877", "#d9dee5"
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
PAGE_WIDTH_IN = 7.3

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "streamhrv",
    "text.parse_math": False,  # A dollar sign in a marker is only a dollar sign.
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "DejaVu Sans"],
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titlepad": 3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    **dict.fromkeys(("text.color", "axes.titlecolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color", "axes.labelcolor"), MUTED),
}
_style_in_use = threading.RLock()


@contextmanager
def figure_style() -> Iterator[None]:
    with _style_in_use, matplotlib.rc_context(_STYLE):
        yield


def inline_svg(figure: Figure, description: str) -> Markup:
    """Call inside `figure_style`."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    svg = text.getvalue()
    svg = re.sub(r' (width|height)="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    return Markup('<svg role="img" aria-label="{}"').format(description) + Markup(svg[4:])


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("streamhrv.summaries"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "clock": clock, "file_name": file_name}
    return environment.get_template(template).render(values)


def number(value: float | None, decimals: int | None = None) -> str:
    """Three significant digits unless told otherwise; a dash for what is withheld."""
    if value is None or not math.isfinite(value):
        return "–"
    if decimals is None:
        decimals = min(4, max(0, 2 - math.floor(math.log10(abs(value))))) if value else 0
    return f"{value:z,.{decimals}f}".replace("-", "−")


def sentences(*texts: str | None) -> str:
    """Each ends with a full stop, so that they do not run together."""
    given = (text.strip() for text in texts if text)
    return " ".join(text if text.endswith((".", "?", "!")) else f"{text}." for text in given)


def file_name(source: str) -> str:
    """Without its folders, whose names are often those of people."""
    return source if source.startswith("physionet:") else PureWindowsPath(source).name or source


def clock(time_s: float | None) -> str:
    if time_s is None:
        return "–"
    minutes, seconds = divmod(max(0, round(time_s)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
