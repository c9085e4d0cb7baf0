"""A person's slips in two tabs. Whatever they do, the pages show what the store holds."""

import itertools
import random
import re
from contextlib import contextmanager, suppress

import pytest
from playwright.sync_api import Error, expect

from benchmarks.broker import Mosquitto, find_mosquitto
from streamhrv.store.stored import StoredRecording
from tests.browser.looking import expect_to_fit, open_tab, press, submit, until
from tests.browser.straps import sending
from tests.live.process import MonitorProcess, ask
from tests.support import require

LONG_NAME = "Maximiliane Wolfeschlegelsteinhausen-Bergerdorff"


@contextmanager
def lab(folder):
    require(find_mosquitto(), "no MQTT broker: apt-get install mosquitto")
    options = "--profile", "exercise", "--record", folder
    with (
        Mosquitto() as broker,
        MonitorProcess("monitor", "--mqtt", broker.url, *options) as monitor,
        sending(broker, "strap/rr", itertools.repeat({"samples": [500]}), 0.1),
    ):
        yield monitor


def log_of(monitor, visit):
    with monitor.connect() as client:
        entries = ask(client, "log", subject="strap", visit=visit)["entries"]
    return [entry.get("text") or entry["value"] for entry in entries]


def test_each_slip_stores_what_was_meant(tmp_path, visit):
    with lab(tmp_path) as monitor:
        page = visit(monitor.url, viewport={"width": 1024, "height": 768}, has_touch=True)
        echo, load = page.locator(".echo"), page.get_by_label("Load", exact=True)
        press(page, "New test")
        submit(page, "Begin", name=LONG_NAME, mass="61,5")
        expect(page.get_by_role("heading", level=1)).to_contain_text(LONG_NAME)
        load.click()
        page.keyboard.type("100\nL2,1\n")
        expect(echo).to_contain_text(re.compile(f"2.1 mmol/L saved for {LONG_NAME}.*stage 100 W"))
        load.fill("130")
        page.get_by_role("button", name="Start stage").dblclick()
        expect(load).to_have_value("160")
        page.keyboard.type("l25\n")
        expect(page.get_by_role("dialog")).to_contain_text("25 mmol/L of lactate is a leap")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Lactate", exact=True)).to_have_value("25")
        page.keyboard.type("l2.5")
        page.get_by_role("button", name="Add", exact=True).first.dblclick()
        expect(echo).to_contain_text("2.5 mmol/L saved")
        page.keyboard.type("r17\n")
        expect(echo).to_contain_text("RPE 17 saved")
        press(echo, "Undo")
        expect(echo).to_contain_text("Undone")
        assert page.locator(".markers").bounding_box()["y"] < 768
        expect(page.locator(".markers")).to_be_in_viewport(ratio=1)
        page.locator(".tile", has_text="KLD").tap()
        expect(page.get_by_role("dialog")).to_contain_text("Kullback–Leibler")
        page.keyboard.press("Escape")
        page.reload()
        expect(load).to_have_value("160")

        page.get_by_text("More", exact=True).click()
        press(page, "Person's details")
        other = visit(monitor.url)
        other.keyboard.press("Tab")
        other.get_by_label("Note").fill("felt sick")
        press(other, "New test")
        submit(other, "Begin", name="Bo")
        expect(page.get_by_role("dialog")).to_contain_text("is over. Bo is on strap now")
        expect_to_fit(page, "stale-form")
        submit(page, "Save", age=33)
        expect(other.get_by_label("Note")).to_have_value("felt sick")
        press(other, "Add note")
        expect(other.locator(".echo")).to_contain_text(f"felt sick saved for {LONG_NAME}")
        with page.expect_download(timeout=120_000) as started:
            press(open_tab(page, "Past visits"), "Report (PDF)")
        assert started.value.suggested_filename.startswith(LONG_NAME)
        expect_to_fit(page, "past-visits")
        assert log_of(monitor, 1) == ["stage 100 W", 2.1, "stage 130 W", 2.5, "felt sick"]
        assert log_of(monitor, 2) == []
    people = [StoredRecording(path).visit.person for path in tmp_path.glob("*.sqlite")]
    assert {(person.name, person.age, person.mass_kg) for person in people if person} == {
        (LONG_NAME, 33, 61.5),
        ("Bo", None, None),
    }


@pytest.mark.parametrize("seed", [1])
def test_two_tabs_show_what_is_stored_after_random_use(tmp_path, visit, seed):
    draw, numbers = random.Random(seed), itertools.count(1)
    buttons = ["New test", "End test", "Start stage", "Rest", "Undo", "Take up again", "Delete"]
    buttons += buttons[:1] * 3

    def click(target):
        with suppress(Error):  # It is not there now, or it went under the hand.
            draw.choice([target.click, target.dblclick])(timeout=1500)

    def act(page):
        dialog = page.locator("dialog[open]")
        if draw.random() < 0.08:
            page.reload()
            page.locator(".markers").wait_for()
        elif dialog.count():
            # It may stay open while the other tab is used.
            if draw.random() < 0.7:
                for name in dialog.get_by_label("Name or code").all():
                    with suppress(Error):  # The form was just closing.
                        name.fill(f"Person {next(numbers)}", timeout=1500)
                click(dialog.locator("footer button").nth(int(draw.random() < 0.2)))
        elif draw.random() < 0.4:
            number = next(numbers)
            page.keyboard.type(draw.choice([f"l1,{number:02}1\n", f"Nnote {number}\n\n"]))
        else:
            click(page.get_by_role("tab", name="Log"))
            click(page.get_by_role("button", name=draw.choice(buttons), exact=True).first)

    with lab(tmp_path) as monitor:
        pages = [visit(monitor.url) for _ in range(2)]
        press(pages[0], "New test")
        submit(pages[0], "Begin", name="Person 0")
        for _ in range(60):
            act(draw.choice(pages))
        with monitor.connect() as client:
            (facts,) = ask(client, "monitor")["subjects"]
        visits = {each["number"]: each for each in (*facts["past"], facts["visit"])}
        logs = {number: log_of(monitor, number) for number in visits}
        for page in pages:
            page.keyboard.press("Escape")
            name = (facts["visit"]["person"] or {}).get("name")
            expect(page.get_by_role("heading", level=1)).to_have_text(
                f"strap · {name}" if name else "strap"
            )
            past = open_tab(page, "Past visits").locator("tbody th")
            expect(past).to_have_text([v["person"]["name"] for v in reversed(facts["past"])])
            panel = open_tab(page, "Log")
            until(page, lambda panel=panel: panel.locator("option").count() == len(visits))
            for number, entries in logs.items():
                panel.get_by_label("Visit").select_option(str(number), force=True)
                said = [f"{each} mmol/L" if isinstance(each, float) else each for each in entries]
                expect(panel.locator("tbody td:nth-child(3)")).to_have_text(said)
    records = [StoredRecording(path).visit for path in tmp_path.glob("*.sqlite")]
    stored = {
        r.person.name: sorted(str(e.text or e.value) for e in r.entries)
        for r in records
        if r.person
    }
    assert stored == {
        v["person"]["name"]: sorted(map(str, logs[n])) for n, v in visits.items() if n
    }
    typed = [each for log in stored.values() for each in log if each[0] in "1n"]
    assert len(stored) > 1 and len(typed) == len(set(typed)) > 5
