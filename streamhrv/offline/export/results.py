"""The result files, holding what the monitor showed."""

import math
from pathlib import Path

from streamhrv.store.names import SafeNames
from streamhrv.store.stored import StoredRecording
from streamhrv.summaries.stored import write_results


def export_results(stored: StoredRecording, out: Path) -> Path:
    folder = out / SafeNames().claim(stored.name)
    write_results(stored, folder, again_up_to_s=math.inf)
    return folder
