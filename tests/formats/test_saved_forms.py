"""The same small tables, saved again in each way that people, Windows and spreadsheets do."""

import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from streamhrv.formats import read_table
from streamhrv.settings.toml_file import read_toml
from streamhrv.support.errors import InputError
from streamhrv.support.text import decode, decoded
from tests.formats.files import FS, RR_MS, ecg_mv, ecg_table, read, refusal, rr_table, save


def below_header(text, inserted):
    header, first, rest = text.split("\n", 2)
    return f"{header}\n{first}\n{inserted}\n{rest}"


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/table.csv", text)
        archive.writestr("__MACOSX/export/._table.csv", b"\0\5")
    return data.getvalue()


def workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the test"])
    sheet = book.create_sheet("Data")
    for row in [[], *(line.split(",") for line in text.splitlines())]:
        sheet.append([None, *(float(c) if re.fullmatch(r"[-\d.]+", c) else c for c in row)])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: f"# Müller, 5 µV\n{text}".encode("cp1252"),
    "Shift JIS": lambda text: f"# 心電図の表\n{text}".encode("cp932"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "blank lines": lambda text: "\n" + below_header(text, "  ") + "\n\n",
    "comments": lambda text: "# made today\n" + below_header(text, "# a pause, 3 s"),
    "code fence": lambda text: f"```\n{text}```\n",
    "zeros after a power cut": lambda text: text + "\0" * 300,
}
TABLES = ENCODINGS | {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "space after the comma": lambda text: text.replace(",", ", "),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "upper case": str.upper,
    "title rows": lambda text: "Study of 2024,\nAge,31\n\n" + text,
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "empty row": lambda text: below_header(text, ","),
    "repeated header": lambda text: below_header(text, text.partition("\n")[0]),
    "total row": lambda text: text + "Total,71234\n",
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": workbook,
}
MEASUREMENTS = TABLES | {
    "aligned with spaces": lambda text: text.replace(",", "    "),
    "header as a comment": lambda text: "# " + text,
    "units row": lambda text: re.sub(
        r"\A.*", lambda h: "time,RR\ns,ms" if "RR" in h[0] else "Time,ECG\n(s),(mV)", text
    ),
    "columns swapped": lambda text: re.sub(r"(.*),(.*)", r"\2,\1", text),
    "row numbers from R": lambda text: "\n".join(
        f'"{n}",{line}' if n else line for n, line in enumerate(text.splitlines())
    ),
    "minus signs": lambda text: text.replace("-", "−"),
    "footer": lambda text: text + "Exported by the lab\n",
    "zip": zipped,
}


@pytest.mark.parametrize("form", MEASUREMENTS)
def test_a_table_of_intervals(form, tmp_path):
    content = read(save(tmp_path, MEASUREMENTS[form](rr_table())))
    assert content.values("rr").tolist() == RR_MS.tolist()
    assert content.gaps("rr") == []
    assert content.recording.name == "data"


@pytest.mark.parametrize("form", MEASUREMENTS)
def test_a_table_of_ecg(form, tmp_path):
    content = read(save(tmp_path, MEASUREMENTS[form]("".join(ecg_table().splitlines(True)[:700]))))
    assert content.values("ecg")[:, 0].tolist() == ecg_mv()[:699, 0].tolist()
    assert [(chunk.fs, chunk.unit) for chunk in content.chunks("ecg")] == [(FS, "mV")]


@pytest.mark.parametrize("form", TABLES)
def test_a_cohort_table(form, tmp_path):
    text = "file,group,weight\na 1,young,61.5\nb,old,\nc,old,80.25\n"
    table = read_table(save(tmp_path, TABLES[form](text)), needs=("file", "group"))
    assert [cell.lower() for cell in table.column("File")] == ["a 1", "b", "c"]
    np.testing.assert_array_equal(table.numbers("weight"), [61.5, np.nan, 80.25])
    assert table.numbers("group") is None


@pytest.mark.parametrize("form", ENCODINGS)
def test_a_settings_file(form, tmp_path):
    path = save(tmp_path, ENCODINGS[form]('[window]\nbeats = 300\nname = "rest"\n'), "lab.toml")
    assert read_toml(path) == {"window": {"beats": 300, "name": "rest"}}


def test_settings_typed_in_a_word_processor(tmp_path):
    assert read_toml(save(tmp_path, "name\xa0= “rest”\n")) == {"name": "rest"}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("a = 0,5", "with a point"),
        ("a = True", "lower case"),
        ("a = auto", "quotes"),
        ("a = 30 s", "without its unit"),
        (r'a = "C:\Users"', "single quotes"),
        ("b = 2", "once"),
    ],
)
def test_a_slip_in_settings_names_its_line_and_remedy(line, remedy, tmp_path):
    with pytest.raises(InputError, match=f"lab.toml.*line 2.*{remedy}"):
        read_toml(save(tmp_path, f"b = 1\n{line}\n", "lab.toml"))


def column(form, values=RR_MS):
    return "".join(f"{form(value)}\n" for value in values)


ENDS_MS = np.concatenate([[0], np.cumsum(RR_MS)])
LISTS = {
    "ms": column("{:.0f}".format),
    "seconds": column(lambda rr: rr / 1000),
    "seconds with a decimal comma": column(lambda rr: f"{rr / 1000}".replace(".", ",")),
    "ms with a decimal comma": column(lambda rr: f"{rr:.3f}".replace(".", ",")),
    "decimal commas under a name": "RR [s]\n"
    + column(lambda rr: f"{rr / 1000:.3f}".replace(".", ",")),
    "thousands commas": column('"{:,.0f}"'.format),
    "thousands commas, unquoted": column("{:,.0f}".format),
    "thousands points": column(lambda rr: f"{rr:,.0f}".replace(",", ".")),
    "thousands spaces": column(lambda rr: f"{rr:,.0f}".replace(",", " ")),
    "scientific": column("{:.6e}".format),
    "units in cells": column("{:.0f} ms".format),
    "a comma after each": column("{:.0f},".format),
    "a sum at the end": column("{:.0f}".format) + f"{RR_MS.sum():.0f}\n",
    "under a title": "Morning reading\n" + column("{:.0f}".format),
    "one line, commas": ",".join(f"{rr:.0f}" for rr in RR_MS),
    "one line, spaces": " ".join(f"{rr / 1000}" for rr in RR_MS),
    "one line, semicolons": ";".join(f"{rr / 1000}".replace(".", ",") for rr in RR_MS),
    "one line, spaces and decimal commas": " ".join(
        f"{rr / 1000:.3f}".replace(".", ",") for rr in RR_MS
    ),
    "one line, brackets": str(RR_MS.tolist()),
    "one line, named": "RR," + ",".join(f"{rr:.0f}" for rr in RR_MS),
    "numbered": "".join(f"{n},{rr:.0f}\n" for n, rr in enumerate(RR_MS, 1)),
    "numbered, with spaces": "".join(f"{n} {rr:.0f}\n" for n, rr in enumerate(RR_MS, 1)),
    "timed, without names": rr_table().partition("\n")[2],
    "timed in ms, without names": "".join(
        f"{t:.0f},{rr:.0f}\n" for t, rr in zip(ENDS_MS[1:], RR_MS, strict=True)
    ),
    "several to a cell": "time;rr\n"
    + "".join(
        f"{ENDS_MS[n + 2] / 1000};{RR_MS[n]:.0f} {RR_MS[n + 1]:.0f}\n" for n in range(0, 80, 2)
    ),
    "beat times in s": column(lambda ms: f"{ms / 1000:.3f}", ENDS_MS),
    "beat times the size of intervals": column(lambda ms: f"{600 + ms / 1000:.3f}", ENDS_MS),
    "beat times with a decimal comma": column(
        lambda ms: f"{ms / 1000:.3f}".replace(".", ","), ENDS_MS
    ),
    "beat times in ms": "beat time\n" + column("{:.0f}".format, ENDS_MS),
    "beat times as Unix time": "timestamp\n"
    + column(lambda ms: f"{1.7e9 + ms / 1000:.3f}", ENDS_MS),
    "beat times over midnight": column(
        lambda ms: str(np.datetime64("2024-03-05T23:59:30") + np.timedelta64(int(ms), "ms"))[11:],
        ENDS_MS,
    ),
    "beat times with labels": column(lambda ms: f"{ms / 1000:.3f}   N", ENDS_MS),
}


@pytest.mark.parametrize("form", LISTS)
def test_a_list_of_beats(form, tmp_path):
    content = read(save(tmp_path, LISTS[form], "list.txt"))
    assert content.values("rr").tolist() == RR_MS.tolist()
    assert content.gaps("rr") == []


@pytest.mark.parametrize("row", [0, 1, 40, 79])
@pytest.mark.parametrize("spoilt", ["about 900", "900*", "9O0"])
def test_a_spoilt_cell_is_refused_by_its_line(row, spoilt, tmp_path):
    lines = LISTS["ms"].splitlines()
    lines[row] = spoilt
    assert f"line {row + 2}, RR" in refusal(save(tmp_path, "\n".join(["RR", *lines])))


def test_decimal_commas_between_commas_are_refused(tmp_path):
    assert "decimal commas" in refusal(save(tmp_path, ecg_table().replace(".", ",")))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("word", ["µV", "°C", "Müller"])
def test_short_text_is_decoded(word, encoding):
    assert decode(word.encode(encoding)) == word


def test_valid_utf8_is_taken_even_where_another_reading_looks_more_like_a_language():
    assert decoded(io.BytesIO("name,VO₂\nИван,41\n".encode())).read() == "name,VO₂\nИван,41\n"


def test_names_past_the_first_megabyte_stay_distinct():
    data = b"812\n" * 300_000 + "Müller\nMöller\n".encode("cp1252")
    assert len(set(decoded(io.BytesIO(data)).read().split())) == 3
