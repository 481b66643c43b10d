"""Checks a day's result: as a plan, or as it was driven."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import inf

from milkrun.checker import parts, relations, stated
from milkrun.checker.cargo import check_cargo
from milkrun.checker.legs import Leg, leg
from milkrun.checker.plan import check, judge_routes
from milkrun.checker.rosters import Rosters
from milkrun.checker.sequence import check_order_of_stops, check_suitability
from milkrun.checker.tour import Call, Tour, call_at, task_of
from milkrun.checker.verdict import Findings, Rule, Verdict, exceeds
from milkrun.model import (
    Place,
    Plan,
    Progress,
    Reason,
    Route,
    Step,
    Stop,
    StopKind,
    Traffic,
    Triangle,
    Vehicle,
)
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Disruption, DisruptionKind


def check_day(day: Day) -> Verdict:
    """A driven day must have been possible, with true service times and no foreknowledge.

    Running late is a violation only on a day without surprises: one with no disruption, on which
    every service time was known. Otherwise lateness is a result, and is in the day's summary.
    However careless the drivers, an order that is given as served must really have been.
    """
    findings = Findings()
    in_parts = parts.day_in_parts(day, findings)
    _check_outcomes(in_parts, findings)
    if day.driven:
        verdict = _DrivenDay(in_parts, day).verdict()
    else:
        left_out = [each for each in day.orders if each.status is not OrderStatus.SERVED]
        unassigned = dict.fromkeys((each.order.id for each in left_out), Reason.NO_ROOM)
        judge = judge_routes if day.cost is None else check
        shares = tuple(each.share for each in day.carried() if each.share)
        verdict = judge(day.scenario.problem, Plan(day.routes, unassigned, day.cost or 0.0, shares))
    found = dict.fromkeys((*findings.violations, *verdict.violations))
    return replace(verdict, violations=tuple(found))


def _check_outcomes(day: Day, findings: Findings) -> None:
    outcomes = Counter(result.order.id for result in day.orders)
    for order in day.scenario.orders:
        if (count := outcomes.pop(order.id, 0)) != 1:
            findings.add(Rule.OUTCOME, f"has {count} outcomes", order.id)
    for name in outcomes:
        findings.add(Rule.UNKNOWN, "has an outcome, but is not in the input", name)
    finished = day.times_done(but=_unheard(day))
    # An order can be split after it was done, if the dispatcher had not heard.
    unheard = {name.partition("#")[0] for name in day.times_done() - finished}
    for result in day.orders:
        name, status = result.order.id, result.status
        possible = {int(status is OrderStatus.SERVED)}
        if name.partition("#")[0] in unheard:
            possible.add(0)
        if status is OrderStatus.FAILED and result.inferred and day.scenario.drivers.careless:
            possible.add(1)
        left_waiting = status is OrderStatus.WAITING and day.scenario.until < inf
        if status.is_open and not left_waiting:
            findings.add(Rule.OUTCOME, f"is still {status} when the day is over", name)
        elif finished[name] not in possible:
            findings.add(Rule.OUTCOME, f"is {status}, and is done {finished[name]} times", name)
        elif status in (OrderStatus.REJECTED, OrderStatus.FAILED) and result.reason is None:
            findings.add(Rule.OUTCOME, f"is {status} without a reason", name)


def _unheard(day: Day) -> frozenset[tuple[int, int]]:
    """A careful driver's work is always heard of."""
    return day.unheard if day.scenario.drivers.careless else frozenset()


class _DrivenDay:
    """`day` has parts in place of the split orders of `whole`, which may have had stops before."""

    def __init__(self, day: Day, whole: Day) -> None:
        self.day, self.whole, self.scenario = day, whole, day.scenario
        scenario, disruptions = day.scenario, day.scenario.disruptions
        self.fleet = scenario.fleet
        factors = [period.factor for each in disruptions for period in each.traffic]
        if factors:
            # When news of traffic reaches a driver is not recorded, so legs are held to a bound.
            usual = min([1.0, *(period.factor for period in self.fleet.traffic)])
            self.fleet = replace(self.fleet, traffic=(Traffic(-1e12, usual * min(1.0, *factors)),))
        joined = [each.joining for each in disruptions if each.joining]
        self.vehicles = {vehicle.id: vehicle for vehicle in (*self.fleet.vehicles, *joined)}
        self.stranded = {
            each.vehicle for each in disruptions if each.kind is DisruptionKind.BREAKDOWN
        }
        self.rosters = Rosters(self.fleet)
        self.of_vehicle: dict[str, list[Disruption]] = {}
        for each in sorted(disruptions, key=lambda each: each.time):
            self.of_vehicle.setdefault(each.vehicle, []).append(each)
        edits = [pair for each in disruptions for pair in each.edits]
        self.repositions = self.fleet.policy.reposition or ("reposition", True) in edits
        self.grace = max([self.fleet.policy.grace, *(v for name, v in edits if name == "grace")])
        self.given = {order.id: order for order in (*whole.scenario.orders, *scenario.orders)}
        # Only a disruption can make an order differ from the input, so only then is it believed.
        results = (*whole.orders, *day.orders)
        changed = {result.order.id: result.order for result in results} if disruptions else {}
        self.orders = self.given | changed
        self.served = {each.order.id for each in day.orders if each.status is OrderStatus.SERVED}
        self.rejected = {
            each.order.id for each in day.orders if each.status is OrderStatus.REJECTED
        } - {each.order for each in disruptions if each.kind is DisruptionKind.RETRY}
        self.careless = scenario.drivers.careless
        self.closed = {each.order.id: each.closed for each in day.orders}
        self.surprises = bool(disruptions or scenario.actual_service or self.careless) or any(
            isinstance(task.service, Triangle)
            or (task.service is None and self.fleet.service_history)
            for order in scenario.orders
            for task in filter(None, (order.task, order.pickup))
        )

    def verdict(self) -> Verdict:
        findings = Findings()
        cost = distance = 0.0
        back: dict[str, float] = {}
        tours: list[Tour] = []
        for number, route in sorted(enumerate(self.day.routes), key=lambda pair: pair[1].returned):
            own = Findings(route.vehicle, findings.violations)
            if route.vehicle not in self.vehicles:
                own.add(Rule.UNKNOWN, "the fleet has no such vehicle")
            elif route.steps and (tour := self._judged(number, back.get(route.vehicle), own)):
                cost += stated.cost_of(tour, route, self.orders)
                distance += tour.distance
                tours.append(tour)
                back[route.vehicle] = route.returned
        if not self.surprises:
            visits = relations.Visits.of(self.day.routes)
            relations.check_relations(self.orders, visits, findings, all_or_none=False)
        if not self.surprises and self.fleet.policy.day_length is None:
            relations.check_groups(tours, findings)
        served = {each.order.id for each in self.whole.orders if each.status is OrderStatus.SERVED}
        unserved = sum(order.id not in served for order in self.whole.scenario.orders)
        return Verdict(tuple(findings.violations), cost, distance, len(back), len(served), unserved)

    def _judged(self, number: int, back: float | None, findings: Findings) -> Tour | None:
        """A route does not say which shift it is, so it is held to the one that suits it best."""
        route, trials = self.day.routes[number], []
        self._check_in_service(route, findings)
        for vehicle in self._possible_shifts(route):
            own = Findings(route.vehicle)
            if tour := self._tour(vehicle, route, back, own):
                self._check_route(number, tour, route, own)
            trials.append((own.violations, tour))
        if not trials:
            findings.add(Rule.SHIFT, f"sets off at {route.stops[0].set_off:.12g}, in no shift")
            return None
        violations, tour = min(trials, key=lambda trial: len(trial[0]))
        findings.violations += violations
        return tour

    def _possible_shifts(self, route: Route) -> list[Vehicle]:
        """By each description that the vehicle had been given when the route ended."""
        news = self.of_vehicle.get(route.vehicle, ())
        anew = (each.described for each in news if each.described and each.time <= route.returned)
        vehicles = (self.vehicles[route.vehicle], *anew)
        return [shift for vehicle in vehicles for shift in self._shifts_of(vehicle, route)]

    def _shifts_of(self, vehicle: Vehicle, route: Route) -> list[Vehicle]:
        """By each roster that was in force from just before the route began until it ended."""
        set_off = route.stops[0].set_off
        if self.fleet.policy.day_length is None:
            return [vehicle]
        news = [(d.time, d.exception) for d in self.of_vehicle.get(vehicle.id, ()) if d.exception]
        lag, added = 2 * self.fleet.policy.notice, [exception for _, exception in news]
        fewest = sum(time + lag < set_off for time, _ in news)
        most = sum(time <= route.returned for time, _ in news)
        shifts = [
            each
            for count in range(fewest, most + 1)
            for each in self.rosters.begun_by(vehicle, set_off, added[:count])
        ]
        slack = vehicle.max_overtime + self.grace + lag
        return [each for each in shifts if not exceeds(set_off, each.shift.latest + slack)]

    def _check_in_service(self, route: Route, findings: Findings) -> None:
        set_off, repaired = route.stops[0].set_off, -inf
        for each in self.of_vehicle.get(route.vehicle, ()):
            if each.kind is DisruptionKind.BREAKDOWN and exceeds(set_off, each.time):
                repaired = inf if each.until is None else each.until
            elif each.kind is DisruptionKind.RETURN and not exceeds(each.time, set_off):
                repaired = min(repaired, each.until or each.time)
            elif each.described and not exceeds(each.time, set_off):
                repaired = min(repaired, each.time)
        findings.at_least(Rule.SHIFT, "setting off after a breakdown", set_off, repaired)

    def _tour(
        self, vehicle: Vehicle, route: Route, back: float | None, findings: Findings
    ) -> Tour | None:
        if self.careless:  # their detours are their own, like their lateness
            vehicle = replace(vehicle, max_distance=inf)
        here = vehicle.start
        calls = []
        for stop in route.stops:
            if stop.kind is StopKind.BREAK:
                continue
            call = self._call(vehicle, here, stop)
            if call is None or call.leg.seconds == inf:
                message = f"the input has no such {stop.kind} there, or no way to it"
                findings.add(Rule.UNKNOWN, message, stop.order)
                return None
            calls.append(call)
            here = call.place
        cut_short = any(
            each.kind is DisruptionKind.BREAKDOWN and abs(each.time - route.returned) <= 1
            for each in self.of_vehicle.get(vehicle.id, ())
        )
        home = Leg() if cut_short else leg(self.fleet, vehicle, here, vehicle.end)
        progress = Progress(ready=vehicle.shift.earliest if back is None else back)
        return Tour(self.fleet, vehicle, progress, tuple(calls), home)

    def _call(self, vehicle: Vehicle, here: Place | None, stop: Stop) -> Call | None:
        if stop.kind is StopKind.RELOAD:
            if stop.place is None or stop.place not in vehicle.reloads:
                return None
            way = leg(self.fleet, vehicle, here, stop.place)
            return Call(stop.step, None, stop.place, way, Triangle.of(vehicle.reload_time))
        if stop.kind is StopKind.STANDBY:
            if stop.place is None or not self.repositions:
                return None
            way = leg(self.fleet, vehicle, here, stop.place)
            return Call(stop.step, None, stop.place, way, Triangle.of(0.0))
        versions = [
            orders[stop.order] for orders in (self.orders, self.given) if stop.order in orders
        ]
        if versions and versions[0].vehicle != versions[-1].vehicle:
            versions[-1] = replace(versions[-1], vehicle=None)  # the first pin has been lifted
        tasks = [(order, task) for order in versions if (task := task_of(order, stop.kind))]
        for order, task in tasks:
            if task.place == stop.place:
                return call_at(self.fleet, vehicle, here, stop.step, order, task)
        if not (tasks and stop.place and self.scenario.disruptions):
            return None
        order, task = tasks[0]
        # An address between two changes, or goods fetched from a stranded vehicle.
        return call_at(self.fleet, vehicle, here, stop.step, order, replace(task, place=stop.place))

    def _check_route(self, number: int, tour: Tour, route: Route, findings: Findings) -> None:
        # The dispatcher cannot answer for work that it was not told of.
        aside = self.day.fruitless | _unheard(self.day)
        fruitless = {id(stop) for at, stop in enumerate(route.stops) if (number, at) in aside}
        done = [pair for pair in stated.worked(tour, route) if id(pair[1]) not in fruitless]
        done = [pair for pair in done if pair[1].kind is not StopKind.STANDBY]
        useful = replace(tour, calls=tuple(call for call, _ in done))
        check_suitability(useful, findings)
        brought_back = {stop.order for stop in route.stops if id(stop) in fruitless}
        unloading = replace(tour, calls=tuple(self._with_returns(done, route)))
        left = (check_cargo(unloading, self.orders, findings) & self.served) - brought_back
        for name in () if route.vehicle in self.stranded else sorted(left):
            findings.add(Rule.PRECEDENCE, "is still on board at the end", name)
        # A careless driver can be sent to a stop whose goods came after an unreported reload.
        driven = (
            replace(call, order=replace(call.order, load=()))
            if call.order and self.careless and id(stop) in fruitless
            else call
            for call, stop in stated.worked(tour, route)
        )
        stated.check_movement(replace(tour, calls=tuple(driven)), route, findings, exact=False)
        for stop in route.stops:
            booking = self.scenario.bookings.get(stop.order)
            if order := self.given.get(stop.order):
                known = self.scenario.revealed.get(order.id, order.released)
                known = booking.time if booking else known
                findings.at_least(Rule.RELEASE, "setting off", stop.set_off, known, order.id)
            # A vehicle may leave for an order that is held, and that lapses on the way.
            if stop.order in self.rejected and not (booking and booking.checkout):
                findings.add(Rule.OUTCOME, "is rejected, yet driven to", stop.order)
        for call, stop in done:
            self._check_work(call, stop, findings)
        if not self.scenario.disruptions:
            findings.same_figure("the distance", route.distance, tour.distance)
            stated.check_breaks(tour, route, findings, closes=not self.surprises)
        if not self.surprises:
            stated.check_deadlines(tour, route, findings)
            stated.check_spans(tour, route, findings)
            check_order_of_stops(useful, findings)

    def _with_returns(self, done: list[tuple[Call, Stop]], route: Route) -> Iterator[Call]:
        """The calls, with a shipment that is given up on board left at the next reload."""
        delivered = {stop.order for _, stop in done if stop.kind is StopKind.DELIVERY}
        tried = {stop.order: stop.end for stop in route.stops if stop.kind is StopKind.DELIVERY}
        # The dispatcher may hear of a reload after an order has closed, and take it to be later.
        lag = inf if self.careless else 2 * self.fleet.policy.notice
        carried: dict[str, Call] = {}
        for call, stop in done:
            if stop.kind is StopKind.PICKUP and stop.order not in delivered:
                carried[stop.order] = call
            for name in list(carried) if stop.kind is StopKind.RELOAD else ():
                given_up = min(self.closed.get(name) or -inf, tried.get(name, inf))
                if given_up - lag <= stop.end:
                    yield replace(carried.pop(name), step=Step(StopKind.DELIVERY, name))
            yield call

    def _check_work(self, call: Call, stop: Stop, findings: Findings) -> None:
        stated.check_opening(call, stop, findings)
        # An order whose goods are fetched from a stranded vehicle has gained a pickup.
        given = self.given.get(stop.order)
        rescued = given is not None and self.orders[given.id].pickup != given.pickup
        if rescued and stop.kind is StopKind.PICKUP:
            return
        step = stop.step
        if given and given.pickup is None and stop.kind is StopKind.DELIVERY:
            step = Step(StopKind.VISIT, given.id)
        if (true := self.scenario.actual_service.get(step)) is not None:
            stated.check_length(stop, call.setup + true, findings)
        elif call.work.low == call.work.high:
            stated.check_length(stop, call.work.low, findings)
