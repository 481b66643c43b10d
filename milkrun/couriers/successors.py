"""Which customers can follow which on one trip, so that the enumeration tries few in vain."""

import numpy as np

from milkrun.couriers.model import Role
from milkrun.couriers.tables import TOLERANCE, CourierTables, Floats, Ints


class Successors:
    """`least_to_finish` runs from starting a pickup to the document's reaching the depot."""

    def __init__(self, layout: CourierTables, role: Role) -> None:
        mover = layout.movers[role]
        # A walker's documents may go on by van.
        quickest = np.minimum(mover.seconds, layout.movers[Role.VAN].seconds)
        self.least_to_finish = layout.service + _least_seconds_home(quickest)
        finish = layout.opens + self.least_to_finish
        by_finish = np.argsort(finish)
        self._finishes = finish[by_finish]
        ready = np.append(layout.opens + layout.service, mover.shift.earliest)
        follows = ready[:, None] + mover.seconds[:, :-1] <= layout.closes + TOLERANCE
        follows = (follows & mover.serves)[:, by_finish]
        self._customers = by_finish[np.nonzero(follows)[1]]
        self._among_first = np.pad(follows.cumsum(axis=1), ((0, 0), (1, 0)))
        self._starts = np.cumsum(self._among_first[:, -1]) - self._among_first[:, -1]

    def of(self, places: Ints, due: Floats) -> tuple[Ints, Ints]:
        """Positions in `places`, each with a customer who might follow and be home by `due`."""
        in_time = np.searchsorted(self._finishes, due + TOLERANCE, side="right")
        position, at = ranges(self._starts[places], self._among_first[places, in_time])
        return position, self._customers[at]


def ranges(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """The members of several ranges, one after another, each with the number of its range."""
    which = np.repeat(np.arange(len(lengths)), lengths)
    return which, np.arange(len(which)) + (starts - np.cumsum(lengths) + lengths)[which]


def _least_seconds_home(seconds: Floats) -> Floats:
    """By any way, since in a given matrix a detour can be a short cut."""
    least = seconds[:, -1].copy()
    least[-1] = 0.0
    while ((shorter := np.minimum(least, (seconds + least).min(axis=1))) < least).any():
        least = shorter
    return least[:-1]
