"""What made each set of weights, kept beside it. Reading and checking one needs no PyTorch.

`features` holds the mean size of each of the network's inputs on one simulated recording. If the
code that makes an input changes, so does that number, and the network has to be trained again.
"""

import hashlib
import json
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from streamhrv.events.irregular import ATRIAL_CLUES, log_odds
from streamhrv.events.irregularity import FEATURES, describe_timing
from streamhrv.settings import Settings
from streamhrv.signals.ecg.beats import marks
from streamhrv.signals.ecg.detector import state as detector
from streamhrv.signals.ecg.reader import EcgReader, blocks_of
from streamhrv.signals.ecg.trust.state import CHANNELS, POINTS
from streamhrv.signals.respiration import spectra
from streamhrv.simulator import Episode, Scenario, simulate
from streamhrv.support.learned.network import WEIGHTS, load_network

_HEARTS = "mitdb svdb stdb wrist qtdb cudb twadb vfdb alarms2015 hexoskin handheld2017 nstdb"
DATA = {
    "peak_shape": "mitdb svdb qtdb cudb twadb wrist alarms2015 hexoskin nstdb sportdb",
    "peak_rhythm": "mitdb svdb qtdb cudb twadb wrist alarms2015 hexoskin nstdb sportdb",
    "trust": f"{_HEARTS} sportdb simulated",
    "waves": "qtdb ludb nstdb simulated",
    "ventricular": "mitdb svdb qtdb wrist hexoskin nstdb sportdb simulated",
    "early": "mitdb svdb qtdb wrist hexoskin nstdb sportdb simulated",
    "irregular": "afdb mitdb svdb nsr2db nsrdb chf2db fantasia actes sportdb simulated",
    "atrial": "handheld2017 mitdb svdb sportdb",
    "breathing": "bidmc sportdb hexoskin motion simulated",
}
SPLIT = "by person into four folds (public_data/folds.py); these weights saw all four"
SEED = "each fold's examples by its number, the first weights by 0, the batches by their count"


def read(name: str) -> dict[str, Any]:
    return json.loads(_path(name).read_text(encoding="utf-8"))


def write(name: str) -> None:
    """For the weights just shipped. Their held-out score is entered once it has been measured."""
    head = ["git", "-C", str(Path(__file__).parent), "rev-parse", "--short", "HEAD"]
    features.cache_clear()
    manifest = {
        "data": DATA[name].split(),
        "split": SPLIT,
        "seed": SEED,
        "commit": subprocess.check_output(head, text=True).strip(),
        "held_out": None,
        "sha256": digest(name),
        "features": [float(f"{size:.4g}") for size in features()[name]],
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in manifest.items())
    _path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def digest(name: str) -> str:
    return hashlib.sha256((WEIGHTS / f"{name}.npz").read_bytes()).hexdigest()


def _path(name: str) -> Path:
    return WEIGHTS / f"{name}.json"


@cache
def features() -> dict[str, np.ndarray]:
    return {name: np.abs(rows).mean(axis=0) for name, rows in _inputs().items()}


def _inputs() -> dict[str, np.ndarray]:
    """For each network, a row for each time or step that it was asked about."""
    episodes = (
        Episode(kind="ventricular_ectopy", every_beats=7, duration_s=30),
        Episode(kind="atrial_fibrillation", start_s=40),
    )
    run = simulate(Scenario(duration_s=90, seed=1, muscle_uv=40, episodes=episodes))
    reader = EcgReader(run.fs, 1, True, Settings(), block_s=90)
    asked = reader._detector._traces = np.zeros((2, 2000, detector.TRACE_COLUMNS), np.float32)
    strips = reader._judge._traces = np.zeros((170, POINTS * CHANNELS), np.float32)
    beats = reader.push(*blocks_of(run.ecg_mv, run.fs, len(run.ecg_mv))).beats
    counts = reader._detector._trackers[0]["scratch"]["traced"]
    logs = np.log(np.diff(beats["position"]) / run.fs)
    timing, clues = np.zeros(FEATURES, np.float32), np.zeros(ATRIAL_CLUES, np.float32)
    describe_timing(logs[-48:], timing)
    waves = np.column_stack([beats["p_wave"], beats["quality"]])[-32:]
    log_odds(logs[-32:], waves, load_network("irregular"), load_network("atrial"), clues)
    swings, measured = spectra.Spectra(32.0), np.zeros(spectra.FEATURES)
    for position, log in zip(beats["position"][1:], logs, strict=True):
        spectra.measure(reader.history.ring, position, np.exp(log), run.fs, measured)
        swings.add(measured, position / run.fs)
    swings.look(90.0)
    return {
        "peak_shape": asked[detector.SHAPE, : counts[detector.SHAPE], : detector.SHAPE_FEATURES],
        "peak_rhythm": asked[
            detector.RHYTHM, : counts[detector.RHYTHM], : detector.RHYTHM_FEATURES
        ],
        "trust": strips.reshape(-1, CHANNELS),
        "waves": reader.analyser._state["marking"]["inputs"].reshape(-1, marks.CHANNELS),
        "ventricular": reader.analyser.evidence,
        "early": reader.analyser.evidence,
        "irregular": timing[None],
        "atrial": clues[None],
        "breathing": swings.inputs,
    }
