"""The engine's planner, kept in step with the recorded state. All of it can be rebuilt."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

from milkrun.dispatch.plan.engine_orders import NO_STRETCH, Stretch, as_planned
from milkrun.dispatch.plan.route_start import TASKS, Forecast, forecast, outlook
from milkrun.dispatch.plan.timetable import Timetable
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.model import Order, Progress, Step, Triangle, Vehicle, Window
from milkrun.routing import Planner

Routes = Mapping[str, tuple[Step, ...]]
_NOT_BEGUN = Progress()
# A large fleet that is full must still say no quickly, so each failed search halves the next.
LARGE_PLAN = 300
MAX_HALVINGS = 3


class Start(NamedTuple):
    """A vehicle as the engine has it."""

    vehicle: Vehicle
    progress: Progress


class LivePlan:
    """Holds the vehicles that can take work, and the orders that have open steps.

    Whoever changes a vehicle's route or record calls `touch`; the dispatcher then checks,
    records and publishes that vehicle before it returns.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self.planner = Planner(replace(state.fleet, traffic=state.traffic))
        self.orders: dict[str, Order] = {}
        self.starts: dict[str, Start] = {}
        self.forecasts: dict[str, list[Forecast]] = {}
        self.stretches: dict[str, Stretch] = {}
        self.overtime: dict[str, float] = {}
        self.touched: dict[str, None] = {}
        self.departures: dict[str, float] = {}  # when each vehicle leaves for its first open stop
        self.bookings: dict[int, Planner] = {}  # trial plans of later days
        # Times worked out for a promise, which publishing can use if nothing has changed since.
        self.just_timed: dict[str, Timetable] = {}
        self.fuzzy = False
        self._closes: float | None = None
        self._fruitless_searches = 0
        for vehicle_id, record in state.vehicles.items():
            self.load_vehicle(vehicle_id)
            for order_id in order_ids(record.route):
                self.load_order(order_id)
            if record.route:
                self.planner.set_route(vehicle_id, record.route)
            self.touch(vehicle_id)

    @property
    def closes(self) -> float:
        """When the last shift ends."""
        if self._closes is None:
            records = (self.state.vehicles[vehicle_id] for vehicle_id in self.starts)
            ends = (self.state.vehicle_today(record).shift.latest for record in records)
            self._closes = max(ends, default=-inf)
        return self._closes

    def touch(self, vehicle_id: str) -> None:
        self.touched[vehicle_id] = None
        self.just_timed.clear()

    def set_order(self, order: Order) -> None:
        if self.orders.get(order.id) != order:
            self.planner.set_order(order)
            self.orders[order.id] = order
            self.just_timed.clear()
            self.fuzzy = self.fuzzy or is_fuzzy(order)

    def load_order(self, order_id: str) -> None:
        stretch = self.stretches.get(order_id, NO_STRETCH)
        self.set_order(as_planned(self.state, self.state.orders[order_id], stretch))

    def unload_order(self, order_id: str) -> None:
        self.stretches.pop(order_id, None)
        if self.orders.pop(order_id, None):
            if vehicle_id := self.planner.vehicle_of(order_id):
                self.touch(vehicle_id)
            self.planner.remove_order(order_id)

    def load_vehicle(self, vehicle_id: str) -> None:
        """Bring the engine up to date with a vehicle's record and with the time."""
        state, record = self.state, self.state.vehicles[vehicle_id]
        broken = record.status is VehicleStatus.BROKEN
        forecasts = self.forecasts[vehicle_id] = [] if broken else forecast(state, record)
        if not takes_work(record):
            self.unload_vehicle(vehicle_id)
            return
        progress = outlook(state, record, forecasts)
        vehicle = _with_overtime(state.vehicle_today(record), self.overtime.get(vehicle_id, 0.0))
        if record.status is VehicleStatus.LEAVING:
            vehicle = replace(vehicle, max_stops=progress.stops + len(progress.on_board))
        before = self.starts.get(vehicle_id)
        if before != (vehicle, progress):
            self.starts[vehicle_id] = Start(vehicle, progress)
            self._set_vehicle(vehicle_id)
            self.just_timed.clear()
            ready = Triangle.of(progress.ready)
            self.fuzzy = self.fuzzy or ready.low < ready.high
            if before is None or before.vehicle.shift != vehicle.shift:
                self._closes = None

    @contextmanager
    def leaving_at(self, vehicle_id: str, time: float) -> Iterator[None]:
        """A trial in which the vehicle is not free before that time."""
        vehicle, progress = self.starts[vehicle_id]
        self.planner.set_vehicle(vehicle, replace(progress, ready=time))
        yield
        self._set_vehicle(vehicle_id)

    def _set_vehicle(self, vehicle_id: str) -> None:
        """The engine groups like vehicles only while they have no progress."""
        vehicle, progress = self.starts[vehicle_id]
        self.planner.set_vehicle(vehicle, None if progress == _NOT_BEGUN else progress)

    def unload_vehicle(self, vehicle_id: str) -> None:
        self.overtime.pop(vehicle_id, None)
        if self.starts.pop(vehicle_id, None):
            self.planner.remove_vehicle(vehicle_id)
            self._closes = None

    def steps(self, vehicle_id: str) -> tuple[Step, ...]:
        return self.planner.steps(vehicle_id) if vehicle_id in self.starts else ()

    def is_aboard(self, order_id: str, vehicle_id: str) -> bool:
        """Whether the vehicle carries the order's goods, or is committed to fetching them."""
        start = self.starts.get(vehicle_id)
        return start is not None and order_id in start.progress.on_board

    def routes(self) -> dict[str, tuple[Step, ...]]:
        """The open routes. Those not touched are as recorded, which spares reading them back."""
        records = self.state.vehicles
        return {
            key: self.planner.steps(key) if key in self.touched else records[key].route
            for key in self.starts
        }

    def set_routes(self, routes: Routes) -> None:
        for vehicle_id in routes:
            self.planner.set_route(vehicle_id, ())
        for vehicle_id, steps in routes.items():
            if steps:
                self.planner.set_route(vehicle_id, steps)

    def insert(self, order_id: str) -> str | None:
        """Put a loaded order at its cheapest place. Returns the vehicle."""
        insertion = self.planner.insert(order_id)
        if insertion is None:
            return None
        self.touch(insertion.vehicle)
        return insertion.vehicle

    def search(self) -> bool:
        """Look briefly for feasible routes that hold every loaded order, or change nothing."""
        iterations = self.state.policy.repair_iterations
        if not iterations or not self.starts:
            return False
        if len(self.orders) > LARGE_PLAN:
            iterations = ceil(iterations / 2 ** min(self._fruitless_searches, MAX_HALVINGS))
        before = self.routes()
        self.planner.publish()
        self.planner.improve(iterations=iterations, seed=self.state.version % 2**32)
        changed = {key: steps for key, steps in before.items() if self.planner.steps(key) != steps}
        if self.planner.unplaced():
            self.set_routes(changed)
            self._fruitless_searches += 1
            return False
        self._fruitless_searches = 0
        self.touched.update(dict.fromkeys(changed))
        return True


def order_ids(steps: Iterable[Step]) -> list[str]:
    return list(dict.fromkeys(step.order for step in steps if step.kind in TASKS))


def is_fuzzy(order: Order) -> bool:
    services = (order.task.service, order.pickup and order.pickup.service)
    return any(isinstance(each, Triangle) and each.low < each.high for each in services)


def takes_work(record: VehicleRecord) -> bool:
    homeward = bool(record.committed) and record.committed[-1].kind is None
    return record.status in (VehicleStatus.ACTIVE, VehicleStatus.LEAVING) and not homeward


def _with_overtime(vehicle: Vehicle, overtime: float) -> Vehicle:
    if not overtime:
        return vehicle

    def longer(window: Window) -> Window:
        return Window(window.earliest, window.latest + overtime)

    return replace(
        vehicle,
        shift=longer(vehicle.shift),
        max_duration=vehicle.max_duration + overtime,
        breaks=tuple(replace(rest, window=longer(rest.window)) for rest in vehicle.breaks),
    )
