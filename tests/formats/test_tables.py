"""What is inferred from a table's names and values, and what is refused as unclear."""

import zipfile
from datetime import datetime

import numpy as np
import pytest

from streamhrv.formats.tables import table
from streamhrv.formats.tables.clock import Clock
from tests.formats.files import (
    FS,
    PATIENT,
    RR_MS,
    apple_text,
    ecg_mv,
    ecg_table,
    read,
    read_all,
    refusal,
    rr_table,
    save,
)


def lines(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def counts(offset=0):
    return np.round(ecg_mv()[:, 0] * 200 + offset).astype(int)


@pytest.mark.parametrize("header", ["ecg", ""])
def test_an_ecg_without_a_rate_asks_for_it(header, tmp_path):
    path = save(tmp_path, lines(header, ecg_mv()[:, 0]))
    assert "--fs" in refusal(path)
    assert read(path, fs=FS).recording.duration_s == 20


def test_bare_counts_the_size_of_intervals_are_not_taken_for_them(tmp_path):
    message = refusal(save(tmp_path, lines("", counts(offset=512))))
    assert "--fs" in message
    assert "--unit ms" in message


def test_intervals_with_regular_ectopy_are_not_taken_for_an_ecg(tmp_path):
    rr_ms = np.round(np.random.default_rng(1).normal(800, 15, 2000))
    rr_ms[::50], rr_ms[1::50] = 500, 1100
    assert len(read(save(tmp_path, lines("", rr_ms))).values("rr")) == 2000


def test_whole_numbers_are_counts_until_a_unit_is_given(tmp_path):
    path = save(tmp_path, lines("ecg", counts()))
    assert read(path, fs=FS).chunks("ecg")[0].unit == "counts"
    scaled = read(path, fs=FS, unit="5uV")
    assert scaled.chunks("ecg")[0].unit == "mV"
    np.testing.assert_allclose(scaled.values("ecg")[:, 0], ecg_mv()[:, 0], atol=0.003)


@pytest.mark.parametrize(
    ("scale", "offset", "unit"),
    [(1, 0, "mV"), (1e-3, 0, "mV"), (1, 1.65, "counts"), (333.3, 0, "counts")],
)
def test_decimals_get_a_unit_only_if_one_fits(scale, offset, unit, tmp_path):
    content = read(save(tmp_path, lines("ecg", ecg_mv()[:, 0] * scale + offset)), fs=FS)
    assert content.chunks("ecg")[0].unit == unit
    if unit == "mV":
        np.testing.assert_allclose(content.values("ecg")[:, 0], ecg_mv()[:, 0])
        assert "--unit counts" in content.said


def test_steps_of_one_may_be_ms_or_sample_numbers(tmp_path):
    rows = range(20 * FS)
    assert "--fs" in refusal(save(tmp_path, lines("time,ecg", rows, counts())))
    assert read(save(tmp_path, lines("time_ms,ecg", rows, counts()))).chunks("ecg")[0].fs == 1000


def test_a_rate_that_contradicts_the_times_is_refused(tmp_path):
    assert "250 Hz, and --fs 500 Hz" in refusal(save(tmp_path, ecg_table()), fs=500)


def test_leads_and_respiration_are_found_by_name(tmp_path):
    belt = ["" if n % 10 else n / 10 for n in range(20 * FS)]
    text = lines("PPG,RSP,II,V5,ECG_Rate", counts(), belt, *ecg_mv().T, counts())
    path = save(tmp_path, "# sampling rate: 250\n" + text)
    np.testing.assert_array_equal(read(path).values("ecg"), ecg_mv()[:, :1])
    np.testing.assert_array_equal(read(path, "all").values("ecg"), ecg_mv())
    np.testing.assert_array_equal(read(path, "v5", "2").values("ecg"), ecg_mv()[:, ::-1])
    np.testing.assert_allclose(read(path).values("resp")[:4000], np.arange(4000) / 10)
    assert "2 'II', 3 'V5'" in refusal(path, "V1")


def test_unnamed_signals_need_a_choice(tmp_path):
    path = save(tmp_path, lines("t,ch1,ch2", np.arange(20 * FS) / FS, *ecg_mv().T))
    assert "--channel" in refusal(path)
    np.testing.assert_array_equal(read(path, "ch2").values("ecg"), ecg_mv()[:, 1:])


def test_blocks_change_nothing(tmp_path, monkeypatch):
    rows = ecg_table().splitlines(True)
    path = save(tmp_path, "".join(rows[:2001] + rows[2501:]))
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", 7000)
    content = read(path)
    assert len(content.chunks("ecg")) > 5
    assert (
        content.values("ecg")[:, 0].tolist()
        == np.delete(ecg_mv()[:, 0], range(2000, 2500)).tolist()
    )
    assert content.gaps("ecg") == [pytest.approx((8, 2))]


def test_polar_sensor_logger_is_timed_by_the_sensor(tmp_path):
    numbers = np.arange(20 * FS)
    phone = np.datetime64("2024-03-05T09:30:00.000") + numbers // 73 * 570
    sensor = 599_616_000_000_000_000 + numbers * 7_680_000
    header = "Phone timestamp,sensor timestamp [ns],timestamp [ms],ecg [uV]"
    text = lines(header, phone, sensor, numbers * 7.68, counts()).replace(",", ";")
    content = read(save(tmp_path, text, "Polar_H10_ECG.txt"))
    assert content.chunks("ecg")[0].fs == pytest.approx(1000 / 7.68)
    np.testing.assert_allclose(content.values("ecg")[:, 0], counts() / 1000)
    assert content.recording.start == datetime(2024, 3, 5, 9, 30)


def test_ragged_rows_hold_an_ecg_and_its_intervals(tmp_path):
    rows = [
        f"{1_709_631_000_000_000_000 + n * 4_000_000},{value}" + ("" if n % 200 else ",75,800")
        for n, value in enumerate(ecg_mv()[:, 0], 1)
    ]
    path = save(tmp_path, "\n".join(["time,ecg,hr,rr,marker", *rows]))
    assert read(path).chunks("ecg")[0].fs == FS
    assert read(path, "rr").values("rr").tolist() == [800] * 25
    assert read(path, "rr").gaps("rr") == []


@pytest.mark.parametrize("quote", ["", '"'])
def test_apple_watch_in_any_language(quote, tmp_path):
    english = read(save(tmp_path, apple_text()))
    head, _, samples = apple_text().partition("µV\n\n")
    head = head.replace("Sample Rate,250.5 hertz", f"Messrate,{quote}250,5 Hertz{quote}")
    head = head.replace("Recorded Date", "Datum").replace(
        "Lead,Lead I\nUnit", "Ableitung,Ableitung I\nEinheit"
    )
    samples = "".join(f"{quote}{line.replace('.', ',')}{quote}\n" for line in samples.split())
    german = read(save(tmp_path, f"{head}µV\n\n{samples}"))
    for content in (english, german):
        np.testing.assert_allclose(content.values("ecg")[:, 0], ecg_mv()[:, 0] + 0.000125)
        assert content.chunks("ecg")[0].fs == 250.5
        assert content.recording.start == datetime(2024, 3, 5, 9, 30)


def test_a_kubios_results_file_gives_its_intervals(tmp_path):
    head = (
        f"Kubios HRV results\nFile name: {PATIENT}\nSampling rate: 1000 Hz\n"
        "Time-Domain Results\n  Mean RR (ms):, 900.1\n  SDNN (ms):, 92.7\n\n"
        "RR INTERVAL DATA and SPECTRUM ESTIMATES\n,RR Data,,FFT spectrum,,\n"
        ",Time,RR interval,Frequency,PSD,\n,(s),(s),(Hz),(s^2/Hz),\n"
    )
    beats = [
        f"{t:.3f},{rr:.3f}" for t, rr in zip(np.cumsum(RR_MS) / 1000, RR_MS / 1000, strict=True)
    ]
    rows = [f",{cells},{n / 300:.3f},0.01,\n" for n, cells in enumerate(beats + [" , "] * 70)]
    assert read(save(tmp_path, head + "".join(rows))).values("rr").tolist() == RR_MS.tolist()


@pytest.mark.parametrize("header", ["time,HR", "time,heart rate (bpm)", "time,value"])
def test_heart_rates_are_not_intervals(header, tmp_path):
    text = lines(header, range(0, 400, 5), np.round(60_000 / RR_MS))
    assert "heart rate" in refusal(save(tmp_path, text))


def test_a_unit_that_the_values_contradict_is_refused(tmp_path):
    path = save(tmp_path, lines("RR (ms)", RR_MS / 1000))
    assert "--unit" in refusal(path)
    assert read(path, unit="s").values("rr").tolist() == RR_MS.tolist()


def test_close_whole_beat_times_may_be_sample_numbers(tmp_path):
    path = save(tmp_path, lines("", np.cumsum(np.round(RR_MS / 4)).astype(int)))
    assert "--unit ms or --fs" in refusal(path)
    np.testing.assert_allclose(read(path, fs=250).values("rr"), RR_MS[1:], atol=2)


def test_two_interval_columns_need_a_choice(tmp_path):
    path = save(tmp_path, lines("RR raw,RR corrected", RR_MS, RR_MS + 1))
    assert "--channel" in refusal(path)
    assert read(path, "corrected").values("rr")[0] == RR_MS[0] + 1
    assert len(read_all(path, "all")) == 2


@pytest.mark.parametrize("header", ["left,right", ""])
def test_two_columns_of_intervals_are_not_one_with_a_decimal_comma(header, tmp_path):
    path = save(tmp_path, lines(header, RR_MS.astype(int), RR_MS[::-1].astype(int)))
    assert "--channel" in refusal(path)
    assert read(path, "1").values("rr").tolist() == RR_MS[::-1].tolist()


def test_a_missing_interval_is_a_gap_that_keeps_the_time_axis(tmp_path):
    rows = rr_table().splitlines()
    rows[11] = rows[11].split(",")[0] + ","
    content = read(save(tmp_path, "\n".join(rows)))
    assert content.gaps("rr") == [pytest.approx((RR_MS[:10].sum() / 1000, RR_MS[10] / 1000))]
    assert content.recording.duration_s == pytest.approx(RR_MS.sum() / 1000)


def test_a_missing_interval_without_times_is_a_gap_too(tmp_path):
    content = read(save(tmp_path, lines("rr", [800, 810, "NaN", 790, 800])))
    assert content.gaps("rr") == [pytest.approx((1.61, 0.8))]


def test_late_arrival_is_no_gap_but_a_dropout_is(tmp_path):
    ends_ms = np.cumsum(RR_MS) + 30_000 * (np.arange(80) >= 50)
    arrivals = 1_709_631_000_000 + np.ceil(ends_ms / 1000).astype(int) * 1000
    content = read(save(tmp_path, lines("timestamp,rr", arrivals, RR_MS)))
    assert content.gaps("rr") == [pytest.approx((RR_MS[:50].sum() / 1000, 30), abs=0.5)]


def test_a_long_table_gives_a_subject_each_with_its_load(tmp_path):
    power = np.tile(np.repeat([0, 50], 20), 2)
    path = save(tmp_path, lines("ID,RR,Power (W)", np.repeat([7, 3], 40), RR_MS, power))
    first, second = read_all(path)
    assert (first.recording.name, second.recording.name) == ("data-7", "data-3")
    assert second.values("rr").tolist() == RR_MS[40:].tolist()
    assert [load[1:] for load in second.loads] == [("power_w", 0), ("power_w", 50)]
    assert second.loads[1][0] == pytest.approx(RR_MS[40:61].sum() / 1000)


def test_a_long_table_of_ecg_gives_a_subject_each(tmp_path):
    text = lines("subject,ecg_mv", np.repeat(["a", "b"], 20 * FS), ecg_mv().T.ravel())
    _, second = read_all(save(tmp_path, text), fs=FS)
    np.testing.assert_array_equal(second.values("ecg"), ecg_mv()[:, 1:])


def test_an_elite_hrv_archive_gives_a_subject_per_reading(tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for day in (5, 6):
            archive.writestr(f"readings/2024-03-0{day} 07-45-00.txt", lines("", RR_MS + day))
        archive.writestr("readme.txt", "One interval per line.")
    first, second = read_all(tmp_path / "export.zip")
    assert second.recording.name == "export-2024-03-06 07-45-00"
    assert second.recording.start == datetime(2024, 3, 6, 7, 45)
    assert second.values("rr")[0] == RR_MS[0] + 6
    assert "left out readme.txt" in first.said


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-10-27T02:59:59+02:00", "2024-10-27T02:00:00+01:00", "2024-10-26T20:00:01-05:00"],
        ["11:59:59 AM", "12:00:00 PM", "12:00:01 PM"],
        ["12:59:59 PM", "1:00:00 PM", "1:00:01 PM"],
        ["11:59:59 PM", "12:00:00 AM", "12:00:01 AM"],
    ],
)
def test_clock_times_run_on_through_summer_time_noon_and_midnight(cells):
    assert np.diff(Clock().seconds(cells)).tolist() == [1, 1]
