"""Customers and drivers, who meet a dispatcher through messages alone."""

from collections import Counter, deque
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from math import inf

from milkrun.dispatch.events import (
    AddVehicle,
    ChangeOrder,
    ChangeRoster,
    ChangeVehicle,
    Command,
    MoveOrder,
    Report,
    ReportBreakdown,
    ReportCause,
    ReturnToService,
    SetTraffic,
    UnusedReport,
)
from milkrun.dispatch.outputs import (
    OrderChanged,
    Output,
    RouteChanged,
)
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.records import Answer, Decision, OrderRecord, VehicleStatus
from milkrun.model import Order, OrderPart, Route, Vehicle
from milkrun.model.calendar import Calendar
from milkrun.model.reasons import OrderStatus, Refusal
from milkrun.reports import Day, OrderResult
from milkrun.scenario import Scenario
from milkrun.simulation.careless import CarelessDriver
from milkrun.simulation.driver import Driver
from milkrun.simulation.feed import UNREPORTED, disruption_request, feed, order_request
from milkrun.simulation.truth import Truth
from milkrun.travel.drives import with_periods


class World:
    """It has no clock: `advance` it to a time, and pass what the dispatcher says to `receive`.

    Answers may lag, repeat or skip versions. Drivers act at exact times, however coarsely the
    world is advanced, and leave no sooner than they were told.
    """

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._scenario = scenario
        self._seed = seed
        self._truth = Truth(scenario)
        self._feed = deque(feed(scenario))
        self._drivers = {each.id: self._hire(each) for each in scenario.fleet.vehicles}
        self._retired: list[Driver] = []
        self._due: dict[str, float] = {}
        self._versions: dict[str, int] = {}
        self._records: dict[str, OrderRecord] = {}
        self._closed = {key for key, each in scenario.bookings.items() if each.abandoned}
        self._abandoned = frozenset(self._closed)
        self._refused: dict[str, Refusal] = {}
        self._requests = {order_request(n): each.id for n, each in enumerate(scenario.orders, 1)}
        changes = enumerate(scenario.disruptions, 1)
        self._edits = {disruption_request(n): each for n, each in changes if each.edits}
        self._plan_changes = 0
        self._calendar = Calendar(scenario.fleet)
        self._days: dict[str, int] = {}  # the day of each vehicle's round
        self._left: set[str] = set()  # the orders that wait for a day that is not driven
        self._on_the_way: list[tuple[float, int, Report]] = []  # a heap, by time of arrival
        self._sent = count()
        self._unused: set[UnusedReport] = set()

    @property
    def finished(self) -> bool:
        """Every order is closed or left for a day that is not driven, and every driver has had
        their breaks and is home."""
        if self.next_time() is not None or len(self._closed) < len(self._scenario.orders):
            return False
        return not any(driver.on_duty for driver in self._drivers.values())

    def progress(self) -> tuple[int, int]:
        """How many orders are closed, and how many there are."""
        return len(self._closed), len(self._scenario.orders)

    def next_time(self) -> float | None:
        queued = (queue[0][0] for queue in (self._feed, self._on_the_way) if queue)
        due = min([inf, *self._due.values(), *queued])
        return due if due < inf else None

    def advance(self, now: float) -> list[Command | Report]:
        """Everything that happens up to `now`, in order."""
        happened: list[Command | Report] = []
        while (due := self.next_time()) is not None and due <= now:
            vehicle_id = min(self._due, key=self._due.__getitem__, default=None)
            if self._on_the_way and self._on_the_way[0][0] == due:
                happened.append(heappop(self._on_the_way)[2])
            elif vehicle_id is not None and self._due[vehicle_id] == due:
                for arrives, report in self._drivers[vehicle_id].act():
                    heappush(self._on_the_way, (arrives, next(self._sent), report))
                self._note(self._drivers[vehicle_id])
            else:
                command = self._enact(*self._feed.popleft())
                if not (isinstance(command, SetTraffic) and command.request == UNREPORTED):
                    happened.append(command)
        return happened

    def receive(self, output: Output, now: float) -> None:
        match output:
            case RouteChanged():
                self._follow(output, now)
            case OrderChanged(record):
                self._record(record)
            case UnusedReport():
                self._note_unused(output)
            case Decision(order_id, accepted, reason=reason):
                if not accepted and (order := self._truth.orders.get(order_id)):
                    self._record(OrderRecord(order, output, OrderStatus.REJECTED, reason=reason))
            case Answer(request, refusal=refusal):
                if refusal and (refused := self._requests.get(request)):
                    self._refused[refused] = refusal
                    self._closed.add(refused)
            case _:
                pass  # nobody in the world acts on the others

    def day(self) -> Day:
        """The routes as they were driven, and each order as the dispatcher last gave it."""
        routes: list[Route] = []
        fruitless: set[tuple[int, int]] = set()
        unheard: set[tuple[int, int]] = set()
        starts: dict[str, float] = {}
        for driver in (*self._retired, *self._drivers.values()):
            for trip in driver.rounds:
                fruitless.update((len(routes), position) for position in trip.fruitless)
                unheard.update((len(routes), position) for position in trip.unheard)
                routes.append(trip.route(driver.vehicle.id))
                for position, stop in enumerate(trip.stops):
                    if stop.kind in LAST_TASKS and position not in trip.fruitless:
                        starts[stop.order] = min(stop.start, starts.get(stop.order, inf))
        results = tuple(self._result(each, starts) for each in self._scenario.orders)
        return Day(
            self._scenario,
            results,
            tuple(routes),
            driven=True,
            fruitless=frozenset(fruitless),
            plan_changes=self._plan_changes,
            unheard=frozenset(unheard),
            unused_reports=dict(Counter(sorted(each.cause.value for each in self._unused))),
        )

    def _hire(self, vehicle: Vehicle) -> Driver:
        if self._scenario.drivers.careless:
            return CarelessDriver(vehicle, self._truth, self._scenario.drivers, self._seed)
        return Driver(vehicle, self._truth)

    def _note_unused(self, report: UnusedReport) -> None:
        """Each counts once, however often it was sent or shown."""
        if report.cause is not ReportCause.REPEAT:
            self._unused.add(replace(report, received=0.0, detail=""))

    def _result(self, order: Order, starts: dict[str, float]) -> OrderResult:
        record = self._records.get(order.id)
        if order.id in self._abandoned:
            return OrderResult(order, OrderStatus.CANCELLED)
        if record is None and order.id in self._refused:
            return OrderResult(order, OrderStatus.REJECTED, self._refused[order.id])
        if record is None:
            return OrderResult(order, OrderStatus.WAITING)
        known = (self._records[part.id] for part in record.parts if part.id in self._records)
        parts = tuple(self._result(each.order, starts) for each in known)
        start = max(
            (each.start or 0.0 for each in parts), default=starts.get(order.id, record.started)
        )
        share = OrderPart(order.id, record.part_of, order.load, order.collect)
        return OrderResult(
            order=record.current,
            status=OrderStatus.WAITING if order.id in self._left else record.status,
            reason=record.reason,
            vehicle=record.vehicle,
            start=start if record.status is OrderStatus.SERVED else None,
            promise=record.promise,
            decided=record.decision.time,
            eta=record.decision.eta,
            closed=record.closed,
            parts=parts,
            share=share if record.part_of else None,
            inferred=record.inferred,
        )

    def _enact(self, now: float, command: Command) -> Command:
        if isinstance(command, SetTraffic):
            self._truth.traffic = with_periods(self._truth.traffic, command.periods)
            for driver in self._drivers.values():
                driver.plan_next(now)
                self._note(driver)
        elif isinstance(command, AddVehicle) and command.vehicle.id not in self._drivers:
            self._drivers[command.vehicle.id] = self._hire(command.vehicle)
        elif isinstance(command, ReportBreakdown) and command.vehicle in self._drivers:
            driver = self._drivers[command.vehicle]
            stopped_at = driver.break_down(now)
            driver.repaired = inf if command.until is None else max(now, command.until)
            self._note(driver)
            return replace(command, place=command.place or stopped_at)
        elif isinstance(command, ReturnToService) and command.vehicle in self._drivers:
            driver = self._drivers[command.vehicle]
            driver.repaired = min(driver.repaired, max(now, command.time or now))
        elif isinstance(command, ChangeRoster):
            self._truth.amend_roster(command.vehicle, command.exception)
        elif isinstance(command, ChangeVehicle):
            self._truth.describe_anew(command.vehicle, now)
        elif isinstance(command, ChangeOrder) and command.request in self._edits:
            order = self._truth.orders[command.order_id]
            return replace(command, order=self._edits[command.request].edited(order))
        elif isinstance(command, MoveOrder) and command.pin and command.order_id in self._records:
            # A pin that names no vehicle holds the order where it was last seen.
            vehicle_id = command.vehicle or self._records[command.order_id].vehicle
            return replace(command, vehicle=vehicle_id)
        return command

    def _follow(self, route: RouteChanged, now: float) -> None:
        driver = self._drivers.get(route.vehicle)
        if driver is None or route.version < self._versions.get(route.vehicle, 0):
            return
        self._versions[route.vehicle] = route.version
        self._days[route.vehicle] = route.day
        if not self._is_driven(route.day):
            route = replace(route, status=VehicleStatus.DONE, committed=())
        for report in route.unused_reports:
            self._note_unused(report)
        driver.follow(route, now)
        self._note(driver)
        if route.status is VehicleStatus.REMOVED and not driver.busy:
            self._retired.append(self._drivers.pop(route.vehicle))

    def _record(self, record: OrderRecord) -> None:
        order_id, before = record.order.id, self._records.get(record.order.id)
        ours = (record.part_of or order_id) in self._truth.orders
        if not ours or record.lapses is not None or (before and before.version > record.version):
            return
        if order_id in self._left and record.cause == "time":
            return  # the dispatcher misses the drivers of a day that is not driven
        if before and before.vehicle and record.vehicle not in ("", before.vehicle):
            self._plan_changes += 1
        self._records[order_id] = record
        self._truth.orders[order_id] = record.current
        self._left.discard(order_id)
        if record.status.is_open and not self._is_on_a_driven_day(record):
            self._left.add(order_id)
        if record.part_of:
            self._truth.wholes[order_id] = record.part_of
        elif order_id in self._left or not record.status.is_open:
            self._closed.add(order_id)
        else:
            self._closed.discard(order_id)

    def _is_on_a_driven_day(self, record: OrderRecord) -> bool:
        """A night shift takes orders of the next day."""
        on_route = record.status is OrderStatus.PLANNED and record.vehicle in self._days
        return self._is_driven(
            min(record.day, self._days[record.vehicle]) if on_route else record.day
        )

    def _is_driven(self, day: int) -> bool:
        until = self._scenario.until
        return until == inf or self._calendar.start_of(day) < until

    def _note(self, driver: Driver) -> None:
        if driver.due < inf:
            self._due[driver.vehicle.id] = driver.due
        else:
            self._due.pop(driver.vehicle.id, None)
