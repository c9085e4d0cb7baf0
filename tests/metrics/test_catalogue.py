"""The declarations, their reference page and their command."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from streamhrv.cli import cli
from streamhrv.metrics import catalogue
from streamhrv.metrics.catalogue import CATALOGUE, select
from streamhrv.support.errors import InputError
from tests.metrics.support import OF_BEATS, last_row, rows_of
from tests.support import ROOT


def test_names_and_labels_are_unique():
    assert len(CATALOGUE) == sum(map(len, catalogue._DECLARED))
    assert len(CATALOGUE) == len({index.label for index in CATALOGUE.values()})


def test_select():
    assert [index.name for index in select(["rr_kld", "hr_bpm", "rr_kld"])] == ["rr_kld", "hr_bpm"]
    assert len(select(["rr_kld", "all"])) == len(CATALOGUE)
    with pytest.raises(InputError, match="did you mean 'rr_rmssd_ms'"):
        select(["rr_rmssd"])


def test_the_reference_page_names_every_index():
    written = (ROOT / "docs/reference/indices.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in written for name in CATALOGUE)


def noise_rows(seed):
    random = np.random.default_rng(seed)
    rows = rows_of(random.normal(800, 30, 600), seed=seed)
    for row in rows:
        row.qt_ms, row.qtp_ms, row.di_ms = random.normal(400, 5, 3).tolist()
    return rows


def test_noise_floors_are_what_noise_gives():
    # One index stands for all that share its formula, whatever their series.
    floors = {
        (index.formula, index.noise_floor): index.name
        for index in select(reversed(OF_BEATS))
        if index.noise_floor is not None
    }
    rows = [
        last_row(floors.values(), noise_rows(seed), {"window.beats": 600}) for seed in range(60)
    ]
    wrong = {}
    for (_, floor), name in floors.items():
        found = [row.values[name] for row in rows]
        if abs(np.mean(found) - floor) > 0.01 * floor + 4 * np.std(found) / np.sqrt(len(found)):
            wrong[name] = np.mean(found)
    assert not wrong


def run(*arguments):
    return CliRunner().invoke(cli, ["indices", *arguments], catch_exceptions=False).output


def test_the_command_lists_searches_and_explains():
    assert [entry["name"] for entry in json.loads(run("--json"))] == list(CATALOGUE)
    assert set(CATALOGUE) <= set(run().split())
    assert "qt_porta" in run("porta") and "rr_kld" not in run("porta")
    assert CATALOGUE["rr_kld"].formula in run("rr_kld")
    with pytest.raises(InputError, match="did you mean 'rr_kld'"):
        run("rr_kdl")
