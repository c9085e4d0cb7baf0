"""Peak values and thresholds of simulated athletes, whose truth is known."""

import csv
import json

import numpy as np
import pytest

import streamhrv
from streamhrv.formats import open_file
from streamhrv.signals.gas.breaths import VO2, Breaths
from streamhrv.signals.gas.measures import peak
from streamhrv.signals.gas.ramp import find_ramp
from streamhrv.signals.gas.thresholds import find_thresholds
from streamhrv.simulator.scenario import Gas
from streamhrv.summaries.report import render_report
from tests.gas.athlete import breaths, cart_rows, ramp, write_cart, write_strap


@pytest.mark.parametrize(("seed", "shares"), [(1, (0.52, 0.8)), (2, (0.6, 0.85)), (3, (0.7, 0.9))])
def test_both_thresholds_are_found(seed, shares):
    gas = Gas(vt1_share=shares[0], vt2_share=shares[1])
    found = find_thresholds(find_ramp(breaths(ramp(seed, gas))))
    for each, share in zip(found.values(), shares, strict=True):
        truth = share * gas.vo2_peak_ml_min
        assert each.vo2_ml_min == pytest.approx(truth, rel=0.05)
        assert each.vo2_interval_ml_min[0] < truth < each.vo2_interval_ml_min[1]


def test_what_a_test_does_not_show_is_withheld():
    stopped = find_thresholds(find_ramp(breaths(ramp(peak_bpm=160))))
    assert stopped["vt1"].vo2_ml_min == pytest.approx(2400, rel=0.05)
    assert "does not turn upwards" in stopped["vt2"]
    assert isinstance(find_ramp(breaths(ramp(peak_bpm=96))), str)
    whole = breaths()
    assert "gave nothing for" in find_ramp(whole.part(np.abs(whole.time_s - 550) > 60))


def test_the_peak_is_the_highest_mean_over_30_s():
    time_s = np.arange(0.0, 200, 2)
    uptake = np.where((time_s >= 100) & (time_s < 116), 4000.0, 2000.0)
    assert peak(Breaths(time_s, {VO2: uptake}), VO2)[0] == pytest.approx(2000 + 2000 * 16 / 30)
    averaged = Breaths(np.arange(10.0, 70, 10), {VO2: np.arange(1000.0, 7000, 1000)})
    assert peak(averaged, VO2)[0] == 5000
    assert peak(Breaths(time_s[:8], {VO2: uptake[:8]}), VO2) is None


@pytest.mark.parametrize("columns", [4, 5])
def test_a_cart_alone_with_or_without_a_heart_rate(tmp_path, columns):
    titles = ",".join(["t", "VO2", "VCO2", "VE", "HR"][:columns])
    rows = np.array(cart_rows())[:, :columns]
    result = streamhrv.analyze(write_cart(tmp_path / "c.csv", rows, "Weight (kg),70\n", titles))
    gas, first = result.summary["gas"], result.summary["thresholds"]["vt1"]
    assert (result.beats, result.summary["duration_s"]) == ([], rows[-1, 0])
    assert gas["vo2_peak_ml_kg_min"] == pytest.approx(4000 / 70, rel=0.04)
    assert gas["ve_vco2_slope"] == pytest.approx(24, rel=0.03)
    assert (first["method"], first["placed_by"]) == ("V-slope", "program")
    if columns == 5:
        assert first["hr_bpm"] == pytest.approx(65 + 125 * (2400 - 315) / (4000 - 315), abs=5)
        assert gas["o2_pulse_peak_ml"] == pytest.approx(4000 / 190, rel=0.04)
        assert "gas exchange" in result.summary["zones"]["basis"]
    else:
        assert first["hr_bpm"] is gas["o2_pulse_peak_ml"] is None
        assert "no heart rate" in gas["withheld"]["o2_pulse_peak_ml"]
    json.dumps(result.summary, allow_nan=False)


def test_a_person_overrules_the_program_and_the_report_says_so(tmp_path):
    cart, edits = write_cart(tmp_path / "cart.csv", cart_rows()), tmp_path / "edits.json"
    edits.write_text('{"format": 2, "edits": [{"op": "threshold", "name": "vt1", "time_s": 400}]}')
    result = streamhrv.analyze(cart, edits=edits)
    first = result.summary["thresholds"]["vt1"]
    assert (first["time_s"], first["placed_by"]) == (400, "user")
    assert first["vo2_ml_min"] < first["automatic"]["vo2_ml_min"]
    assert result.summary["zones"]["zones"][0]["to_bpm"] == first["hr_bpm"]
    page = render_report("cart", result, {})
    assert "VT1 was placed by hand" in page
    assert "VT2 was placed by the program" in page
    assert "Ventilatory equivalents" in page
    with pytest.raises(streamhrv.InputError, match="the recording ends"):
        streamhrv.analyze(cart, edits=[{"op": "threshold", "name": "vt2", "time_s": 5000}])


def test_without_gas_it_is_called_a_rule_of_thumb(tmp_path):
    settings = streamhrv.Settings.load("exercise", overrides=["publish.indices=hr_bpm"])
    summary = streamhrv.analyze(write_strap(tmp_path / "strap.txt"), settings).summary
    assert "rule of thumb" in summary["thresholds"]["vt1"]["method"]
    assert "rule of thumb" in summary["zones"]["basis"]


def test_published_peaks_are_met(data):
    with (data / "ramps/published.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[::6]
    for row in rows:
        items = open_file(data / "ramps" / row["file"])[0].read()
        own = Breaths.of([item for item in items if getattr(item, "signal", "") == "gas"])
        wanted = float(row["mass_kg"]) * float(row["vo2_peak_ml_kg_min"])
        assert peak(own, VO2)[0] == pytest.approx(wanted, rel=0.005)
