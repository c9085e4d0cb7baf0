"""A validation as a page of Bland-Altman plots."""

from collections.abc import Sequence

from markupsafe import Markup
from matplotlib.figure import Figure

from streamhrv.offline.validation.checks import Check
from streamhrv.offline.validation.validation import HEADINGS, QUESTIONS, Validation
from streamhrv.summaries.documents import (
    BLUE,
    INK,
    MUTED,
    PAGE_WIDTH_IN,
    figure_style,
    inline_svg,
    render,
)

MAX_PLOTS = 24
_MAX_POINTS = 500


def render_page(validation: Validation) -> str:
    with figure_style():
        plots = {question: _plots(checks) for question, checks in validation.checks.items()}
    return render(
        "validation.html",
        validation=validation,
        plots=plots,
        questions=QUESTIONS,
        headings=HEADINGS,
    )


def _title(check: Check) -> str:
    return check.name if check.agrees is None else f"{check.name}\n{check.against}".replace("$", "")


def _plots(checks: Sequence[Check]) -> Markup | None:
    failed_first = sorted(checks, key=lambda check: check.passed is not False)
    shown = [(_title(each), *each.pairs) for each in failed_first if each.pairs][:MAX_PLOTS]
    if not shown:
        return None
    rows = -(-len(shown) // 3)
    figure = Figure((PAGE_WIDTH_IN, 1.65 * rows), layout="constrained")
    for place, (name, ours, theirs) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, 3, place)
        differences, step = ours - theirs, -(-len(ours) // _MAX_POINTS)
        axes.plot(
            ((ours + theirs) / 2)[::step], differences[::step], ".", color=BLUE, markersize=2.5
        )
        axes.axhline(differences.mean(), color=INK, linewidth=0.7)
        for side in (-1.96, 1.96) if len(ours) > 1 else ():
            limit = differences.mean() + side * differences.std(ddof=1)
            axes.axhline(limit, color=MUTED, linewidth=0.6, linestyle=(0, (3, 2)))
        axes.set_title(name)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.3g}")
        axes.locator_params(nbins=4)
    return inline_svg(figure, "Bland-Altman plots")
