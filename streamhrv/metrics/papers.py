"""The paper in which each method first appeared."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.settings import Settings


class Paper(NamedTuple):
    authors: str
    year: int
    place: str

    @property
    def cited(self) -> str:
        return f"{self.authors}, {self.year}"

    @property
    def in_full(self) -> str:
        return f"{self.authors} ({self.year}), {self.place}."


_TASK_FORCE = Paper("Task Force of the ESC and NASPE", 1996, "Circulation 93, 1043")
# By a pattern that whole words of an index's name must match; the first that does is taken.
_METHODS = {
    "twa_mma": Paper("Nearing and Verrier", 2002, "J Appl Physiol 92, 541"),
    "twa_demodulation": Paper("Nearing, Huang and Verrier", 1991, "Science 252, 437"),
    "twa_(uv|spectral|k|sliding|verdict)": Paper("Smith et al.", 1988, "Circulation 77, 110"),
    "kld|jsd": Paper("Lacasa et al.", 2012, "Eur Phys J B 85, 217"),
    "avo|davo|imi": Paper("Lacasa, Nicosia and Latora", 2015, "Sci Rep 5, 15508"),
    r"scale\d+": Paper("Costa, Goldberger and Peng", 2002, "Phys Rev Lett 89, 068102"),
    "sampen": Paper("Richman and Moorman", 2000, "Am J Physiol Heart Circ Physiol 278, H2039"),
    "apen": Paper("Pincus", 1991, "Proc Natl Acad Sci USA 88, 2297"),
    "shannon": Paper("Shannon", 1948, "Bell Syst Tech J 27, 379"),
    "bubble": Paper("Manis, Aktaruzzaman and Sassi", 2017, "IEEE Trans Biomed Eng 64, 2711"),
    "te|dte": Paper("Schreiber", 2000, "Phys Rev Lett 85, 461"),
    "dfa": Paper("Peng et al.", 1995, "Chaos 5, 82"),
    "porta": Paper("Porta et al.", 2008, "Am J Physiol Regul Integr Comp Physiol 295, R550"),
    "guzik": Paper("Guzik et al.", 2006, "Biomed Tech 51, 272"),
    "ehlers": Paper("Ehlers et al.", 1998, "J Neurosci 18, 7474"),
    "sd1|sd2": Paper("Brennan, Palaniswami and Kamen", 2001, "IEEE Trans Biomed Eng 48, 1342"),
    "dc|ac": Paper("Bauer et al.", 2006, "Lancet 367, 1674"),
    "hrt|turbulence": Paper("Schmidt et al.", 1999, "Lancet 353, 1390"),
    "qtvi": Paper("Berger et al.", 1997, "Circulation 96, 1557"),
    "fridericia": Paper("Fridericia", 1920, "Acta Med Scand 53, 469"),
    "bazett": Paper("Bazett", 1920, "Heart 7, 353"),
    "sdnn|sdann|sdsd|rmssd|pnn50|tinn|triangular|ulf|vlf|lf|hf": _TASK_FORCE,
}
CORRECTION = Paper("Lipponen and Tarvainen", 2019, "J Med Eng Technol 43, 173")
SMOOTHNESS = Paper("Tarvainen, Ranta-aho and Karjalainen", 2002, "IEEE Trans Biomed Eng 49, 172")
EMD = Paper("Huang et al.", 1998, "Proc R Soc Lond A 454, 903")


def by_paper(names: Iterable[str]) -> dict[Paper | None, list[str]]:
    """The indices' labels. Those under None have no one paper, or are the user's own."""
    labels: dict[Paper | None, list[str]] = {}
    for index in map(CATALOGUE.__getitem__, names):
        papers = (
            paper
            for words, paper in _METHODS.items()
            if index.family != "own" and re.search(f"_({words})_", f"_{index.name}_")
        )
        labels.setdefault(next(papers, None), []).append(index.label)
    return labels


def references(names: Iterable[str], settings: Settings) -> list[str]:
    """In alphabetical order, for these indices and for what was done to their series."""
    series = settings.series
    used = {
        CORRECTION: series.cleaning == "correct",
        SMOOTHNESS: series.smoothness_priors > 0,
        EMD: series.detrend == "emd",
    }
    papers = [*filter(None, by_paper(names)), *(paper for paper in used if used[paper])]
    return sorted(paper.in_full for paper in papers)


def with_citations(names: Iterable[str]) -> str:
    """
    >>> with_citations(["rr_kld", "hr_bpm", "qt_kld"])
    'RR KLD, QT KLD (Lacasa et al., 2012); Heart rate'
    """
    groups = sorted(by_paper(names).items(), key=lambda group: group[0] is None)
    return "; ".join(
        ", ".join(labels) + (f" ({paper.cited})" if paper else "") for paper, labels in groups
    )
