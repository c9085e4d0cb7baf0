"""The report of a recording."""

from streamhrv.formats.recording import Recording
from streamhrv.model.edits import WHOLE, Choice
from streamhrv.offline.analyze import Run
from streamhrv.settings import Settings
from streamhrv.summaries.report import render_pdf, render_report
from streamhrv.summaries.strips import KEPT_FOR_REPORT, StripKeeper


def report_of(
    recording: Recording, settings: Settings | None, choice: Choice = WHOLE, as_pdf: bool = False
) -> str | bytes:
    run, keeper = Run(recording, settings, choice), StripKeeper(KEPT_FOR_REPORT)
    everything = []
    for piece, output in run.steps():
        everything.append(output)
        keeper.add_step(piece, output)
    render = render_pdf if as_pdf else render_report
    return render(recording.name, run.analysis(everything), keeper.all())
