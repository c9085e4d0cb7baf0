"""Each cart's export gives the same readings, in our units, and never a beat."""

from datetime import datetime, time

import numpy as np
import pytest
from openpyxl import Workbook

from streamhrv.formats import open_file
from streamhrv.model.messages import Chunk, Marker, Reading
from streamhrv.support.errors import InputError
from tests.formats.files import fit_bytes
from tests.gas.athlete import cart_rows, write_cart

ROWS = [[3 * n + 2, *row[1:]] for n, row in enumerate(cart_rows(from_s=400)[:30])]


def readings(recording, signal="gas"):
    items = list(recording.read())
    assert not any(isinstance(item, Chunk) for item in items)
    return [item for item in items if isinstance(item, Reading) and item.signal == signal]


def clock(time_s):
    return f"{time_s // 60:02}:{time_s % 60:02}"


def cosmed(path):
    book = Workbook()
    person = [("Nachname", "Example"), ("Geschlecht", "Weiblich"), ("Gewicht (kg)", 61.5)]
    table = [
        ["t", "VO2", "VCO2", "VE", "HF", "VO2/Kg", "RR"],
        ["s", "mL/min", "mL/min", "L/min", "bpm", "mL/min/Kg", "mS"],
        [],
        *([time(0, *divmod(t, 60)), *rest, rest[0] / 61.5, 480] for t, *rest in ROWS),
    ]
    for n, row in enumerate(table):
        book.active.append([*(person[n] if n < len(person) else (None, None)), None, *row])
    summary = book.create_sheet("Ergebnisse")
    for n in range(40):
        summary.append([800 + n % 7])
    book.save(path := path.with_suffix(".xlsx"))
    return path


def cortex(path):
    rows = [
        ["Geschlecht", "weiblich"],
        ["Gewicht", "61,5kg"],
        ["Startzeit", "19.04.2026 14:49"],
        ["V'O2", "L/min", "0,20"],
        ["t", "Phase", "V'E", "V'CO2", "V'O2", "HF"],
        ["h:mm:ss", "", "L/min", "L/min", "L/min", "/min"],
        *([f"0:{clock(t)}", "Ruhe", ve, co2 / 1e3, o2 / 1e3, hr] for t, o2, co2, ve, hr in ROWS),
    ]
    cells = ("".join(f"<Cell><Data>{cell}</Data></Cell>" for cell in row) for row in rows)
    text = "".join(f"<Row>{row}</Row>" for row in cells)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    path.write_text(f'<Workbook xmlns="{space}"><Table>{text}</Table></Workbook>', "utf-8")
    return path


def vyntus(path):
    lines = ["Vekt:\t61,5 kg\tKjønn:\tKvinne", "", "Tid\tLast\tHF\tV'O2\tV'CO2\tV'E"]
    lines += ["min\tW\t1/min\tmL/min\tmL/min\tL/min"]
    lines += [
        f" {clock(t)}\t\t{hr}\t{o2}\t{co2}\t{ve}".replace(".", ",") for t, o2, co2, ve, hr in ROWS
    ]
    path.write_text("\r\n".join(lines), "cp1252")
    return path


def zan(path):
    lines = ["[person]", "geschlecht=W", "gewicht=61.5", "[parameter]"]
    names = {340: "Zeit", 300: "Vex", 301: "tex", 308: "tin", 305: "VO2", 306: "VCO2"}
    lines += [*(f"P={number},1000.0,{name}" for number, name in names.items()), "P=310,1.0,HR"]
    for n, (t, o2, co2, ve, hr) in enumerate(ROWS, 1):
        lines.append(f"B{n}=1,{1000 * t},{50 * ve:.0f},2000,1000,{o2:.0f},{co2:.0f},{hr:.0f}")
    path.write_text("\n".join(lines), "cp1252")
    return path


@pytest.mark.parametrize("write", [cosmed, cortex, vyntus, zan])
def test_a_carts_export(tmp_path, write):
    (recording,) = open_file(write(tmp_path / "test.dat"))
    names = "vo2_ml_min", "vco2_ml_min", "ve_l_min", "hr_bpm"
    found = [[each.time_s, *(each.values[name] for name in names)] for each in readings(recording)]
    assert np.allclose(found, ROWS)
    person = recording.visit.person
    assert (person.name, person.sex, person.mass_kg) == (None, "female", 61.5)
    assert recording.start == (datetime(2026, 4, 19, 14, 49) if write is cortex else None)
    assert recording.warnings == []


@pytest.mark.parametrize(
    ("titles", "scales"),
    [
        ("time,VO2,VCO2,VE,HR", (1, 1e-3, 1e-3, 1, 1)),
        ("Zeit [min],V̇O₂ (L·min⁻¹),V̇CO₂ (L·min⁻¹),V̇E BTPS,Puls", (1 / 60, 1e-3, 1e-3, 1, 1)),
        ("time_s,vo2_ml_min,vco2_ml_min,ve_l_min,hr_bpm", (1, 1, 1, 1, 1)),
    ],
)
def test_any_table_with_such_columns(tmp_path, titles, scales):
    (recording,) = open_file(write_cart(tmp_path / "t.csv", np.array(ROWS) * scales, "", titles))
    found = [[each.time_s, *each.values.values()] for each in readings(recording)]
    assert np.allclose(found, ROWS, 1e-4)


@pytest.mark.parametrize(
    ("titles", "scales", "cause"),
    [
        ("t,VO2 (ml/min),VCO2,VE,HR", (1, 1e-3, 1, 1, 1), "correct the unit in its title"),
        ("t,VO2,VCO2,VE,HR", (1, 1 / 70, 1, 1, 1), "not per kilogram"),
        ("t,VO2/kg,VCO2,VE,HR", (1, 1 / 70, 1, 1, 1), "gives no mass"),
        ("t,VO2,VCO2,VE,HR", (1, 1, 0.3, 1, 1), "check their units"),
        ("n,VO2,VCO2,VE,HR", (1, 1, 1, 1, 1), "no column is named as its time"),
    ],
)
def test_wrong_units_are_refused(tmp_path, titles, scales, cause):
    with pytest.raises(InputError, match=cause):
        open_file(write_cart(tmp_path / "t.csv", np.array(ROWS) * scales, "", titles))


def test_readings_out_of_order_or_range_are_said(tmp_path):
    rows = np.array(ROWS)[[1, 0, *range(2, len(ROWS))]]
    rows[5, 1] = 99_000
    (recording,) = open_file(write_cart(tmp_path / "t.csv", rows))
    found = readings(recording)
    assert [each.time_s for each in found] == [row[0] for row in ROWS]
    assert "vo2_ml_min" not in found[5].values
    assert ["lie outside" in recording.warnings[0], "sorted" in recording.warnings[1]] == [True] * 2
    with pytest.raises(InputError, match="its time goes back"):
        open_file(write_cart(tmp_path / "two.csv", [*ROWS, *(np.array(ROWS) + 1)]))


def test_each_person_of_a_table_is_a_recording(tmp_path):
    rows = [[person, t, vo2 + person, 30] for person in (7, 9) for t, vo2, *_ in ROWS]
    found = open_file(write_cart(tmp_path / "all.csv", rows, "", "ID,time,VO2,RR"))
    assert [each.name for each in found] == ["all-7", "all-9"]
    assert readings(found[1])[0].values == {"vo2_ml_min": ROWS[0][1] + 9, "breaths_per_min": 30}


def test_a_table_of_beats_keeps_them_and_gives_its_gas_too(tmp_path):
    rr_ms = 700 + 40 * np.sin(np.arange(200))
    rows = np.column_stack([np.cumsum(rr_ms) / 1000, rr_ms, 1 + np.arange(200) // 4 / 100])
    items = list(open_file(write_cart(tmp_path / "t.csv", rows, "", "time,RR,VO2"))[0].read())
    assert sum(len(item.values) for item in items if isinstance(item, Chunk)) == 200
    uptakes = [item.values["vo2_ml_min"] for item in items if isinstance(item, Reading)]
    assert np.allclose(uptakes, 1000 + 10 * np.arange(50))


def test_a_watch_that_stands_still_has_a_speed(tmp_path):
    points = [
        f"<Trackpoint><Time>2026-03-01T10:00:0{n}Z</Time><HeartRateBpm><Value>9{n}</Value>"
        f"</HeartRateBpm><Extensions><x:TPX><x:Speed>{speed}</x:Speed></x:TPX></Extensions>"
        "</Trackpoint>"
        for n, speed in enumerate((0, 2.5, 0))
    ]
    laps = f'<Lap StartTime="2026-03-01T10:00:00Z">{points[0]}</Lap>'
    laps += f'<Lap StartTime="2026-03-01T10:00:01Z">{points[1]}{points[2]}</Lap>'
    path = tmp_path / "run.tcx"
    path.write_text(f'<TrainingCenterDatabase xmlns:x="x">{laps}</TrainingCenterDatabase>', "utf-8")
    (recording,) = open_file(path)
    assert [each.values for each in readings(recording, "load")] == [
        {"hr_bpm": 90 + n, "speed_kmh": speed} for n, speed in enumerate((0, 9, 0))
    ]
    assert [item.time_s for item in recording.read() if isinstance(item, Marker)] == [1]
    assert recording.start == datetime(2026, 3, 1, 10)
    text = path.read_text("utf-8").replace("x:Speed", "x:Other")
    for n in range(3):
        text = text.replace(
            f"0{n}Z</Time>", f"0{n}Z</Time><DistanceMeters>{5 * n}</DistanceMeters>"
        )
    path.write_text(text, "utf-8")
    assert [each.values["speed_kmh"] for each in readings(open_file(path)[0], "load")] == [18] * 3


def test_a_fit_file_without_intervals_gives_its_load(tmp_path):
    (path := tmp_path / "ride.fit").write_bytes(
        fit_bytes([("record", n, 50 * n) for n in range(3)])
    )
    (recording,) = open_file(path)
    found = [(each.time_s, each.values) for each in readings(recording, "load")]
    assert found == [(n, {"power_w": 50 * n}) for n in range(3)]
    assert "switch on HRV logging" in recording.warnings[0]
