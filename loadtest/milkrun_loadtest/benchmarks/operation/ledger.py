"""The accounts of a grocer's orders, kept from nothing but the notices and the routes."""

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import replace

from milkrun.checker import check_day
from milkrun.checker.verdict import Rule
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.records import OrderRecord
from milkrun.model.calendar import Calendar
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable

UNACCOUNTED = "Orders not accounted for"
UNANNOUNCED = "Promises changed without a notice"
OVERBOOKED = "Booked routes over their room, hours or promises"
ILLEGAL = "Rules broken by the routes as driven"
_ROUNDING = 1e-3


class Ledger:
    """It must hear the notices of a version before the routes of that version."""

    def __init__(self, scenario: Scenario) -> None:
        self.orders: dict[str, OrderRecord] = {}
        self.faults: dict[str, list[str]] = {
            kind: [] for kind in (UNACCOUNTED, UNANNOUNCED, OVERBOOKED, ILLEGAL)
        }
        self._calendar = Calendar(scenario.fleet)
        self._vans = {each.id: each for each in scenario.fleet.vehicles}
        self._loads = {each.id: each.load[0] for each in scenario.orders}  # a hold has no notice
        self._new_promises = self._booked_routes = 0

    def notice(self, record: OrderRecord) -> None:
        before, self.orders[record.order.id] = self.orders.get(record.order.id), record
        self._loads[record.order.id] = record.current.load[0]
        self._new_promises += bool(before and before.promise != record.promise)

    def route(self, route: RouteChanged) -> None:
        for stop in route.stops:
            record = self.orders.get(stop.order_id)
            if record and stop.promise and stop.promise != record.promise:
                self.faults[UNANNOUNCED].append(f"{stop.order_id} at version {route.version}")

    def booked_route(self, route: RouteChanged) -> None:
        self.route(route)
        if not route.stops:
            return
        self._booked_routes += 1
        rounds = self._calendar.rounds(self._vans[route.vehicle], route.day)
        van = rounds[route.shift] if route.shift < len(rounds) else None
        if not (
            van
            and sum(self._loads[stop.order_id] for stop in route.stops) <= van.capacity[0]
            and van.shift.earliest - _ROUNDING <= route.stops[0].set_off
            and route.returned <= van.shift.latest + _ROUNDING
            and all(
                stop.promise
                and stop.promise.earliest - _ROUNDING
                <= stop.start
                <= stop.promise.latest + _ROUNDING
                for stop in route.stops
            )
        ):
            where = f"{route.vehicle} on day {route.day}, at version {route.version}"
            self.faults[OVERBOOKED].append(where)

    def take_stock(self, day: float, booked: Iterable[RouteChanged]) -> None:
        """Before work on that day: nothing older is open, and nothing waits without a place."""
        places = Counter((stop.order_id, r.vehicle, r.day) for r in booked for stop in r.stops)
        times_booked = Counter(order_id for order_id, _, _ in places.elements())
        for order_id, record in self.orders.items():
            waits = record.status is OrderStatus.WAITING and bool(record.vehicle)
            if record.status.is_open and record.day < day:
                fault = f"is still open after day {record.day}"
            elif times_booked[order_id] != waits:
                fault = f"is {record.status}, and on {times_booked[order_id]} booked routes"
            elif waits and not places[order_id, record.vehicle, record.day]:
                fault = "is booked on another route than it was told"
            elif record.status.is_open and not (record.vehicle or record.at_risk):
                fault = "has lost its place without a warning"
            else:
                continue
            self.faults[UNACCOUNTED].append(f"{order_id} {fault}")

    def close(self, driven: Day, until: float, excused: Container[Rule] = ()) -> None:
        """Every customer so far has had an answer, and the checker accepts all that is over."""
        for order_id, booking in driven.scenario.bookings.items():
            asked = not booking.abandoned and booking.time + booking.checkout < until
            if asked != (order_id in self.orders):
                self.faults[UNACCOUNTED].append(f"{order_id} has the wrong number of decisions")
        over = tuple(each for each in driven.orders if not each.status.is_open)
        visited = {stop.order for route in driven.routes for stop in route.stops}
        kept = {each.order.id for each in over} | visited
        scenario = driven.scenario
        scenario = replace(scenario, orders=tuple(o for o in scenario.orders if o.id in kept))
        results = tuple(each for each in driven.orders if each.order.id in kept)
        verdict = check_day(replace(driven, scenario=scenario, orders=results))
        self.faults[ILLEGAL] += (str(v) for v in verdict.violations if v.rule not in excused)

    def table(self, bench: Bench, title: str) -> ResultTable:
        """Its faults fail the benchmark."""
        bench.faults.extend(
            f"{k}: {each}" for k, found in self.faults.items() for each in found[:9]
        )
        outcomes = Counter(each.status for each in self.orders.values())
        counts = {
            f"Orders {status}": outcomes[status] for status in OrderStatus if outcomes[status]
        }
        counts["New promises, each with its notice"] = self._new_promises
        counts["Booked routes examined"] = self._booked_routes
        rows = [[name, f"{count:,}", ""] for name, count in counts.items()]
        rows += ([kind, f"{len(found):,}", "0"] for kind, found in self.faults.items())
        return ResultTable(title, ["Measure", "Count", "Target"], rows)
