"""Uncertain driving times, on an engine that knows one table of traffic.

The table holds the credible times, so that they decide what is feasible. Every other kind of
duration is the same table times one number.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from milkrun.fuzzy.pace import CRISP
from milkrun.model import Triangle
from milkrun.routing.catalog import Catalog
from milkrun.routing.drive_clock import DriveClock
from milkrun.routing.timetable import Durations


class PacedDrives:
    """`spread` is the uncertainty of every drive, as shares of its credible time."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._credible = catalog, DriveClock(catalog)
        self.spread: Triangle = CRISP

    @property
    def uncertain(self) -> bool:
        return self.spread.low < self.spread.high

    def arrival(self, set_off: float, drive: float, durations: Durations = "expected") -> float:
        return self._credible.arrival(set_off, drive * self._share(durations))

    def departure(self, arrival: float, drive: float) -> float:
        """When to leave so as to be there by then, as surely as the fleet's credibility asks."""
        return self._credible.departure(arrival, drive)

    def driven(self, start: float, end: float) -> float:
        """How much of a drive is expected to be covered between two times."""
        return self._credible.driven(start, end) / self._share("expected")

    @contextmanager
    def timed_by(self, durations: Durations) -> Iterator[None]:
        """For reading a schedule. Nothing may change the plan meanwhile."""
        if (share := self._share(durations)) == 1:
            yield
            return
        factors, settings = self._catalog.model.traffic["factor"], self._catalog.settings
        credible, least = factors.copy(), float(settings["least_traffic"])
        factors *= share
        settings["least_traffic"] = least * min(1.0, share)
        try:
            yield
        finally:
            factors[:], settings["least_traffic"] = credible, least

    def _share(self, durations: Durations) -> float:
        return 1.0 if durations == "credible" else float(getattr(self.spread, durations))
