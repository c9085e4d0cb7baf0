"""Series and signals with something known in them."""

import numpy as np

import streamhrv
from benchmarks.watching import profile, watch_ecg, watch_intervals
from streamhrv.simulator import Episode, Scenario, simulate

QUICK = profile("bedside")


def ecg_events(ecg, fs, *kinds, settings=QUICK):
    return watch_ecg(ecg, fs, settings).of_kind(*kinds)


def interval_events(rr_ms, *kinds, settings=QUICK):
    return watch_intervals(rr_ms, settings).of_kind(*kinds)


def sinus(beats, rr_ms=800.0, breathing=0.03, seed=0):
    sway = breathing * np.sin(2 * np.pi * np.arange(beats) / 4.7)
    return rr_ms * (1 + sway + np.random.default_rng(seed).normal(0, 0.008, beats))


def simulated(kind, start_s=40.0, length_s=20.0, episode=(), **scenario):
    """An ECG with one episode, and 25 s after it."""
    happening = Episode(kind=kind, start_s=start_s, duration_s=length_s, **dict(episode))
    duration_s = start_s + length_s + 25
    return simulate(Scenario(duration_s=duration_s, episodes=(happening,), **scenario)).ecg_mv


def with_limits(*limits):
    overrides = ["publish.indices=hr_bpm", *(f"events.{limit}" for limit in limits)]
    return streamhrv.Settings.load("bedside", overrides=overrides)


def kinds(events):
    return sorted(event.kind for event in events)


def fibrillating(beats):
    return 650 * np.exp(np.random.default_rng(5).normal(0, 0.2, beats))
