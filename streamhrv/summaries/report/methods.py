"""A paragraph for a paper's methods section, which says what this analysis did."""

from collections.abc import Iterator, Mapping
from typing import Any

from streamhrv.metrics import papers
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.chance import companion_of
from streamhrv.settings import Settings
from streamhrv.summaries.documents import sentences
from streamhrv.summaries.report.parts import Heading, Part, Text
from streamhrv.summaries.stretches import settings_of

_MOST_NAMED = 60
_CLEANING = {
    "auto": "Only normal-to-normal intervals were used",
    "off": "Every interval was used, ectopic beats included",
    "correct": f"Missed, extra and misplaced beats were corrected ({papers.CORRECTION.cited})",
}
_TESTS = {
    "_kld_p": "KLD was tested, with ties spread before any detrending, against 999 shuffles, "
    "scaled up where the grid or a trend raised the KLD of reversible surrogates treated alike",
    "_avo_p": "AVO was tested against every circular shift of one series, and its excess is what "
    "lies above their mean",
    "_imi_p": "IMI was tested against 99 circular shifts within blocks of 100 beats",
    "_te_p": "Transfer entropy was tested against 99 circular shifts of the detrended source",
}


def ecg_lead_names(summary: Mapping[str, Any]) -> list[str]:
    """Of the leads that were analysed, in their order; none if they came from no file."""
    leads = summary.get("input", {}).get("leads", ())
    return [lead["name"] for lead in leads if lead["used_as"] == "ecg"]


def methods(summary: Mapping[str, Any]) -> Iterator[Part]:
    paragraph, references = methods_text(summary)
    yield Heading("For a methods section")
    yield Text(paragraph, id="methods")
    if references:
        yield Text(" ".join(references), "note", "References:")


def methods_text(summary: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The paragraph, and the papers that it cites. Indices that never had a value are left out."""
    settings, whole = settings_of(summary), summary["whole"]
    given = [name for name, spread in summary["indices"].items() if spread["n"] or name in whole]
    named = [
        name
        for name in given
        if CATALOGUE[name].family != "quality" and not companion_of(name) and name[-5:] != "_r_ms"
    ]
    named, unnamed = named[:_MOST_NAMED], len(named[_MOST_NAMED:])
    leads = ecg_lead_names(summary)
    options, edits = settings.indices, len(summary.get("edits", ()))
    if summary.get("gas") and not summary["beats"]:
        return sentences(
            f"The test was analysed with streamhrv {summary['version']}", *_gas(summary)
        ), []
    paragraph = sentences(
        f"The recording was analysed with streamhrv {summary['version']} under its profile "
        f"{settings.profile}" + (f", from the ECG channel {' and '.join(leads)}" if leads else ""),
        "The beats were those of a pulse wave, so the indices are of pulse rate variability"
        if "variability" in summary
        else None,
        _CLEANING[settings.series.cleaning] + (f", after {edits} edits by hand" if edits else ""),
        *_preparation(settings),
        f"The indices were: {papers.with_citations(named) or 'none'}"
        + (f"; and {unnamed} more" if unnamed else ""),
        f"Sliding windows held {settings.window.beats} beats unless an index has a window of its "
        f"own, were read every {settings.publish.every_s:g} s, and were summarised once full "
        "wherever they filled",
        f"Sample entropy used m = {options.entropy_m} and r = {options.entropy_r_sd:g} SD"
        if any("_sampen" in name for name in named)
        else None,
        f"DFA α1 used boxes of 4 to {options.dfa_short_max} beats"
        if "rr_dfa_a1" in named
        else None,
        *(text for ending, text in _TESTS.items() if any(n.endswith(ending) for n in given)),
        *_gas(summary),
    )
    return paragraph, papers.references(named, settings)


def _gas(summary: Mapping[str, Any]) -> Iterator[str]:
    if not summary.get("gas"):
        return
    yield "Peak uptake was the highest mean over 30 s of the readings, interpolated to each second"
    found = {name.upper(): summary["thresholds"][name] for name in ("vt1", "vt2")}
    if any(each and each["evidence"] == "gas" for each in found.values()):
        yield "Without errant breaths, thresholds were found by fitting two joined straight lines"
    for name, each in found.items():
        if each:
            how = "" if each["placed_by"] == "user" else "found by the "
            yield f"{name} was {how}{each['method']}"


def _preparation(settings: Settings) -> Iterator[str]:
    series = settings.series
    modes = series.emd_modes or "stationary"
    trend = {
        "none": "no trend was removed",
        "causal": f"the mean of the last {series.trend_beats} beats was subtracted",
        "cubic": "a cubic was subtracted from each window",
        "emd": f"only the {modes} fastest empirical modes were kept ({papers.EMD.cited})",
    }[series.detrend]
    ties = "spread at random within their sampling step" if series.ties == "spread" else "kept"
    yield f"For graph indices, asymmetry and binned entropies, tied values were {ties}, and {trend}"
    if series.detrend == "causal" and series.detrend_sampen:
        yield "Sample and approximate entropy were detrended alike"
    if series.dither_sd:
        which = ", ".join(series.dithered).upper() or "each series"
        yield f"Noise of {series.dither_sd:g} SD was then added to {which}"
    if series.smoothness_priors:
        yield (
            "For whole values, the intervals were detrended by smoothness priors with "
            f"λ = {series.smoothness_priors:g} ({papers.SMOOTHNESS.cited})"
        )
