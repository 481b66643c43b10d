"""Travel whose times depend on the length of the leg, as a fleet has learned that they do."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from milkrun.model import Fleet, Travel
from milkrun.travel.leg_cache import Table

# Seconds by the source, ascending from 0, and the seconds that each really takes.
Curve = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True, slots=True)
class PacedTravel:
    source: Travel
    curve: Curve
    speed: None = None

    @property
    def geometric(self) -> bool:
        """If long legs were the slower ones, a stop on the way would be a short cut."""
        paces = [taken / free for free, taken in zip(*self.curve, strict=True) if free]
        return self.source.geometric and all(b <= a + 1e-12 for a, b in pairwise(paces))

    def measure(self, sources: Table, targets: Table) -> tuple[Table, Table]:
        distances, seconds = self.source.measure(sources, targets)
        if seconds is None:
            seconds = distances / (self.source.speed or 1.0)
        return distances, np.interp(seconds, *self.curve, right=np.inf)


def unpaced(travel: Travel) -> Travel:
    return travel.source if isinstance(travel, PacedTravel) else travel


def curve_of(fleet: Fleet) -> Curve | None:
    return fleet.travel.curve if isinstance(fleet.travel, PacedTravel) else None


def with_curve(fleet: Fleet, curve: Curve | None) -> Fleet:
    """The fleet with this curve on every profile, in place of any that it had."""
    if curve == curve_of(fleet):
        return fleet

    def paced(travel: Travel) -> Travel:
        return PacedTravel(unpaced(travel), curve) if curve else unpaced(travel)

    profiles = {name: paced(travel) for name, travel in fleet.profiles.items()}
    return replace(fleet, travel=paced(fleet.travel), profiles=profiles)
