"""Gathers what `summary.json` needs while messages go by, in bounded memory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import msgspec

from streamhrv.engine.output import Output
from streamhrv.events.regions import RegionFinder
from streamhrv.metrics import pulse
from streamhrv.model.messages import AveragedBeat, Beat, Event, Reading
from streamhrv.model.visit import VisitRecord
from streamhrv.settings import Settings
from streamhrv.summaries.averaged import chosen_beats
from streamhrv.summaries.exercise import ExerciseLog, exercise_in_full
from streamhrv.summaries.exercise.stages import find_stages
from streamhrv.support.version import __version__

SUMMARY_FORMAT = 1


class Digest:
    def __init__(
        self,
        settings: Settings,
        source: str,
        start: datetime | None,
        simulated: bool,
        visit: VisitRecord | None = None,
    ) -> None:
        self.regions = RegionFinder(settings)
        self.exercise = ExerciseLog(visit, {stage.label for stage in settings.protocol.stages})
        self._settings = settings
        self._about = {
            "source": source,
            "simulated": simulated,
            "start": None if start is None else start.isoformat(),
        }
        self._beats = 0

    def add_tables(self, output: Output) -> None:
        self._beats += len(output.beats)
        self.regions.add_table(output.beats)
        self.add(note for _, note in (*output.readings, *output.events))
        self.exercise.add_beats(output.beats)

    def add(self, messages: Iterable[object]) -> None:
        for message in messages:
            if isinstance(message, Beat):
                self._beats += 1
                self.regions.add(message)
                self.exercise.add_beat(message)
            elif isinstance(message, Reading):
                self.exercise.add_reading(message)
            elif isinstance(message, Event) and message.kind == "marker":
                self.exercise.add_marker(message.start_s, message.detail)

    def outline(self, duration_s: float, left_out: Sequence[tuple[float, float]]) -> dict[str, Any]:
        """The little of the summary that is needed to choose and measure stretches."""
        marks = self.exercise.stage_marks()
        return {
            "settings": msgspec.to_builtins(self._settings),
            "duration_s": duration_s,
            "left_out": left_out,
            "regions": self.regions.top(),
            "stages": list(map(asdict, find_stages(marks, self.exercise.loads, duration_s))),
        }

    def summary(
        self,
        duration_s: float,
        statistics: Mapping[str, object],
        whole: Mapping[str, float],
        ended: bool = True,
        left_out: Sequence[tuple[float, float]] = (),
        averaged: Sequence[AveragedBeat] = (),
    ) -> dict[str, Any]:
        # A cart alone has no heart signal to give its length.
        ends_s = [own[-1].time_s for own in self.exercise.readings.values() if own]
        duration_s = duration_s or max(ends_s, default=duration_s)
        summary: dict[str, Any] = {
            "format": SUMMARY_FORMAT,
            "version": __version__,
            **self._about,
            "settings": msgspec.json.decode(msgspec.json.encode(self._settings)),
            "duration_s": duration_s,
            "beats": self._beats,
            **statistics,
            "whole": whole,
            "left_out": [list(spell) for spell in left_out],
            "regions": self.regions.top(),
            **self.exercise.visit.summary(),
        }
        if self._settings.profile == "exercise" or self.exercise.is_test():
            summary |= exercise_in_full(self.exercise, ended, self._settings.series)
        if pulse.is_from_pulse(summary):
            summary["variability"] = pulse.NAME
        if averaged:
            summary["averaged_beats"] = chosen_beats(averaged, summary.get("stages", ()))
        return summary
