"""The demo, as a newcomer first sees it."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.looking import (
    NUMBER,
    covered,
    download,
    elapsed_s,
    expect_moving,
    ink,
    open_tab,
    picture,
    seconds,
    state,
    until,
    value,
)
from tests.live.process import MonitorProcess, ask, wait_for


@pytest.fixture(scope="module")
def demo(browser):
    """Past its first five minutes, so that every page opens late."""
    with MonitorProcess("demo") as monitor:
        with monitor.connect() as client:
            for name in ("rest", "exercise", "bedside"):
                wait_for(
                    client, lambda m, n=name: m.get("subject") == n and m.get("time_s", 0) > 300
                )
        yield monitor


def test_every_card_has_a_moving_trace_and_the_four_indices(demo, visit):
    page = visit(demo.url)
    cards = page.locator(".card")
    expect(cards.locator("h2")).to_have_text(["bedside", "exercise", "rest"])
    for card, coupling in zip(cards.all(), ["rr_qt_avo", "rr_qtp_avo", "rr_qt_avo"], strict=True):
        expect(card.get_by_text("Simulated")).to_be_visible()
        expect(state(card)).to_have_text("Live")
        for name in ("hr_bpm", "rr_kld", f"{coupling}_excess", "rr_sampen", "twa_uv"):
            expect(value(card, name)).to_have_text(NUMBER)
        expect_moving(page, picture(card, "ECG"))
    for name in ("power_w", "vo2_ml_min"):
        expect(value(cards.nth(1), name)).to_have_text(NUMBER)


def test_a_late_page_has_the_history_under_its_cursor(demo, visit):
    page = visit(f"{demo.url}#subject=rest")
    trends = page.locator(".trends")
    expect(value(trends, "rr_kld")).to_have_text(NUMBER)
    until(page, lambda: covered(picture(page, "Trend of Heart rate")) > 0.5)
    page.get_by_role("button", name="Pause").click()
    expect(state(page)).to_have_text("Paused")
    with demo.connect() as client:
        history = ask(client, "history", subject="rest")
        page.get_by_role("application").focus()
        for _ in range(4):
            page.keyboard.press("Shift+ArrowLeft")
        at_s = seconds(page.locator(".moment").inner_text().removeprefix("At "))
        shown = value(trends, "rr_sampen").inner_text()
        page.get_by_role("button", name="Resume").click()
        expect(state(page)).to_have_text("Live")
    assert 150 < at_s < elapsed_s(page) - 100
    assert shown == f"{history['values']['rr_sampen'][history['time_s'].index(at_s)]:.2f}"


def test_trends_zoom_and_are_chosen_from_the_catalogue(demo, visit):
    page = visit(f"{demo.url}#subject=rest")
    everything = page.get_by_role("button", name="All", exact=True)
    expect(everything).to_have_attribute("aria-pressed", "true")
    area = page.get_by_role("application")
    width = area.bounding_box()["width"]
    area.drag_to(
        area, source_position={"x": width / 2, "y": 60}, target_position={"x": width * 0.7, "y": 60}
    )
    expect(everything).to_have_attribute("aria-pressed", "false")
    area.hover(position={"x": 2, "y": 60})
    left_s = seconds(page.locator(".moment").inner_text().removeprefix("At "))
    assert 0.35 < left_s / elapsed_s(page) < 0.5

    page.get_by_label("Add a trend").select_option("rr_rmssd_ms")
    page.get_by_role("button", name="Remove Heart rate").click()
    page.reload()
    expect(value(page.locator(".trends"), "rr_rmssd_ms")).to_have_text(NUMBER)
    expect(picture(page, "Trend of Heart rate")).to_have_count(0)


def test_the_subject_view_on_a_tablet(demo, visit):
    page = visit(demo.url, viewport={"width": 768, "height": 1024}, has_touch=True)
    page.get_by_role("link", name=re.compile("^bedside")).tap()
    expect(page.get_by_role("heading", level=1)).to_have_text("bedside")
    expect(page.locator(".caption")).to_have_text("0.2 s × 0.5 mV per square")
    expect_moving(page, picture(page, "ECG"))
    expect_moving(page, picture(page, "Respiration"))

    methods = open_tab(page, "Methods")
    expect(methods.locator("canvas")).to_have_count(5)
    for canvas in methods.locator("canvas").all():
        canvas.scroll_into_view_if_needed()
        until(page, lambda canvas=canvas: covered(canvas, by_row=True) > 0.7)
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("tabpanel", name="Averaged beat")).to_contain_text("normal beats")
    page.keyboard.press("ArrowRight")
    expect(value(page.get_by_role("tabpanel", name="All indices"), "rr_sdnn_ms")).to_have_text(
        NUMBER
    )
    open_tab(page, "Unusual stretches").get_by_role("button").first.tap()
    expect(page.get_by_role("tabpanel", name="Trends")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 768
    assert download(page, "Beats").startswith("beat,time_s,")


def test_the_theme_reaches_the_charts_and_is_remembered(demo, visit):
    page = visit(f"{demo.url}#subject=rest", color_scheme="dark")
    paper = picture(page, "ECG paper")
    until(page, lambda: any(ink(paper)))
    dark = paper.evaluate("canvas => canvas.toDataURL()")
    page.get_by_role("button", name="Light theme").click()
    until(page, lambda: paper.evaluate("canvas => canvas.toDataURL()") != dark)
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
