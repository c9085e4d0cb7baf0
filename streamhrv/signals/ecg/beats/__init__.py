"""Everything about a beat once its R peak is known: waves, label, quality and cleaning."""

from streamhrv.signals.ecg.beats.analyser import BeatAnalyser as BeatAnalyser
from streamhrv.signals.ecg.beats.rhythm import IntervalLabeller as IntervalLabeller
