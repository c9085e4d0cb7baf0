"""Healthy against heart failure on day-long RR lists, and how the work scales with workers."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from public_data import data_folder
from streamhrv import Settings
from streamhrv.formats.recording import ReadOptions
from streamhrv.offline.cohort.features import Task
from streamhrv.offline.cohort.models import MODELS, fit_models
from streamhrv.offline.cohort.sample import Sample
from streamhrv.offline.cohort.table import Entry
from streamhrv.offline.cohort.workers import Cache, extract_all

FOLDERS = {"healthy": "nsr2db", "heart failure": "chf2db"}


def files(group: str) -> list[Path]:
    return sorted((data_folder() / FOLDERS[group]).resolve().glob("*.txt.gz"))


def run_study(folder: Path, *options: str) -> tuple[dict, list[dict[str, str]]]:
    """`models.json`, and the rows of `features.csv`."""
    table = folder / "table.csv"
    with table.open("w", encoding="utf-8", newline="") as file:
        rows = [(path, group) for group in FOLDERS for path in files(group)]
        csv.writer(file).writerows([("file", "group"), *rows])
    command = [sys.executable, "-m", "streamhrv", "cohort", table, "--out", folder, *options]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with (folder / "features.csv").open(encoding="utf-8", newline="") as file:
        return json.loads((folder / "models.json").read_bytes()), list(csv.DictReader(file))


def healthy_kld(features: list[dict[str, str]]) -> float:
    """The median over every healthy record, excluded or not."""
    return float(np.median([float(r["rr_kld_mean"]) for r in features if r["group"] == "healthy"]))


def shuffled_auc(features: list[dict[str, str]], times: int) -> float:
    """The logistic model's mean AUC when the groups are dealt out at random."""
    names = [name for name in features[0] if name.endswith(("_mean", "_min", "_max"))]
    values = [{name: float(row[name]) for name in names if row[name]} for row in features]
    random, areas = np.random.default_rng(0), []
    for _ in range(times):
        labels = random.permutation([row["group"] for row in features])
        entries = [Entry("", "", label, str(n), None, {}) for n, label in enumerate(labels)]
        sample = Sample.of(list(FOLDERS), entries, values)
        areas.append(fit_models(sample, False, ["logistic"]).results["logistic"]["auc"])
    return float(np.mean(areas))


def extraction_s(workers: int) -> float:
    """From starting the cluster to the last of the whole days' features."""
    common = {"subject": "", "settings": Settings.load(), "options": ReadOptions(), "stage": None}
    tasks = [Task(source=str(p), night=False, **common) for group in FOLDERS for p in files(group)]
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        assert all(
            found.values for _, found in extract_all(tasks, Cache(Path(folder)), None, workers)
        )
        return time.perf_counter() - started


def print_studies() -> None:
    studies = {
        "whole days": (),
        "nights": ("--night",),
        "nights, cubic": ("--night", "--set", "series.detrend=cubic"),
    }
    for name, options in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            models, features = run_study(Path(folder), *options)
        excluded = sum(bool(row["excluded"]) for row in features)
        print(f"{name}: {excluded} excluded, healthy RR KLD {healthy_kld(features):.4f}")
        for model in MODELS:
            low, high = models[model]["intervals"]["auc"]
            print(f"  {model:9} AUC {models[model]['auc']:.3f} ({low:.2f}-{high:.2f})")
        print(f"  shuffled  AUC {shuffled_auc(features, times=20):.3f}", flush=True)


def print_scaling() -> None:
    one, two = extraction_s(1), extraction_s(2)
    print(f"One worker {one:.0f} s, two {two:.0f} s: {one / two:.2f} times as fast")


PARTS = {"studies": print_studies, "scaling": print_scaling}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
