"""Single drives through traffic, by the kernels' own arithmetic."""

from milkrun.routing.catalog import Catalog
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import Array


class DriveClock:
    """A drive is measured in seconds of free traffic."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def arrival(self, set_off: float, drive: float) -> float:
        traffic, epoch = self._traffic(), self._catalog.epoch
        return entries.time_drive(*traffic, set_off - epoch, float(drive)) + epoch

    def departure(self, arrival: float, drive: float) -> float:
        """When to leave so as to arrive exactly then."""
        return self.arrival(arrival, -drive)

    def driven(self, start: float, end: float) -> float:
        """How much of a drive is covered between two times."""
        epoch = self._catalog.epoch
        return entries.measure_drive(*self._traffic(), start - epoch, end - epoch)

    def _traffic(self) -> tuple[Array, int]:
        return self._catalog.model.traffic, int(self._catalog.settings["periods"])
