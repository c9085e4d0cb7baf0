"""What a file may claim or hold. Each limit lies well above real use."""

from streamhrv.support.errors import InputError

CHANNELS = 1024
LEADS = 16
ECG_FS_HZ = (50.0, 20_000.0)
LINE_CHARACTERS = 16_000_000
"""A week of intervals on one line is a third of this."""
UNPACKED_BYTES = 4_000_000_000
ARCHIVE_MEMBERS = 10_000
WHOLE_FILE_BYTES = 1_000_000_000
"""For the formats that cannot be read in blocks."""
INTERVALS = 10_000_000
READINGS = 1_000_000
"""A watch takes eleven days for as many."""
SUBJECTS = 10_000
SHORT_RECORDINGS = 50_000
"""A watch makes about 4,000 a year."""
STREAMED_XML_BYTES = 20_000_000_000
PARSED_XML_BYTES = 200_000_000
NESTING = 64
MARKERS = 100_000
DURATION_S = 366 * 86_400
BLOCK_VALUES = 1 << 20
"""How many numbers a reader holds at a time."""


def check_channels(count: int) -> None:
    if not 1 <= count <= CHANNELS:
        raise InputError(
            f"it claims {count:,} channels, and from 1 to {CHANNELS:,} can be read; "
            "export it again with the ECG alone"
        )


def check_whole(size_bytes: int, kind: str) -> None:
    if size_bytes > WHOLE_FILE_BYTES:
        raise InputError(
            f"{kind} is read whole, up to {WHOLE_FILE_BYTES / 1e9:g} GB, and this is "
            f"{size_bytes / 1e9:.1f} GB; convert it to EDF"
        )


def check_intervals(count: int) -> None:
    if count > INTERVALS:
        raise InputError(f"it holds more than {INTERVALS:,} intervals; split it")


def check_duration(duration_s: float) -> None:
    if not duration_s <= DURATION_S:
        raise InputError("its times span more than a year; check them, or split the file")


def check_unpacked(size_bytes: int) -> None:
    if size_bytes > UNPACKED_BYTES:
        raise InputError(f"it unpacks to over {UNPACKED_BYTES / 1e9:g} GB; unpack it first")


def check_claim(claimed_bytes: float, held_bytes: float) -> None:
    """A file may stop early, but a vast claim that it barely begins to meet is a bad header."""
    if claimed_bytes > 1e9 and held_bytes < claimed_bytes / 100:
        raise InputError(
            f"its header claims {claimed_bytes / 1e9:,.0f} GB of data, and {held_bytes / 1e6:.1f} "
            "MB are there; the header is damaged, so export the file again"
        )
