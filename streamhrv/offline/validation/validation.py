"""Streams a recording and asks separate questions of the result."""

from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from streamhrv.formats.recording import Recording
from streamhrv.offline.analyze import analyze
from streamhrv.offline.validation import alternans
from streamhrv.offline.validation.beats import References, check_beats
from streamhrv.offline.validation.checks import Check
from streamhrv.offline.validation.indices import check_against_reference, check_between_leads
from streamhrv.offline.validation.peer import check_against_neurokit
from streamhrv.offline.validation.sliding import check_sliding, with_tolerances
from streamhrv.settings import Settings
from streamhrv.support.version import __version__

QUESTIONS = {
    "beats": "Are the beats and waves right?",
    "sliding": "Do the sliding indices equal their definitions on the same beats?",
    "neurokit2": "Do our definitions agree with NeuroKit2's on the same intervals?",
    "alternans": "Does alternans agree with a plain offline computation?",
    "indices": "Are the indices the same from the reference's beats, and from another lead?",
}
HEADINGS = ("What", "Against", "n", "Statistic", "Value", "Tolerance", "Result")


@dataclass(frozen=True)
class Validation:
    source: str
    checks: dict[str, list[Check]]
    """By question."""

    @property
    def verdicts(self) -> list[bool]:
        every = (check.passed for checks in self.checks.values() for check in checks)
        return [passed for passed in every if passed is not None]

    @property
    def passed(self) -> bool:
        """Having nothing to check is no pass."""
        return bool(self.verdicts) and all(self.verdicts)

    @property
    def conclusion(self) -> str:
        if not self.verdicts:
            return "Nothing could be checked."
        text = f"{sum(self.verdicts)} of {len(self.verdicts)} checks are within tolerance."
        differing: dict[str, list[str]] = {}
        for check in self.checks.get("indices", ()):
            if check.agrees is False:
                differing.setdefault(check.against, []).append(check.name)
        return text + "".join(
            f" Against {against}, these differ: {', '.join(names)}."
            for against, names in differing.items()
        )

    def as_json(self) -> dict[str, Any]:
        rows = {
            question: [
                {key: value for key, value in vars(check).items() if key != "pairs"}
                | {"passed": check.passed}
                for check in checks
            ]
            for question, checks in self.checks.items()
        }
        return {"source": self.source, "version": __version__, "passed": self.passed, **rows}


def validate(recording: Recording, settings: Settings) -> Validation:
    settings = with_tolerances(settings)
    if "twa_uv" in (names := settings.publish.indices) and alternans.NAME not in names:
        publish = replace(settings.publish, indices=(*names, alternans.NAME))
        settings = replace(settings, publish=publish)
    analysis, references = analyze(recording, settings), References.of(recording)
    checks = {
        "beats": check_beats(recording, analysis.beats, analysis.events, references),
        "sliding": check_sliding(analysis.beats, analysis.indices, settings),
        "neurokit2": check_against_neurokit(analysis.beats),
        "alternans": alternans.check_alternans(recording, analysis),
        "indices": [],
    }
    if rates := [each.fs for each in recording.channels if each.used_as == "ecg" and each.fs]:
        if peaks := references.peaks():
            checks["indices"] += check_against_reference(analysis, *peaks, rates[0], settings)
        checks["indices"] += check_between_leads(recording, analysis, settings)
    return Validation(recording.source, checks)
