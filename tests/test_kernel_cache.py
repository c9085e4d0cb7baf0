"""The cache of compiled code after edits, a power cut and a full disk."""

import errno
import importlib
import os
import sys

import pytest

from streamhrv.support.kernel_cache import awaits_compiling

PART = """
from streamhrv.support.compiled import part
GAIN = {}
@part
def step(x):
    return x {} GAIN
"""
KERNELS = """
from streamhrv.support.compiled import kernel
from cached_part import step
@kernel
def outer(x):
    return inner(x)
@kernel
def inner(x):
    return step(x)
@kernel
def unrelated(x):
    return x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the kernels afresh, and gives the result and which of them were compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "cached_kernels.py").write_text(KERNELS)

    def start(gain=2, sign="*"):
        (tmp_path / "cached_part.py").write_text(PART.format(gain, sign))
        for name in ("cached_kernels", "cached_part"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        kernels = importlib.import_module("cached_kernels")
        result, names = kernels.outer(kernels.unrelated(5)), ("outer", "unrelated")
        return result, [name for name in names if getattr(kernels, name).stats.cache_misses]

    return start


def test_an_edit_compiles_again_just_the_kernels_that_it_reaches(start, tmp_path):
    assert start() == (10, ["outer", "unrelated"])
    assert start() == (10, [])
    assert not awaits_compiling(sys.modules["cached_kernels"])
    assert start(gain=3) == (15, ["outer"])
    assert start(gain=3, sign="+") == (8, ["outer"])
    assert len(list(tmp_path.glob("__pycache__/*.nbc"))) == 3


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [("nbi", lambda _: b""), ("nbc", lambda data: data[:900] + bytes(500) + data[1400:])],
)
def test_damaged_files_are_replaced(start, tmp_path, kind, spoil):
    start()
    for path in tmp_path.glob(f"__pycache__/*.{kind}"):
        path.write_bytes(spoil(path.read_bytes()))
    assert start() == (10, ["outer", "unrelated"])
    assert start() == (10, [])


def test_a_full_disk_only_costs_the_compiling(start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert start()[0] == 10
    assert awaits_compiling(sys.modules["cached_kernels"])
    assert start() == (10, ["outer", "unrelated"])
