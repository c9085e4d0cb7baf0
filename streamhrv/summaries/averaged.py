"""Chooses the averaged beats that `summary.json` keeps."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from streamhrv.model.messages import AveragedBeat


def chosen_beats(
    beats: Sequence[AveragedBeat], stages: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """The last of each stage; without stages, the shortest cycle's and the last of all.

    One on which the T wave could be measured is preferred.
    """
    chosen: list[tuple[str, AveragedBeat]] = []
    for stage in stages:
        if during := [beat for beat in beats if stage["start_s"] < beat.time_s <= stage["end_s"]]:
            chosen.append((stage["label"], _measured(during)[-1]))
    if beats and not stages:
        fastest = min(_measured(beats), key=lambda beat: len(beat.now))
        chosen = [("highest rate", fastest), ("end", _measured(beats)[-1])]
    return [{"label": label, **_fields(beat)} for label, beat in chosen]


def _measured(beats: Sequence[AveragedBeat]) -> Sequence[AveragedBeat]:
    return [beat for beat in beats if "t_peak" in beat.marks_ms] or beats


def _fields(beat: AveragedBeat) -> dict[str, Any]:
    return {key: value for key, value in msgspec.structs.asdict(beat).items() if key != "subject"}
