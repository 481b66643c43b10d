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
from milkrun.model.relations import teams
from milkrun.routing import joint_plan, search
from milkrun.routing.arrays import reseed
from milkrun.routing.budget import UNLIMITED, Budget
from milkrun.routing.draft import Draft, Sequences
from milkrun.routing.draft_editor import DraftEditor
from milkrun.routing.drive_clock import DriveClock
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import BROKEN_COST, NONE, RELOAD
from milkrun.routing.obstacles import obstacle
from milkrun.routing.timetable import Durations, timed_route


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

    The searches built on the engine work on `editor` directly, and then ask for `plan_of` theirs.
    """

    def __init__(self, fleet: Fleet, *, seed: int = 0, budget: Budget = UNLIMITED) -> None:
        self.editor = DraftEditor(fleet, seed)
        self._draft = self.editor.draft
        self.drives = DriveClock(self.editor.catalog)
        self.untried: set[int] = set()  # orders that the last search had no time for
        for vehicle in fleet.vehicles:
            budget.insist()
            self.editor.set_vehicle(vehicle, None)
        self.editor.settle()

    @classmethod
    def of(cls, problem: Problem, *, seed: int = 0, budget: Budget = UNLIMITED) -> Self:
        """Raises `OutOfTime` if the budget ends first."""
        planner = cls(problem.fleet, seed=seed, budget=budget)
        editor = planner.editor
        for vehicle_id, progress in problem.progress.items():
            editor.set_vehicle(editor.fleet.vehicles[editor.tour(vehicle_id)][0], progress)
        editor.add_orders(problem.orders, budget)
        editor.settle(budget)
        for vehicle_id, steps in problem.routes.items():
            editor.set_route(vehicle_id, steps)
        planner.publish()
        planner._fix_prefixes(problem.fixed)
        return planner

    def set_vehicle(self, vehicle: Vehicle, progress: Progress | None = None) -> None:
        """Add or change a vehicle. Its route is kept, less the pickups of what is now on board."""
        self.editor.set_vehicle(vehicle, progress)
        self.editor.settle()

    def set_vehicles(self, seated: Iterable[tuple[Vehicle, Progress | None, int]]) -> None:
        """As `set_vehicle`, each with its seat. Ties between vehicles go to the lower seat."""
        for vehicle, progress, seat in seated:
            self.editor.set_vehicle(vehicle, progress, seat)
        self.editor.settle()

    def remove_vehicle(self, *vehicle_ids: str) -> None:
        """Their orders become unplaced."""
        for vehicle_id in vehicle_ids:
            self.editor.remove_vehicle(vehicle_id)
        self.editor.settle()

    def set_order(self, order: Order) -> None:
        """Add an order, unplaced, or change one where it stands."""
        known = self.editor.orders.get(order.id)
        self.editor.set_order(order)
        try:
            self.editor.settle()
        except InputError:
            if known:
                self.set_order(known)
            else:
                self.remove_order(order.id)
            raise

    def set_orders(self, orders: Iterable[Order]) -> None:
        """As `set_order`, but quicker for many, and an error leaves them half set."""
        for order in orders:
            self.editor.set_order(order)
        self.editor.settle()

    def remove_order(self, *order_ids: str) -> None:
        for order_id in order_ids:
            self.editor.remove_order(order_id)
        self.editor.settle()

    def set_traffic(self, traffic: Sequence[Traffic]) -> None:
        self.editor.catalog.set_traffic(traffic)
        self.editor.settle()

    def set_clock(self, now: float) -> None:
        """No vehicle is ready before `now`."""
        self.editor.set_clock(now)

    def set_route(self, vehicle_id: str, steps: Sequence[Step]) -> bool:
        """Its orders leave any other route. Returns whether it is feasible."""
        self.editor.set_route(vehicle_id, steps)
        return self.feasible(vehicle_id)

    def unplace(self, order_id: str) -> None:
        self.editor.unplace(order_id)

    def publish(self) -> None:
        """Make the present routes the ones from which `Objective.change` counts."""
        if self.editor.catalog.objective.change:
            vehicles = self.editor.fleet.vehicles
            self.editor.publish(
                {
                    step.order: vehicles[tour][0].id
                    for tour, nodes in self._draft.sequences().items()
                    for step in self.editor.steps_of(nodes)
                    if step.order
                }
            )
            self.editor.settle()

    def steps(self, vehicle_id: str) -> tuple[Step, ...]:
        return tuple(self.editor.steps_of(self._draft.sequence(self.editor.tour(vehicle_id))))

    def feasible(self, vehicle_id: str) -> bool:
        """A route with no stops always is. Its relations to the orders on other routes count."""
        draft, tour = self._draft, self.editor.tour(vehicle_id)
        if draft.routes.tours["broken"][tour]:
            return False
        if not self.editor.relations.orders:
            return True
        faulty = joint_plan.scattered(draft, draft.sequence(tour))
        if draft.routes.tours["tied_size"][tour]:
            faulty = np.concatenate((faulty, joint_plan.mistimed(draft)))
        return tour not in draft.routes.tour_of[faulty]

    @property
    def has_ties(self) -> bool:
        """Whether the times of any two orders are tied."""
        return bool(self.editor.catalog.settings["arcs"])

    def tied_orders(self, order_id: str) -> list[str]:
        """Those whose times are directly tied to this one's."""
        model = self.editor.catalog.model
        spans = model.nodes[["arcs_start", "arcs_end"]][list(self.editor.nodes_of(order_id))]
        nodes = (node for start, end in spans.tolist() for node in model.arcs["target"][start:end])
        return sorted({step.order for step in self.editor.steps_of(nodes)})

    def vehicles_of_group(self, order_id: str) -> list[str]:
        """Those that have other orders of its group, or have begun that group."""
        editor, group = self.editor, self.editor.orders[order_id].group
        mates = editor.relations.groups()[group] if group else []
        return sorted({*filter(None, map(self.vehicle_of, mates)), *editor.claims.get(group, ())})

    def tied_vehicles(self, vehicle_id: str) -> list[str]:
        """The others whose times depend on this one's, directly or through more vehicles."""
        editor, tour_of = self.editor, self._draft.routes.tour_of
        arcs = editor.catalog.model.arcs[: editor.catalog.settings["arcs"]]
        sources, targets = tour_of[arcs["source"]], tour_of[arcs["target"]]
        tours, known = {own := editor.tour(vehicle_id)}, 0
        while len(tours) > known:
            known = len(tours)
            tours.update(targets[np.isin(sources, list(tours)) & (targets != NONE)].tolist())
        return [editor.fleet.vehicles[tour][0].id for tour in sorted(tours - {own})]

    def vehicle_of(self, order_id: str) -> str | None:
        tour = self.editor.tour_of(order_id)
        return None if tour == NONE else self.editor.fleet.vehicles[tour][0].id

    def unplaced(self) -> list[str]:
        tour_of = self._draft.routes.tour_of.tolist()
        return [key for key, nodes in self.editor.nodes.items() if tour_of[nodes[0]] == NONE]

    def schedule(self, vehicle_id: str, durations: Durations = "expected") -> Route:
        """The route's times, feasible or not, when the vehicle leaves as early as costs nothing."""
        tour = self.editor.tour(vehicle_id)
        nodes = self._draft.sequence(tour)
        if self._draft.routes.tours["tied_size"][tour]:
            joint_plan.shared_cost(self._draft)
        return timed_route(self._draft, self.editor.fleet, tour, nodes, durations, tidy=False)

    def cost(self) -> float:
        """The cost of the plan. An infeasible route makes it enormous."""
        routes = fsum(self._draft.routes.tours["cost"].tolist())
        return routes + joint_plan.shared_cost(self._draft) + self._prizes(self.unplaced())

    def distance(self, vehicle_id: str) -> float:
        return float(self._draft.routes.tours["distance"][self.editor.tour(vehicle_id)])

    def vehicles_near(self, order_id: str) -> list[str]:
        """All of them, by how near to the order they pass, or else how near they stand."""
        editor, routes = self.editor, self._draft.routes
        model, sizes = editor.catalog.model, routes.tours["size"]
        gaps = editor.catalog.legs.cells[0, model.nodes["place"][editor.nodes_of(order_id)[-1]]]
        nearest = np.where(sizes > 0, inf, gaps[model.vehicles["start"]])
        placed = np.flatnonzero((routes.tour_of != NONE) & (model.nodes["kind"] != RELOAD))
        np.minimum.at(nearest, routes.tour_of[placed], gaps[model.nodes["place"][placed]])
        tours = np.argsort(nearest, kind="stable").tolist()
        return [editor.fleet.vehicles[t][0].id for t in tours if t in editor.fleet.vehicles]

    def allow_work(self, steps: float) -> None:
        """Count work afresh. Past these steps, insertion and search make do with what they have."""
        self._draft.state["work"], self._draft.state["work_limit"] = 0.0, steps

    @property
    def place_count(self) -> int:
        return self.editor.catalog.legs.count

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
        self.run_search(Budget.from_now(time_limit, iterations, self._draft.overworked))

    def reason(self, order_id: str, placed: Callable[[str], bool] | None = None) -> Reason:
        """Why an unplaced order is not on a route, where the `placed` orders are."""
        nodes = self.editor.nodes_of(order_id)
        if nodes[0] in self.untried:
            return Reason.TIME_LIMIT
        optional = self.editor.catalog.model.nodes["weight"][nodes[0]] == 0
        if found := self._obstacle(order_id):
            return found
        if self._lacks_a_relative(order_id, placed or (lambda key: bool(self.vehicle_of(key)))):
            return Reason.RELATION
        return Reason.NOT_WORTHWHILE if optional else Reason.NO_ROOM

    def _lacks_a_relative(self, order_id: str, placed: Callable[[str], bool]) -> bool:
        """Whether one that it comes after is left out, or its team could not be served anyhow."""
        editor = self.editor
        if not all(map(placed, editor.orders[order_id].after & editor.orders.keys())):
            return True
        if not editor.catalog.model.nodes["tied"][editor.nodes[order_id][0]]:
            return False
        found = teams(editor.relations.orders.values(), editor.orders)
        team = next((each for each in found if order_id in each), [])
        return len(team) > len(editor.fleet.vehicles) or any(
            not placed(key) and self._obstacle(key) for key in team
        )

    def plan(self) -> Plan:
        """The whole plan, each vehicle leaving as late as it harmlessly can."""
        return self.plan_of(self._draft.sequences())

    def _insertion(self, order_id: str, *, apply: bool) -> Insertion | None:
        editor, nodes = self.editor, self.editor.nodes_of(order_id)
        if editor.tour_of(order_id) != NONE:
            raise InputError("order", f"{order_id!r} is on a route already")
        self._draft.fit()
        self._draft.sort_used_tours()
        routes = self._draft.routes
        entries.insert_orders(editor.catalog.model, routes, np.array(nodes[:1], np.int32), False)
        cost, tour, first, second, reload, reload_slot = routes.choice[0].tolist()[:6]
        if tour == NONE:
            return None
        sequence = self._draft.sequence(tour)
        if not (sequence or editor.catalog.model.vehicles["departed"][tour]):
            cost -= float(self._draft.state["opening_penalty"])
        sequence[second:second] = nodes[1:]
        sequence.insert(first, nodes[0])
        if reload != NONE:
            sequence.insert(first + reload_slot, reload)
        if editor.catalog.settings["balancing"] or self.has_ties:
            cost = self._added_cost(tour, sequence, cost)
            if cost > BROKEN_COST / 2:
                return None
        if apply:
            self._draft.put(tour, sequence)
        return Insertion(editor.fleet.vehicles[tour][0].id, cost, tuple(editor.steps_of(sequence)))

    def _added_cost(self, tour: int, sequence: list[int], estimate: float) -> float:
        """Insertion estimates the imbalance, and makes appointments from the present ones."""
        draft, summary = self._draft, self._draft.routes.tours[tour]
        present, before = draft.sequence(tour), summary["cost"] + joint_plan.shared_cost(draft)
        if before > BROKEN_COST / 2:
            return estimate
        draft.put(tour, sequence)
        after = draft.routes.tours["cost"][tour] + joint_plan.shared_cost(draft)
        draft.put(tour, present)
        return float(after - before)

    def run_search(
        self, budget: Budget, threads: int = 1, on_better: Callable[[Plan], None] | None = None
    ) -> None:
        editor, draft = self.editor, self._draft
        search.shed_broken_tours(draft)
        orders = np.array([nodes[0] for nodes in editor.nodes.values()], np.int32)
        joint_plan.shed_unkept_relations(editor, whole=False)
        self.untried = set(search.construct(draft, orders, budget).tolist())
        joint_plan.shed_unkept_relations(editor, whole=True)
        if budget.over or not editor.spares:
            return
        # Where a detour can be a short cut, an order that fails alone may yet fit with others.
        certain = (Reason.NO_VEHICLE, Reason.SKILLS, Reason.TERRITORY, Reason.CAPACITY)
        hopeless = [
            editor.nodes[order_id][0]
            for order_id in self.unplaced()
            if not budget.over
            and (reason := self._obstacle(order_id))
            and reason not in (Reason.STOCK, Reason.INCOMPATIBLE)
            and (reason in certain or editor.catalog.legs.geometric)
        ]
        report = (lambda found: on_better(self.plan_of(found))) if on_better else None
        search.improve(
            draft,
            np.setdiff1d(orders, np.array(hopeless, np.int32)),
            budget,
            editor.spares,
            threads,
            report,
        )
        joint_plan.shed_unkept_relations(editor, whole=True)

    def _obstacle(self, order_id: str) -> Reason | None:
        editor = self.editor
        if order_id in editor.obstacles:
            return editor.obstacles[order_id]
        nodes, wanted = editor.nodes[order_id], editor.orders[order_id].vehicle
        pinned = int(editor.catalog.model.nodes["pinned"][nodes[0]])
        tours = [pinned] if pinned != NONE else editor.spares if wanted is None else []
        found = obstacle(self._draft, editor.fleet, nodes, tours)
        if not self._draft.overworked():  # else the answer may be cut short
            editor.obstacles[order_id] = found
        return found

    def plan_of(self, sequences: Sequences) -> Plan:
        draft, known = self._holding(sequences), self.editor.nodes
        routes = self._routes_on(draft, sequences)
        placed = {node for nodes in sequences.values() for node in nodes}
        left_out = [key for key, nodes in known.items() if nodes[0] not in placed]
        reasons = {key: self.reason(key, lambda each: known[each][0] in placed) for key in left_out}
        return Plan(routes, reasons, self.cost_of(routes, left_out) + joint_plan.imbalance(draft))

    def routes_of(self, sequences: Sequences) -> tuple[Route, ...]:
        return self._routes_on(self._holding(sequences), sequences)

    def _holding(self, sequences: Sequences) -> Draft:
        """A draft to time them on. Where routes depend on one another, it must hold them all."""
        if not self.editor.catalog.settings["joint"]:
            return self._draft
        draft = Draft(self.editor.catalog, 0)
        draft.rebuild()
        draft.put_all(sequences)
        joint_plan.shared_cost(draft)
        return draft

    def _routes_on(self, draft: Draft, sequences: Sequences) -> tuple[Route, ...]:
        editor = self.editor
        departed = np.flatnonzero(editor.catalog.model.vehicles["departed"]).tolist()
        return tuple(
            timed_route(draft, editor.fleet, tour, sequences.get(tour, []), "expected", True)
            for tour in sorted({*sequences, *departed})
        )

    def cost_of(self, routes: Sequence[Route], left_out: Sequence[str]) -> float:
        cost = sum(route.cost for route in routes if route.cost < inf or route.stops)
        return cost + self._prizes(left_out)

    def _prizes(self, order_ids: Sequence[str]) -> float:
        return sum(self.editor.orders[order_id].prize or 0.0 for order_id in order_ids)

    def _fix_prefixes(self, fixed: Mapping[str, int]) -> None:
        model, draft = self.editor.catalog.model, self._draft
        for vehicle_id, count in fixed.items():
            tour = self.editor.tour(vehicle_id)
            sequence = draft.sequence(tour)
            prefix = sequence[:count]
            tasks = [node for node in prefix if model.nodes["kind"][node] != RELOAD]
            model.nodes["fixed"][tasks] = model.nodes["restricted"][tasks] = True
            model.nodes["pinned"][tasks] = tour
            model.vehicles["fixed"][tour] = len(prefix)
            if draft.routes.tours["broken"][tour]:
                tied = model.nodes["fixed"][model.nodes["order"]] | (model.nodes["kind"] == RELOAD)
                if not draft.put(tour, [node for node in sequence if tied[node]]):
                    raise InputError(f"fixed[{vehicle_id!r}]", "these steps cannot be driven")
                draft.put(tour, sequence)
