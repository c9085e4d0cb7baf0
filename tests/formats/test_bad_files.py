"""Whatever a file holds, it is read or refused with our own error, and names nobody."""

import functools
import gzip
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamhrv.formats import limits, read_table
from streamhrv.settings.toml_file import read_toml
from streamhrv.support.errors import InputError
from tests.formats import device_files as made
from tests.formats import files
from tests.formats.files import PATIENT, RR_MS, read, read_all, refusal, save
from tests.formats.test_saved_forms import zipped
from tests.support import run_cli


def shortened(text, lines=400):
    return "".join(text.splitlines(True)[:lines])


MAKERS = {
    "a.edf": files.edf_bytes,
    "a.bdf": lambda: files.edf_bytes(bdf=True).replace(b"BDF+C", b"BDF+D"),
    "a.ecg": files.ishne_bytes,
    "a.xdf": lambda: files.xdf_bytes(
        files.xdf_stream(1, "S", "ECG", 250, np.arange(99) / 250, files.ecg_mv()[:99, 0])
    ),
    "a.fit": lambda: files.fit_bytes([("hrv", RR_MS[:5]), ("record", 4, 90)] * 5),
    "a.hrm": files.hrm_text,
    "a.atr": lambda: b"\0\x58\x17\xfc## time resolution: 250\0" + b"\xc8\x04" * 50 + b"\0\0",
    "a.hea": lambda: (
        "a 2 250 100 09:30:00\na.dat 16 200 12 0 0 0 0 II\na.dat 16 200 12 0 0 0 0 Resp\n"
    ),
    "a.json": lambda: files.movesense_text([(n, [n] * 16) for n in range(20)]),
    "a.zip": lambda: zipped(files.rr_table()),
    "a.gz": lambda: gzip.compress(files.rr_table().encode(), mtime=0),
    "opensignals.txt": lambda: files.opensignals_text([500, 520] * 40),
    "apple.csv": lambda: shortened(files.apple_text()),
    "ecg.csv": lambda: shortened(files.ecg_table()),
    "rr.csv": lambda: f"Patient,{PATIENT}\nBorn,1951-04-17 00:00:00\n{files.rr_table()}",
    "long.csv": lambda: (
        "name;time;rr;power\n"
        + "".join(f"{PATIENT}{n // 9};2024-03-05 09:30:{n:02},5;1000;50\n" for n in range(18))
    ),
    "list.txt": lambda: f"{PATIENT}\n" + "".join(f"{t / 1000} N\n" for t in np.cumsum(RR_MS)),
    "ppi.txt": made.polar_batches,
    "openhrv.csv": made.openhrv,
    "garmin.csv": made.garmin,
    "flow.csv": made.polar_flow,
    "export.xml": lambda: made.apple_export(made.apple_list(made.START, rr_ms=RR_MS[:12])),
    "a.sml": made.sml,
    "a.atc": made.atc,
    "a.dcm": made.dicom,
    "a.vhdr": lambda: made.brainvision()["a.vhdr"],
    "a.vmrk": lambda: made.brainvision()["a.vmrk"],
    "a_physio.tsv": lambda: shortened(made.physio(), 1300),
    "a_physio.json": lambda: made.PHYSIO_JSON,
}
TOGETHER = {"a.vhdr": ["a.vhdr", "a.vmrk"], "a_physio.tsv": ["a_physio.tsv", "a_physio.json"]}
"""The file to open, and the samples that it needs."""


@functools.cache
def sample(name):
    content = MAKERS[name]()
    return content.encode() if isinstance(content, str) else content


def everything_said(path):
    try:
        contents = read_all(path)
    except InputError as error:
        return str(error)
    assert all(np.isfinite(item.time_s) for content in contents for item in content.items)
    return "".join(f"{content.recording}{content.markers}" for content in contents)


SNIPPETS = [
    *(bytes([mark]) for mark in b'\n,;"- 0:'),
    b"e308",
    b"9" * 30,
    b"nan",
    b"\xff\xff\xff\x7f",
]
PIECES = st.binary(max_size=4) | st.sampled_from(SNIPPETS)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 1300) | st.integers(0, 40_000), st.sampled_from([None, 0, 1, 9]), PIECES
    ),
    min_size=1,
    max_size=5,
)


def mutated(data, edits):
    data = bytearray(data)
    for place, removed, piece in edits:
        place %= len(data) + 1
        data[place : place + (len(piece) if removed is None else removed)] = piece
    return bytes(data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutated")


def placed(folder, name, data):
    folder = folder / name.replace(".", "-")
    folder.mkdir(exist_ok=True)
    save(folder, bytes(400), "a.dat")
    opened = next((first for first, parts in TOGETHER.items() if name in parts), name)
    if opened in TOGETHER:
        save(folder, bytes(12_000), "a.eeg")
    for part in TOGETHER.get(opened, [name]):
        save(folder, data if part == name else sample(part), part)
    return folder / opened


@pytest.mark.parametrize("name", MAKERS)
def test_the_samples_are_sound_and_name_nobody(name, folder):
    path = placed(folder, name, sample(name))
    assert read_all(path)[0].items
    assert "Surname" not in everything_said(path)
    assert "1951" not in everything_said(path)


@pytest.mark.parametrize("name", MAKERS)
@given(edits=EDITS, kept=st.none() | st.floats(0, 1))
@settings(max_examples=50)
def test_mutated_bytes_raise_only_our_error(name, folder, edits, kept):
    data = mutated(sample(name), edits)
    everything_said(placed(folder, name, data if kept is None else data[: int(kept * len(data))]))


@pytest.mark.parametrize(
    ("reader", "text"),
    [(read_table, 'file,group\n"a.txt",x\nb.txt,y\n'), (read_toml, '[a]\nb = 1.5\nc = "d"\n')],
)
@given(edits=EDITS)
def test_mutated_tables_and_settings_raise_only_our_error(reader, text, folder, edits):
    path = save(folder, mutated(text.encode(), edits))
    try:
        reader(path)
    except InputError as error:
        assert str(error).startswith(f"{path}: ")


@pytest.mark.parametrize("name", ["a.ecg", "a.fit", "a.atr", "a.gz", "a.json", "rr.csv", "ecg.csv"])
def test_a_cut_off_file_gives_what_it_has_with_a_warning(name, tmp_path):
    data = sample(name)
    whole = read(save(tmp_path, data, name))
    kept = len(data) * 3 // 4
    kept = data.index(b"\n", kept) - 2 if name.endswith(".csv") else kept
    part = read(save(tmp_path, data[:kept], name))
    signal = "ecg" if whole.chunks("ecg") else "rr"
    assert "cut off" in part.said
    assert len(part.values(signal)) > len(whole.values(signal)) / 2
    assert part.values(signal).tolist() == whole.values(signal)[: len(part.values(signal))].tolist()


@pytest.mark.parametrize("name", ["a.xdf", "a.zip"])
def test_a_file_cut_off_before_anything_whole_says_so(name, tmp_path):
    assert "cut off" in refusal(save(tmp_path, sample(name)[: len(sample(name)) * 3 // 4], name))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<html><body>404</body></html>", "web page"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "no known format"),
        (b"Dear colleague,\nthe data follows tomorrow.\n", "no rows of numbers"),
        (b'{"name": 3}', "JSON"),
        (b"time,RR\n", "no rows of numbers"),
    ],
)
def test_a_foreign_file_says_what_it_is(content, cause, tmp_path):
    assert cause in refusal(save(tmp_path, content))


def test_a_folder_and_a_missing_file(tmp_path):
    assert "folder" in refusal(tmp_path)
    assert "no such file" in refusal(tmp_path / "absent.edf")


def test_a_header_that_claims_too_much(tmp_path):
    edf, ishne = sample("a.edf"), sample("a.ecg")
    assert "claims" in refusal(save(tmp_path, edf[:236] + b"99999999" + edf[244:]))
    assert "9,999 channels" in refusal(save(tmp_path, edf[:252] + b"9999" + edf[256:]))
    assert "Hz" in refusal(save(tmp_path, edf[:244] + b"0.00001 " + edf[252:]))
    assert "claims" in refusal(save(tmp_path, files.ishne_header(2**31 - 1, 2) + ishne[522:]))
    assert "cut off" in refusal(save(tmp_path, b"XDF:" + struct.pack("<BQHI", 8, 10**12, 3, 1)))


def test_the_limits_on_lines_and_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 1000)
    assert "line of over" in refusal(save(tmp_path, "8" * 1_100_000))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    assert "unpacks to over" in refusal(save(tmp_path, gzip.compress(b"800\n" * 9000)))
    assert "unpacks to over" in refusal(save(tmp_path, zipped("800\n" * 9000)))


def test_a_fault_that_shows_only_on_reading_names_the_file(tmp_path):
    path = save(tmp_path, sample("a.edf"))
    recording = read(path).recording
    path.unlink()
    with pytest.raises(InputError, match=r"data\.csv"):
        list(recording.read())


def test_info_exits_with_2_and_one_line(tmp_path):
    result = run_cli("info", save(tmp_path, sample("a.edf")[:300], "cut.edf"))
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "cut.edf: it is cut off" in result.stderr
