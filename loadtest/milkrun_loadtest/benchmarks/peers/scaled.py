"""A benchmark problem in whole numbers, which is what all the peers take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from milkrun.model import Order, Place, Problem, Step, StopKind, Task, Vehicle, Window

Sequences = dict[str, list[Step]]
# A solver, with its model built: the call is the timed part.
Prepared = Callable[[], Sequences]

_SCALES = {"nearest": 1, "tenth": 10, "thousandth": 1000, "none": 1000}
# Where vehicles count first, one costs this many of the longest leg.
_LEGS_A_VEHICLE = 20
NEVER = 2 * 10**9


@dataclass(frozen=True, slots=True)
class Node:
    """A depot, or a stop with its `step`. A delivery comes right after its pickup."""

    place: Place
    step: Step | None = None
    load: int = 0
    service: int = 0
    opens: int = 0
    closes: int = NEVER
    released: int = 0
    prize: int | None = None


@dataclass(frozen=True, slots=True)
class Kind:
    """Vehicles that are alike. `depot` is a node's position."""

    ids: list[str]
    depot: int
    capacity: int
    opens: int
    closes: int
    max_duration: int | None
    fixed_cost: int
    distance_cost: float
    reloads: bool


class Scaled:
    """Unrounded times are rounded up, so that a peer's feasible answer is truly feasible."""

    def __init__(self, problem: Problem) -> None:
        fleet = problem.fleet
        self.scale = _SCALES[getattr(fleet.travel, "rounding", "nearest")]
        depots = list(dict.fromkeys(vehicle.start for vehicle in fleet.vehicles if vehicle.start))
        self.nodes = [Node(place) for place in depots]
        self.depots = len(depots)
        for order in problem.orders:
            halves = [(StopKind.VISIT, order.task)]
            if order.pickup:
                halves = [(StopKind.PICKUP, order.pickup), (StopKind.DELIVERY, order.task)]
            for kind, task in halves:
                self.nodes.append(self._node(Step(kind, order.id), task, order))
        points = np.array([(n.place.x, n.place.y, n.place.index or 0) for n in self.nodes])
        legs = fleet.travel.measure(points, points)[0] * self.scale
        self.distances: NDArray[np.int64] = np.rint(legs).astype(np.int64)
        self.durations: NDArray[np.int64] = np.ceil(legs - 1e-6).astype(np.int64)
        self.has_windows = any(node.closes < NEVER for node in self.nodes)
        self.has_pairs = any(order.pickup for order in problem.orders)
        per_vehicle = _LEGS_A_VEHICLE * int(self.distances.max()) * fleet.objective.fewest_vehicles
        alike: dict[Vehicle, list[str]] = {}
        for vehicle in fleet.vehicles:
            alike.setdefault(replace(vehicle, id=""), []).append(vehicle.id)
        self.kinds = [
            self._kind(vehicle, ids, depots.index(vehicle.start or Place()), per_vehicle)
            for vehicle, ids in alike.items()
        ]

    def _whole(self, value: float) -> int:
        return round(value * self.scale) if isfinite(value) else NEVER

    def _node(self, step: Step, task: Task, order: Order) -> Node:
        window = task.windows[0] if task.windows else Window()
        assert isinstance(task.service, float)
        service, opens, closes, released = map(
            self._whole, (task.service, window.earliest, window.latest, order.released)
        )
        prize = None if order.prize is None else self._whole(order.prize)
        return Node(task.place, step, round(order.load[0]), service, opens, closes, released, prize)

    def _kind(self, vehicle: Vehicle, ids: list[str], depot: int, per_vehicle: int) -> Kind:
        opens, closes = self._whole(vehicle.shift.earliest), self._whole(vehicle.shift.latest)
        limit = self._whole(vehicle.max_duration) if isfinite(vehicle.max_duration) else None
        if limit is not None and not self.has_windows:
            # With nothing to wait for, a longest day is simply a closing time.
            closes, limit = min(closes, opens + limit), None
        fixed_cost = self._whole(vehicle.fixed_cost) + per_vehicle
        capacity = round(vehicle.capacity[0])
        return Kind(
            ids,
            depot,
            capacity,
            opens,
            closes,
            limit,
            fixed_cost,
            vehicle.distance_cost,
            bool(vehicle.reloads),
        )

    def numbered(self, kind: StopKind) -> list[int]:
        return [at for at, node in enumerate(self.nodes) if node.step and node.step.kind is kind]

    def steps(self, positions: list[int]) -> list[Step]:
        return [step for at in positions if (step := self.nodes[at].step)]

    @property
    def cost_scale(self) -> int:
        """What makes every cost for a unit of distance whole."""
        return 1 if all(kind.distance_cost == 1 for kind in self.kinds) else 100
