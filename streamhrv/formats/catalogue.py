"""Every format, in the order in which a file is tried. The manual gets its list here."""

from collections.abc import Callable
from typing import NamedTuple

from streamhrv.formats import (
    acqknowledge,
    apple_health,
    bids,
    brainvision,
    dicom,
    edf,
    fit,
    ishne,
    json_logs,
    kardia,
    matlab,
    npy,
    opensignals,
    parquet,
    polar_hrm,
    suunto,
    tcx,
    wfdb_record,
    withings,
    xdf,
)
from streamhrv.formats.carts import table as cart_table
from streamhrv.formats.carts import zan
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables import text_table


class Format(NamedTuple):
    name: str
    recognises: Callable[[Source], bool]
    open: Callable[[Source, ReadOptions], list[Recording]]
    note: str


FORMATS = (
    Format("ISHNE", ishne.is_ishne, ishne.open_ishne, "The sample count may be per lead or in all"),
    Format(
        "XDF",
        xdf.is_xdf,
        xdf.open_xdf,
        "Clock offsets are applied, the true rate is measured, dropouts and damaged parts are "
        "gaps, and marker streams become markers. Each ECG stream is a subject; without one, each "
        "RR stream",
    ),
    Format("numpy", npy.is_npy, npy.open_npy, "An array of numbers, read as a table"),
    Format(
        "EDF, EDF+, BDF",
        edf.is_edf,
        edf.open_edf,
        "Discontinuous records leave gaps, and annotations become markers. The whole records "
        "present are read, so a file may still be growing",
    ),
    Format(
        "FIT",
        fit.is_fit,
        fit.open_fit,
        "Beats need HRV logging on the watch; without it, the load and the heart rate are read. "
        "Pauses are gaps, and laps become markers",
    ),
    Format(
        "Kardia ATC",
        kardia.is_atc,
        kardia.open_atc,
        "One to twelve leads. The device's own beat marks are not used",
    ),
    Format(
        "DICOM ECG",
        dicom.is_dicom,
        dicom.open_dicom,
        "The longest original rhythm, never the median beat",
    ),
    Format(
        "Parquet",
        parquet.is_parquet,
        parquet.open_parquet,
        "Read as a table. Needs `pip install 'streamhrv[formats]'`",
    ),
    Format(
        "AcqKnowledge",
        acqknowledge.is_acqknowledge,
        acqknowledge.open_acqknowledge,
        "With markers. Appended segments are joined, with a marker and a warning",
    ),
    Format(
        "WFDB",
        wfdb_record.is_wfdb,
        wfdb_record.open_wfdb,
        "Name the record, its `.hea` or its `.dat`. Segments, several rates, FLAC and invalid "
        "samples are read. A short data file gives its whole frames and a warning. A gain of 0 "
        "means uncalibrated; `--unit mV` applies the conventional 200 per mV. Beats annotated "
        "beside the record are the reference for `validate`. Without signals, `.atr`, `.qrs` and "
        "the like give the beats, on the record's times",
    ),
    Format(
        "MATLAB",
        matlab.is_matlab,
        matlab.open_matlab,
        "Vectors and matrices, also in structs, are read as a table, with the rate from a "
        "variable such as `fs`. LabChart's and AcqKnowledge's exports keep their channel names. "
        "Version 7.3 needs `pip install 'streamhrv[formats]'`",
    ),
    Format(
        "Apple Health",
        apple_health.is_export,
        apple_health.open_export,
        "The export, zipped or not. Each list of beats, about a minute long, is a recording named "
        "after its start, and so is each ECG in the zip. Beats are timed to only 10 ms",
    ),
    Format(
        "Suunto SML",
        suunto.is_sml,
        suunto.open_sml,
        "The intervals of a move that was recorded with a belt",
    ),
    Format(
        "BrainVision",
        brainvision.is_header,
        brainvision.open_header,
        "Name the `.vhdr`. Binary samples, with markers; a pause is a gap",
    ),
    Format(
        "BIDS physio",
        bids.is_physio,
        bids.open_physio,
        "Name the `_physio.tsv.gz`; its JSON lies beside it or in a folder above. A `cardiac` "
        "column is refused if it is a finger pulse",
    ),
    Format(
        "OpenSignals text",
        opensignals.is_opensignals,
        opensignals.open_opensignals,
        "Counts become mV for BITalino and biosignalsplux sensors. Skipped sequence numbers are "
        "gaps",
    ),
    Format(
        "Polar HRM",
        polar_hrm.is_hrm,
        polar_hrm.open_hrm,
        "Only when recorded beat by beat (`Interval=238`)",
    ),
    Format(
        "JSON",
        json_logs.is_json_object,
        json_logs.open_json,
        "Movesense's logs, also those of Movesense Flash, and any list named `RR` or `IBI`",
    ),
    Format(
        "Withings",
        withings.is_withings,
        withings.open_withings,
        "Each ECG in `signal.csv` is a recording",
    ),
    Format(
        "TCX",
        tcx.is_tcx,
        tcx.open_tcx,
        "Power, speed, cadence and the watch's heart rate, which gives no beats",
    ),
    Format("ZAN", zan.is_zan, zan.open_zan, "Gas exchange and load, breath by breath"),
    Format(
        "COSMED, Cortex, Vyntus",
        cart_table.is_cart_table,
        cart_table.open_cart_table,
        "Gas exchange and load, as text, xlsx or Excel's XML; also any table with a time and VO2. "
        "A cart gives no beats",
    ),
    Format(
        "Text tables",
        text_table.is_table,
        text_table.open_table,
        "ECG, intervals or beat times; see [tables](#tables)",
    ),
)
