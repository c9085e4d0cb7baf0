"""Settings of the beat windows and the indices over them."""

from typing import Annotated, Literal

from msgspec import Meta

from streamhrv.settings.section import Section

Detrend = Literal["none", "causal", "cubic", "emd"]
Ties = Literal["keep", "spread"]
SeriesName = Literal["rr", "qt", "qtp", "di", "qrs_amp", "t_amp", "resp"]
EmptyDegrees = Literal["half", "skip", "epsilon"]


class WindowSettings(Section, frozen=True):
    beats: Annotated[int, Meta(ge=2, le=20000, description="Length of the beat-count windows.")] = (
        600
    )
    restart_after_s: Annotated[
        float, Meta(gt=0, le=1e6, description="A longer gap empties the windows.")
    ] = 30.0
    stale_after_s: Annotated[
        float,
        Meta(ge=1, le=1e6, description="An index is withheld when no beat has entered so long."),
    ] = 15.0
    max_rejected: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None,
        Meta(description="The share of skipped beats that a window may span, for every index."),
    ] = None
    night_from_h: Annotated[
        int,
        Meta(ge=0, le=23, description="The hour at which a cohort's night begins; it ends at 6."),
    ] = 23
    native: Annotated[
        bool,
        Meta(description="Give the 13 short- and long-term indices their own windows, not 60 s."),
    ] = False


class SeriesSettings(Section, frozen=True):
    cleaning: Annotated[
        Literal["auto", "off", "correct"],
        Meta(
            description="`auto` keeps normal-to-normal intervals; `off` uses every interval; "
            "`correct` mends missed, extra and misplaced beats."
        ),
    ] = "auto"
    ties: Annotated[
        Ties,
        Meta(
            description="`spread` moves each value at random within its step of the time grid, "
            "so that equal values do not bias graphs and entropies."
        ),
    ] = "keep"
    detrend: Annotated[
        Detrend,
        Meta(description="The trend removed before graphs, asymmetry and binned entropies."),
    ] = "none"
    trend_beats: Annotated[
        int, Meta(ge=2, le=1000, description="Length of the trailing mean that `causal` removes.")
    ] = 50
    detrend_sampen: Annotated[
        bool, Meta(description="Whether `causal` also acts on sample and approximate entropy.")
    ] = False
    emd_modes: Annotated[
        int,
        Meta(
            ge=0,
            le=12,
            description="How many of the fastest empirical modes `emd` keeps; with 0, as many as "
            "leave the window stationary.",
        ),
    ] = 4
    dither_sd: Annotated[
        float,
        Meta(ge=0, le=1, description="Seeded noise, in SDs, added after detrending to break ties."),
    ] = 0.0
    dithered: Annotated[
        tuple[SeriesName, ...], Meta(description="The series that get that noise; all if empty.")
    ] = ()
    smoothness_priors: Annotated[
        float,
        Meta(
            ge=0,
            le=1e5,
            description="λ of the trend removed from RR for stretches and whole values; "
            "0 is none, 500 is usual.",
        ),
    ] = 0.0


class IndexSettings(Section, frozen=True):
    kld_empty: Annotated[
        EmptyDegrees,
        Meta(description="For a degree that occurs one way only: add ½ to counts, skip it, or ε."),
    ] = "half"
    kld_epsilon: Annotated[
        float, Meta(gt=0, le=0.01, description="The probability of an absent degree under ε.")
    ] = 1e-10
    kld_surrogates: Annotated[
        int, Meta(ge=2, le=1000, description="Shuffles behind KLDdiff and IR.")
    ] = 50
    entropy_m: Annotated[
        int, Meta(ge=1, le=10, description="Template length of sample and approximate entropy.")
    ] = 2
    entropy_r_sd: Annotated[
        float, Meta(gt=0, le=2, description="Their tolerance, in SDs of the window.")
    ] = 0.2
    zero_lag: Annotated[
        Literal["ordered", "all", "none"],
        Meta(description="Which sources may act within a beat; `ordered`: those measured earlier."),
    ] = "ordered"
    renyi_order: Annotated[float, Meta(ge=0, le=100, description="α of Rényi entropy.")] = 2.0
    bubble_m: Annotated[
        int, Meta(ge=2, le=50, description="Template length of bubble entropy.")
    ] = 10
    hf_max_hz: Annotated[
        float, Meta(gt=0.15, le=2, description="Top of the HF band; raise it for fast breathing.")
    ] = 0.4
    dfa_short_max: Annotated[
        int, Meta(ge=6, le=32, description="The largest box of α1; α2 starts one above.")
    ] = 12
    allan_bin_s: Annotated[
        float, Meta(ge=1, le=100, description="Counting time of the Allan factor.")
    ] = 10.0
    high_pass_hz: Annotated[
        float,
        Meta(ge=0, le=20, description="The device's own filter; above 0.05, ST carries a caution."),
    ] = 0.05


class PublishSettings(Section, frozen=True):
    every_s: Annotated[
        float, Meta(ge=0.05, le=86400, description="Stream seconds between index rows.")
    ] = 1.0
    indices: Annotated[
        tuple[str, ...], Meta(description='The indices switched on, or `["all"]`.')
    ] = (
        "hr_bpm",
        "rr_sdnn_ms",
        "rr_rmssd_ms",
        "rr_kld",
        "rr_qt_avo",
        "rr_sampen",
        "twa_uv",
        "signal_grade",
        "ectopy_per_min",
    )
