"""Acceleration and pulse waves are found by their names."""

import edfio
import numpy as np
import pytest

from streamhrv.simulator import Scenario, simulate
from tests.formats.files import read, refusal

SIGNALS = simulate(Scenario(duration_s=20, fs=100, acc_fs=100, ppg_fs=100))


def table(folder, header, *columns, every=1):
    rows = np.column_stack((np.arange(2000) / 100, *columns))[::every]
    np.savetxt(folder / "a.csv", rows, "%.4f", ",", header=f"time_s,{header}", comments="")
    return folder / "a.csv"


def uses(content):
    return [channel.used_as for channel in content.recording.channels]


@pytest.mark.parametrize(
    ("axes", "per_g"),
    [
        ("ACC_X,ACC_Y,ACC_Z", 1),
        ("ax,ay,az", 9.80665),
        ("X [mg],Y [mg],Z [mg]", 1000),
        ("AccelX (m/s²),AccelY (m/s²),AccelZ (m/s²)", 9.80665),
    ],
)
def test_a_table_gives_acceleration_in_g(axes, per_g, tmp_path):
    columns = SIGNALS.ecg_mv, SIGNALS.acc_g * per_g, SIGNALS.ppg
    content = read(table(tmp_path, f"ecg,{axes},Pleth", *columns))
    assert uses(content) == [None, "ecg", "acc", "acc", "acc", "ppg_beside"]
    np.testing.assert_allclose(content.values("acc"), SIGNALS.acc_g, atol=1e-4)
    assert not content.recording.warnings


def test_a_wrong_unit_is_named(tmp_path):
    header = "ecg,acc x (g),acc y (g),acc z (g)"
    content = read(table(tmp_path, header, SIGNALS.ecg_mv, SIGNALS.acc_g * 1000))
    assert "gravity shows mg" in content.recording.warnings[0]


def test_the_pulse_gives_the_beats_when_asked_for_or_alone(tmp_path):
    path = table(tmp_path, "ecg,PPG", SIGNALS.ecg_mv, SIGNALS.ppg)
    assert uses(read(path, "ppg")) == [None, None, "ppg"]
    assert uses(read(path, "ppg", "ecg")) == [None, "ecg", "ppg_beside"]
    alone = read(table(tmp_path, "BVP", SIGNALS.ppg, every=4))
    assert "pulse wave from BVP at 25 Hz" in alone.recording.how_read
    assert "no column" in refusal(table(tmp_path, "pulse rate", SIGNALS.ppg * 0 + 60))


def test_edf_gives_each_kind_at_its_own_rate(tmp_path):
    axes = [
        edfio.EdfSignal(values[::4], 25, label=f"Accelerometer_{name}", physical_dimension="mg")
        for name, values in zip("XYZ", 1000 * SIGNALS.acc_g.T, strict=True)
    ]
    edfio.Edf([*axes, edfio.EdfSignal(SIGNALS.ppg[::2], 50, label="PLETH")]).write(
        tmp_path / "a.edf"
    )
    content = read(tmp_path / "a.edf")
    assert uses(content) == ["acc", "acc", "acc", "ppg"]
    np.testing.assert_allclose(content.values("acc"), SIGNALS.acc_g[::4], atol=1e-4)
    np.testing.assert_allclose(content.values("ppg"), SIGNALS.ppg[::2], atol=1e-4)
