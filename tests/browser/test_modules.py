"""The page's own arithmetic, run in the browser against values known beforehand."""

from itertools import pairwise

import pytest

from streamhrv.support.bundled import bundled

ORIGIN = "http://127.0.0.1"


@pytest.fixture(scope="module")
def run(browser):
    """`run(modules, body)` runs JavaScript with those modules' exports in `m`."""

    def serve(route):
        if path := route.request.url.removeprefix(f"{ORIGIN}/"):
            route.fulfill(path=bundled("dashboards") / path)
        else:
            route.fulfill(
                body='<link rel="stylesheet" href="styles/theme.css">', content_type="text/html"
            )

    page = browser.new_page()
    page.route("**/*", serve)
    page.goto(ORIGIN)
    load = "Object.assign({}, ...await Promise.all(names.map((name) => import(`/${name}.js`))))"
    return lambda names, body: page.evaluate(
        f"async (names) => {{ const m = {load}; {body} }}", names.split()
    )


def test_no_poincare_pair_spans_a_rejected_beat(run):
    beats = [{"beat": n, "rr_ms": 800 + n, "used": int(n != 2)} for n in range(5)]
    assert run("charts/poincare", f"return m.successivePairs({beats})") == [[800, 801], [803, 804]]


def test_three_days_of_trend_stay_bounded_and_evenly_covered(run):
    times, values = run(
        "feed/trend-table",
        """const trends = new m.TrendTable(["x"]);
        for (let timeS = 1; timeS <= 259200; timeS++) trends.append(timeS, () => 2 * timeS);
        return [[...trends.times.subarray(0, trends.length)], [...trends.column("x")]];""",
    )
    assert len(times) <= 4800
    assert values == [2 * time_s for time_s in times]
    assert times[0] == 1
    assert times[-1800:] == list(range(259200 - 1799, 259201))
    assert max(b - a for a, b in pairwise(times)) < 259200 / 800


def test_the_pen_moves_evenly_through_bursts_of_73_samples(run):
    steps_s, lag_s = run(
        "feed/trace charts/playhead",
        """const [trace, pen, steps] = [new m.Trace(), new m.Playhead(), []];
        for (let frame = 60, sent = 0; frame < 1800; frame++) {
            for (; (sent + 73) / 130 <= frame / 60; sent += 73) {
                const values = Array(73).fill(0);
                trace.append({ time_s: sent / 130, fs: 130, unit: "mV", values });
            }
            const before = pen.timeS;
            pen.advance(trace, 1, (1000 * frame) / 60);
            if (frame > 600) steps.push(pen.timeS - before);
        }
        return [steps, 30 - pen.timeS];""",
    )
    assert 0.9 / 60 < min(steps_s) <= max(steps_s) < 1.1 / 60
    assert lag_s < 0.8


def test_the_sweep_is_calibrated_and_leaves_gaps_blank(run):
    """A pulse of 1 mV and 0.2 s, a lost second and an invalid half, on squares of 30 pixels."""
    heights = run(
        "feed/trace charts/sweep",
        """const trace = new m.Trace();
        const add = (time_s, seconds, valueAt) => trace.append({ time_s, fs: 500, unit: "mV",
            values: Array.from({ length: 500 * seconds }, (_, i) => valueAt(time_s + i / 500)) });
        add(0, 1, (t) => (t >= 0.4 && t < 0.6 ? 6 : 5));
        add(2, 2, (t) => (t >= 2.5 && t < 3 ? null : 5));
        const sweep = new m.Sweep(trace, { colour: "ecg" }, "ECG", true);
        sweep.surface.root.style = "width: 700px; height: 180px";
        document.body.append(sweep.surface.root);
        while (!sweep.surface.visible) await new Promise(requestAnimationFrame);
        for (let frame = 1; frame < 240; frame++) sweep.draw(frame / 60, 30);
        return Array.from({ length: 590 }, (_, x) => sweep.surface.context
            .getImageData(x, 0, 1, 180).data.filter((_, i) => i % 4 === 3)
            .findIndex((a) => a > 60));""",
    )
    baseline = heights[30]
    pulse = [x for x, top in enumerate(heights) if 0 <= top < baseline - 30]
    assert baseline - heights[75] == pytest.approx(60, abs=1)
    assert (pulse[0], pulse[-1]) == pytest.approx((60, 90), abs=1.5)
    assert set(heights[152:298] + heights[377:448]) == {-1}
    assert set(heights[302:373] + heights[452:]) == {baseline}


def test_numbers_never_round_to_a_false_zero_or_a_false_minute(run):
    shown = run(
        "common/format",
        "return [...[0, 0.0004, -0.0346, 12.34, null, NaN].map((x) => m.number(x)),"
        " ...[59.99, 3600, 259200].map(m.elapsed)]",
    )
    assert shown == [
        "0",
        "0.00040",
        "−0.035",
        "12.3",
        "--",
        "--",
        "59s",
        "1h 00m 00s",
        "72h 00m 00s",
    ]
