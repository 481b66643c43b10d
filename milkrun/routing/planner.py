"""A live plan that can be changed piece by piece."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum, inf
from typing import Self

import numpy as np

from milkrun.errors import InputError
from milkrun.model import (
    Fleet,
    Order,
    Plan,
    Problem,
    Progress,
    Reason,
    Route,
    Step,
    Traffic,
    Vehicle,
)
from milkrun.routing import search
from milkrun.routing.arrays import reseed
from milkrun.routing.budget import UNLIMITED, Budget
from milkrun.routing.draft import Sequences
from milkrun.routing.draft_editor import Ledger
from milkrun.routing.drive_clock import DriveClock
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import NONE, RELOAD
from milkrun.routing.timetable import Durations, obstacle, timed_route


@dataclass(frozen=True, slots=True)
class Insertion:
    """`steps` is the vehicle's whole route with the order in it."""

    vehicle: str
    added_cost: float
    steps: tuple[Step, ...]


class Planner:
    """Holds a fleet's routes in the engine's own arrays. It is for one thread at a time.

    A route may become infeasible through a change; it is kept as it is, and takes no new orders,
    until it is set again or `improve` sheds what does not fit.
    """

    def __init__(self, fleet: Fleet, *, seed: int = 0, budget: Budget = UNLIMITED) -> None:
        self._ledger = Ledger(fleet, seed)
        self._draft = self._ledger.draft
        self.drives = DriveClock(self._ledger.catalog)
        self._untried: set[int] = set()
        for vehicle in fleet.vehicles:
            budget.insist()
            self._ledger.set_vehicle(vehicle, None)
        self._ledger.settle()

    @classmethod
    def of(cls, problem: Problem, *, seed: int = 0, budget: Budget = UNLIMITED) -> Self:
        """Raises `OutOfTime` if the budget ends first."""
        planner = cls(problem.fleet, seed=seed, budget=budget)
        ledger = planner._ledger
        for vehicle_id, progress in problem.progress.items():
            ledger.set_vehicle(ledger.garage.vehicles[ledger.tour(vehicle_id)][0], progress)
        ledger.add_orders(problem.orders, budget)
        ledger.settle(budget)
        for vehicle_id, steps in problem.routes.items():
            ledger.set_route(vehicle_id, steps)
        planner.publish()
        planner._fix_prefixes(problem.fixed)
        return planner

    def set_vehicle(self, vehicle: Vehicle, progress: Progress | None = None) -> None:
        """Add or change a vehicle. Its route is kept, less the pickups of what is now on board."""
        self._ledger.set_vehicle(vehicle, progress)
        self._ledger.settle()

    def set_vehicles(self, seated: Iterable[tuple[Vehicle, Progress | None, int]]) -> None:
        """As `set_vehicle`, each with its seat. Ties between vehicles go to the lower seat."""
        for vehicle, progress, seat in seated:
            self._ledger.set_vehicle(vehicle, progress, seat)
        self._ledger.settle()

    def remove_vehicle(self, vehicle_id: str) -> None:
        """Its orders become unplaced."""
        self._ledger.remove_vehicle(vehicle_id)
        self._ledger.settle()

    def set_order(self, order: Order) -> None:
        """Add an order, unplaced, or change one where it stands."""
        known = self._ledger.orders.get(order.id)
        self._ledger.set_order(order)
        try:
            self._ledger.settle()
        except InputError:
            if known:
                self.set_order(known)
            else:
                self.remove_order(order.id)
            raise

    def set_orders(self, orders: Iterable[Order]) -> None:
        """As `set_order`, but quicker for many, and an error leaves them half set."""
        for order in orders:
            self._ledger.set_order(order)
        self._ledger.settle()

    def remove_order(self, order_id: str) -> None:
        self._ledger.remove_order(order_id)
        self._ledger.settle()

    def set_traffic(self, traffic: Sequence[Traffic]) -> None:
        self._ledger.catalog.set_traffic(traffic)
        self._ledger.settle()

    def set_clock(self, now: float) -> None:
        """No vehicle is ready before `now`."""
        self._ledger.set_clock(now)

    def set_route(self, vehicle_id: str, steps: Sequence[Step]) -> bool:
        """Its orders leave any other route. Returns whether it is feasible."""
        self._ledger.set_route(vehicle_id, steps)
        return self.feasible(vehicle_id)

    def unplace(self, order_id: str) -> None:
        self._ledger.unplace(order_id)

    def publish(self) -> None:
        """Make the present routes the ones from which `Objective.change` counts."""
        if self._ledger.catalog.objective.change:
            vehicles = self._ledger.garage.vehicles
            self._ledger.publish(
                {
                    step.order: vehicles[tour][0].id
                    for tour, nodes in self._draft.sequences().items()
                    for step in self._ledger.steps_of(nodes)
                    if step.order
                }
            )
            self._ledger.settle()

    def steps(self, vehicle_id: str) -> tuple[Step, ...]:
        return tuple(self._ledger.steps_of(self._draft.sequence(self._ledger.tour(vehicle_id))))

    def feasible(self, vehicle_id: str) -> bool:
        """A route with no stops always is."""
        return not self._draft.routes.tours["broken"][self._ledger.tour(vehicle_id)]

    def vehicle_of(self, order_id: str) -> str | None:
        tour = self._ledger.tour_of(order_id)
        return None if tour == NONE else self._ledger.garage.vehicles[tour][0].id

    def unplaced(self) -> list[str]:
        tour_of = self._draft.routes.tour_of.tolist()
        return [key for key, nodes in self._ledger.nodes.items() if tour_of[nodes[0]] == NONE]

    def schedule(self, vehicle_id: str, durations: Durations = "expected") -> Route:
        """The route's times, feasible or not, when the vehicle leaves as early as costs nothing."""
        tour = self._ledger.tour(vehicle_id)
        nodes = self._draft.sequence(tour)
        return timed_route(self._draft, self._ledger.garage, tour, nodes, durations, tidy=False)

    def cost(self) -> float:
        """The cost of the plan. An infeasible route makes it enormous."""
        return fsum(self._draft.routes.tours["cost"].tolist()) + self._prizes(self.unplaced())

    def distance(self, vehicle_id: str) -> float:
        return float(self._draft.routes.tours["distance"][self._ledger.tour(vehicle_id)])

    def vehicles_near(self, order_id: str) -> list[str]:
        """All of them, by how near to the order they pass, or else how near they stand."""
        editor, routes = self._ledger, self._draft.routes
        model, sizes = editor.catalog.model, routes.tours["size"]
        gaps = editor.catalog.legs.cells[0, model.nodes["place"][editor.nodes_of(order_id)[-1]]]
        nearest = np.where(sizes > 0, inf, gaps[model.vehicles["start"]])
        placed = np.flatnonzero((routes.tour_of != NONE) & (model.nodes["kind"] != RELOAD))
        np.minimum.at(nearest, routes.tour_of[placed], gaps[model.nodes["place"][placed]])
        tours = np.argsort(nearest, kind="stable").tolist()
        return [editor.garage.vehicles[t][0].id for t in tours if t in editor.garage.vehicles]

    def allow_work(self, steps: float) -> None:
        """Count work afresh. Past these steps, insertion and search make do with what they have."""
        self._draft.state["work"], self._draft.state["work_limit"] = 0.0, steps

    @property
    def work_done(self) -> float:
        return float(self._draft.state["work"])

    def best_insertion(self, order_id: str) -> Insertion | None:
        """The cheapest feasible place for an unplaced order, if there is one. Changes nothing."""
        return self._insertion(order_id, apply=False)

    def insert(self, order_id: str) -> Insertion | None:
        """Put an unplaced order at its cheapest feasible place, if there is one."""
        return self._insertion(order_id, apply=True)

    def improve(
        self,
        *,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int | None = None,
    ) -> None:
        """Search in place, and place what can be placed. One order may give way to another."""
        if seed is not None:
            reseed(self._draft.routes, seed)
        state = self._draft.state
        self._search(
            Budget.from_now(time_limit, iterations, lambda: state["work"] > state["work_limit"])
        )

    def reason(self, order_id: str) -> Reason:
        """Why an unplaced order is not on a route."""
        nodes = self._ledger.nodes_of(order_id)
        if nodes[0] in self._untried:
            return Reason.TIME_LIMIT
        optional = self._ledger.catalog.model.nodes["weight"][nodes[0]] == 0
        return self._obstacle(order_id) or (Reason.NOT_WORTHWHILE if optional else Reason.NO_ROOM)

    def plan(self) -> Plan:
        """The whole plan, each vehicle leaving as late as it harmlessly can."""
        return self._plan_of(self._draft.sequences())

    def _insertion(self, order_id: str, *, apply: bool) -> Insertion | None:
        ledger, nodes = self._ledger, self._ledger.nodes_of(order_id)
        if ledger.tour_of(order_id) != NONE:
            raise InputError("order", f"{order_id!r} is on a route already")
        self._draft.fit()
        self._draft.sort_used_tours()
        routes = self._draft.routes
        entries.insert_orders(ledger.catalog.model, routes, np.array(nodes[:1], np.int32), False)
        cost, tour, first, second, reload, reload_slot = routes.choice[0].tolist()
        if tour == NONE:
            return None
        sequence = self._draft.sequence(tour)
        if not (sequence or ledger.catalog.model.vehicles["departed"][tour]):
            cost -= float(self._draft.state["opening_penalty"])
        sequence[second:second] = nodes[1:]
        sequence.insert(first, nodes[0])
        if reload != NONE:
            sequence.insert(first + reload_slot, reload)
        if apply:
            self._draft.put(tour, sequence)
        return Insertion(ledger.garage.vehicles[tour][0].id, cost, tuple(ledger.steps_of(sequence)))

    def _search(
        self, budget: Budget, threads: int = 1, on_better: Callable[[Plan], None] | None = None
    ) -> None:
        ledger, draft = self._ledger, self._draft
        search.shed_broken_tours(draft)
        orders = np.array([nodes[0] for nodes in ledger.nodes.values()], np.int32)
        self._untried = set(search.construct(draft, orders, budget).tolist())
        if budget.over or not ledger.spares:
            return
        # Where a detour can be a short cut, an order that fails alone may yet fit with others.
        certain = (Reason.NO_VEHICLE, Reason.SKILLS, Reason.CAPACITY)
        hopeless = [
            ledger.nodes[order_id][0]
            for order_id in self.unplaced()
            if not budget.over
            and (reason := self._obstacle(order_id))
            and reason is not Reason.STOCK
            and (reason in certain or ledger.catalog.legs.geometric)
        ]
        report = (lambda found: on_better(self._plan_of(found))) if on_better else None
        search.improve(
            draft,
            np.setdiff1d(orders, np.array(hopeless, np.int32)),
            budget,
            ledger.spares,
            threads,
            report,
        )

    def _obstacle(self, order_id: str) -> Reason | None:
        ledger = self._ledger
        if order_id in ledger.obstacles:
            return ledger.obstacles[order_id]
        nodes, wanted = ledger.nodes[order_id], ledger.orders[order_id].vehicle
        pinned = int(ledger.catalog.model.nodes["pinned"][nodes[0]])
        tours = [pinned] if pinned != NONE else ledger.spares if wanted is None else []
        found = ledger.obstacles[order_id] = obstacle(self._draft, ledger.garage, nodes, tours)
        return found

    def _plan_of(self, sequences: Sequences) -> Plan:
        routes = self._routes_of(sequences)
        placed = {node for nodes in sequences.values() for node in nodes}
        left_out = [key for key, nodes in self._ledger.nodes.items() if nodes[0] not in placed]
        reasons = {order_id: self.reason(order_id) for order_id in left_out}
        return Plan(routes, reasons, self._cost_of(routes, left_out))

    def _routes_of(self, sequences: Sequences) -> tuple[Route, ...]:
        ledger = self._ledger
        departed = np.flatnonzero(ledger.catalog.model.vehicles["departed"]).tolist()
        return tuple(
            timed_route(self._draft, ledger.garage, tour, sequences.get(tour, []), "expected", True)
            for tour in sorted({*sequences, *departed})
        )

    def _cost_of(self, routes: Sequence[Route], left_out: Sequence[str]) -> float:
        cost = sum(route.cost for route in routes if route.cost < inf or route.stops)
        return cost + self._prizes(left_out)

    def _prizes(self, order_ids: Sequence[str]) -> float:
        return sum(self._ledger.orders[order_id].prize or 0.0 for order_id in order_ids)

    def _fix_prefixes(self, fixed: Mapping[str, int]) -> None:
        model, draft = self._ledger.catalog.model, self._draft
        for vehicle_id, count in fixed.items():
            tour = self._ledger.tour(vehicle_id)
            sequence = draft.sequence(tour)
            prefix = sequence[:count]
            tasks = [node for node in prefix if model.nodes["kind"][node] != RELOAD]
            model.nodes["fixed"][tasks] = model.nodes["restricted"][tasks] = True
            model.nodes["pinned"][tasks] = tour
            model.vehicles["fixed"][tour] = len(prefix)
            if not self.feasible(vehicle_id):
                tied = model.nodes["fixed"][model.nodes["order"]] | (model.nodes["kind"] == RELOAD)
                if not draft.put(tour, [node for node in sequence if tied[node]]):
                    raise InputError(f"fixed[{vehicle_id!r}]", "these steps cannot be driven")
                draft.put(tour, sequence)
