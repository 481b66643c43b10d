"""One day's routes in the engine. Every change is journalled, and all work is charged."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from milkrun.dispatch import work
from milkrun.dispatch.journal import Journal
from milkrun.dispatch.plan.paced_drives import PacedDrives
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.fuzzy.pace import CRISP
from milkrun.model import (
    Fleet,
    Order,
    Place,
    Progress,
    Reason,
    Route,
    Step,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.parts import MAX_PARTS
from milkrun.routing import MAX_PLACES, Insertion, Planner
from milkrun.routing.timetable import Durations
from milkrun.travel.drives import leg

Routes = Mapping[str, tuple[Step, ...]]
_NOT_BEGUN = Progress()
STEPS_PER_TIED_ORDER = 20


class Start(NamedTuple):
    """A vehicle as the engine has it. Its shift includes its `overtime`."""

    vehicle: Vehicle
    progress: Progress
    seat: int
    overtime: float = 0.0

    @property
    def closes(self) -> float:
        """When its own shift ends."""
        return self.vehicle.shift.latest - self.overtime


class DayPlan:
    """Its answers depend on what it holds, and never on how it came to hold it.

    `orders` and `starts` are read-only views, and `drives` times single drives through traffic.
    """

    def __init__(self, fleet: Fleet, journal: Journal, meter: work.Work) -> None:
        self.fleet, self.work, self._journal = fleet, meter, journal
        self.trial = journal.trial
        self._planner = Planner(fleet)
        self.clock = -inf
        self.drives = PacedDrives(self._planner.editor.catalog)
        self._orders: dict[str, Order] = {}
        self._starts: dict[str, Start] = {}
        self.orders: Mapping[str, Order] = MappingProxyType(self._orders)
        self.starts: Mapping[str, Start] = MappingProxyType(self._starts)
        self._steps: dict[str, tuple[Step, ...]] = {}
        self._schedules: dict[tuple[str, Durations], tuple[Route, float]] = {}

    @property
    def is_full(self) -> bool:
        """Whether the engine has too few places left for another order."""
        return (
            self._planner.place_count > MAX_PLACES - MAX_PARTS
            or len(self._orders) > MAX_PLACES - MAX_PARTS
        )

    def might_take(self, order: Order) -> bool:
        """A quick test: it is not full, and not every shift ends before the window opens."""
        opens = order.task.windows[0].earliest if order.task.windows else 0.0
        vehicles = (start.vehicle for start in self._starts.values())
        self.work.spend(15 * len(self._starts))
        return not self.is_full and any(v.shift.latest + v.max_overtime >= opens for v in vehicles)

    def owner(self, vehicle_id: str) -> str:
        """The fleet's vehicle for which this one of the plan stands."""
        return vehicle_id

    def pinned_forms(self, order: Order) -> list[Order]:
        """The order as the plan can take it. A pinned one has a form for each of its vehicle's."""
        return [order]

    def vehicle_ids(self) -> list[str]:
        return sorted(self._starts, key=lambda key: self._starts[key].seat)

    def steps(self, vehicle_id: str) -> tuple[Step, ...]:
        if vehicle_id not in self._starts:
            return ()
        if vehicle_id not in self._steps:
            self._steps[vehicle_id] = self._planner.steps(vehicle_id)
        return self._steps[vehicle_id]

    def routes(self) -> dict[str, tuple[Step, ...]]:
        return {key: self.steps(key) for key in self.vehicle_ids()}

    def hours(self) -> Window:
        """From when the first shift begins until the last one ends, without overtime."""
        self.work.spend(25 * len(self._starts))
        opens = min(start.vehicle.shift.earliest for start in self._starts.values())
        return Window(opens, max(start.closes for start in self._starts.values()))

    def vehicle_of(self, order_id: str) -> str | None:
        return self._planner.vehicle_of(order_id)

    def feasible(self, vehicle_id: str) -> bool:
        self._pay_for_ties()
        return self._planner.feasible(vehicle_id)

    def is_stranded(self, vehicle_id: str) -> bool:
        """Whether it has no stops left, and only a stop would have led it to a road home."""
        vehicle, progress, *_ = self._starts[vehicle_id]
        away = progress.departed is not None and not self.steps(vehicle_id)
        return away and inf in self.leg(vehicle, progress.place, vehicle.end)

    def tied_orders(self, order_id: str) -> list[str]:
        """Those of the plan whose times are directly tied to this one's."""
        return self._planner.tied_orders(order_id) if self._planner.has_ties else []

    def tied_vehicles(self, vehicle_id: str) -> list[str]:
        """The others whose times depend on this one's, through the orders on their routes."""
        if not (self._planner.has_ties and vehicle_id in self._starts):
            return []
        self.work.spend(work.PER_CALL)
        return self._planner.tied_vehicles(vehicle_id)

    def vehicles_related_to(self, order_id: str) -> list[str]:
        """Those that have its group, or an order whose times are tied to its own."""
        tied = filter(None, map(self.vehicle_of, self.tied_orders(order_id)))
        return list(dict.fromkeys([*self._planner.vehicles_of_group(order_id), *tied]))

    def _pay_for_ties(self) -> None:
        """With ties, no route can be timed without the others."""
        if self._planner.has_ties:
            self.work.spend(work.PER_CALL + STEPS_PER_TIED_ORDER * len(self._orders))

    def unplaced(self) -> list[str]:
        return self._planner.unplaced()

    def cost(self) -> float:
        return self._planner.cost()

    def is_aboard(self, order_id: str, vehicle_id: str) -> bool:
        """Whether the vehicle carries the order's goods, or is committed to fetching them."""
        start = self._starts.get(vehicle_id)
        return start is not None and order_id in start.progress.on_board

    def is_fuzzy(self, vehicle_id: str) -> bool:
        """Whether any time on the vehicle's route is uncertain."""
        orders = (self._orders[key] for key in order_ids(self.steps(vehicle_id)))
        tasks = (task for order in orders for task in (order.task, order.pickup) if task)
        ready = self._starts[vehicle_id].progress.ready
        unsure = self.drives.uncertain or _is_uncertain(ready)
        return unsure or any(_is_uncertain(task.service) for task in tasks)

    def vehicles_near(self, order_id: str) -> list[str]:
        """All of them, by how near their routes pass."""
        self.work.spend(work.PER_ORDER + 20 * (len(self._orders) + len(self._starts)))
        return self._planner.vehicles_near(order_id)

    def leg(
        self, vehicle: Vehicle, source: Place | None, target: Place | None
    ) -> tuple[float, float]:
        """The distance and the drive between any two places."""
        self.work.spend(work.PER_CALL)
        return leg(self.fleet, vehicle, source, target)

    def distance(self, vehicle_id: str) -> float:
        return self._planner.distance(vehicle_id)

    def schedule(self, vehicle_id: str, durations: Durations = "expected") -> Route:
        if (vehicle_id, durations) not in self._schedules:
            self._planner.allow_work(work.BUDGET)
            with self.drives.timed_by(durations):
                route = self._planner.schedule(vehicle_id, durations)
            self._schedules[vehicle_id, durations] = route, self._planner.work_done
        route, steps = self._schedules[vehicle_id, durations]
        self.work.spend(work.PER_CALL + steps + work.PER_STOP_READ * len(route.stops))
        return route

    def reason(self, order_id: str) -> Reason:
        """Why an unplaced order is on no route."""
        self._planner.allow_work(self.work.left)
        reason = self._planner.reason(order_id)
        self.work.spend(work.PER_CALL + self._planner.work_done)
        return reason

    def best_insertion(self, order_id: str) -> Insertion | None:
        self._planner.allow_work(self.work.left)
        insertion = self._planner.best_insertion(order_id)
        self.work.spend(work.PER_CALL + self._planner.work_done)
        return insertion

    def insert(self, order_id: str) -> Insertion | None:
        """Put an unplaced order at its cheapest place, if it has one."""
        if insertion := self.best_insertion(order_id):
            self.set_route(insertion.vehicle, insertion.steps)
        return insertion

    def set_route(self, vehicle_id: str, steps: Sequence[Step]) -> bool:
        """Its orders leave any other route. Returns whether the route is feasible."""
        sources = {self.vehicle_of(key) for key in order_ids(steps)} - {vehicle_id}
        for each in (vehicle_id, *sorted(filter(None, sources))):
            self._change_route(each)
        self.work.spend(work.PER_CALL + work.PER_STOP_READ * len(steps))
        return self._write_route(vehicle_id, steps)

    def set_routes(self, routes: Routes) -> None:
        for vehicle_id in routes:
            self.set_route(vehicle_id, ())
        for vehicle_id, steps in routes.items():
            if steps:
                self.set_route(vehicle_id, steps)

    def unplace(self, *ids: str) -> None:
        """A route that is left with no order loses its reloads too."""
        gone = set(ids)
        for vehicle_id in dict.fromkeys(filter(None, map(self.vehicle_of, ids))):
            kept = [step for step in self.steps(vehicle_id) if step.order not in gone]
            self.set_route(vehicle_id, kept if order_ids(kept) else ())

    def set_orders(self, *orders: Order) -> None:
        """Add orders, unplaced, or change them where they stand."""
        self._put_orders(*map(self._with_bounds, orders))

    def _with_bounds(self, order: Order) -> Order:
        """Held to what its relatives outside this plan allow."""
        return order

    def _put_orders(self, *orders: Order) -> None:
        changed = [order for order in orders if self._orders.get(order.id) != order]
        before = [self._orders[order.id] for order in changed if order.id in self._orders]
        for vehicle_id in {self.vehicle_of(order.id) for order in before}:
            self.work.spend(work.PER_STOP_READ * len(self.steps(vehicle_id or "")))
        self.work.spend(len(changed) * (work.PER_ORDER + 2 * len(self._orders)))
        self.work.spend(work.PER_WINDOW * sum(len(order.task.windows) for order in changed))
        if changed:
            new = [order.id for order in changed if order.id not in self._orders]
            self._journal.note(self._write_orders, before, new)
            self._write_orders(changed, ())

    def remove_orders(self, *ids: str) -> None:
        if known := [self._orders[key] for key in ids if key in self._orders]:
            self.unplace(*(order.id for order in known))
            self.work.spend(work.PER_CALL * len(known))
            self._journal.note(self._write_orders, known, ())
            self._write_orders((), [order.id for order in known])

    def set_starts(self, starts: Mapping[str, Start | None]) -> None:
        """Add or change vehicles, or with None remove them, which leaves their orders unplaced."""
        changed = {key: start for key, start in starts.items() if self._starts.get(key) != start}
        for key in changed:
            self.work.spend(work.PER_VEHICLE + work.PER_STOP_READ * len(self.steps(key)))
            if key in self._starts:
                self._journal.note(self._write_route, key, self.steps(key))
        if changed:
            self.work.spend(80 * len(self._starts))  # for grouping the like vehicles again
            self._journal.note(self._write_starts, {key: self._starts.get(key) for key in changed})
            self._write_starts(changed)

    def set_traffic(self, traffic: tuple[Traffic, ...], spread: Triangle = CRISP) -> None:
        """`traffic` gives the credible time of a drive, and `spread` its other times as shares."""
        self._journal.note(self.set_traffic, self.fleet.traffic, self.drives.spread)
        self.fleet, self.drives.spread = replace(self.fleet, traffic=traffic), spread
        self._schedules.clear()
        self._planner.set_traffic(traffic)

    def set_clock(self, now: float) -> None:
        """No vehicle is ready before then."""
        self._journal.note(self.set_clock, self.clock)
        self.clock = now
        self._schedules.clear()
        self._planner.set_clock(now)

    def _change_route(self, vehicle_id: str) -> None:
        self._journal.note(self._write_route, vehicle_id, self.steps(vehicle_id))
        self._steps.pop(vehicle_id)

    def _write_route(self, vehicle_id: str, steps: Sequence[Step]) -> bool:
        # An undo can take orders from a route whose own undo is yet to come, which clears that.
        self._steps.pop(vehicle_id, None)
        self._schedules.clear()
        return self._planner.set_route(vehicle_id, steps)

    def _write_orders(self, orders: Sequence[Order], removed: Iterable[str]) -> None:
        self._schedules.clear()
        for order in orders:
            if order.id in self._orders:
                self._steps.pop(self.vehicle_of(order.id) or "", None)
        if known := [order_id for order_id in removed if self._orders.pop(order_id, None)]:
            self._planner.remove_order(*known)
        self._planner.set_orders(orders)
        self._orders.update((order.id, order) for order in orders)

    def _write_starts(self, starts: Mapping[str, Start | None]) -> None:
        self._schedules.clear()
        for key, start in starts.items():
            self._steps.pop(key, None)
            if start is None:
                del self._starts[key]
        present = {key: start for key, start in starts.items() if start}
        if len(present) < len(starts):
            self._planner.remove_vehicle(*(key for key in starts if key not in present))
        self._starts.update(present)
        # The engine groups like vehicles only while they have no progress.
        self._planner.set_vehicles(
            (vehicle, None if progress == _NOT_BEGUN else progress, seat)
            for vehicle, progress, seat, _ in present.values()
        )


def order_ids(steps: Iterable[Step]) -> list[str]:
    return list(dict.fromkeys(step.order for step in steps if step.kind in TASKS))


def _is_uncertain(value: float | Triangle | None) -> bool:
    return isinstance(value, Triangle) and value.low < value.high
