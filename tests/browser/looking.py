"""Reading the page as a person would."""

import os
import re
import time

NUMBER = re.compile(r"^\d+(\.\d+)?$")
NO_VALUE = "--"

_INK = """(canvas, byRow) => {
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const ink = new Array(byRow ? height : width).fill(0);
    for (let pixel = 0; pixel < width * height; pixel++) {
        ink[byRow ? Math.floor(pixel / width) : pixel % width] += data[4 * pixel + 3];
    }
    return ink;
}"""

# Text that reaches out of a box which clips it, or out of the button or panel that it is in.
_CUT_OFF = """() => {
    const found = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
        const node = walker.currentNode, range = new Range(), parent = node.parentElement;
        if (!node.data.trim() || !parent.checkVisibility() || parent.closest(".unseen")) continue;
        range.selectNodeContents(node);
        const text = range.getBoundingClientRect();
        for (let box = parent; box && text.width; box = box.parentElement) {
            const style = getComputedStyle(box), edge = box.getBoundingClientRect();
            if (["auto", "scroll"].includes(style.overflowX)) break;
            const holds = style.overflowX !== "visible" || box.matches("button, .panel, td, th");
            if (holds && (text.right > edge.right + 1 || text.left < edge.left - 1))
                found.push(node.data);
            if (style.position === "absolute" && box.matches(".panel")) break;
        }
    }
    return found;
}"""


def value(scope, name):
    return scope.locator(f'[data-name="{name}"] .value').first


def state(scope):
    return scope.locator(".chip.state")


def picture(scope, description):
    return scope.get_by_role("img", name=description, exact=True)


def ink(canvas, by_row=False):
    """How much is drawn in each column, or each row, of a canvas."""
    return canvas.evaluate(_INK, by_row)


def covered(canvas, by_row=False):
    """The share of a canvas's columns, or rows, that have something in them."""
    lines = ink(canvas, by_row)
    return sum(map(bool, lines)) / len(lines)


def seconds(clock_text):
    parts = re.findall(r"(\d+)([hms])", clock_text)
    assert parts, clock_text
    return sum(int(count) * {"h": 3600, "m": 60, "s": 1}[unit] for count, unit in parts)


def elapsed_s(page):
    return seconds(page.locator(".clock").inner_text())


def until(page, happened, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not happened():
        assert time.monotonic() < deadline, "it did not happen in time"
        page.wait_for_timeout(100)


def expect_moving(page, canvas):
    until(page, lambda: covered(canvas) > 0.5)
    for _ in range(3):
        before = ink(canvas)
        until(page, lambda before=before: ink(canvas) != before)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel", name=name)


def download(page, label):
    """The text of a file from the download menu."""
    page.locator(".downloads summary").click()
    with page.expect_download(timeout=120_000) as started:
        page.locator(".downloads").get_by_role("button", name=re.compile(f"^{label}")).click()
    return started.value.path().read_text(encoding="utf-8")


def press(scope, label):
    scope.get_by_role("button", name=label, exact=True).click()


def submit(page, action, **fields):
    """Fill in the open dialog, by the starts of its labels, and confirm it."""
    dialog = page.locator("dialog[open]")
    for label, text in fields.items():
        dialog.get_by_label(re.compile(f"^{label}", re.IGNORECASE)).fill(str(text))
    press(dialog, action)
    return dialog


def expect_to_fit(page, name):
    """On a desk, a tablet either way and a phone. Only a phone may cut any text off.

    STREAMHRV_SCREENSHOTS names a folder for pictures.
    """
    before = page.viewport_size
    for width, height in ((1920, 1080), (1280, 800), (1024, 768), (768, 1024), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_timeout(250)
        if folder := os.environ.get("STREAMHRV_SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=width < 500)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (name, width)
        cut_off = page.evaluate(_CUT_OFF)
        assert width < 768 or not cut_off, (name, width, cut_off)
    page.set_viewport_size(before)


def expect_lost_within_3_s(page, cause):
    """Runs the page's own clock, so that a busy machine cannot change the outcome."""

    def is_live():
        page.clock.run_for(200)
        return state(page).inner_text() == "Live"

    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 5)
    until(page, is_live)
    cause()
    page.wait_for_timeout(1000)  # For messages that were under way.
    for _ in range(6):
        page.clock.run_for(500)
        page.wait_for_timeout(30)
    assert state(page).get_attribute("data-state") == "lost"
    assert page.locator(".signals .cover").is_visible()
    assert set(page.locator(".value:visible").all_inner_texts()) == {NO_VALUE}
    page.clock.resume()
