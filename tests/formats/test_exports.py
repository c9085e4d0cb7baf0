"""What watches, ECG carts and laboratory programs export."""

import gzip
import sys
from datetime import timedelta

import numpy as np
import pytest

from streamhrv.formats import limits
from tests.formats import device_files as made
from tests.formats import files
from tests.formats.files import FS, PATIENT, RR_MS, ecg_mv, read, read_all, refusal, save


def assert_is_the_ecg(content, leads=1):
    np.testing.assert_allclose(content.values("ecg"), ecg_mv()[:, :leads], atol=1e-6)
    assert {(chunk.fs, chunk.unit) for chunk in content.chunks("ecg")} == {(FS, "mV")}
    assert PATIENT not in str(content.recording)
    assert not content.recording.warnings


@pytest.mark.parametrize(
    "clock", ["%H:%M:%S,%f", "%I:%M:%S.%f\u202f%p", "下午%I:%M:%S.%f", "%H.%M.%S,%f"]
)
def test_apple_health_gives_each_list_of_beats_once_and_in_order(tmp_path, clock):
    later = made.START + timedelta(days=40)
    whole, holed = made.apple_list(made.START, clock), made.apple_list(later, clock, lost=(9, 10))
    first, second = read_all(save(tmp_path, made.apple_export(holed, whole, whole), "export.xml"))
    assert first.values("rr") == pytest.approx(RR_MS[1:], abs=10)
    assert second.values("rr") == pytest.approx(np.delete(RR_MS, [0, 9, 10, 11]), abs=10)
    assert second.gaps("rr")[0][1] == pytest.approx(RR_MS[9:12].sum() / 1000, abs=0.01)
    found = [(c.recording.person, c.recording.start) for c in (first, second)]
    assert found == [("export", made.START), ("export", later)]
    assert not first.recording.warnings


def test_apple_health_is_read_across_blocks_and_up_to_a_cut(tmp_path, monkeypatch):
    monkeypatch.setattr("streamhrv.formats.apple_health._BLOCK_CHARACTERS", 7001)
    devices = '<Record device="&lt;HKDevice>, name:Watch>"/>' * 99
    text = made.apple_export(devices, *(made.apple_list(made.at(7200 * n)) for n in range(30)))
    contents = read_all(save(tmp_path, text[:-2000], "export.xml"))
    assert [len(content.values("rr")) for content in contents] == [79] * 29
    assert "cut off" in contents[0].said


def test_apple_healths_zip_gives_its_beats_and_its_ecgs_as_one_persons(tmp_path):
    members = {
        "apple_health_export/导出.xml": made.apple_export(made.apple_list(made.START)),
        "apple_health_export/export_cda.xml": "<ClinicalDocument/>",
        "apple_health_export/electrocardiograms/ecg_1.csv": files.apple_text(),
        f"apple_health_export/clinical-records/{PATIENT}.json": "{}",
    }
    contents = read_all(save(tmp_path, made.archive(members), "ann.zip"))
    assert {content.recording.channels[0].used_as for content in contents} == {"rr", "ecg"}
    assert all(c.recording.person == "ann" and c.recording.start for c in contents)
    assert not any(content.recording.warnings for content in contents)


def test_suunto(tmp_path):
    content = read(save(tmp_path, made.sml(), "a.sml"))
    assert (content.values("rr").tolist(), content.recording.start) == (RR_MS.tolist(), made.START)
    assert not content.recording.warnings
    assert "72 s of the recording's 100 s" in read(save(tmp_path, made.sml(100), "a.sml")).said
    assert "stored twice" in read(save(tmp_path, made.sml(36), "a.sml")).said


@pytest.mark.parametrize("text", [made.sml(), made.apple_export(made.apple_list(made.START))])
def test_xml_past_the_limits_is_refused(tmp_path, monkeypatch, text):
    deep = text.replace("<Device>", "<a>" * 99).replace("<Me ", "<a>" * 99 + "<Me ")
    assert "nested over 64 deep" in refusal(save(tmp_path, deep))
    swelling = text.replace("?>\n", '?>\n<!DOCTYPE a [<!ENTITY a "aaaa">]>', 1)
    assert "defines entities" in refusal(save(tmp_path, swelling))
    monkeypatch.setattr(limits, "PARSED_XML_BYTES", 100)
    monkeypatch.setattr(limits, "STREAMED_XML_BYTES", 100)
    assert refusal(save(tmp_path, text)).startswith("it is over")


def test_an_archive_with_a_password_says_so(tmp_path):
    data = bytearray(made.archive({"a.csv": files.rr_table()}))
    data[data.index(b"PK\1\2") + 8] |= 1
    assert "password" in refusal(save(tmp_path, bytes(data)))


def test_an_archive_within_an_archive_is_refused(tmp_path):
    inner = made.archive({"a.csv": files.rr_table()})
    assert "within an archive" in refusal(save(tmp_path, made.archive({"b.zip": inner})))


@pytest.mark.parametrize("make", [made.atc, made.dicom])
def test_kardia_and_dicom(tmp_path, make):
    content = read(save(tmp_path, make()), "all")
    assert_is_the_ecg(content, leads=2)
    assert [channel.name for channel in content.recording.channels] == ["I", "V5"]
    assert content.recording.start == made.START


def test_a_kardia_file_that_is_cut_off_or_damaged_says_so(tmp_path):
    content = read(save(tmp_path, made.atc()[:5517]))
    assert (content.recording.duration_s, "cut off" in content.said) == (
        pytest.approx(10, abs=0.1),
        True,
    )
    assert "checksum" in read(save(tmp_path, made.atc()[:900] + b"UU" + made.atc()[902:])).said


@pytest.mark.parametrize("form", [("INT_16", "MULTIPLEXED"), ("IEEE_FLOAT_32", "VECTORIZED")])
@pytest.mark.parametrize("name", ["a", "renamed"])
def test_brainvision_with_a_pause_and_markers(tmp_path, form, name):
    parts = made.brainvision(*form, name)
    header, *_ = [save(tmp_path, content, part) for part, content in parts.items()]
    for path in (header, save(tmp_path, made.archive(parts), "all.zip")):
        content = read(path)
        np.testing.assert_allclose(content.values("ecg"), ecg_mv()[:, :1], atol=1e-6)
        assert content.gaps("ecg") == [(10, 20)]
        assert content.markers == [(2, "sit, 100%"), (31, "S  1")]
        assert content.recording.start == made.START


def test_a_copied_brainvision_header_does_not_read_anothers_samples(tmp_path):
    for part, content in (made.brainvision() | made.brainvision(name="b")).items():
        save(tmp_path, content, part)
    assert "another recording's .eeg" in refusal(tmp_path / "b.vhdr")


def test_bids_inherits_its_description_and_tells_an_ecg_from_a_pulse(tmp_path):
    (folder := tmp_path / "sub-01" / "func").mkdir(parents=True)
    save(tmp_path, made.PHYSIO_JSON.replace("250", "100"), "task-rest_physio.json")
    save(tmp_path, '{"Columns": []}', "task-rest_recording-eye_physio.json")
    save(folder, '{"SamplingFrequency": 250}', "sub-01_task-rest_physio.json")
    name = "sub-01_task-rest_physio.tsv.gz"
    content = read(save(folder, gzip.compress(made.physio().encode()), name))
    assert_is_the_ecg(content)
    assert len(content.values("resp")) == 20 * FS
    pulse = gzip.compress(made.physio(made.pulse()).encode())
    assert "finger pulse" in refusal(save(folder, pulse, name))


def laid_out():
    lead, times_s, belt = ecg_mv()[:, 0], np.arange(20 * FS) / FS, np.sin(np.arange(500) / 15)
    both = np.column_stack([made.pulse(), lead * 1000])
    described = {"labels": np.array(["PPG100C", "ECG100C"]), "units": np.array(["V", "uV"])}
    return {
        "named": {"ecg": lead, "Fs": FS, "resp": belt, "fs_resp": 25, "name": PATIENT},
        "a struct": {"rec": {"rawECG": lead[:, None], "samplingRate": FS, "notch_freq": 50}},
        "with times": {"ecg": np.column_stack([times_s, lead])},
        "AcqKnowledge": {"data": both, "isi": 4, "isi_units": "ms", **described},
        "LabChart": {
            "data": np.concatenate([belt, lead / 1000]),
            "datastart": [[1], [501]],
            "dataend": [[500], [5500]],
            "samplerate": [[25], [FS]],
            "titles": np.array(["Breathing", "ECG"]),
            "unittext": np.array(["V"]),
            "unittextmap": [[1], [1]],
        },
    }


@pytest.mark.parametrize("layout", ["named", "a struct", "with times", "AcqKnowledge", "LabChart"])
def test_matlab(tmp_path, layout):
    assert_is_the_ecg(read(save(tmp_path, made.matlab(**laid_out()[layout]), "a.mat")))


def test_matlab_intervals_and_version_7_3(tmp_path):
    assert read(save(tmp_path, made.matlab(RR=RR_MS / 1000, fs=FS))).values("rr").tolist() == [
        *RR_MS
    ]
    both = np.stack([made.pulse(), ecg_mv()[:, 0]])
    content = made.matlab_73(data=both, labels=["pulse", "ECG"], srate=FS, patient=PATIENT)
    assert_is_the_ecg(read(save(tmp_path, content, "a.mat")))


def test_parquet_with_a_stored_index_or_several_people(tmp_path):
    times = np.datetime64(made.START, "ns") + np.arange(20 * FS) * np.timedelta64(4, "ms")
    content = read(save(tmp_path, made.parquet(ecg_mv=ecg_mv()[:, 0], __index_level_0__=times)))
    assert_is_the_ecg(content)
    assert content.recording.start == made.START
    path = save(tmp_path, made.parquet(id=["p1"] * 30 + ["p2"] * 50, rr=RR_MS.astype(int)))
    found = {each.recording.name: each.values("rr").tolist() for each in read_all(path)}
    assert found == {"data-p1": [*RR_MS[:30]], "data-p2": [*RR_MS[30:]]}


def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch):
    contents = made.parquet(rr=RR_MS), made.matlab_73(rr=RR_MS)
    for module in ("h5py", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    for content in contents:
        assert refusal(save(tmp_path, content)).endswith("pip install 'streamhrv[formats]'")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bytes(range(16)) + b"SCPECG" + bytes(range(200)), "SCP-ECG"),
        (f'<?xml version="1.0"?><AnnotatedECG xmlns="urn:hl7-org:v3">{PATIENT}', "HL7 aECG"),
        (f'<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>{PATIENT}', "GE MUSE"),
        (f'<?xml version="1.0"?>\n<restingecgdata>{PATIENT}'.encode("utf-16"), "Philips"),
    ],
)
def test_resting_formats_are_refused_by_name(tmp_path, content, name):
    said = refusal(save(tmp_path, content))
    assert name in said and "export it as DICOM" in said and PATIENT not in said


def test_xdf_is_read_on_after_damage(tmp_path):
    def part(seconds):
        rows = np.arange(seconds[0] * FS, seconds[1] * FS)
        stream = files.xdf_stream(1, "S", "ECG", FS, 100 + rows / FS, ecg_mv()[rows, 0])
        return stream[stream.index(b"</info>") + 7 if seconds[0] else 0 :]

    boundary = bytes.fromhex("01 12 0500 43a546dccbf5410fb30ed5467383cbe4")
    damaged = bytes(9) + part((8, 12))[9:]
    content = read(save(tmp_path, files.xdf_bytes(part((0, 8)), damaged, boundary, part((12, 20)))))
    assert len(content.values("ecg")) == 16 * FS
    assert content.gaps("ecg") == [pytest.approx((8, 4))]
    assert content.recording.warnings == ["it is damaged in 1 place(s), which are left out"]


def test_a_clock_that_was_never_set_gives_no_start(tmp_path):
    never_set = made.sml().replace("2024-03-14", "1970-01-01")
    content = read(save(tmp_path, never_set))
    assert (content.recording.start, "clock says 1970" in content.said) == (None, True)
