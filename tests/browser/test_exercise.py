"""A ramp test, marked on the page, from the first stage to the report."""

import json
import re

from playwright.sync_api import expect

from tests.browser.looking import NUMBER, download, elapsed_s, open_tab, state, until, value
from tests.live.process import MonitorProcess

RAMP = """
name = "athlete"
heart_rate_bpm = 68
max_heart_rate_bpm = 188
stages = [
    { duration_s = 300, heart_rate_bpm = 68 },
    { duration_s = 180, heart_rate_bpm = 98 },
    { duration_s = 600, heart_rate_bpm = 185, ramp = true },
    { duration_s = 900, heart_rate_bpm = 90, settle_s = 240 },
]
"""
LOADS_W = [100, 150, 200, 250, 300]


def test_a_ramp_from_first_stage_to_downloaded_report(tmp_path, visit):
    scenario = tmp_path / "athlete.toml"
    scenario.write_text(RAMP, encoding="utf-8")
    with MonitorProcess("replay", scenario, "--profile", "exercise") as monitor:
        page = visit(monitor.url)
        speed = page.get_by_label("Replay speed")
        expect(page.locator('.tile [data-name="rr_kld"] .remark')).to_have_text(
            re.compile(r"Filling: \d+ of 120 beats")
        )

        def press_at(time_s, label):
            speed.select_option("100")
            until(page, lambda: elapsed_s(page) >= time_s - 25)
            speed.select_option("1")
            page.get_by_role("button", name=label, exact=True).click()

        page.get_by_role("button", name="Rest", exact=True).click()
        press_at(300, "Warm-up")
        for number, load in enumerate(LOADS_W):
            if number < 2:  # From then on the page offers the next load itself.
                page.get_by_label("Load", exact=True).fill(str(load))
            press_at(480 + 120 * number, "Start stage")
            expect(page.locator(".stage")).to_contain_text(f"stage {load} W")
        press_at(1080, "Recovery")
        speed.select_option("max")
        expect(state(page)).to_have_text("Ended")

        panel = open_tab(page, "Averaged beat")
        expect(panel.locator("figcaption")).to_contain_text("normal beats of lead 1")

        panel = open_tab(page, "Exercise test")
        labels = ["Rest", "Warm-up", *(f"Stage {load} W" for load in LOADS_W), "Recovery"]
        expect(panel.locator("tbody").first.locator("th")).to_have_text(labels)
        for name in ("vt1", "vt2", "peak", "recovery_60s", "recovery_120s"):
            expect(value(panel, name)).to_have_text(NUMBER)
        assert 178 <= int(value(panel, "peak").inner_text()) <= 190
        expect(page.locator(".crossings span").first).to_have_text(
            re.compile(r"\d+m \d\ds · 1\d\d bpm")
        )

        thresholds = json.loads(download(page, "Summary"))["thresholds"]
        for name in ("vt1", "vt2"):
            expect(value(panel, name)).to_have_text(f"{thresholds[name]['hr_bpm']:.0f}")
        report = download(page, "Report")
    assert "athlete" in report
    assert "300 W" in report
