"""Small files as watches, apps and labs save them, made from simulated signals."""

import io
import json
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np

from tests.formats.files import FS, PATIENT, RR_MS, ecg_mv

START = datetime(2024, 3, 14, 23, 59, 30)
ENDS_S = np.cumsum(RR_MS) / 1000


def at(time_s):
    return START + timedelta(seconds=float(time_s))


def stamp(time_s):
    return at(time_s).isoformat(timespec="milliseconds")


def counts():
    """Two leads, in half microvolts."""
    return np.round(ecg_mv() * 2000).astype("<i2")


def pulse():
    phase = np.arange(20 * FS) / FS % 0.85
    return np.exp(-(((phase - 0.25) / 0.08) ** 2)) + 0.4 * np.exp(-(((phase - 0.5) / 0.1) ** 2))


def archive(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def polar_batches(rr_ms=RR_MS, lost=(), late=7):
    """Every 5 s; a batch's first row has its arrival, and the others count on from there."""
    lines = ["Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact"]
    batches = (np.cumsum(rr_ms) // 5000).astype(int)
    for batch in sorted(set(batches) - set(lost)):
        own = rr_ms[batches == batch]
        times_s = 5 * batch + 5 + 4 * (batch == late) + (np.cumsum(own) - own) / 1000
        lines += [f"{stamp(t)};{rr:.0f};9;0;1;1" for t, rr in zip(times_s, own, strict=True)]
    return "\n".join(lines) + "\n"


def openhrv():
    header = "event,value,timestamp"
    lines = [header, f"Sensors,H10 of {PATIENT}, A0:9E,{stamp(0)}", f"HrvTarget,300,{stamp(0)}"]
    for beat, (end_s, rr) in enumerate(zip(ENDS_S, RR_MS, strict=True)):
        lines.append(f"InterBeatInterval,{rr:.0f},{stamp(end_s)}")
        lines += [f"HeartRateVariability,{300 + beat}.5,{stamp(end_s)}"] * (beat % 3 == 0)
        lines += [header, f"Annotation,sit, then stand,{stamp(end_s)}"] * (beat == 40)
    return "\n".join(lines) + "\n"


def garmin(values=RR_MS, kind="HEART_RATE_VARIABILITY"):
    lines = []
    for beat, (end_s, value) in enumerate(zip(ENDS_S, values, strict=True)):
        arrival = f"{stamp(end_s + beat % 4 / 10)}+01:00"
        lines.append(f"{arrival};{kind};{value:.1f}")
        lines += [f"{arrival};STRESS;-1.0", f"{arrival};STEPS;{900 + beat}.0"] * (beat % 2)
    return "\n".join(lines) + "\n"


def polar_flow(flags=("false", "true")):
    rows = [f"{rr:.0f},{flags[0]}" for rr in RR_MS]
    rows[30:30] = [f"9000,{flags[1]}", f"950,{flags[1]}"]
    return "duration,offline\n" + "\n".join(rows) + "\n"


def apple_list(start, clock="%H:%M:%S,%f", rr_ms=RR_MS, lost=()):
    beats = []
    for beat, end_s in enumerate(np.cumsum(rr_ms) / 1000):
        time = start + timedelta(hours=1, seconds=round(end_s, 2))
        text = time.strftime(clock.replace("%f", f"{time.microsecond // 10_000:02}"))
        bpm = round(60_000 / rr_ms[beat])
        beats += [f'<InstantaneousBeatsPerMinute bpm="{bpm}" time="{text}"/>\n'] * (
            beat not in lost
        )
    return (
        f'<Record type="HKQuantityTypeIdentifierHeartRateVariabilitySDNN" sourceName="{PATIENT}" '
        f'startDate="{start} +0100" value="50">\n<HeartRateVariabilityMetadataList>\n'
        f"{''.join(beats)}</HeartRateVariabilityMetadataList>\n</Record>\n"
    )


def apple_export(*records):
    """With the faults of iOS 16: a broken DTD, a control character and a repeated attribute."""
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n'
        "<!ATTLIST VisionPrescription\n type CDATA #REQUIRED\n<!ELEMENT RightEye EMPTY>\n]>\n"
        '<HealthData>\n<Me HKCharacteristicTypeIdentifierDateOfBirth="1951-04-17"/>\n'
        '<Record type="Steps" sourceName="\x0b" startDate="2020-01-01 00:00:00" startDate=""/>\n'
        f"{''.join(records)}</HealthData>\n"
    )


def sml(duration_s=ENDS_S[-1]):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<sml xmlns="http://www.suunto.com/schemas/sml">\n'
        f"<DeviceLog>\n<Header><Duration>{duration_s}</Duration><DateTime>{START.isoformat()}"
        f"</DateTime></Header>\n<Device><Name>{PATIENT}</Name></Device>\n"
        "<Samples><Sample><HR>1.2</HR><Data>7</Data></Sample></Samples>\n"
        f"<R-R><Data>{' '.join(f'{rr:.0f}' for rr in RR_MS)}</Data></R-R>\n</DeviceLog>\n</sml>\n"
    )


def atc():
    blocks = {
        b"info": f"{stamp(0)}+01:00".encode().ljust(32, b"\0") + PATIENT.encode().ljust(232, b"\0"),
        b"fmt ": struct.pack("<BHHBH", 1, FS, 500, 14, 0),
        b"avg ": bytes(range(200)),
        b"ecg ": counts()[:, 0].tobytes(),
        b"ecgb": counts()[:, 1].tobytes(),
    }
    whole = [name + struct.pack("<I", len(data)) + data for name, data in blocks.items()]
    return b"ALIVE\0\0\0\5\0\0\0" + b"".join(b + struct.pack("<I", sum(b)) for b in whole)


def brainvision(kind="INT_16", order="MULTIPLEXED", name="a"):
    values = np.column_stack([counts()[:, 1], counts()[:, 0]])
    values = values.astype("<i2" if kind == "INT_16" else "<f4")
    return {
        f"{name}.vhdr": (
            "Brain Vision Data Exchange Header File Version 1.0\n; A comment\n\n[Common Infos]\n"
            f"DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={order}\n"
            f"NumberOfChannels=2\nSamplingInterval=4000\n\n[Binary Infos]\nBinaryFormat={kind}\n\n"
            f"[Channel Infos]\nCh1=Cz,,0.1,µV\nCh2=ECG,,0.5\n\n[Comment]\n{PATIENT}\n[1\n"
        ),
        f"{name}.vmrk": (
            "Brain Vision Data Exchange Marker File, Version 1.0\n\n[Marker Infos]\n"
            "Mk1=New Segment,,1,1,0,20240314235930000000\nMk2=Comment,sit\\1 100%,501,1,0\n"
            "Mk3=New Segment,,2501,1,0,20240315000000000000\nMk4=Stimulus,S  1,2751,1,0\n"
        ),
        f"{name}.eeg": (values if order == "MULTIPLEXED" else values.T).tobytes(),
    }


def physio(cardiac=None):
    cardiac = ecg_mv()[:, 0] if cardiac is None else cardiac
    return "".join(f"{np.sin(n / 150):.3f}\t{value:.3f}\t0\n" for n, value in enumerate(cardiac))


PHYSIO_JSON = json.dumps(
    {"SamplingFrequency": FS, "StartTime": -4, "Columns": ["respiratory", "cardiac", "trigger"]}
    | {"cardiac": {"Units": "mV"}}
)


def dicom():
    from pydicom import Dataset, FileMetaDataset, uid

    def item(**fields):
        made = Dataset()
        made.update(fields)
        return made

    def group(originality, values):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity="0.25",
                ChannelSensitivityCorrectionFactor="2",
                ChannelBaseline="10",
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead V5")
        ]
        made = item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(values),
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
        )
        made.add_new("WaveformData", "OW", values.tobytes())
        return made

    file = item(
        SOPClassUID=uid.TwelveLeadECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        Modality="ECG",
        AcquisitionDateTime="20240314235930.000+0100",
        PatientName=PATIENT,
        PatientBirthDate="19510417",
        WaveformSequence=[group("DERIVED", counts()[:300]), group("ORIGINAL", counts() - 20)],
    )
    file.file_meta = FileMetaDataset(item(TransferSyntaxUID=uid.ExplicitVRLittleEndian))
    file.save_as(stream := io.BytesIO(), enforce_file_format=True)
    return stream.getvalue()


def matlab(**variables):
    from scipy.io import savemat

    savemat(stream := io.BytesIO(), variables, do_compression=True)
    return stream.getvalue()


def matlab_73(**variables):
    import h5py

    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:

        def store(name, value):
            kind = b"double"
            if isinstance(value, list):
                links = [store(f"#refs#/{name}{n}", cell).ref for n, cell in enumerate(value)]
                value, kind = np.array(links, h5py.ref_dtype), b"cell"
            elif isinstance(value, str):
                value, kind = np.array([*map(ord, value)], "u2"), b"char"
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name]

        for name, value in variables.items():
            store(name, value)
    return b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


def parquet(**columns):
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.table(columns), stream := io.BytesIO())
    return stream.getvalue()
