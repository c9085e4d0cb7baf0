"""An index in plain words, for someone who meets it for the first time."""

from streamhrv.metrics.machinery.declare import Index

_TERMS = {
    "KLD": "KLD is the Kullback–Leibler divergence. A healthy heart slows down and speeds up "
    "unevenly, so its beats look different when played backwards. 0 means no difference.",
    "AVO": "AVO is the average edge overlap: the share of links that two series have in common, "
    "when each value is linked to those that it can see over the ones between. Chance alone gives "
    "about 0.7, and the excess is what lies above that.",
    "α1": "DFA α1 comes from detrended fluctuation analysis, and says how much each interval "
    "follows from the last 4 to 16. It is about 1 at rest, and falls below 0.5 in hard work.",
    "entropy": "Entropy is high when the next value is hard to predict, and low in a regular run.",
    "lternans": "Alternans is a change of microvolts in every second T wave, the wave with which "
    "the ventricles recover.",
    "RMSSD": "RMSSD is the root mean square of the differences between successive values.",
    "SDNN": "SDNN is the standard deviation of the values of normal beats.",
}
_CHANCE = (
    "Chance is what series give that have no such order. p is the share of them that reach this "
    "value, and under 0.05 counts as beyond chance. “Up to” is what 95% of them stay below."
)
_SERIES = {
    "rr": "RR, the time from one heartbeat to the next",
    "qt": "QT, the time from the start of a beat to the end of its T wave",
    "qtp": "QTp, the time from the start of a beat to the peak of its T wave",
    "di": "DI, the rest between the end of a T wave and the next beat",
    "qrs_amp": "the height of each beat's QRS complex",
    "t_amp": "the height of each T wave",
    "resp": "the breathing signal at each beat",
    "ecg": "the ECG itself",
}


def explanation(index: Index) -> list[str]:
    """Its paragraphs."""
    terms = [words for term, words in _TERMS.items() if term in index.label]
    terms += [_CHANCE] * any(term in index.label for term in ("KLD", "AVO"))
    series = "; and ".join(_SERIES.get(name, name) for name in index.series)
    return [index.meaning, *terms, *([f"It is computed from {series}."] if series else [])]
