"""The causal R detector."""

from streamhrv.signals.ecg.detector.detector import RDetector as RDetector
