"""A testing day: two people in turn on one strap, over a real broker."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.broker import Mosquitto, find_mosquitto
from tests.browser.looking import (
    NUMBER,
    elapsed_s,
    expect_to_fit,
    open_tab,
    press,
    submit,
    until,
    value,
)
from tests.browser.straps import device
from tests.live.desk import by_person
from tests.live.process import MonitorProcess
from tests.support import require
from tests.tables import read_summary
from tests.tour.checks import pdf_text

STAGES = [(100, 115, 1.1), (150, 133, 1.5), (200, 151, 2.4), (250, 169, 4.6), (300, 186, 9.0)]
MARKUP = '<img src=x onerror="alert(1)">../Bo'


def test_two_people_in_turn_the_first_through_a_whole_ramp(tmp_path, visit):
    require(find_mosquitto(), "no MQTT broker: apt-get install mosquitto")
    out, record, random = tmp_path / "out", tmp_path / "record", np.random.default_rng(0)
    options = "--profile", "exercise", "--out", out, "--record", record
    with (
        Mosquitto() as broker,
        MonitorProcess(
            "monitor", "--mqtt", broker.url, *options, "--set", "monitor.silent_s=600"
        ) as monitor,
        device(broker, "strap/rr") as send,
    ):
        page = visit(monitor.url)

        def wear(from_bpm, to_bpm, seconds):
            """Faster than life: the strap's time is that of its intervals."""
            bpm = np.linspace(from_bpm, to_bpm, round(seconds * (from_bpm + to_bpm) / 120))
            rr_ms = 60000 / bpm * random.normal(1, 0.008, len(bpm))
            wear.total_s += rr_ms.sum() / 1000
            for some in np.array_split(rr_ms, seconds // 10):
                send({"samples": some.tolist()})
            until(page, lambda: elapsed_s(page) >= wear.total_s - 2)

        until(page, lambda: send({"samples": [900]}) and page.locator(".subject").is_visible())
        press(page, "New test")
        dialog = submit(page, "Begin", name="Anna Example", age=30, resting=115, maximal=112)
        expect(dialog.get_by_role("alert")).to_contain_text("below the maximal")
        submit(page, "Begin", resting=55, maximal=192)
        expect(page.get_by_role("heading", level=1)).to_have_text("strap · Anna Example")

        wear.total_s, bpm = 0, 95
        press(page, "Rest")
        wear(62, 62, 120)
        page.keyboard.type("nResting lactate 1.1\n")
        for load, end_bpm, lactate in STAGES:
            page.get_by_label("Load", exact=True).fill(str(load + 5 * (load == 200)))
            press(page, "Start stage")
            expect(page.locator(".stage")).to_contain_text(f"stage {load // 10}")
            wear(bpm, bpm := end_bpm, 120)
            page.keyboard.type(f"l{lactate}\n")
            expect(page.get_by_label("Lactate", exact=True)).to_have_value("")
            wear(bpm, bpm, 10)
        page.keyboard.type("r19\n")
        expect(page.get_by_label("RPE", exact=True)).to_have_value("")
        press(page, "Recovery")
        wear(186, 110, 130)

        log = open_tab(page, "Log")
        press(log.get_by_role("row", name="Stage stage 205 W"), "Edit")
        submit(page, "Save", value="200")
        expect(log.get_by_role("row", name="Stage stage 200 W")).to_be_visible()
        expect_to_fit(page, "log")
        test = open_tab(page, "Exercise test")
        expect(test.locator("tbody").first.locator("th")).to_have_text(
            ["Rest", *(f"Stage {load} W" for load, *_ in STAGES), "Recovery"]
        )
        for name in ("vt1", "vt2", "fixed_2", "fixed_4", "modified_dmax"):
            expect(value(test, name)).to_have_text(NUMBER)
        expect(test).to_contain_text("Edwards")
        expect_to_fit(page, "test")

        press(page, "End test")
        submit(page, "End test")
        expect(page.locator(".banner.news")).to_contain_text("Anna Example has ended")
        with page.expect_download(timeout=120_000) as started:
            press(page, "Report (PDF)")
        text = pdf_text(started.value.path().read_bytes())
        assert "Anna Example" in text
        for load, _, lactate in STAGES:
            assert re.search(rf"{load} W \d+ \d+ {lactate:g} ", text)

        press(page, "New test")
        submit(page, "Begin", name=MARKUP)
        expect(page.get_by_role("heading", level=1)).to_have_text(f"strap · {MARKUP}")
        expect(page.locator(".events li")).to_have_count(0)
        wear.total_s = 0
        press(page, "Protocol…")
        dialog = submit(page, "Start now", stages="soon rest")
        expect(dialog.get_by_role("alert")).to_contain_text("Line 1")
        submit(page, "Start now", stages="1m rest\n2m 80 W")
        expect(page.locator(".timer")).to_contain_text("Next: Stage 80 W")
        wear(80, 80, 52)
        expect(page.locator(".timer")).to_contain_text("Get ready")
        expect_to_fit(page, "protocol")
        wear(80, 80, 48)
        expect(page.locator(".stage")).to_contain_text("stage 80 W")
        assert "Anna" not in monitor.log

    first, second = (read_summary(by_person(out)[name]) for name in ("Anna Example", MARKUP))
    assert first["person"] == {
        "name": "Anna Example",
        "age": 30,
        "rest_hr_bpm": 55,
        "max_hr_bpm": 192,
    }
    assert [entry["value"] for entry in first["measurements"]] == [*(s[2] for s in STAGES), 19]
    assert first["duration_s"] == pytest.approx(900, abs=8)
    assert first["lactate"]["fixed_4"]["load"] == pytest.approx(236.4, abs=0.1)
    assert (second["measurements"], second["duration_s"]) == ([], pytest.approx(100, abs=3))
    assert second["whole"]["hr_bpm"] == pytest.approx(80, abs=1)
    assert len(list(record.glob("strap-*.sqlite"))) == 3, "theirs, and the time between"
