"""A coach's folder or table, to one table of phases and each person's history."""

import shutil
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
from click.testing import CliRunner
from openpyxl import load_workbook
from scipy import stats

import streamhrv
from streamhrv.cli import cli
from streamhrv.formats.phases import read_phases
from streamhrv.offline.study.dates import Dated, dates_in
from streamhrv.offline.study.listing import listed
from tests.live.desk import in_a_loop, open_desk
from tests.offline.mornings import write_mornings
from tests.review.test_open_recordings import write_list
from tests.tables import read_summary, read_table
from tests.tour.user import RefusalError, command


def test_each_phase_of_a_study_is_a_row_with_its_person_and_the_values_of_that_stretch(
    data, tmp_path
):
    files = sorted(data.glob("sportdb/mid*.hea"))
    lines = [f"{file};Runner {n};{'61,5' * (n == 0)}" for n, file in enumerate(files)]
    (tmp_path / "squad.csv").write_text("\n".join(["My squad", "", "File;Subject;Age", *lines]))
    command("analyze", "--study", tmp_path / "squad.csv", "--out", tmp_path, "--indices", "rr_kld")
    rows = read_table(tmp_path / "stretches.csv")
    assert [(row["subject"], row["label"].split()[0]) for row in rows] == [
        (f"Runner {n}", phase) for n in range(5) for phase in ("Resting", "Exercise", "Recovery")
    ]
    settings = streamhrv.Settings.load(
        overrides={"publish.indices": ["rr_kld", "rr_rmssd_ms", "hr_bpm"]}
    )
    for row in rows:
        span = {name: float(row[name]) for name in ("start_s", "end_s")}
        part = streamhrv.analyze(data / f"sportdb/{row['file']}.hea", settings, **span)
        names = settings.publish.indices
        assert {name: float(row[name]) for name in names if row[name]} == part.summary["whole"]
        used_s = sum(beat.rr_ms for beat in part.beats if beat.used) / 1000
        assert float(row["coverage"]) == pytest.approx(
            used_s / part.summary["duration_s"], abs=0.01
        )
    assert [read_summary(tmp_path / file.stem)["person"] for file in files[:2]] == [
        {"name": "Runner 0", "age": 61.5, "sex": "male"},
        {"name": "Runner 1", "age": 44, "sex": "male"},
    ]
    titles, first, *_ = load_workbook(tmp_path / "stretches.xlsx").active.values
    assert dict(zip(titles, first, strict=True))["hr_bpm"] == pytest.approx(
        float(rows[0]["hr_bpm"])
    )


def test_folders_say_whose_files_they_are_and_a_bad_one_stops_no_other(tmp_path):
    for name in ("anna", "=ben"):
        (tmp_path / "squad" / name / "rest").mkdir(parents=True)
        write_list(tmp_path / "squad" / name / "rest/rr.txt")
    (tmp_path / "squad/anna/rest/rr.phases.csv").write_text("Label;Start;End\nlying;0:30;4:30\n")
    (tmp_path / "squad/anna/broken.txt").write_text("no numbers here")
    with pytest.raises(RefusalError, match=r"broken\.txt"):
        command("analyze", tmp_path / "squad", "--out", tmp_path / "out")
    rows = read_table(tmp_path / "out/stretches.csv")
    assert [(row["subject"], row["file"], row["label"], row["start_s"]) for row in rows] == [
        ("'=ben", "'=ben/rest/rr.txt", "", "0.0"),
        ("anna", "anna/rest/rr.txt", "lying", "30.0"),
    ]
    cell = load_workbook(tmp_path / "out/stretches.xlsx").active["E2"]
    assert (cell.value, cell.data_type) == ("=ben", "s")


def test_a_clock_without_a_date_is_in_the_table(data, tmp_path):
    (tmp_path / "hours.csv").write_text("label,start_s,end_s\nfirst,1:00:00,1h 5m\n")
    options = "--phases", tmp_path / "hours.csv", "--indices", "hr_bpm", "--out", tmp_path
    command("analyze", data / "nsrdb/16265.hea", *options)
    (row,) = read_table(tmp_path / "stretches.csv")
    assert (row["start_s"], row["end_s"], row["clock"]) == ("3600.0", "3900.0", "09:04:00")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rest,5:00,4:30", "end after it starts"),
        ("rest,soon,4:30", "'soon' is no time"),
        ('a,0,"1,200"', "two ways"),
    ],
)
def test_a_bad_phase_is_named_by_its_line(tmp_path, line, cause):
    (tmp_path / "phases.csv").write_text(f"label,start_s,end_s\n{line}\n")
    with pytest.raises(streamhrv.InputError, match=f"line 2: .*{cause}"):
        read_phases(tmp_path / "phases.csv")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-04 07-11-00.txt", "rr_20260304T071100", "2026/3/4 7:11", "4.3.2026 07:11",
        "04.03.26 7:11", "4 Mar 2026 7:11 am", "March 4, 2026 at 07:11", "46085.2993055556",
    ],
)  # fmt: skip
def test_a_date_is_read_as_people_write_it(text):
    assert dates_in([text], None) == [Dated(datetime(2026, 3, 4, 7, 11), True)]


def test_a_date_that_could_be_read_two_ways_is_asked_about():
    assert "4 March 2026" in dates_in(["03/04/2026"], None)[0]
    assert dates_in(["03/04/2026"], "dmy")[0].moment.month == 4
    assert dates_in(["03/04/2026", "03/14/2026", "rr"], None)[0].moment.month == 3
    assert "could be" in dates_in(["03/04/2026", "03/14/2026", "14/03/2026"], None)[0]


def test_a_name_is_one_whatever_its_spaces_and_a_bad_cell_is_quoted(tmp_path):
    rows = "a,Ann Lee,58", "b,ann\u00a0lee,58", "c,Bo,about 70"
    (table := tmp_path / "study.csv").write_text(
        "\n".join(["file,subject,mass_kg", *rows]), "utf-8"
    )
    one, other, bad = listed([], table)
    assert one.subject == other.subject == "Ann Lee"
    assert bad.problem.endswith("line 4: mass_kg: 'about 70' is no number")


def history_of(folder, *options):
    command("history", folder / "squad", "--out", folder / "out", *options)
    return read_table(folder / "out/history.csv")


def test_thirty_mornings_against_numpy(tmp_path):
    mornings = write_mornings(tmp_path / "squad/anna", 30, bad_days=[29])
    write_mornings(tmp_path / "squad/ben", 3, seed=1, first=27)
    rows = history_of(tmp_path)
    own, wanted = rows[:30], np.log([np.sqrt(np.mean(np.diff(rr) ** 2)) for rr in mornings])
    weeks = [wanted[max(0, day - 6) : day + 1] for day in range(30)]
    assert [float(row["ln_rmssd"]) for row in own] == pytest.approx(wanted, abs=1e-9)
    assert [float(row["ln_rmssd_7d"]) for row in own] == pytest.approx([*map(np.mean, weeks)])
    assert float(own[9]["ln_rmssd_cv_7d"]) == pytest.approx(
        100 * weeks[9].std(ddof=1) / weeks[9].mean()
    )
    assert (own[0]["subject"], own[0]["start"]) == ("anna", "2026-03-01T07:11:00")
    assert [bool(row["normal_low"]) for row in own] == [False] * 7 + [True] * 23
    for day, row in enumerate(own[7:], 7):
        spread = wanted[:day].std(ddof=1) * np.sqrt(1 + 1 / day)
        low, high = stats.t.interval(0.9, day - 1, wanted[:day].mean(), spread)
        assert (float(row["normal_low"]), float(row["normal_high"])) == pytest.approx((low, high))
        assert ("within" in row["verdict"]) == (low <= wanted[day] <= high)
    assert float(own[-1]["ln_rmssd"]) < float(own[-1]["normal_low"])
    page = (tmp_path / "out/history.html").read_text("utf-8")
    assert "Outside their usual range: anna (below)." in page
    assert "It cannot be told for: ben." in page
    write_mornings(tmp_path / "squad/anna", 1, first=30)
    assert history_of(tmp_path)[:30] == own


def test_a_file_without_a_clear_date_is_named_and_left_out(tmp_path):
    write_mornings(tmp_path / "squad", 1)
    for name in ("03-04-2026.txt", "monday.txt"):
        shutil.copy(tmp_path / "squad/2026-03-01 07-11-00.txt", tmp_path / "squad" / name)
    done = CliRunner().invoke(cli, ["history", str(tmp_path / "squad"), "--out", str(tmp_path)])
    assert done.exit_code == 2
    assert "--date-order" in done.stderr
    assert "monday.txt: it has no date" in done.stderr
    (tmp_path / "squad/monday.txt").unlink()
    rows = history_of(tmp_path, "--date-order", "dmy")
    assert [(row["subject"], row["start"][:10]) for row in rows] == [
        ("squad", "2026-03-01"),
        ("squad", "2026-04-03"),
    ]


@in_a_loop
async def test_a_recorded_test_is_laid_over_the_same_persons_last(tmp_path):
    async with open_desk(tmp_path, out=False) as desk:
        await desk.wear(70, 60)
        for name, more_bpm in (("Ann", 10), ("Bo", 30), ("ann", 0)):
            await desk.do("begin", person={"name": name})
            await desk.do("stage", label="lying", kind="rest")
            await desk.wear(60, 50)
            for load_w in (100, 150):
                await desk.do("stage", label="work", power_w=load_w)
                await desk.wear(load_w + more_bpm, 40)
    (tmp_path / "record").rename(tmp_path / "squad")
    rows = history_of(tmp_path)
    assert [(row["subject"], round(float(row["hr_bpm"]))) for row in rows] == [
        ("Ann", 60), ("ann", 60), ("Bo", 60),
    ]  # fmt: skip
    changes = {
        row["measure"]: float(row["change"]) for row in read_table(tmp_path / "out/tests.csv")
    }
    assert changes["Heart rate at 150 W"] == pytest.approx(-10, abs=0.2)


def test_a_users_own_index_is_in_the_history(tmp_path):
    mornings = write_mornings(tmp_path / "squad/anna", 2)
    (plugin := tmp_path / "span.py").write_text(
        "import streamhrv\n"
        "@streamhrv.index('rr_span_ms', min_beats=30)\n"
        "def span(rr):\n    return rr.max() - rr.min()\n"
    )
    words = "history", tmp_path / "squad", "--plugin", plugin, "--out", tmp_path
    subprocess.run([sys.executable, "-m", "streamhrv", *words], check=True)
    spans_ms = [float(row["rr_span_ms"]) for row in read_table(tmp_path / "history.csv")]
    assert spans_ms == [*map(np.ptp, mornings)]


def test_one_persons_file_in_two_rows_is_nobodys(tmp_path):
    write_mornings(tmp_path, 2)
    one, other = (path.name for path in tmp_path.glob("*.txt"))
    (table := tmp_path / "study.csv").write_text(
        f"file,subject\n{one},Al\n{other},Bo\n{other},Cy\n"
    )
    done = CliRunner().invoke(cli, ["history", "--study", str(table), "--out", str(tmp_path)])
    assert (done.exit_code, "lines 3 and 4" in done.stderr) == (2, True)
    assert [row["subject"] for row in read_table(tmp_path / "history.csv")] == ["Al"]


def test_two_readings_of_a_day_are_judged_by_their_mean_and_their_folders_doubted(tmp_path):
    write_mornings(tmp_path / "squad/club/anna", 1, bad_days=[9], first=9)
    write_mornings(tmp_path / "squad/club/ben", 10)
    *_, bad, last = history_of(tmp_path)
    mean = np.mean([float(row["ln_rmssd"]) for row in (bad, last)])
    assert (
        last["verdict"] == f"below the usual range, by the mean of the day's 2 readings, {mean:.2f}"
    )
    page = (tmp_path / "out/history.html").read_text("utf-8")
    assert "club/anna and club/ben were taken for one person" in page
