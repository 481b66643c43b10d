"""A fleet and its orders as the kernels' `Model`, kept up to date one change at a time."""

from collections.abc import Sequence
from math import inf

import numpy as np

from milkrun.fuzzy.quartiles import triangle_from
from milkrun.model import Fleet, Place, Step, Traffic, Triangle
from milkrun.routing.arrays import empty_model, grown, room_for
from milkrun.routing.budget import Budget
from milkrun.routing.kernels.layout import CAPACITY, CREDIBLE, LOW, TOLERANCE, VACANT, Array
from milkrun.routing.legs import LegTable

NEVER = 1e15  # a time or a limit from here on means that there is none


class Catalog:
    """Owns the arrays and their slots. `nodes.py` and `vehicles.py` fill in the records."""

    def __init__(self, fleet: Fleet) -> None:
        self.objective = objective = fleet.objective
        self.credibility = fleet.credibility
        self.usual_service = triangle_from(fleet.service_history)
        # Counting from the first shift makes the arithmetic the same on any date.
        self.epoch = min((vehicle.shift.earliest for vehicle in fleet.vehicles), default=0.0)
        self.now = -inf  # no vehicle is ready before this
        self.legs = LegTable(fleet)
        self.model = empty_model()
        self.free_at = self.model.readies.copy()  # as the readies, whatever the time is now
        self.settings = self.model.settings[0]
        self.steps: list[Step | None] = []
        self.outdated = False  # whether every tour must be computed afresh
        self._features: set[str] = set()
        self._free_nodes: list[int] = []
        self._needed: dict[frozenset[str], int] = {frozenset(): 0}
        self._held: dict[frozenset[str], int] = {frozenset(): 0}
        self.settings["lateness_weight"] = objective.lateness
        self.settings["idle_weight"] = objective.idle
        self.settings["waiting_weight"] = objective.waiting
        self.settings["energy_weight"] = objective.energy
        self.settings["change_weight"] = objective.change
        self.settings["fewest_vehicles"] = objective.fewest_vehicles
        self.settings["geometric"] = self.legs.geometric
        self.settings["stride"] = self.settings["neighbours_version"] = 1
        if objective.ratio and objective.ratio[1] > 0:
            self.settings["ratio_power"] = sum(objective.ratio) / objective.ratio[1]
        self.set_traffic(fleet.traffic)

    def set_traffic(self, traffic: Sequence[Traffic]) -> None:
        periods = sorted((period.start - self.epoch, period.factor) for period in traffic)
        self.model = self.model._replace(traffic=grown(self.model.traffic, len(periods)))
        self.model.traffic[: len(periods)] = periods
        self.settings["periods"] = len(periods)
        self.settings["least_traffic"] = min([1.0, *(factor for _, factor in periods)])
        weights = self.objective.idle, self.objective.waiting, self.objective.energy
        self.settings["rich"] = bool(periods) or any(weights)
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

    def need(self, feature: str) -> None:
        """Switch on work that the kernels skip until something calls for it."""
        if feature in self._features:
            return
        self._features.add(feature)
        if feature in ("timed", "openings", "fuzzy"):
            self.settings[feature] = True
        has = self._features.__contains__
        # While all loads go one way, a tour's total says all there is to know.
        profile = has("shipments") or has("collections")
        self.settings["load_profile"] = profile
        self.settings["load_peaks"] = profile and (has("collections") or has("deliveries"))
        self.outdated = True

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

    def skills(self, skills: frozenset[str], *, held: bool) -> int:
        """The set's row (needed) or column (held) in `Model.qualified`."""
        known = self._held if held else self._needed
        if skills not in known:
            known[skills] = len(known)
            table = grown(self.model.qualified, len(self._needed), len(self._held))
            if held:
                table[:, known[skills]] = [needed <= skills for needed in self._needed]
            else:
                table[known[skills]] = [skills <= have for have in self._held]
            self.model = self.model._replace(qualified=table)
        return known[skills]

    def reserve_dimensions(self, count: int) -> None:
        model = self.model
        if count > self.settings["dimensions"]:
            known = model.holds.shape[2]
            holds = grown(model.holds, 0, 0, count)
            holds[:, CAPACITY, known:] = inf
            self.model = model._replace(holds=holds, amounts=grown(model.amounts, 0, 2, count))
            self.settings["dimensions"] = count

    def reserve(self, **lengths: tuple[int, ...]) -> None:
        """Grow the named arrays to at least these lengths."""
        larger = {name: grown(getattr(self.model, name), *at) for name, at in lengths.items()}
        self.model = self.model._replace(**larger)

    def reserve_nodes(self, count: int) -> None:
        if count > len(self.model.nodes):
            at = (room_for(count, len(self.model.nodes)),)
            self.reserve(nodes=at, neighbours=at, windows=at, services=at, amounts=at)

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
