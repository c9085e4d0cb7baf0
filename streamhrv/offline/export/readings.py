"""Load and gas as tables. EDF and WFDB would have to show a value where none was measured."""

from pathlib import Path

from streamhrv.model.kinds import KINDS
from streamhrv.store.stored import StoredRecording
from streamhrv.store.text_cells import table_csv


def export_readings(stored: StoredRecording, beside: Path) -> list[Path]:
    """A table for each kind, in the result folder or named after the file of signals."""
    readings, paths = stored.readings(), []
    for signal in dict.fromkeys(reading.signal for reading in readings):
        own = [reading for reading in readings if reading.signal == signal]
        names = [name for name in KINDS[signal].columns if any(name in r.values for r in own)]
        rows = [(reading.time_s, *map(reading.values.get, names)) for reading in own]
        path = beside / f"{signal}.csv" if beside.is_dir() else beside.with_suffix(f".{signal}.csv")
        path.write_bytes(table_csv([("time_s", *names), *rows]))
        paths.append(path)
    return paths
