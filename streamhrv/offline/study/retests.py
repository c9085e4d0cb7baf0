"""An exercise test beside the same person's last one."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from streamhrv.offline.study.history import Day
from streamhrv.store.text_cells import table_csv

COLUMNS = ("subject", "start", "last_start", "measure", "unit", "value", "last_value", "change")


class Change(NamedTuple):
    subject: str
    start: str
    last_start: str
    measure: str
    unit: str
    value: float
    last_value: float
    change: float


def retests(days: Sequence[Day]) -> list[list[Change]]:
    """For each test but the first, whatever both it and the one before have."""
    tests = [(day.cells, dict(_measures(day.reading.test))) for day in days if day.reading.test]
    return [
        [
            Change(
                row["subject"],
                row["start"],
                last_row["start"],
                *key,
                value,
                last[key],
                value - last[key],
            )
            for key, value in now.items()
            if key in last
        ]
        for (last_row, last), (row, now) in pairwise(tests)
    ]


def tests_csv(people: dict[str, list[Day]]) -> bytes | None:
    rows = [row for days in people.values() for test in retests(days) for row in test]
    return table_csv([COLUMNS, *rows]) if rows else None


def _measures(test: dict[str, Any]) -> Iterator[tuple[tuple[str, str], float]]:
    lactate, thresholds = test["lactate"], test["thresholds"]
    points = {
        "First ventilatory threshold": thresholds.get("vt1"),
        "Second ventilatory threshold": thresholds.get("vt2"),
        "Lactate 2 mmol/L": lactate["fixed_2"],
        "Lactate 4 mmol/L": lactate["fixed_4"],
    }
    found: dict[tuple[str, str], float | None] = {}
    for name, point in points.items():
        if point:
            # A guess and a measurement are not compared with each other.
            name += " (rule of thumb)" * (point.get("evidence") == "rule_of_thumb")
            found[name, "mL/min"] = point.get("vo2_ml_min")
            found[name, "bpm"] = point["hr_bpm"]
            found[name, point.get("load_unit") or lactate["load_unit"] or ""] = point.get("load")
    found["Peak heart rate", "bpm"] = test["peak_hr_bpm"]
    found["Peak uptake", "mL/min"] = test.get("gas", {}).get("vo2_peak_ml_min")
    for stage in test["stages"]:
        if stage["kind"] == "stage" and stage["load"] is not None:
            name = f"Heart rate at {stage['load']:g} {stage['load_unit']}"
            found.setdefault((name, "bpm"), stage["end_hr_bpm"])
    return ((key, value) for key, value in found.items() if value is not None)
