"""Checks couriers' schedules at their stated times, following each document to the depot."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from milkrun.checker.legs import leg
from milkrun.checker.verdict import Findings, Rule, Violation, exceeds
from milkrun.couriers.model import (
    CallKind,
    CourierCall,
    CourierProblem,
    Mix,
    Role,
    Schedule,
    Sizing,
)
from milkrun.model import Order, Place, Triangle, Window
from milkrun.model.skill_names import missing_skills


@dataclass(frozen=True, slots=True)
class _Document:
    order: Order
    place: Place
    window: Window
    service: float
    due: float


@dataclass(frozen=True, slots=True)
class _LastStop:
    """Where a van's trip ends, and its way home."""

    van: str
    pickup: CourierCall
    home: CourierCall


def check_couriers(problem: CourierProblem, sizing: Sizing) -> dict[str, list[Violation]]:
    """The broken rules of each mix that has any. It cannot tell whether a bound is true."""
    found = {
        name: _Check(problem, mix).violations(name == "cooperating", sizing.unserved)
        for name, mix in sizing.mixes.items()
        if mix.found
    }
    if exceeds(sizing.cooperating.cost, sizing.apart.cost):
        dearer = Violation(Rule.FIGURE, "cooperating costs more than working apart")
        found.setdefault("cooperating", []).append(dearer)
    return {name: violations for name, violations in found.items() if violations}


def _document(problem: CourierProblem, order: Order) -> _Document:
    task = order.pickup or order.task
    window = Window(max(task.windows[0].earliest, order.released), task.windows[0].latest)
    service = Triangle.of(task.service or 0.0).credible(problem.fleet.credibility)
    if order.pickup:
        due = min((each.latest for each in order.task.windows), default=inf)
    else:
        walk, drive = (
            leg(problem.fleet, vehicle, task.place, vehicle.end).seconds
            for vehicle in (problem.walker, problem.van)
        )
        due = window.latest + service + (drive if walk == inf else walk)
    return _Document(order, task.place, window, service, due + problem.grace)


class _Check:
    def __init__(self, problem: CourierProblem, mix: Mix) -> None:
        self.problem, self.mix = problem, mix
        self.documents = {order.id: _document(problem, order) for order in problem.orders}
        self.last_stops = {
            call.order: _LastStop(schedule.courier, call, then)
            for schedule in mix.schedules
            if schedule.role is Role.VAN
            for call, then in pairwise(schedule.calls)
            if call.kind is CallKind.PICKUP and then.kind is CallKind.DEPOT
        }

    def violations(self, cooperating: bool, unserved: tuple[str, ...]) -> list[Violation]:
        problem, mix, whole = self.problem, self.mix, Findings()
        cost = 0.0
        for schedule in mix.schedules:
            findings = Findings(schedule.courier, whole.violations)
            distance = self._follow(schedule, findings)
            findings.same_figure("the distance", schedule.distance, distance)
            vehicle = problem.vehicle(schedule.role)
            cost += vehicle.fixed_cost + problem.days * vehicle.distance_cost * distance
        whole.same_figure("the cost", mix.cost, cost)
        whole.at_most(Rule.FIGURE, "the bound", mix.bound, mix.cost)
        for role in Role:
            if (most := problem.most(role)) is not None:
                whole.at_most(Rule.LIMIT, f"the number of {role}s", mix.couriers(role), most)
        for name, count in Counter(schedule.courier for schedule in mix.schedules).items():
            whole.at_most(Rule.OUTCOME, f"the number of schedules of {name}", count, 1)

        calls = Counter((call.kind, call.order) for each in mix.schedules for call in each.calls)
        for name in sorted(set(unserved) - self.documents.keys()):
            whole.add(Rule.UNKNOWN, "is not among the orders", name)
        for name, document in self.documents.items():
            if (count := calls[CallKind.PICKUP, name] + unserved.count(name)) != 1:
                whole.add(Rule.OUTCOME, f"is picked up or left out {count} times", name)
            if name in unserved and any(self._could_fetch(role, document) for role in Role):
                whole.add(Rule.OUTCOME, "is left out, though a courier could fetch it", name)
            riders = calls[CallKind.RIDE, name]
            whole.at_most(Rule.CAPACITY, "the number in the van", 1 + riders, problem.seats, name)
            if not cooperating and riders + calls[CallKind.HANDOVER, name]:
                whole.add(Rule.PRECEDENCE, "couriers meet here, but are to work apart", name)
        return whole.violations

    def _could_fetch(self, role: Role, document: _Document) -> bool:
        fleet, vehicle = self.problem.fleet, self.problem.vehicle(role)
        there = vehicle.shift.earliest + leg(fleet, vehicle, vehicle.start, document.place).seconds
        start = max(there, document.window.earliest)
        back = start + document.service + leg(fleet, vehicle, document.place, vehicle.end).seconds
        lacking = missing_skills(document.order.skills, vehicle.skills)
        able = self.problem.most(role) != 0 and not lacking
        in_time = back < inf and back <= min(document.due, vehicle.shift.latest)
        return able and start <= document.window.latest and in_time

    def _follow(self, schedule: Schedule, findings: Findings) -> float:
        """Returns the distance that the courier covers itself."""
        problem, vehicle = self.problem, self.problem.vehicle(schedule.role)
        place, free, distance = vehicle.start, vehicle.shift.earliest, 0.0
        carried: list[_Document] = []
        riding: _LastStop | None = None
        for call in schedule.calls:
            document = None if call.kind is CallKind.DEPOT else self.documents.get(call.order)
            if document is None and call.kind is not CallKind.DEPOT:
                findings.add(Rule.UNKNOWN, "is not among the orders", call.order)
                continue
            target = document.place if document else vehicle.end
            findings.at_least(Rule.TRAVEL, "setting off", call.set_off, free, call.order)
            if riding:
                if document:
                    findings.add(Rule.TRAVEL, "a ride goes only to the depot", call.order)
                soonest = riding.home.arrival
            else:
                way = leg(problem.fleet, vehicle, place, target)
                soonest, distance = call.set_off + way.seconds, distance + way.distance
            findings.at_least(Rule.TRAVEL, "the arrival", call.arrival, soonest, call.order)
            findings.at_least(Rule.TRAVEL, "the start", call.start, call.arrival, call.order)
            findings.at_least(Rule.SERVICE, "the end", call.end, call.start, call.order)
            place, free, riding = target, call.end, None
            if document is None:
                _deliver(carried, call.arrival, findings)
            elif call.kind is CallKind.PICKUP:
                _check_pickup(call, document, vehicle.skills, findings)
                carried.append(document)
                most = problem.stops_per_trip or inf
                findings.at_most(Rule.LIMIT, "the trip's stops", len(carried), most, call.order)
            elif met := self._meeting(schedule.role, call, document, findings):
                _deliver(carried, met.home.arrival, findings)
                riding = met if call.kind is CallKind.RIDE else None
        if schedule.calls and schedule.calls[-1].kind is not CallKind.DEPOT:
            findings.add(Rule.SHIFT, "the day does not end at the depot")
        findings.at_most(Rule.SHIFT, "the return", free, vehicle.shift.latest)
        return distance

    def _meeting(
        self, role: Role, call: CourierCall, site: _Document, findings: Findings
    ) -> _LastStop | None:
        met, name = self.last_stops.get(call.order), call.order
        if role is not Role.WALKER:
            findings.add(Rule.PRECEDENCE, f"only a walker can have a {call.kind}", name)
        if met is None or met.van != call.van:
            findings.add(Rule.PRECEDENCE, f"no trip of {call.van or 'a van'} ends here", name)
            return None
        findings.at_most(Rule.WINDOW, "the arrival", call.arrival, site.window.earliest, name)
        if call.kind is CallKind.HANDOVER:
            parting = site.window.latest + site.service
            findings.at_least(Rule.SERVICE, "the end of the handover", call.end, parting, name)
        return met


def _check_pickup(
    call: CourierCall, document: _Document, skills: frozenset[str], findings: Findings
) -> None:
    name = call.order
    findings.at_least(Rule.WINDOW, "the start", call.start, document.window.earliest, name)
    findings.at_most(Rule.WINDOW, "the start", call.start, document.window.latest, name)
    findings.at_least(Rule.SERVICE, "the service", call.end - call.start, document.service, name)
    if missing := missing_skills(document.order.skills, skills):
        findings.add(Rule.SKILLS, f"needs {', '.join(sorted(missing))}", name)


def _deliver(carried: list[_Document], moment: float, findings: Findings) -> None:
    for document in carried:
        findings.at_most(Rule.WINDOW, "reaching the depot", moment, document.due, document.order.id)
    carried.clear()
