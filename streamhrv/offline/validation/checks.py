"""One line of a validation's table."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.model.messages import Floats

MIN_CONCORDANCE, CLOSE_SHARE = 0.9, 0.1
Statistic: TypeAlias = Literal["largest difference", "mean absolute difference", "largest, %"]


@dataclass(frozen=True, kw_only=True)
class Check:
    name: str
    against: str = ""
    statistic: str = ""
    value: float | None = None
    limit: float | None = None
    """None where the reference is no more to be trusted than we are."""
    at_least: bool = False
    count: int = 0
    bias: float | None = None
    limits_of_agreement: tuple[float, float] | None = None
    """The bias, less and plus 1.96 SD of the differences."""
    medians: tuple[float, float] | None = None
    agrees: bool | None = None
    """For an index whose reference is no more right than we are: it fails no validation."""
    note: str = ""
    pairs: tuple[Floats, Floats] | None = field(default=None, repr=False)
    """Ours and the reference's, for a Bland-Altman plot."""

    @property
    def passed(self) -> bool | None:
        if self.value is None or self.limit is None:
            return None
        return self.value >= self.limit if self.at_least else self.value <= self.limit

    @property
    def cells(self) -> list[str]:
        """Name, reference, count, statistic, value, tolerance and verdict, as they are printed."""
        value = "" if self.value is None else f"{self.value:.4g}"
        limit = "" if self.limit is None else f"{'>=' if self.at_least else '<='} {self.limit:g}"
        failed = f"{self.note}: FAILED" if self.note else "FAILED"
        verdict = {True: "ok", False: failed, None: self.note}[self.passed]
        return [
            self.name,
            self.against,
            str(self.count or ""),
            self.statistic,
            value,
            limit,
            verdict,
        ]


def agreement(
    name: str,
    against: str,
    ours: ArrayLike,
    theirs: ArrayLike,
    statistic: Statistic,
    limit: float | None,
    note: str = "",
) -> Check:
    """Over the places where both have a value."""
    first, second = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    both = np.isfinite(first) & np.isfinite(second)
    if not both.any():
        return Check(name=name, against=against, note="no values to compare")
    first, second = first[both], second[both]
    sizes = np.abs(first - second)
    if statistic == "largest, %":
        sizes = 100 * sizes / np.maximum(np.abs(second), 1e-9)
    return Check(
        name=name,
        against=against,
        statistic=statistic,
        value=float(sizes.mean() if statistic == "mean absolute difference" else sizes.max()),
        limit=limit,
        count=len(first),
        bias=float((first - second).mean()),
        note=note,
        limits_of_agreement=_limits(first - second),
        pairs=(first, second),
    )


def concordance(name: str, against: str, ours: Floats, theirs: Floats) -> Check:
    """An index agrees if it follows the other's course, or if the two always lie close."""
    if (limits := _limits(ours - theirs)) is None:
        return Check(name=name, against=against, note="no values to compare")
    bias, medians = (
        float((ours - theirs).mean()),
        (float(np.median(ours)), float(np.median(theirs))),
    )
    scatter = float(ours.var() + theirs.var()) + bias**2
    lin = 1 - float(np.mean((ours - theirs) ** 2)) / scatter if scatter else 1.0
    # Any two AVOs lie close, since chance alone gives 0.7.
    close = 0.0 if name.endswith("_avo") else CLOSE_SHARE * abs(medians[1])
    agrees = lin >= MIN_CONCORDANCE or max(map(abs, limits)) <= close
    return Check(
        name=name,
        against=against,
        statistic="concordance",
        value=lin,
        count=len(ours),
        bias=bias,
        limits_of_agreement=limits,
        medians=medians,
        agrees=agrees,
        note=f"{'agrees' if agrees else 'DIFFERS'}: medians {medians[0]:.3g} and {medians[1]:.3g}; "
        f"bias {bias:+.2g}, limits of agreement {limits[0]:+.2g} to {limits[1]:+.2g}",
        pairs=(ours, theirs),
    )


def _limits(differences: Floats) -> tuple[float, float] | None:
    if len(differences) < 2:
        return None
    bias, reach = float(differences.mean()), 1.96 * float(differences.std(ddof=1))
    return bias - reach, bias + reach
