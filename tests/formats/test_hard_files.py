"""Ordinary files that are easily misread, against what each should give."""

import json

import numpy as np
import pytest

import streamhrv
from streamhrv.support.errors import InputError
from tests.formats.files import read_all
from tests.support import data_folder

LISTS = [data_folder() / name / "expected.json" for name in ("hard_files", "device_files")]
CASES = [
    case | {"path": path.with_name(case["file"])}
    for path in LISTS
    if path.is_file()
    for case in json.loads(path.read_text("utf-8"))
]
CAUSES = {
    "pulse-sensor.csv": "smooth wave",
    "breathing-belt.txt": "respiration",
    "r-peaks-500hz.csv": "sample numbers; give --unit ms or --fs",
    "title-with-a-name.csv": "--fs",
    "beats-stored-twice-unequal.csv": "twice the time that passed",
    "mouse-ecg.csv": "far above a person's",
}


def test_the_hard_files_are_there(data):
    assert len(CASES) >= 58


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_hard_file(case):
    path, options = case["path"], dict(zip(*[iter(case["options"])] * 2, strict=True))
    fs = float(options["--fs"]) if "--fs" in options else None
    channels = [options["--channel"]] if "--channel" in options else []
    if "refuse" in case:
        with pytest.raises(InputError, match=CAUSES.get(case["file"], ".")) as caught:
            read_all(path, fs=fs)
        assert case.get("never_print", "\0") not in str(caught.value)
        return
    recordings = [content.recording for content in read_all(path, *channels, fs=fs)]
    assert case.get("never_print", "\0") not in str(recordings)
    results = [streamhrv.analyze(recording) for recording in recordings]
    beats = [beat for result in results for beat in result.beats]
    events = [event for result in results for event in result.events]
    assert len(beats) == pytest.approx(case["beats"], rel=case.get("within", 0.025))
    mean_ms = np.mean([beat.rr_ms for beat in beats if beat.rr_ms is not None])
    assert 60_000 / mean_ms == pytest.approx(case["bpm"], abs=1)
    if "duration_s" in case:
        duration_s = results[0].summary["duration_s"]
        assert duration_s == pytest.approx(case["duration_s"], rel=0.015, abs=1)
    if "gaps" in case:
        assert sum(event.kind == "gap" for event in events) == case["gaps"]
    if "markers_s" in case:
        markers_s = [event.start_s for event in events if event.kind == "marker"]
        assert markers_s == pytest.approx(case["markers_s"], abs=2)
