"""The averaged beat, and the QT and ST that are measured on it."""

from streamhrv.metrics.average.indices import INDICES as INDICES
