"""Says what a file that no reader takes is, and what to do about it."""

import re

from streamhrv.formats.source import Source

_RESTING = (
    "it is a resting ECG in {} format, which is not read; export it as DICOM, EDF or CSV "
    "(ten seconds give a heart rate, but are too short for variability)"
)
_BY_BYTES = {
    rb"%PDF": "it is a PDF document; export the samples, as CSV or EDF",
    rb"\xd0\xcf\x11\xe0": "it is an old or protected Office file; save it as .xlsx or CSV",
    rb"\x89HDF": "it is an HDF5 file; export it as text or EDF",
    rb"PK\x03\x04|\x1f\x8b": "it is an archive within an archive; unpack the outer one first",
    rb"(?s).{16}SCPECG": _RESTING.format("the SCP-ECG"),
}
_BY_TEXT = {
    r"<(\w+:)?AnnotatedECG\b": _RESTING.format("the HL7 aECG"),
    r"<RestingECG\b": _RESTING.format("the GE MUSE XML"),
    r"<CardiologyXML\b": _RESTING.format("the GE CardioSoft XML"),
    r"<(\w+:)?restingecgdata\b": _RESTING.format("the Philips XML"),
    r"\A\s*<": "it is XML or a web page, not a recording; export the ECG or RR intervals as CSV",
    r"\ABrain ?Vision.*Marker": "it holds BrainVision markers; name the .vhdr file",
}


def advice(source: Source) -> str:
    """Empty for text that may be a table."""
    found = [said for mark, said in _BY_BYTES.items() if re.match(mark, source.head())]
    found += [said for mark, said in _BY_TEXT.items() if re.search(mark, source.head_text)]
    if found or source.head_text:
        return "".join(found[:1])
    if source.beside(f"{source.stem}.vhdr"):
        return "it holds BrainVision samples; name the .vhdr file"
    if source.path and source.path.suffix.lower() == ".scp":
        return _RESTING.format("the SCP-ECG")
    return (
        "it is in no known format; convert it to EDF or CSV, or if it is the data of a WFDB "
        "record, put its .hea file beside it"
    )
