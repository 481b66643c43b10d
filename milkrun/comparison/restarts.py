"""How many runs it takes to be sure of a good one (Carić and Gold, editors, 2008, chapter 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, log
from statistics import fmean

Quality = tuple[float, ...]  # less is better


@dataclass(frozen=True, slots=True)
class RestartAdvice:
    """`hits` is the share of a contender's runs that were good, and `seconds` is for all `runs`."""

    contender: str
    hits: float
    runs: int
    seconds: float


def runs_needed(hits: float, confidence: float) -> int | None:
    """For at least one good run, with that confidence. None if no run is ever good."""
    if hits <= 0:
        return None
    return 1 if hits >= 1 else max(1, ceil(log(1 - confidence) / log(1 - hits) - 1e-9))


def advise(
    runs: Mapping[str, Sequence[tuple[Quality, float]]], confidence: float, best_share: float = 0.25
) -> list[RestartAdvice]:
    """From each contender's qualities and seconds, the quickest way to a good run first.

    A run is good if it is in the `best_share` of all contenders' runs.
    """
    pooled = sorted(quality for each in runs.values() for quality, _ in each)
    threshold = pooled[max(1, ceil(best_share * len(pooled))) - 1]
    found = []
    for contender, each in runs.items():
        hits = fmean(quality <= threshold for quality, _ in each)
        if needed := runs_needed(hits, confidence):
            found.append(
                RestartAdvice(contender, hits, needed, needed * fmean(time for _, time in each))
            )
    return sorted(found, key=lambda advice: advice.seconds)
