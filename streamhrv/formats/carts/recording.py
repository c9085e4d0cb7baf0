"""What every cart's reader ends with."""

import re
from collections.abc import Sequence

import numpy as np

from streamhrv.formats.carts.facts import Facts
from streamhrv.formats.carts.quantities import Quantities
from streamhrv.formats.carts.titles import plain
from streamhrv.formats.readings import reading_recording, readings_of, rows_in_order
from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Floats, Marker
from streamhrv.model.visit import Mark, VisitRecord
from streamhrv.support.errors import InputError

_PHASES = {
    "rest": r"rest|ruhe|hvile|vila|repos|riposo|reposo|rust",
    "warm-up": r"warm|erwarm|aufwarm|unbelastet|unloaded|oppvarm|uppvarm|echauff|riscald|calent",
    "exercise": r"exercise|load|test|belast|arbeid|arbete|effort|exercice|esercizio|ejercicio",
    "recovery": r"recover|cool|erhol|restitu|aterham|recup|herstel",
}
_SILENT_S = 30.0


def cart_recording(
    name: str,
    cart: str,
    time_s: Floats,
    found: Quantities,
    facts: Facts,
    phases: Sequence[Mark] = (),
    remarks: Sequence[Mark] = (),
) -> Recording:
    if "vo2_ml_min" not in found.columns:
        raise InputError("its column of oxygen uptake is empty; export it again")
    warnings = list(found.warnings)
    rows, ordered_s = rows_in_order(time_s, warnings)
    columns = {column: values[rows] for column, values in found.columns.items()}
    breaths_s = ordered_s[np.isfinite(columns["vo2_ml_min"])]
    steps_s = np.diff(breaths_s, append=ordered_s[-1])
    if len(steps_s) > 2 and steps_s.max() > max(_SILENT_S, 5 * np.median(steps_s)):
        warnings.append(
            f"it has no oxygen uptake for {steps_s.max():.0f} s from "
            f"{breaths_s[steps_s.argmax()]:.0f} s"
        )
    has_load = "power_w" in columns or "speed_kmh" in columns
    # One marker for all the work would hide the stages that the load shows.
    named = [(when_s, _phase(text)) for when_s, text in phases]
    marks = [mark for mark in named if mark[1] and not (has_load and mark[1] == "exercise")]
    markers = [
        Marker(subject=name, text=text, time_s=when_s)
        for when_s, text in (*marks, *remarks)
        if when_s >= 0
    ]
    readings = readings_of(name, ordered_s, columns)
    recording = reading_recording(name, cart, readings, found.origins, markers)
    recording.start, recording.clock = facts.start, facts.clock
    recording.visit = VisitRecord(facts.person)
    recording.notes += found.notes
    recording.warnings += warnings
    return recording


def _phase(text: str) -> str:
    """In our words; empty if it is not known."""
    # Longer names first: a "Restitution" is no rest.
    return next((k for k, words in reversed(_PHASES.items()) if re.match(words, plain(text))), "")
