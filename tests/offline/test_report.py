import html
import re
import time
from datetime import datetime
from html.parser import HTMLParser

import numpy as np
import pytest

from streamhrv import Settings
from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Chunk, Marker
from streamhrv.model.visit import Entry, Person, VisitRecord
from streamhrv.offline.cohort import periods
from streamhrv.offline.report import report_of
from tests.support import run_cli
from tests.tour.checks import pdf_text

FEW = ["publish.indices=hr_bpm,rr_kld", "publish.every_s=30", "events.anomaly.enabled=false"]


def of_intervals(intervals_ms, *first, name="s", profile="holter", **about):
    chunk = Chunk(subject=name, signal="rr", time_s=0.0, values=np.array(intervals_ms))
    read = lambda: iter([*first, chunk])  # noqa: E731
    recording = Recording(name=name, source=name, format="", channels=[], read=read, **about)
    return report_of(recording, Settings.load(profile, overrides=FEW))


def cells_of_row(page, label):
    row = re.search(rf"<td>{label}</td>(.*?)</tr>", page, re.DOTALL)[1]
    return re.findall(r"<td>(.*?)</td>", row)


def test_a_report_has_strips_and_needs_nothing_from_outside(tmp_path):
    done = run_cli("report", "alarms", "--profile", "bedside", "--out", tmp_path / "a/r.html")
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert "read as" in done.stderr
    page = (tmp_path / "a/r.html").read_text("utf-8")
    for words in ("Simulated", "ventricular fibrillation", "Intervals used", "Most unusual"):
        assert words in page
    assert page.count('aria-label="ECG strip"') >= 6
    assert "beats = 600" in page
    assert not re.search(r'(src|href)="(?!#|data:)|url\((?!#)|<script', page)


def test_markup_stays_text():
    text = '</td><img src=x onerror="alert(1)"> $\\frac{'
    markers = [Marker(subject="", text=t, time_s=5.0) for t in (text, f"stage 50 W {text}")]
    page = of_intervals([800.0, 820.0] * 100, *markers, name=text, profile="exercise")
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(page)
    assert "img" not in tags
    assert html.unescape(page).count(text) == 3
    assert "No thresholds" in page


def test_a_holter_gets_hours_and_the_night_by_its_clock():
    evening, night = [740.0, 760.0] * 3600, [990.0, 1010.0] * 3600
    page = of_intervals(evening + night, start=datetime(2026, 3, 1, 21, 30))
    assert cells_of_row(page, "21:00")[:3] == ["2,399", "100", "80"]
    assert cells_of_row(page, "00:00")[2:5] == ["60", "10", "20"]
    assert cells_of_row(page, "Night, 23:00–06:00")[:3] == ["7,201", "100", "60"]
    assert cells_of_row(page, "Day, 06:00–23:00")[2] == "80"
    assert "no night-time summary" in of_intervals(evening + night)


def test_a_recording_too_short_for_any_index_says_why():
    assert "Withheld" in of_intervals([800.0, 810.0] * 30)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set on this system")
@pytest.mark.parametrize(
    ("start", "hours", "night_h"),
    [
        (datetime(2026, 3, 28, 23, 30), "23 00 01 03 04 05 06 07", 5.5),
        (datetime(2026, 10, 24, 23, 30), "23 00 01 02 02 03 04 05", 7),
    ],
)
def test_the_hours_follow_a_change_of_the_clocks(monkeypatch, start, hours, night_h):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            time.tzset()
            note = Marker(subject="", text="woke", time_s=5 * 3600.0)
            page = of_intervals([990.0, 1010.0] * 12_600, note, start=start)
            recording = Recording(
                name="", source="", format="", channels=[], read=list, start=start
            )
            (first, *_), _ = periods.night(recording, Settings.load())
    finally:
        time.tzset()
    assert re.findall(r"<td>(\d\d):00</td>", page) == hours.split()
    assert f"5:00:00 (at {hours.split()[5]}:30:00)" in page
    assert cells_of_row(page, "Night, 23:00–06:00")[0] in {
        f"{round(3600 * night_h) + n:,}" for n in (-1, 0)
    }
    assert first == (0, 3600 * (night_h if night_h < 6 else 7.5))


def lab_report(labels, entries):
    """Stages of three minutes each, at a rate that rises."""
    visit = VisitRecord(
        Person(name="Ann", age=30),
        tuple(
            Entry(n, kind, time_s, value=value) for n, (kind, time_s, value) in enumerate(entries)
        ),
    )
    marks = [Marker(subject="", text=text, time_s=180.0 * n) for n, text in enumerate(labels)]
    intervals_ms = np.linspace(700, 500, 300 * len(labels))
    chunk = Chunk(subject="s", signal="rr", time_s=0.0, values=intervals_ms)
    read = lambda: iter([*marks, chunk])  # noqa: E731
    source = "C:\\Ann Lee/tests\\s.txt"
    recording = Recording(name="s", source=source, format="", channels=[], read=read, visit=visit)
    return pdf_text(report_of(recording, Settings.load("exercise", overrides=FEW), as_pdf=True))


def test_stages_without_a_load_give_a_pdf_with_every_lactate_value():
    lactate = {170: 1.25, 350: 2.7, 520: 5.9, 540: 8.4}
    entries = [("lactate", time_s, value) for time_s, value in lactate.items()]
    text = lab_report(["Stage 1", "Stage 2", "Stage 3"], [*entries, ("rpe", 171, 6.5)])
    assert re.findall(r"Lactate, mmol/L ([\d.]+)", text) == ["1.25", "2.7", "5.9", "8.4"]
    assert re.search(r"Stage 1 0:00 3:00 – \d+ \d+ 1.25 6.5 ", text)
    assert re.search(r"Stage 3 Lactate: 5.9, 8.4 6:00 3:00 – \d+ \d+ 5.9 ", text)
    assert re.search(r"[a-z)]\. The training impulse", text)
    assert "on s.txt." in text
    assert "Lee" not in text


def test_a_recovery_shows_its_peak_of_lactate():
    entries = [("lactate", 280, 9.1), ("lactate", 320, 11.2), ("lactate", 355, 10.3)]
    text = lab_report(["stage 200 W", "recovery"], entries)
    assert re.search(r"recovery Lactate: 9.1, 11.2, 10.3 3:00 3:00 – \d+ \d+ 11.2 ", text)


def test_a_report_does_not_reassure_about_time_that_it_could_not_read():
    steady = [800.0, 820.0] * 100
    assert "gone unseen" not in of_intervals(steady)
    later = Chunk(subject="s", signal="rr", time_s=324.0, values=np.array(steady))
    chunks = [Chunk(subject="s", signal="rr", time_s=0.0, values=np.array(steady)), later]
    recording = Recording(name="s", source="s", format="", channels=[], read=lambda: iter(chunks))
    assert "For 33% of the time" in report_of(recording, Settings.load(overrides=FEW))
