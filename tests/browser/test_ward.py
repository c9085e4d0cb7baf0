"""A night on the ward: whatever falls silent is announced, and a restart loses nothing."""

import itertools
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from benchmarks.broker import Mosquitto, find_mosquitto
from streamhrv.simulator import Scenario, simulate
from streamhrv.store.stored import StoredRecording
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
from tests.browser.straps import sending
from tests.live.process import MonitorProcess
from tests.support import require

FS, PACKET_S, ANNOUNCED_WITHIN_MS = 130, 0.5, 10_000
COUNT_TONES = """() => {
    const start = OscillatorNode.prototype.start;
    window.tones = [];
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value);
        start.call(this, at);
    };
}"""


@pytest.fixture
def broker():
    require(find_mosquitto(), "no MQTT broker: apt-get install mosquitto")
    with Mosquitto() as running:
        yield running


def bed(broker, number):
    ecg_mv = simulate(Scenario(fs=FS, duration_s=200, heart_rate_bpm=60 + 2 * number)).ecg_mv
    packets = ecg_mv[: 190 * FS, 0].round(3).reshape(-1, int(FS * PACKET_S)).tolist()
    payloads = (
        {"fs": FS, "unit": "mV", "samples": samples} for samples in itertools.cycle(packets)
    )
    return sending(broker, f"bed{number}/ecg", payloads, PACKET_S)


def hear(page, pitch_hz):
    page.evaluate("tones.length = 0")
    until(page, lambda: pitch_hz in page.evaluate("tones"), 15)


def test_sixteen_beds_fit_one_screen_and_a_silent_one_is_heard(broker, visit):
    with (
        MonitorProcess("monitor", "--mqtt", broker.url, "--profile", "bedside") as monitor,
        ExitStack() as others,
        ExitStack() as one,
    ):
        page = visit(monitor.url, viewport={"width": 1920, "height": 1080})
        page.evaluate(COUNT_TONES)
        for number in range(1, 17):
            (one if number == 7 else others).enter_context(bed(broker, number))
        page.get_by_role("link", name="All subjects").or_(
            page.locator(".bed").nth(15)
        ).first.wait_for()
        page.evaluate("location.hash = ''")
        expect(page.locator('.bed [data-name="hr_bpm"] .value')).to_have_text([NUMBER] * 16)
        page.get_by_text("streamhrv").first.click()
        expect(page.get_by_role("button", name="Sound on")).to_be_visible()

        one.close()
        alarm = page.locator(".bed", has_text="bed7").locator(".unheard")
        expect(alarm).to_contain_text(
            re.compile(r"Disconnected · \d\d:\d\d:\d\d"), timeout=ANNOUNCED_WITHIN_MS
        )
        until(page, lambda: 660 in page.evaluate("tones"), 3)
        assert page.evaluate("document.documentElement.scrollHeight") <= 1080
        expect_to_fit(page, "ward")
        press(page, "Pause sound")
        expect(page.get_by_role("button", name=re.compile("Sound paused: 1m"))).to_be_visible()
        press(alarm, "Acknowledge")
        expect(alarm).to_be_hidden()

        page.get_by_role("link", name="bed3").click()
        page.get_by_role("link", name="Look back").click()
        expect(page.get_by_role("img", name="The ECG, with each")).to_be_visible()
        expect_to_fit(page, "look-back")
        page.evaluate("location.hash = ''")

        broker.kill()
        expect(page.locator(".unheard:visible")).to_have_count(15, timeout=ANNOUNCED_WITHIN_MS)
        expect(page.locator(".banner.alarm")).to_contain_text("no connection to")
        press(page.locator(".banner.alarm"), "Acknowledge")
        expect(page.locator(".unheard:visible")).to_have_count(0)


def test_a_killed_monitor_is_heard_and_takes_up_the_visit_again(broker, tmp_path, visit):
    command = "monitor", "--mqtt", broker.url, "--profile", "bedside", "--record", tmp_path
    with MonitorProcess(*command) as first, bed(broker, 1):
        page = visit(first.url, outage=True)
        page.evaluate(COUNT_TONES)
        press(page, "Admit")
        submit(page, "Admit", name="Carl Example")
        expect(page.get_by_role("heading", level=1)).to_have_text("bed1 · Carl Example")
        page.get_by_text("More", exact=True).click()
        press(page, "Alarm limits")
        dialog = submit(page, "Apply", **{"Tachycardia: Above": 55, "Bradycardia: Below": 58})
        expect(dialog.get_by_role("alert")).to_contain_text("“Bradycardia: Below (bpm)” (58) must")
        submit(page, "Apply", **{"Pause: Asystole": 40})
        expect(dialog.get_by_role("alert")).to_contain_text("is 40, and usually 4")
        expect_to_fit(page, "limits")
        submit(
            page, "Apply", **{"Bradycardia: Below": 40, "Tachycardia: For": 1, "Pause: Asystole": 4}
        )
        expect(page.locator(".banner.alarm")).to_contain_text("Tachycardia")
        expect_to_fit(page, "bed")
        page.keyboard.type("nawake\n")
        expect(page.locator(".echo")).to_contain_text("awake saved for Carl Example")
        seen_s = elapsed_s(page)
        first.kill()
        expect(page.locator(".banner.offline")).to_be_visible(timeout=ANNOUNCED_WITHIN_MS)
        hear(page, 880)
    stays = [StoredRecording(path) for path in tmp_path.glob("bed1-*.sqlite")]
    (stay,) = (each for each in stays if each.visit.person)
    assert stay.duration_s >= seen_s - 1

    with MonitorProcess(*command, "--port", first.port):
        expect(page.locator(".flag")).to_contain_text("Disconnected", timeout=ANNOUNCED_WITHIN_MS)
        expect(page.get_by_role("heading", level=1)).to_have_text("bed1 · Carl Example")
        expect(
            page.locator('.events li[data-unseen="true"]', has_text="Tachycardia")
        ).to_be_visible()
        expect(open_tab(page, "Log")).to_contain_text("tachycardia above 55 bpm")
        expect(open_tab(page, "Log")).to_contain_text("awake")
        with bed(broker, 1):
            expect(value(page, "hr_bpm")).to_have_text(NUMBER)
            expect(page.locator(".flag")).to_contain_text("Tachycardia")
        press(page, "Discharge")
        submit(page, "Discharge")
        expect(page.locator(".banner.news")).to_contain_text("Carl Example has ended")
