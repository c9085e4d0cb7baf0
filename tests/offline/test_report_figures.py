"""Each figure that a report works out for itself, against a recording made to have it."""

import numpy as np
import pytest

import streamhrv
from streamhrv import Settings
from streamhrv.model.edits import Stretch
from streamhrv.model.messages import Event
from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.excerpt import excerpt
from streamhrv.summaries.report import details, front
from streamhrv.summaries.report.case import Case
from tests.events.signals import fibrillating


def event(kind, start_s, end_s, priority):
    times = {"start_s": start_s, "end_s": end_s, "raised_s": start_s}
    return Event(subject="", kind=kind, detail="", priority=priority, **times)


EVENTS = [
    event("gap", 100, 160, "technical"),
    event("signal_loss", 130, 190, "technical"),
    event("tachycardia", 300, 320, "medium"),
    event("tachycardia", 900, 960, "medium"),
]


@pytest.fixture(scope="module")
def case():
    """Two hours that slow from 75 to 60 bpm, with 80 early beats among 8,000."""
    rr_ms = np.linspace(800, 1000, 8000)
    rr_ms[50::100] *= 0.7
    rr_ms[51::100] *= 1.3
    settings = Settings.load(overrides=["publish.indices=hr_bpm", "publish.every_s=10"])
    found = streamhrv.analyze_rr(np.append(rr_ms, [1000.0] * 10), settings)
    return Case(Analysis.of_tables("", found.beat_table, found.index_table, EVENTS, found.summary))


def cards(parts):
    return {card.label: card.value for part in parts for card in getattr(part, "cards", ())}


def cells(parts):
    return [line.cells for part in parts for line in getattr(part, "lines", ())]


def test_page_one(case):
    day = cards(front.day(case))
    assert (day["Slowest minute"], day["Fastest minute"]) == ("60", "75")
    assert day["Premature burden"] == "1.00"
    assert cards(front.quality(case)) == {"Intervals used": "98.0", "No signal": "1:30"}
    assert cells(front.findings(case)) == [["tachycardia", "2", "1:20 (1%)", "1:00", "15:00", ""]]


def test_early_beats_are_not_counted_in_fibrillation_without_an_ecg():
    regular_ms = 1000 + np.random.default_rng(0).normal(0, 15, 4000)
    regular_ms[50:3000:100] *= 0.7
    regular_ms[51:3000:100] *= 1.3
    overrides = ["publish.indices=hr_bpm,ectopy_per_min", "publish.every_s=10"]
    rr_ms = np.append(regular_ms, fibrillating(5500))
    found = Case(streamhrv.analyze_rr(rr_ms, Settings.load(overrides=overrides)))
    assert cards(front.day(found))["Premature burden"] == "–"
    assert [hour[6] for hour in cells(details.hours(found))[:2]] == ["30", "–"]
    assert [line[1] for line in cells(details.indices(found))][1] == "–"


def test_the_table_of_indices(case):
    ((_, whole, median, low, high, given),) = cells(details.indices(case))
    assert float(whole) == pytest.approx(60000 / 900, abs=0.1)
    assert (float(median), given) == (pytest.approx(66.4, abs=0.3), "100")
    assert float(low) < 61 < 74 < float(high)


def test_a_stretch_has_its_own_events_rows_and_length(case):
    rows = case.analysis.index_table
    part = excerpt("", case.beats, rows, EVENTS, case.summary, Stretch(310, 610))
    assert part.events == EVENTS[2:3]
    assert (part.summary["duration_s"], part.summary["indices"]["hr_bpm"]["n"]) == (300, 30)
    assert cells(front.findings(Case(part)))[0][2] == "0:10 (3%)"
