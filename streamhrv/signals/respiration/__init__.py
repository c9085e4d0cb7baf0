"""Breathing, from a belt or from the ECG, aligned to the beats."""

from streamhrv.signals.respiration.tracker import RespirationTracker as RespirationTracker
