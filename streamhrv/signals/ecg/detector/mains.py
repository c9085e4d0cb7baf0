"""Finds mains hum and subtracts it, without delaying or filtering the ECG.

A sinusoid is tracked near each of 50 and 60 Hz, and corrected ten times a second. One whose phase
runs on steadily from block to block is hum. Until one does, the signal passes untouched.
"""

import math

import numpy as np

from streamhrv.model.records import Table
from streamhrv.signals.ecg.detector.state import TINY
from streamhrv.support.compiled import inlined_part, part

MAINS_HZ = (50.0, 60.0)
BLOCK_S = 0.1
AUTO, OFF = -1, -2
_FADE_S = 0.3
_DRIFT = 0.025  # of the frequency: the grid's own drift, and a cheap device's clock
_LOYALTY = 4.0
_FOUND, _GONE = 0.75, 0.3


def start_hum(mains: Table, fs: float) -> None:
    hum = mains["hum"]
    hum["nominal"] = hum["pitch"] = 2 * np.pi * np.array(MAINS_HZ) / fs
    hum["turn"] = np.exp(1j * hum["pitch"])
    mains["removing"] = -1


@inlined_part
def rung(hum: np.record, resonance: tuple[float, float], change: float) -> tuple[float, float]:
    """A line's `resonance` after one more difference between two successive samples."""
    last, before = resonance
    return change - before + 2 * hum.turn.real * last, last


@inlined_part
def next_hum(mains: np.record, fs: float) -> float:
    """What to subtract from the next sample."""
    if mains.removing < 0:
        return 0.0
    # Hum that stopped all at once would leave a click, which looks like a beat.
    mains.fade = min(mains.fade + 1 / (_FADE_S * fs), 1.0)
    mains.removed *= mains.hum[mains.removing].turn
    return float(mains.fade * mains.removed.real)


@part
def review_hum(mains: np.record, intake: np.record, block: int, choice: int) -> None:
    """At the end of a block, correct both sinusoids and choose which to remove, if either."""
    strongest = -1.0
    chosen = 0
    for line in range(2):
        hum = mains.hum[line]
        _correct(hum, block)
        if intake.still >= block or intake.missing >= block:
            hum.phasor = hum.coherence = hum.usual_error = 0.0
        wave = hum.phasor * complex(0.5, -0.5 * hum.turn.imag / (1 - hum.turn.real))
        strength = _power(wave) * (_LOYALTY if line == mains.removing else 1.0)
        if line == choice or (choice < 0 and strength > strongest):
            chosen, strongest, mains.removed = line, strength, wave
    mains.hum_power = _power(mains.removed)
    needed = _GONE if chosen == mains.removing else _FOUND
    if choice != OFF and _power(mains.hum[chosen].coherence) > needed * needed:
        mains.removing = chosen
    else:
        mains.removing, mains.fade = -1, 0.0


@part
def _correct(hum: np.record, block: int) -> None:
    if hum.block_turn == 0:
        _tune(hum, block)
    expected = hum.phasor * hum.block_turn
    heard = hum.resonance[0] - hum.turn.conjugate() * hum.resonance[1]
    hum.resonance[0] = hum.resonance[1] = 0.0
    # Least squares. Near half the sampling rate a sinusoid's mirror image does not average out.
    left = 2 * heard - block * expected - hum.image * expected.conjugate()
    length = 1.05 * block
    error = (left * length - hum.image * left.conjugate()) * (1 / (length**2 - _power(hum.image)))
    size = math.sqrt(_power(error))
    hum.usual_error += 0.2 * (size - hum.usual_error)
    # A block that holds a QRS has an unusual error, and counts for little.
    weight = 1 / (1 + (size / (hum.usual_error + TINY)) ** 2)
    hum.phasor = expected + error * (0.4 * weight)

    slip = (expected + error) * (hum.seen * hum.block_turn).conjugate()
    slip *= 1 / (math.sqrt(_power(slip)) + TINY)
    hum.seen = expected + error
    hum.coherence += (slip - hum.coherence) * 0.1
    if _power(hum.coherence) > _GONE:
        pitch = hum.pitch + 0.3 * weight * slip.imag / block
        hum.pitch = min(max(pitch, hum.nominal * (1 - _DRIFT)), hum.nominal * (1 + _DRIFT))
        _tune(hum, block)


@part
def _tune(hum: np.record, block: int) -> None:
    hum.turn = complex(math.cos(hum.pitch), math.sin(hum.pitch))
    turned, image = 1 + 0j, 0j
    for _ in range(block):
        image += turned * turned
        turned *= hum.turn
    hum.block_turn, hum.image = turned, image


@inlined_part
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
