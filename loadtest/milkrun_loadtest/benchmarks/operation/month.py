"""Four weeks of the grocer against the dispatch core, on virtual time."""

from array import array
from collections.abc import Iterator
from statistics import fmean
from time import process_time

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Event, Tick
from milkrun.dispatch.outputs import BookedRouteChanged, OrderChanged, RouteChanged
from milkrun.dispatch.records import OrderRecord
from milkrun.model.calendar import Calendar
from milkrun.optimiser import solve
from milkrun.scenario import Scenario
from milkrun.simulation.world import World
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables
from milkrun_loadtest.benchmarks.operation import grocer
from milkrun_loadtest.benchmarks.operation.ledger import UNANNOUNCED, Ledger
from milkrun_loadtest.benchmarks.operation.measures import megabytes_held, milliseconds

DAYS, VANS, ORDERS_A_DAY = 28, 60, 1_500
SEARCH_EVERY, SEARCH_STEPS = 1_800.0, 300
STOCKTAKING = 5 * grocer.HOUR  # yesterday's rounds have closed, and none of today's has set off


class _Operation:
    def __init__(self, scenario: Scenario) -> None:
        self.dispatcher, self.world = Dispatcher(scenario.fleet), World(scenario)
        self.ledger, self.calendar = Ledger(scenario), Calendar(scenario.fleet)
        self.now = self._next_search = 0.0
        self.seconds = array("d")

    def run_day(self, day: int) -> None:
        """Until the stocktaking of the next morning."""
        until = self.calendar.at(day + 1, STOCKTAKING)
        while True:
            times = (self.world.next_time(), self.dispatcher.next_wake(), self._next_search)
            if (due := min(each for each in times if each is not None)) > until:
                break
            self.now = max(self.now, due)
            happened: list[Event] = [*self.world.advance(self.now)]
            for event in happened or [Tick()]:
                self._tell(event)
            if self.now >= self._next_search:
                self._search()
        self.ledger.take_stock(day + 1, self.dispatcher.booked_routes())

    def _search(self) -> None:
        self._next_search = self.now + SEARCH_EVERY
        if self.dispatcher.wants_search:
            snapshot = self.dispatcher.snapshot()
            plan = solve(snapshot.problem, iterations=SEARCH_STEPS, seed=snapshot.version)
            self._tell(snapshot.searched)
            self._tell(snapshot.proposal(plan))

    def _tell(self, event: Event) -> None:
        began, ledger = process_time(), self.ledger
        outputs, changes = self.dispatcher.handle(event, self.now), self.dispatcher.changes()
        self.seconds.append(process_time() - began)
        for output in outputs:
            self.world.receive(output, self.now)
            if isinstance(output, OrderChanged):
                ledger.notice(output.record)
        for output in outputs:
            if isinstance(output, RouteChanged):
                ledger.route(output)
            elif isinstance(output, BookedRouteChanged):
                ledger.booked_route(output.route)
        for key, record in changes.items():
            booked = isinstance(record, OrderRecord) and record.lapses is None
            if booked and ledger.orders.get(key.removeprefix("order/")) != record:
                ledger.faults[UNANNOUNCED].append(f"{key} was stored, and not announced")


def month(bench: Bench) -> Tables:
    days, vans, orders = (7, 4, 30) if bench.options.quick else (DAYS, VANS, ORDERS_A_DAY)
    operation = _Operation(grocer.weeks(vans, days, orders))

    def weeks() -> Iterator[Row]:
        for week in range(days // 7):
            seconds = operation.seconds = array("d")
            for day in range(7 * week, 7 * week + 7):
                operation.run_day(day)
                bench.note(f"day {day + 1} of {days}")
            times = (
                f"{1000 * fmean(seconds):.2f} ms",
                *(milliseconds(seconds, p) for p in (99, 100)),
            )
            held = f"{megabytes_held(operation.dispatcher):.1f} MB"
            yield (
                week + 1,
                f"{len(seconds):,}",
                *times,
                f"{operation.dispatcher.open_orders:,}",
                held,
            )

    yield ResultTable(
        f"{days} days of {vans} vans and {orders:,} bookings a day. Target: flat from week 2 to 4.",
        ["Week", "Events", "Mean time", "p99", "Slowest", "Open orders", "Dispatcher's memory"],
        weeks(),
    )
    operation.ledger.close(operation.world.day(), operation.now)
    yield operation.ledger.table(bench, f"The accounts of those {days} days.")
