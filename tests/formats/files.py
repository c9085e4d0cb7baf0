"""Small files in every format, made from simulated signals; and what comes back from them."""

import binascii
import functools
import itertools
import json
import struct
from dataclasses import dataclass
from itertools import pairwise

import edfio
import numpy as np
import pytest

from streamhrv.formats import ReadOptions, Recording, open_file
from streamhrv.model.messages import Chunk, Marker, Reading
from streamhrv.simulator import Scenario, simulate
from streamhrv.support.errors import InputError

FS = 250
PATIENT = "Surname_Forename"
RR_MS = np.round(900 + 130 * np.sin(np.arange(80) / 3) + 20 * np.cos(np.arange(80) * 2.0))


@functools.cache
def ecg_mv():
    """Twenty seconds of two leads, in whole microvolts."""
    scenario = Scenario(duration_s=20, fs=FS, leads=("II", "V5"))
    return np.round(simulate(scenario).ecg_mv[: 20 * FS], 3)


@dataclass
class Content:
    recording: Recording
    items: list

    def chunks(self, signal):
        return [item for item in self.items if isinstance(item, Chunk) and item.signal == signal]

    def values(self, signal):
        return np.concatenate([chunk.values for chunk in self.chunks(signal)])

    def gaps(self, signal):
        """The start and the length of each gap."""
        chunks = self.chunks(signal)
        spans = [(a.end_s, b.time_s - a.end_s) for a, b in pairwise(chunks)]
        return [span for span in spans if abs(span[1]) > 1e-6]

    @property
    def markers(self):
        return [(item.time_s, item.text) for item in self.items if isinstance(item, Marker)]

    @property
    def loads(self):
        """Each change of the load: its time, and its one column's name and value."""
        loads = [r for r in self.items if isinstance(r, Reading) and r.signal == "load"]
        changes = (next(same) for _, same in itertools.groupby(loads, lambda r: r.values))
        return [(r.time_s, *next(iter(r.values.items()))) for r in changes]

    @property
    def said(self):
        return "\n".join(self.recording.notes + self.recording.warnings)


def read_all(path, *channels, **options):
    recordings = open_file(path, ReadOptions(channels, **options))
    return [Content(recording, list(recording.read())) for recording in recordings]


def read(path, *channels, **options):
    (content,) = read_all(path, *channels, **options)
    return content


def refusal(path, *channels, **options):
    with pytest.raises(InputError) as caught:
        read_all(path, *channels, **options)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value).removeprefix(f"{path}: ")


def save(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def edf_bytes(bdf=False):
    """A belt, two leads and a marker, in records of one second."""
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    leads = [
        signal(lead * 1000, FS, label=label, physical_dimension="uV", physical_range=(-4000, 5000))
        for label, lead in zip(("ECG II", "ECG V5"), ecg_mv().T, strict=True)
    ]
    belt = signal(np.sin(np.arange(200) / 6), 10, label="Thorax")
    return file(
        [belt, *leads],
        patient=edfio.Patient(name=PATIENT),
        annotations=[edfio.EdfAnnotation(12.5, None, "stage 2")],
    ).to_bytes()


def ishne_header(samples, leads, fs=FS, nanovolts=1000):
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, samples, 522, 522)
    header[28 : 28 + len(PATIENT)] = PATIENT.encode()
    struct.pack_into("<12h", header, 132, 17, 4, 1951, 5, 3, 2024, 6, 3, 2024, 9, 30, 0)
    struct.pack_into("<4h", header, 156, leads, 6, 15, 11)
    struct.pack_into("<3h", header, 206, *[nanovolts] * 3)
    struct.pack_into("<h", header, 272, fs)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return bytes(header)


def ishne_bytes(samples=20 * FS, nanovolts=1000):
    counts = np.round(ecg_mv() * 1000).astype("<i2")
    return ishne_header(samples, 2, nanovolts=nanovolts) + counts.tobytes()


def _xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(identity, name, kind, fs, stamps, values, offset_s=0.0, unit="millivolts"):
    is_text = isinstance(values[0], str)
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
        f"<nominal_srate>{fs}</nominal_srate>"
        f"<desc><channels><channel><unit>{unit}</unit></channel></channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, stamp)
        + (bytes([1, len(value)]) + value.encode() if is_text else struct.pack("<d", value))
        for stamp, value in zip(stamps, values, strict=True)
    )
    who = struct.pack("<I", identity)
    offsets = [_xdf_chunk(4, who + struct.pack("<dd", stamps[0] + t, offset_s)) for t in (0, 5, 10)]
    counted = who + struct.pack("<BI", 4, len(values)) + samples
    return _xdf_chunk(2, who + xml.encode()) + _xdf_chunk(3, counted) + b"".join(offsets)


def xdf_recorded(identity, info, rows, stamps):
    """A stream of doubles as a recorder stores it, with the outlet's own description."""
    who = struct.pack("<I", identity)
    samples = b"".join(
        struct.pack(f"<Bd{len(row)}d", 8, stamp, *row)
        for row, stamp in zip(rows, stamps, strict=True)
    )
    counted = who + struct.pack("<BI", 4, len(rows)) + samples
    return _xdf_chunk(2, who + info.as_xml().encode()) + _xdf_chunk(3, counted)


def xdf_bytes(*streams):
    return b"XDF:" + _xdf_chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)


def fit_bytes(messages):
    """From ("hrv", [ms, ...]), ("record", s, watts), ("speed", s, m/s) and ("zone", hours)."""
    from fitdecode.utils import compute_crc

    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 78, 1, 0, 10, 0x84)
    body += struct.pack("<BBBHB6B", 0x41, 0, 0, 20, 2, 253, 4, 0x86, 7, 2, 0x84)
    body += struct.pack("<BBBHB6B", 0x42, 0, 0, 20, 2, 253, 4, 0x86, 73, 4, 0x86)
    body += struct.pack("<BBBHB6B", 0x43, 0, 0, 34, 2, 253, 4, 0x86, 5, 4, 0x86)
    for kind, *fields in messages:
        if kind == "hrv":
            body += struct.pack("<B5H", 0, *[*map(int, fields[0]), *[0xFFFF] * 5][:5])
        elif kind == "speed":
            body += struct.pack("<BII", 2, 1_000_000_000 + int(fields[0]), 1000 * fields[1])
        elif kind == "zone":
            body += struct.pack("<BII", 3, 1_000_000_000, 1_000_000_000 + 3600 * fields[0])
        else:
            body += struct.pack("<BIH", 1, 1_000_000_000 + int(fields[0]), fields[1])
    data = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def hrm_text(interval=238):
    params = f"[Params]\nDate=20240305\nStartTime=09:30:00.0\nInterval={interval}\n"
    return f"{params}\n[Note]\n{PATIENT}\n\n[HRData]\n" + "".join(f"{rr:.0f}\n" for rr in RR_MS)


def opensignals_text(counts, device="bitalino", bits=10, sequence=None):
    header = {
        "sensor": ["RESP", "ECG"],
        "column": ["nSeq", "DI", "A1", "A2"],
        "device": device,
        "sampling rate": FS,
        "resolution": [bits, bits],
    }
    sequence = np.arange(len(counts)) if sequence is None else sequence
    period = 16 if device == "bitalino" else 65536
    rows = [f"{n % period}\t0\t500\t{c}\t\n" for n, c in zip(sequence, counts, strict=True)]
    described = json.dumps({"00:00": header})
    return f"# OpenSignals Text File Format\n# {described}\n# EndOfHeader\n" + "".join(rows)


def apple_text():
    head = (
        f'Name,{PATIENT}\nDate of Birth,"Apr 17, 1951"\nRecorded Date,2024-03-05 09:30:00 +0100\n'
        'Classification,Sinus Rhythm\nSoftware Version,1.90\nDevice,"Watch5,1"\n'
        "Sample Rate,250.5 hertz\n\n\nLead,Lead I\nUnit,µV\n\n"
    )
    return head + "".join(f"{value * 1000 + 0.125:.3f}\n" for value in ecg_mv()[:, 0])


def movesense_text(packets):
    data = [{"ecg": {"Timestamp": 5000 + 64 * n, "Samples": list(row)}} for n, row in packets]
    return json.dumps({"data": data})


def rr_table():
    times_s = np.cumsum(RR_MS) / 1000
    rows = [f"{time_s:.3f},{rr:.0f}\n" for time_s, rr in zip(times_s, RR_MS, strict=True)]
    return "time,RR\n" + "".join(rows)


def ecg_table():
    rows = [f"{n / FS:.3f},{value:.3f}\n" for n, value in enumerate(ecg_mv()[:, 0])]
    return "Time (s),ECG (mV)\n" + "".join(rows)
