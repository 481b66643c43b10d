"""A fleet and its orders as the kernels' `Model`, kept up to date one change at a time."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from milkrun.fuzzy.quartiles import triangle_from
from milkrun.model import Fleet, Place, Step, Traffic, Triangle
from milkrun.routing.arrays import grown, room_for
from milkrun.routing.budget import Budget
from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.layout import CREDIBLE, LOW, TOLERANCE, VACANT, Array
from milkrun.routing.kernels.rules.traffic import write_traffic
from milkrun.routing.legs import LegTable

NEVER = 1e15  # a time or a limit from here on means that there is none


class Catalog:
    """Owns the arrays and their slots. `nodes.py` and `fleet_table.py` fill in the records."""

    def __init__(self, fleet: Fleet) -> None:
        self.objective = objective = fleet.objective
        self.credibility, self.incompatible = fleet.credibility, fleet.incompatible
        self.usual_service = triangle_from(fleet.service_history)
        # Counting from the first shift makes the arithmetic the same on any date.
        self.epoch = min((vehicle.shift.earliest for vehicle in fleet.vehicles), default=0.0)
        self.now = -inf  # no vehicle is ready before this
        self.legs = LegTable(fleet)
        self.model = rulebook.empty_model()
        self.free_at = self.model.readies.copy()  # as the readies, whatever the time is now
        self.settings = self.model.settings[0]
        self.steps: list[Step | None] = []
        self.outdated = False  # whether every tour must be computed afresh
        self.notes: dict[str, Any] = {}  # whatever a rule's writers remember
        self._free_nodes: list[int] = []
        for setting, weight in rulebook.WEIGHTS.items():
            self.settings[setting] = getattr(objective, weight)
        self.settings["fewest_vehicles"] = objective.fewest_vehicles
        self.settings["geometric"] = self.legs.geometric
        self.settings["stride"] = self.settings["neighbours_version"] = 1
        if objective.ratio and objective.ratio[1] > 0:
            self.settings["ratio_power"] = sum(objective.ratio) / objective.ratio[1]
        self.set_traffic(fleet.traffic)

    def set_traffic(self, traffic: Sequence[Traffic]) -> None:
        write_traffic(self, traffic)
        self.outdated = True

    def set_clock(self, now: float) -> list[int]:
        """Returns the tours whose vehicles this holds back, or lets go."""
        before, self.now = self.now, now - self.epoch
        if before == self.now:
            return []
        readies, ready = self.model.readies, self.model.vehicles["ready"]
        moved: list[int] = (self.free_at[:, LOW] < max(before, self.now)).nonzero()[0].tolist()
        np.maximum(self.free_at, self.now, out=readies)
        ready[:] = readies[:, CREDIBLE]
        return moved

    def need(self, switch: str) -> None:
        """Switch on work that the kernels skip until something calls for it."""
        if not self.settings[switch]:
            self.settings[switch] = self.outdated = True

    def limit(self, time: float) -> float:
        """A latest time, as the kernels hold it."""
        return inf if time >= NEVER else time - self.epoch + TOLERANCE

    def clocks(self, value: float | Triangle, origin: float = 0.0) -> tuple[float, ...]:
        """A duration or a time on each of the five clocks."""
        if not isinstance(value, Triangle):
            return (value - origin,) * 5
        if value.low < value.high:
            self.need("fuzzy")
        times = value.credible(self.credibility), value.expected, value.low, value.mode, value.high
        return tuple(time - origin for time in times)

    def reserve(self, **lengths: tuple[int, ...]) -> None:
        """Grow the named arrays to at least these lengths."""
        larger = {name: grown(getattr(self.model, name), *at) for name, at in lengths.items()}
        self.model = self.model._replace(**larger)

    def reserve_nodes(self, count: int) -> None:
        if count > len(self.model.nodes):
            at = (room_for(count, len(self.model.nodes)),)
            self.reserve(**dict.fromkeys(rulebook.NODE_TABLES, at))

    def reserve_vehicles(self, count: int) -> None:
        at = (room_for(count, len(self.model.vehicles)),)
        self.reserve(**dict.fromkeys(rulebook.VEHICLE_TABLES, at))
        self.free_at = grown(self.free_at, *at)

    def new_node(self, step: Step, place: Place) -> tuple[int, int]:
        """A slot for a node, and the slot of its place."""
        place_slot = self.legs.hold(place)
        if not self._free_nodes:
            self._free_nodes.append(len(self.steps))
            self.steps.append(None)
            self.reserve_nodes(len(self.steps))
            self.settings["nodes"] = len(self.steps)
        index = self._free_nodes.pop()
        self.steps[index] = step
        self.settings["neighbours_version"] = self.settings["neighbours_version"] % 2**30 + 1
        return index, place_slot

    def free_node(self, index: int) -> None:
        node = self.model.nodes[index]
        self.legs.release(int(node["place"]))
        node["kind"] = VACANT
        self.steps[index] = None
        self._free_nodes.append(index)

    def measure(self, budget: Budget) -> None:
        """Fetch the legs of the places that are new."""
        stride = self.settings["stride"]
        try:
            self.legs.measure(budget)
        finally:
            if self.legs.stride != stride:
                for offsets in ("distances", "times"):
                    column: Array = self.model.vehicles[offsets]
                    column[:] = column // stride**2 * self.legs.stride**2
                self.settings["stride"] = self.legs.stride
                self.model = self.model._replace(legs=np.ravel(self.legs.cells))
