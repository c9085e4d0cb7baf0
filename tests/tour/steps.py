"""The outputs that a user can ask of one recording.

To add one, write a function of a `Stop` and list it in `STEPS`. It returns for a result, lets a
`RefusalError` through for a refusal, and fails in any other way.
"""

import json
import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from openpyxl import load_workbook

from streamhrv.model.kinds import KINDS
from streamhrv.settings.loading import profile_names
from tests.live.process import MonitorProcess
from tests.tour import checks
from tests.tour.user import answer, command, get, send, tell, until

LONG_S = 2 * 3600
_FOR_LONG = ("holter", "bedside", "icu", "thesis_night")
_NOT_FOR_SHORT = ("thesis_night",)
_NEED_ECG = ("thesis_alternans", "transfer")
_LACTATE = (1.3, 2.7, 5.9, 8.4)
"""One in each stage, and one after the end."""
_VARIABILITY, _CHOSEN = "Variability of the", "Chosen stretches"


@dataclass
class Stop:
    """One recording, and what the steps so far have learnt about it."""

    path: Path
    out: Path
    options: tuple[str, ...]
    review: MonitorProcess
    dice: np.random.Generator
    about: dict = field(default_factory=dict)
    profile: str = "rest"
    wholes: dict = field(default_factory=dict)
    """By profile: what `analyze` gave for each index."""
    place: dict = field(default_factory=dict)
    """How the review's routes name it."""
    unedited: dict = field(default_factory=dict)
    """The review's values for the whole of it."""
    stored: Path | None = None

    @property
    def profiles(self):
        has_ecg = any(channel["used_as"] == "ecg" for channel in self.about["channels"])
        is_long = (self.about["duration_s"] or 0) >= LONG_S
        return [
            name
            for name in profile_names()
            if (name in _FOR_LONG if is_long else name not in _NOT_FOR_SHORT)
            and (has_ecg or name not in _NEED_ECG)
        ]

    @property
    def has_beats(self):
        return any(KINDS[c["used_as"]].gives_beats for c in self.about["channels"] if c["used_as"])

    def printed(self, pages, text, heading):
        """The report of a cart's or a watch's file has no variability."""
        if self.has_beats:
            checks.printed(pages, text, heading)

    def run(self, name, *arguments, profile=None, **more):
        chosen = "--subject", self.about["subject"], "--profile", profile or self.profile
        return command(name, self.path, *self.options, *chosen, *arguments, **more)

    def report(self, name, *arguments):
        self.run("report", "--out", self.out / name, *arguments)
        return self.read(name)

    def download(self, name, **span):
        pdf = get(self.review, "review/report.pdf", **self.place, **span)
        (self.out / name).write_bytes(pdf)
        return self.read(name)

    def read(self, name):
        text = checks.report_text(self.out / name)
        assert self.path.parent.name not in text, f"{name} prints the recording's folder"
        return text

    def ask(self, route, **query):
        return answer(self.review, route, **self.place, **query)

    def settled(self):
        return until(lambda: self.ask("facts"), lambda facts: facts["progress"] is None)

    def change(self, op, **fields):
        wish = {"id": self.place["id"], "choices": {"profile": self.profile}}
        send(self.review, "review", **wish, change={"op": op, **fields})


def summary_in(folder):
    (path,) = folder.glob("*/summary.json")
    summary = json.loads(path.read_bytes())
    beats = checks.table(path.with_name("beats.csv").read_bytes())
    assert len(beats) == summary["beats"], f"beats.csv and summary.json disagree in {folder.name}"
    return summary


def whole_of(summary):
    return dict.fromkeys(summary["indices"]) | summary["whole"]


def info(stop):
    checks.clean(command("info", stop.path, *stop.options))
    subjects = json.loads(command("info", stop.path, "--json", *stop.options))["subjects"]
    stop.about = subjects[stop.dice.integers(len(subjects))]
    everyday = [name for name in stop.profiles if name in ("rest", "exercise", *_FOR_LONG[:2])]
    stop.profile = str(stop.dice.choice(everyday))


def analyze(stop):
    for profile in stop.profiles:
        stop.run("analyze", "--out", stop.out / profile, profile=profile)
        stop.wholes[profile] = whole_of(summary_in(stop.out / profile))


def review(stop):
    """It is in the library, and the page can draw it, whole and in detail."""
    answer(stop.review, "library", scan="yes")
    shelf = until(lambda: answer(stop.review, "library"), lambda found: not found["scanning"])
    here = [e for e in shelf["entries"] if e["folder"] == stop.path.parent.name]
    named = [e for e in here if e["name"] == stop.about["subject"]] or here
    assert named, f"the library does not list it: {shelf['refused']}"
    entry = max(named, key=lambda e: e["format"] == stop.about["format"])
    stop.place = {"id": entry["id"], "profile": stop.profile}
    facts = stop.settled()
    # A record's data file is listed as its header.
    stop.path, stop.about["subject"] = Path(shlex.split(facts["command"])[2]), entry["name"]
    checks.clean(" ".join([facts["how_read"], *facts["warnings"]]))
    checks.clean(" ".join(event["detail"] for event in facts["events"]))
    names = ",".join(index["name"] for index in facts["indices"][:2])
    for end_s in (facts["duration_s"], min(10, facts["duration_s"])):
        stop.ask("series", start=0, end=end_s, indices=names)
    stop.ask("next", kind="doubtful", **{"from": 0})
    stop.unedited = stop.ask("stretch")
    checks.same(stop.unedited, stop.wholes[stop.profile], "summary.json", only_shared=True)


def no_stretch(stop):
    _tables_agree(stop, "plain")
    for text in (stop.report("whole.html"), stop.download("review-whole.pdf")):
        stop.printed([stop.unedited], text, _VARIABILITY)


def one_stretch(stop):
    duration_s = stop.settled()["duration_s"]
    start, end = round(0.2 * duration_s, 1), round(min(0.9 * duration_s, 0.2 * duration_s + 300), 1)
    stop.change("choose", stretches=[{"start_s": start, "end_s": end}], replace=True)
    (page,) = _tables_agree(stop, "one")
    by_command = stop.report("stretch.html", "--start", start, "--end", end)
    for text in (by_command, stop.download("review-stretch.pdf", start=start, end=end)):
        stop.printed([page], text, _VARIABILITY)


def edits_and_stretches(stop):
    duration_s = stop.settled()["duration_s"]
    stop.change("steps", every_s=duration_s / 3)
    stop.change("person", name="Ann Example")
    span = {"start_s": 0.1 * duration_s, "end_s": 0.15 * duration_s}
    stop.change("edit", edit={"op": "exclude", **span})
    for share, edit in ((0.5, {"op": "label", "label": "V"}), (0.7, {"op": "remove"})):
        if time_s := stop.ask("next", kind="beat", **{"from": share * duration_s})["time_s"]:
            stop.change("edit", edit=edit | {"time_s": time_s})
    pages = _tables_agree(stop, "edited")
    words = shlex.split(stop.settled()["command"])
    text = stop.report("edited.pdf", "--edits", words[words.index("--edits") + 1])
    stop.printed([stop.ask("stretch")], text, _VARIABILITY)
    stop.printed(pages, text, _CHOSEN)
    assert "Ann Example" in text
    other = stop.download("review-edited.pdf")
    at = next((n for n, pair in enumerate(zip(text, other, strict=False)) if len({*pair}) > 1), 0)
    around = slice(max(0, at - 60), at + 60)
    assert text == other, f"the command's PDF has {text[around]!r}, the page's {other[around]!r}"


def gas(stop):
    """The page, the summary and the report agree, also once a threshold is placed by hand."""
    summary = summary_in(stop.out / stop.profile)
    if not summary.get("gas"):
        return
    assert stop.has_beats or not summary["beats"], "a cart gave beats"
    test = stop.ask("test")
    assert (test["gas"], test["thresholds"]) == (summary["gas"], summary["thresholds"])
    second = test["thresholds"]["vt2"] or {"time_s": summary["duration_s"]}
    stop.change("edit", edit={"op": "threshold", "name": "vt1", "time_s": second["time_s"] / 2})
    stop.settled()
    text = stop.download("gas.pdf")
    assert "VT1 was placed by hand" in text and "V-slope" in text
    if uptake := summary["gas"]["vo2_peak_ml_min"]:
        assert f"{uptake:,.0f}" in text, "the report lacks the peak uptake"
    stop.change("undo")
    stop.settled()


def _tables_agree(stop, name):
    """The page's stretches equal its CSV, its command's CSV and its comparison. Gives them."""
    facts = stop.settled()
    spans = [{"start": s["start_s"], "end": s["end_s"]} for s in facts["stretches"]] or [{}]
    pages = [stop.ask("stretch", **span) for span in spans]
    words = shlex.split(facts["command"])[1:]
    words[words.index("--out") + 1] = stop.out / name
    command(*words)
    assert (stop.out / name / "stretches.csv").exists(), "the page's command writes no stretches"
    ids = {"ids": stop.place["id"]}
    compared = until(lambda: stop.ask("compare", **ids), lambda c: not c["waiting"])
    assert not compared["problems"], compared["problems"]
    spans = [
        {"start": r["stretch"]["start_s"], "end": r["stretch"]["end_s"]} for r in compared["rows"]
    ]
    beside = [stop.ask("stretch", **span) for span in spans]
    for page, row in zip(beside, compared["rows"], strict=True):
        checks.same(page, row["values"], "the comparison", only_shared=True)
    for where, content, wanted in (
        ("the page's CSV", get(stop.review, "review/stretches.csv", **stop.place), pages),
        ("the command's CSV", (stop.out / name / "stretches.csv").read_bytes(), pages),
        ("compare.csv", get(stop.review, "review/compare.csv", **stop.place, **ids), beside),
    ):
        for page, row in zip(wanted, checks.table(content), strict=True):
            checks.same(page, row, where)
            assert row.get("cleaning") == facts["cleaning"], f"{where} does not give its cleaning"
    return pages


def cohort(stop):
    """A squad of one has the numbers of the review, with the edits and stretches saved there."""
    table = stop.out / "squad list.csv"
    table.write_text(f'file,subject\n"{stop.path}","{stop.about["subject"]}"\n', "utf-8")
    options = *stop.options, "--profile", stop.profile, "--max-rejected", 1, "--workers", 1
    few = "--indices", "hr_bpm,rr_mean_ms,rr_sdnn_ms,rr_rmssd_ms"
    command("cohort", table, "--out", stop.out / "squad", *options, *few)
    checks.report_text(stop.out / "squad/report.html")
    (row,) = checks.table((stop.out / "squad/squad.csv").read_bytes())
    # Fixed steps do not stand for a recording.
    chosen = [s for s in stop.settled()["stretches"] if not s.get("label", "").isdigit()]
    first = [{"start": s["start_s"], "end": s["end_s"]} for s in chosen]
    checks.same(stop.ask("stretch", **(first or [{}])[0]), row, "squad.csv", only_shared=True)


def study(stop):
    """A study of one has the rows of the review, in its table, its spreadsheet and its history."""
    table, out = stop.out / "study.csv", stop.out / "study"
    row = f'"{stop.path}";"{stop.about["subject"]}";25.12.2026;31;{stop.profile}'
    table.write_text(f"File;Subject;Date;Age;Profile\n{row}\n", "utf-8")
    command("analyze", "--study", table, "--out", out, *stop.options)
    rows = checks.table((out / "stretches.csv").read_bytes())
    titles, *cells = load_workbook(out / "stretches.xlsx").active.values
    spans = [{"start": s["start_s"], "end": s["end_s"]} for s in stop.settled()["stretches"]] or [
        {}
    ]
    # A file may hold several recordings of one person.
    own = [n for n, row in enumerate(rows) if row["file"] == stop.about["subject"]]
    for span, place in zip(spans, own, strict=True):
        page = stop.ask("stretch", **span)
        checks.same(page, rows[place], "the study's CSV")
        checks.same(page, dict(zip(titles, cells[place], strict=True)), "its spreadsheet")
    command("history", "--study", table, "--out", out, *stop.options)
    checks.report_text(out / "history.html")
    days = checks.table((out / "history.csv").read_bytes())
    assert {day["subject"] for day in days} == {stop.about["subject"]}
    for day in (day for day in days if day["ln_rmssd"] and len(days) == 1):
        page = stop.ask("stretch", start=day["start_s"], end=day["end_s"])
        found = {"hr_bpm": day["hr_bpm"], "rr_rmssd_ms": np.exp(float(day["ln_rmssd"]))}
        checks.same(page, found, "history.csv", only_shared=True)


def validate(stop):
    """Status 1 is a result too: streaming and offline differ by more than a tolerance."""
    checks.clean(stop.run("validate", "--out", stop.out / "validation.html", statuses=(0, 1)))
    stop.read("validation.html")


def record(stop):
    """Replayed into a stored recording, with stages and lactate entered as a lab would."""
    chosen = "--subject", stop.about["subject"], "--profile", stop.profile, *stop.options
    where = "--speed", "max", "--record", stop.out / "record"
    with MonitorProcess("replay", stop.path, *chosen, *where) as monitor:
        state = until(lambda: send(monitor, "monitor")["subjects"], _have_ended)[0]
        whose, length_s = {"subject": state["name"]}, state["time_s"]
        with_loads = stop.dice.random() < 0.5
        for n, value in enumerate(_LACTATE[:3]):
            label = f"stage {100 + 50 * n} W" if with_loads else f"Stage {n + 1}"
            tell(monitor, "marker", **whose, text=label, time_s=length_s * n / 3)
            entry = {"kind": "lactate", "value": value, "time_s": length_s * (n + 0.9) / 3}
            tell(monitor, "measurement", **whose, **entry)
        tell(monitor, "measurement", **whose, kind="lactate", value=_LACTATE[3])
        (stop.out / "monitor.pdf").write_bytes(get(monitor, "download/report.pdf", **whose))
    assert "Traceback" not in monitor.log, monitor.log
    (stop.stored,) = filter(_is_recording, (stop.out / "record").glob("*.sqlite"))
    command("analyze", stop.stored, "--out", stop.out / "stored")
    found, wanted = whole_of(summary_in(stop.out / "stored")), stop.wholes[stop.profile]
    _nearly(found, wanted, "its stored recording")
    found, wanted = (summary_in(stop.out / name).get("gas") for name in ("stored", stop.profile))
    peaks = [gas and gas["vo2_peak_ml_min"] for gas in (found, wanted)]
    assert peaks[0] == peaks[1], f"its stored recording changes the peak uptake: {peaks}"


def _have_ended(subjects):
    return subjects and all(subject["state"] == "ended" for subject in subjects)


def _is_recording(path):
    with suppress(checks.RefusalError):
        return command("info", path)


def stages_and_lactate(stop):
    command("report", stop.stored, "--out", stop.out / "stages.html")
    for name in ("monitor.pdf", "stages.html"):
        text = stop.read(name)
        missing = [value for value in _LACTATE if f"Lactate, mmol/L {value} " not in text]
        assert not missing, f"{name} lacks the lactate values {missing}"
        stop.printed([stop.unedited], text, _VARIABILITY)


def export_csv(stop):
    command("export", stop.stored, "--out", stop.out / "csv")
    _nearly(whole_of(summary_in(stop.out / "csv")), stop.wholes[stop.profile], "the CSV export")
    _read_back(stop, next((stop.out / "csv").glob("*/beats.csv")), "csv")


def export_edf(stop):
    path = command("export", stop.stored, "--out", stop.out / "edf", "--format", "edf")
    _read_back(stop, path.splitlines()[0], "edf")


def export_wfdb(stop):
    path = command("export", stop.stored, "--out", stop.out / "wfdb", "--format", "wfdb")
    _read_back(stop, path.splitlines()[0], "wfdb")


def _read_back(stop, path, name):
    """Samples are rounded on the way, so in an ECG a doubtful beat may come or go."""
    for table in (stop.out / name).rglob("*gas.csv"):
        command("analyze", table, "--out", stop.out / f"{name}-gas", "--indices", "hr_bpm")
        found, wanted = (summary_in(stop.out / each)["gas"] for each in (f"{name}-gas", "stored"))
        assert np.isclose(found["vo2_peak_ml_min"] or 0, wanted["vo2_peak_ml_min"] or 0)
    if not stop.has_beats:
        return
    same = "--profile", stop.profile, "--indices", "hr_bpm"
    command("analyze", path, "--out", stop.out / f"{name}-back", *same)
    folders = stop.out / f"{name}-back", stop.out / "stored"
    found, wanted = (checks.table(next(f.glob("*/beats.csv")).read_bytes()) for f in folders)
    is_ecg = any(row["quality"] for row in found)
    found, wanted = (
        sum(row["used"] == "1" if is_ecg else bool(row["rr_ms"]) for row in rows)
        for rows in (found, wanted)
    )
    assert abs(found - wanted) <= 5 + 0.05 * wanted, f"{wanted} beats came back as {found}"


def _nearly(found, wanted, where):
    for name, value in wanted.items():
        agree = value is found[name] or np.isclose(value or 0, found[name] or 0, 1e-6)
        assert agree, f"{name} is {value} in the file and {found[name]} in {where}"


STEPS = {
    info: None,
    analyze: info,
    review: analyze,
    no_stretch: review,
    gas: review,
    one_stretch: review,
    edits_and_stretches: review,
    cohort: review,
    study: review,
    validate: analyze,
    record: review,
    stages_and_lactate: record,
    export_csv: record,
    export_edf: record,
    export_wfdb: record,
}
"""In their order, each with the step whose result it needs."""
