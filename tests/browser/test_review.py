"""Looking back at a Holter, correcting it, and getting the same numbers without the page.

STREAMHRV_HOLTER_HOURS=24 makes it a whole day.
"""

import csv
import json
import os
import shlex
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser.looking import covered, expect_to_fit, picture, press, until
from tests.live.process import MonitorProcess
from tests.review.holter import write_holter
from tests.review.test_open_recordings import write_list
from tests.tables import read_summary
from tests.tour.checks import pdf_text


def saved(page, label, scope=None):
    with page.expect_download(timeout=240_000) as started:
        press(scope or page, label)
    return started.value.path().read_bytes()


def test_a_holter_is_corrected_and_the_command_line_agrees(tmp_path, visit):
    library = tmp_path / "library"
    holter = write_holter(library, round(6 * float(os.environ.get("STREAMHRV_HOLTER_HOURS", 0.34))))
    (library / "<b>rest.txt").write_text("".join(f"{800 + 7 * n % 45}\n" for n in range(400)))
    with MonitorProcess("review", library, "--profile", "holter") as server:
        page = visit(server.url, outage=True)
        expect(page.get_by_role("link", name="<b>rest")).to_be_visible()
        expect_to_fit(page, "library")
        page.get_by_role("link", name="holter").click()
        about, ecg = (
            page.locator(".recording > p.muted").first,
            picture(page, "The ECG, with each beat's label"),
        )
        page.locator(".happenings").get_by_role("button", name="Pause").first.click()
        until(page, lambda: covered(ecg) > 0.9)
        for key in ("ArrowRight", "ArrowRight", "v"):
            page.keyboard.press(key)
        expect(about).to_contain_text("1 edit saved")

        def exclude(from_share, to_share):
            box = ecg.bounding_box()
            middle = box["y"] + box["height"] / 2
            page.mouse.move(box["x"] + from_share * box["width"], middle)
            page.mouse.down()
            page.mouse.move(box["x"] + to_share * box["width"], middle, steps=3)
            page.mouse.up()
            press(page, "Exclude")

        exclude(0.1, 0.3)
        expect(about).to_contain_text("2 edits saved")
        exclude(0.85, 0.95)
        expect(about).to_contain_text("3 edits saved")
        press(page, "Undo")
        expect(about).to_contain_text("2 edits saved")
        expect_to_fit(page, "beats")
        for key in ("Escape", "-", "-", "5", "c"):
            page.keyboard.press(key)
        stretch = page.locator("article.stretch").last
        expect(stretch.get_by_label("Drop this stretch")).to_be_visible()
        expect(stretch).to_contain_text("RMSSD")
        expect_to_fit(page, "stretch")
        rmssd = stretch.locator("[data-name=rr_rmssd_ms] dd").inner_text()
        assert f"RMSSD, ms {rmssd} " in pdf_text(saved(page, "PDF", stretch))

    content = json.loads((library / "holter.hea.edits.json").read_text())
    assert [edit["op"] for edit in content["edits"]] == ["label", "exclude"]
    with MonitorProcess("review", library, "--profile", "holter") as server:
        page.goto(server.url)
        page.get_by_role("link", name="holter").click()
        expect(about).to_contain_text("2 edits saved")
        (row,) = csv.DictReader(saved(page, "Table as CSV").decode().splitlines())
        expect(stretch).to_contain_text(f"{float(row['rr_rmssd_ms']):.1f}")
        command = shlex.split(page.locator(".repeat code").inner_text())
        page.get_by_role("link", name="Library").click()
        for name in ("holter", "<b>rest"):
            page.get_by_role("checkbox", name=name).check()
        page.get_by_role("button", name="Compare ticked (2)").click()
        expect(page.locator("table").first).to_contain_text(f"{float(row['rr_rmssd_ms']):.1f}")
        expect_to_fit(page, "compare")
        page.goto("about:blank")

    span = "--start", row["start_s"], "--end", row["end_s"]
    subprocess.run([sys.executable, "-m", *command, *span], cwd=tmp_path, check=True)
    whole = read_summary(tmp_path / "results" / holter.stem)["whole"]
    assert float(row["end_s"]) - float(row["start_s"]) == 300
    assert len(whole) > 5
    assert whole == pytest.approx({name: float(row[name]) for name in whole}, rel=1e-9)


def test_two_tabs_see_each_other_and_neither_undoes_the_other_unseen(tmp_path, visit):
    write_list(tmp_path / "rest.txt")

    def content():
        return json.loads((tmp_path / "rest.txt.edits.json").read_text())

    def opened(url):
        page = visit(url, outage=True)
        page.get_by_role("link", name="rest").click()
        expect(page.locator("article.stretch")).to_contain_text("RMSSD")
        return page

    def keys(page, *names):
        for name in names:
            page.keyboard.press(name)

    with MonitorProcess("review", tmp_path) as server:
        one, other = opened(server.url), opened(server.url)
        keys(one, "ArrowRight", "ArrowRight", "v")
        expect(other.locator(".recording")).to_contain_text("1 edit saved")
        expect(other.locator(".recording .notice")).to_contain_text("changed elsewhere")
        keys(other, "Control+z")
        expect(other.get_by_role("dialog")).to_contain_text("label the beat at")
        # What the question was about is no longer the last change.
        keys(one, "ArrowRight", "s")
        expect(one.locator(".recording")).to_contain_text("2 edits saved")
        press(other, "Undo it")
        expect(other.locator(".recording .notice")).to_contain_text("your change was not made")
        assert [edit["label"] for edit in content()["edits"]] == ["V", "S"]
        keys(other, "Control+z")
        press(other, "Undo it")
        expect(one.locator(".recording")).to_contain_text("1 edit saved")

        keys(one, "5", "c")
        expect(one.get_by_label("Drop this stretch")).to_have_count(1)
        chosen = content()["stretches"]
        for answer in ("Cancel", "Replace"):
            assert content()["stretches"] == chosen
            one.get_by_label("Stretches at fixed steps").select_option("600")
            expect(one.get_by_role("dialog")).to_contain_text("Replace the chosen stretches?")
            expect_to_fit(one, "replace")
            press(one.get_by_role("dialog"), answer)
        expect(one.get_by_label("Drop this stretch")).to_have_count(3)
        for page in (one, other):
            page.goto("about:blank")

    with MonitorProcess("review", tmp_path) as server:
        one.goto(server.url)
        one.get_by_role("link", name="rest").click()
        expect(one.get_by_label("Drop this stretch")).to_have_count(3)
        press(one, "Undo")
        expect(one.get_by_label("Drop this stretch")).to_have_count(1)
        assert (content()["stretches"], len(content()["edits"])) == (chosen, 1)
        one.goto("about:blank")
