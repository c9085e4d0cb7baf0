"""DICOM waveforms. Only the waveform and its time are taken from the file, never the patient."""

import logging
import re
import warnings
from datetime import datetime
from typing import Any

import numpy as np

from streamhrv.formats import limits, names
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.tables.clock import checked_datetime
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_KIND = "a DICOM file"
_TAGS = ("WaveformSequence", "Modality", "AcquisitionDateTime", "ContentDate", "ContentTime")
_LONGEST_MEDIAN_BEAT_S = 2.0


def is_dicom(source: Source) -> bool:
    return source.head()[128:132] == b"DICM"


def open_dicom(source: Source, options: ReadOptions) -> list[Recording]:
    limits.check_whole(4 * source.size(), "DICOM, once decoded,")

    import pydicom
    from pydicom.waveforms.numpy_handler import multiplex_array

    # Its complaints quote the values.
    logging.getLogger("pydicom").setLevel(logging.CRITICAL)
    with source.open() as stream, library_reading(_KIND), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file: Any = pydicom.dcmread(stream, specific_tags=list(_TAGS))
        groups = list(file.get("WaveformSequence") or ())
        rhythms = [n for n, g in enumerate(groups) if _duration_s(g) > _LONGEST_MEDIAN_BEAT_S]
        if not rhythms:
            raise InputError(
                "it is DICOM without a rhythm's waveform, such as a picture or a PDF of an ECG; "
                "export it as a DICOM ECG waveform"
            )
        place = max(rhythms, key=lambda n: (_is_original(groups[n]), _duration_s(groups[n])))
        group, counts = groups[place], multiplex_array(file, place, as_raw=True)
        padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", counts.dtype)
        values = counts if file.original_encoding[1] else counts.byteswap()
        values = np.where(np.isin(counts, padding), np.nan, values)
        channels, fs = group.ChannelDefinitionSequence, float(group.SamplingFrequency)
        traces = [_trace(c, n, fs, file.get("Modality") == "ECG") for n, c in enumerate(channels)]
        signals = [_scaled(c, column) for c, column in zip(channels, values.T, strict=True)]
        start = _start(file)
    leads = choose_leads(source.stem, traces, options)
    if len(rhythms) > 1:
        leads.notes.append(f"waveform {place + 1} of {len(groups)}: the longest original one")
    return [leads.held_whole("DICOM ECG", signals, start)]


def _duration_s(group: Any) -> float:
    return float(group.NumberOfWaveformSamples / float(group.SamplingFrequency))


def _is_original(group: Any) -> bool:
    return bool(group.get("WaveformOriginality") == "ORIGINAL")


def _trace(channel: Any, place: int, fs: float, is_of_ecg: bool) -> Trace:
    def coded(sequence: str, field: str) -> str:
        return str((channel.get(sequence) or [{}])[0].get(field) or "")

    name = coded("ChannelSourceSequence", "CodeMeaning") or str(channel.get("ChannelLabel") or "")
    name = re.sub(r"(?i)^lead[ _]*| *\(Einthoven\)", "", name) or f"channel {place}"
    is_scaled = channel.get("ChannelSensitivity")
    unit = coded("ChannelSensitivityUnitsSequence", "CodeValue") if is_scaled else "counts"
    return Trace(name, fs, unit, is_ecg=is_of_ecg and not names.is_other(name))


def _scaled(channel: Any, counts: Floats) -> Floats:
    gain = float(channel.get("ChannelSensitivity") or 1)
    gain *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    return counts * gain + float(channel.get("ChannelBaseline") or 0)


def _start(file: Any) -> datetime | None:
    content = f"{file.get('ContentDate')}{file.get('ContentTime')}"
    parts = re.match(r"(\d{4})" + r"(\d\d)" * 5, str(file.get("AcquisitionDateTime") or content))
    return checked_datetime(*map(int, parts.groups())) if parts else None
