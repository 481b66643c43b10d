"""Student's t: confidence intervals of a mean, and the paired test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import atan, cos, pi, sin, sqrt, tan
from statistics import fmean, stdev

CONFIDENCE = 0.95


@dataclass(frozen=True, slots=True)
class MeanInterval:
    """A mean, and half the width of its 95% interval. A single value has none."""

    mean: float
    margin: float | None

    def text(self, digits: int = 2) -> str:
        margin = "" if self.margin is None else f" ± {self.margin:.{digits}f}"
        return f"{self.mean:z.{digits}f}{margin}"


def estimate(values: Sequence[float]) -> MeanInterval:
    if len(values) < 2:
        return MeanInterval(values[0], None)
    return MeanInterval(
        fmean(values), critical(len(values) - 1) * stdev(values) / sqrt(len(values))
    )


def paired_test(ones: Sequence[float], others: Sequence[float]) -> float | None:
    """The two-sided p-value of there being no difference. None with fewer than two pairs."""
    differences = [one - other for one, other in zip(ones, others, strict=True)]
    if len(differences) < 2:
        return None
    mean, spread = abs(fmean(differences)), stdev(differences)
    if mean <= 1e-12 * max(map(abs, ones)):
        return 1.0
    if spread == 0:
        return 0.0
    freedom = len(differences) - 1
    return max(0.0, 1 - _within(atan(mean / spread * sqrt((freedom + 1) / freedom)), freedom))


@cache
def critical(freedom: int) -> float:
    low, high = 0.0, pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _within(angle, freedom) < CONFIDENCE else (low, angle)
    return sqrt(freedom) * tan(low)


def _within(angle: float, freedom: int) -> float:
    """The chance that |t| is at most sqrt(freedom) x tan(angle), by its series in cosines."""
    odd = freedom % 2
    term, total = cos(angle) if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / pi * (angle + sin(angle) * total) if odd else sin(angle) * total
