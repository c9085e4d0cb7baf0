import html
import re
from datetime import datetime
from html.parser import HTMLParser

import numpy as np

from streamhrv import Settings
from streamhrv.formats.recording import Recording
from streamhrv.messages import Chunk, Marker
from streamhrv.offline.report import report_of
from tests.support import run_cli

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
