"""A coach's folder in the review: the table by phase, and who is off today."""

import io

from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.browser.looking import covered, expect_to_fit, picture, press, submit, until
from tests.browser.test_review import saved
from tests.live.process import MonitorProcess
from tests.offline.mornings import write_mornings


def test_from_a_folder_to_the_table_and_the_squads_day(tmp_path, visit):
    for seed, name in enumerate(("anna", "ben")):
        write_mornings(tmp_path / name / "rest", 10, seed, bad_days=[9] * seed)
        phases = tmp_path / name / "rest/2026-03-10 07-11-00.phases.csv"
        phases.write_text(
            f"label,start_s,end_s\n{('Lying', 'lying')[seed]},0,0:50\nsitting,50,60\n"
        )
    with MonitorProcess("review", tmp_path) as server:
        page = visit(server.url)
        expect(page.locator(".people h2")).to_have_text(["anna", "ben"])
        expect(page.locator(".people tbody tr")).to_have_count(20)
        press(page, "Squad: each person's latest")
        cells = page.locator(".compare tbody tr:not(.total) td")
        expect(cells.filter(has_text="2026-03-10 07:11")).to_have_count(4)
        expect(cells.filter(has_text="0s to 50s · from 07:11:00")).to_have_count(2)
        expect(page.locator(".total td:nth-child(4)")).to_have_text(["Lying"] * 2 + ["sitting"] * 2)
        until(
            page, lambda: covered(picture(page, "The chosen index for each person, by phase")) > 0.5
        )
        expect_to_fit(page, "coach")
        _, *rows = load_workbook(io.BytesIO(saved(page, "Spreadsheet"))).active.values
        assert [row[3:5] for row in rows][::2] == [("Lying", "anna"), ("lying", "ben")]

        cells.get_by_role("link").first.click()
        press(page.locator("article.stretch").first, "Edit")
        submit(page, "Save", name="Supine", end="0:45")
        expect(page.locator("article.stretch h3")).to_have_text(["Supine", "sitting"])
        page.evaluate("location.hash = '#review'")
        page.get_by_role("link", name="History").click()
        expect(page.locator(".days")).to_contain_text("ben (below).")
        expect_to_fit(page, "squad")
        page.get_by_role("link", name="ben").click()
        expect(page.get_by_role("img", name="ben over the days")).to_be_visible()
        expect_to_fit(page, "history")
        assert b"Supine,0.0,45.0" in saved(page, "Table as CSV")
