"""A cart's file is added in the review, and its thresholds are moved by mouse and by keys."""

import json

from playwright.sync_api import expect

from tests.browser.looking import expect_to_fit, picture, press, value
from tests.gas.athlete import cart_rows, write_cart, write_strap
from tests.live.process import MonitorProcess


def test_thresholds_are_moved_and_saved_as_edits(tmp_path, visit):
    write_strap(tmp_path / "strap.txt")
    write_cart(tmp_path / "cart.csv", cart_rows(from_s=83))
    with MonitorProcess("review", tmp_path, "--indices", "hr_bpm") as server:
        page = visit(server.url, outage=True)
        page.get_by_role("link", name="strap").click()
        page.get_by_label("Add another device's file").select_option(label="cart.csv")
        test = page.locator(".test")
        expect(test).to_contain_text("VT1 was placed by the program")
        expect(page.locator(".files")).to_contain_text("by matching heart rates")
        before = value(test, "vt1").inner_text()

        (plot := picture(page, "V-slope")).scroll_into_view_if_needed()
        box = plot.bounding_box()
        for x in range(50, int(box["width"]), 10):
            page.mouse.move(box["x"] + x, box["y"] + 100)
            if plot.evaluate("canvas => canvas.style.cursor"):
                break
        page.mouse.down()
        page.mouse.move(box["x"] + x - 30, box["y"] + 100, steps=3)
        page.mouse.up()
        expect(test).to_contain_text("VT1 was placed by hand")
        assert int(value(test, "vt1").inner_text()) < int(before)

        page.get_by_label("Time of VT2").press("ArrowRight")
        expect(test).to_contain_text("VT2 was placed by hand")
        page.keyboard.press("Control+z")
        expect(test).to_contain_text("VT2 was placed by the program")
        page.keyboard.press("Control+y")
        expect(test).to_contain_text("VT2 was placed by hand")
        press(test, "Find VT1 anew")
        expect(value(test, "vt1")).to_have_text(before)
        page.get_by_label("Offset of cart.csv, s").fill("90")
        page.keyboard.press("Enter")
        expect(page.locator(".files")).to_contain_text("placed by hand")
        expect_to_fit(page, "gas")
    saved = json.loads((tmp_path / "strap.txt.edits.json").read_bytes())
    assert (saved["format"], saved["edits"][0]["name"]) == (2, "vt2")
    assert saved["edits"][1:] == [{"op": "with", "file": "cart.csv", "offset_s": 90}]
