"""Every index, by name."""

from collections.abc import Iterable

from streamhrv.metrics import alternans, average, companions
from streamhrv.metrics.entropy import amplitudes, distribution, minute, regularity, transfer
from streamhrv.metrics.entropy import surrogates as entropy_surrogates
from streamhrv.metrics.irreversibility import asymmetry, natural, visibility
from streamhrv.metrics.irreversibility import surrogates as kld_surrogates
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.quality import diagnostics, state
from streamhrv.metrics.rate import breathing, ectopy, heart
from streamhrv.metrics.variability import (
    allan,
    autonomic,
    capacity,
    fluctuation,
    geometric,
    long_term,
    moments,
    repolarisation,
    short_long,
    spectrum,
    turbulence,
    wavelets,
)
from streamhrv.metrics.variability import breathing as breathing_from_rr
from streamhrv.settings.loading import suggestion
from streamhrv.support.errors import InputError

_DECLARED = (
    heart.INDICES,
    ectopy.INDICES,
    state.INDICES,
    breathing.INDICES,
    breathing_from_rr.INDICES,
    moments.INDICES,
    amplitudes.INDICES,
    spectrum.INDICES,
    fluctuation.INDICES,
    repolarisation.INDICES,
    average.INDICES,
    geometric.INDICES,
    autonomic.INDICES,
    capacity.INDICES,
    turbulence.INDICES,
    long_term.INDICES,
    short_long.INDICES,
    allan.INDICES,
    wavelets.INDICES,
    visibility.INDICES,
    kld_surrogates.INDICES,
    asymmetry.INDICES,
    natural.INDICES,
    regularity.INDICES,
    entropy_surrogates.INDICES,
    distribution.INDICES,
    transfer.INDICES,
    minute.INDICES,
    alternans.INDICES,
    diagnostics.INDICES,
    companions.INDICES,
)

CATALOGUE: dict[str, Index] = {index.name: index for indices in _DECLARED for index in indices}


def select(names: Iterable[str]) -> list[Index]:
    """The named indices in the order given, each once; `all` stands for the whole catalogue."""
    chosen: dict[str, Index] = {}
    for name in names:
        if name == "all":
            chosen.update(CATALOGUE)
        elif name in CATALOGUE:
            chosen[name] = CATALOGUE[name]
        else:
            hint = suggestion(name, CATALOGUE) or "."
            raise InputError(
                f"there is no index {name!r}{hint} `streamhrv indices` lists them; "
                "one of your own needs its --plugin"
            )
    return list(chosen.values())
