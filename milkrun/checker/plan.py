"""Checks a plan against its problem."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from milkrun.checker import parts, relations, stated
from milkrun.checker.cargo import check_cargo, energy_of
from milkrun.checker.rosters import for_a_plan
from milkrun.checker.sequence import check_order_of_stops, check_suitability
from milkrun.checker.timing import find_times
from milkrun.checker.tour import Tour, credible, expected, look_up
from milkrun.checker.verdict import Findings, Rule, Verdict
from milkrun.model import (
    Order,
    Plan,
    Problem,
    Progress,
    Reason,
    Route,
    Step,
    Stop,
    StopKind,
    Window,
)

_MAX_ROUNDS = 200


def check(problem: Problem, plan: Plan) -> Verdict:
    """Every broken rule, and the figures that follow from the plan's stated times."""
    findings = Findings()
    verdict = judge_routes(problem, plan)
    if verdict.ok:
        findings.same_figure("the cost", plan.cost, verdict.cost)
    return replace(verdict, violations=(*verdict.violations, *findings.violations))


def judge_routes(problem: Problem, plan: Plan) -> Verdict:
    """As `check`, for a plan that states no cost."""
    wholes = {part.id: part.order for part in plan.parts}
    stops = ((stop.order, route.vehicle) for route in plan.routes for stop in route.stops)
    problem = for_a_plan(problem, {wholes.get(order, order): name for order, name in stops})
    if not plan.parts:
        return _Judge(problem).verdict(plan)
    findings = Findings()
    verdict = _Judge(parts.problem_in_parts(problem, plan, findings)).verdict(plan)
    violations = (*findings.violations, *verdict.violations)
    served = len(problem.orders) - min(verdict.unserved, len(problem.orders))
    return replace(verdict, violations=violations, served=served)


def timed(problem: Problem, sequences: Mapping[str, Sequence[Step]]) -> Plan:
    """A plan from bare steps by vehicle, at the earliest times that keep the rules.

    Those times are the cheapest only if the objective does not price duration or idling.
    """
    judge = _Judge(problem)
    names = dict.fromkeys([*sequences, *problem.progress])
    looked_up = {name: judge.tour(name, sequences.get(name, ()), Findings()) for name in names}
    tours = {name: tour for name, tour in looked_up.items() if tour and tour.used}
    found, routes = _timed_together(tours, judge.orders), []
    for name, tour in looked_up.items():
        if tour is None:
            routes.append(Route(name, tuple(map(_untimed, sequences.get(name, ()))), 0.0, inf))
        elif tour.used:
            routes.append(replace(found[name], cost=judge.cost(tour, found[name])))
    planned = {step.order for steps in sequences.values() for step in steps}
    left_out = [order for order in problem.orders if order.id not in planned]
    cost = sum(route.cost for route in routes) + sum(order.prize or 0.0 for order in left_out)
    cost += relations.imbalance(problem.fleet.objective, list(tours.values()))
    return Plan(tuple(routes), {order.id: Reason.NO_ROOM for order in left_out}, cost)


def _timed_together(tours: Mapping[str, Tour], orders: Mapping[str, Order]) -> dict[str, Route]:
    """A stop that is too soon for its relations is put off, until none is or a route is late."""
    routes = {name: find_times(tour, expected)[0] for name, tour in tours.items()}
    held: dict[Step, Window] = {}
    for _ in range(_MAX_ROUNDS):
        visits = relations.Visits.of(routes.values())
        wanted = dict(sorted(relations.later_starts(orders, visits), key=lambda each: each[1]))
        held |= {step: Window(start) for step, start in wanted.items()}
        for name in {visits.vehicle[step.order] for step in wanted}:
            routes[name], missed = find_times(relations.held_to(tours[name], held), expected)
            if missed.violations:
                return routes
        if not wanted:
            break
    return routes


def _untimed(step: Step) -> Stop:
    return Stop(step.kind, step.order, None, 0.0, 0.0, 0.0, 0.0, step.index)


def score(problem: Problem, sequences: Mapping[str, Sequence[Step]]) -> Verdict:
    """The verdict on bare steps by vehicle, such as a `.sol` file or another solver's answer."""
    return check(problem, timed(problem, sequences))


def energy(problem: Problem, plan: Plan) -> float:
    """The sum over all legs of distance times tare plus load, whatever the objective."""
    judge = _Judge(problem)
    tours = (judge.tour(route.vehicle, route.steps, Findings()) for route in plan.routes)
    return sum(energy_of(tour, judge.orders) for tour in tours if tour)


class _Judge:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem = for_a_plan(problem, {})
        self.orders = {order.id: order for order in problem.orders}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.fleet.vehicles}
        self.published = {
            step.order: name for name, steps in problem.routes.items() for step in steps
        }

    def tour(self, name: str, steps: Sequence[Step], findings: Findings) -> Tour | None:
        if name not in self.vehicles:
            findings.add(Rule.UNKNOWN, "the fleet has no such vehicle")
            return None
        fleet, vehicle = self.problem.fleet, self.vehicles[name]
        progress = self.problem.progress.get(name, Progress(ready=vehicle.shift.earliest))
        return look_up(fleet, vehicle, progress, steps, self.orders, findings)

    def cost(self, tour: Tour, route: Route) -> float:
        here = {call.order.id for call in tour.calls if call.order}
        moved = sum(self.published.get(name, route.vehicle) != route.vehicle for name in here)
        return stated.cost_of(tour, route, self.orders) + moved * tour.fleet.objective.change

    def verdict(self, plan: Plan) -> Verdict:
        findings = Findings()
        cost = distance = 0.0
        vehicles, tours, visits = 0, [], relations.Visits.of(plan.routes)
        appointments = relations.appointments(self.orders, visits)
        for route in plan.routes:
            own = Findings(route.vehicle, findings.violations)
            if tour := self.tour(route.vehicle, route.steps, own):
                self._check_route(tour, route, appointments, own)
                tours.append(tour)
                cost += self.cost(tour, route)
                distance += tour.distance
                vehicles += tour.used
        relations.check_relations(self.orders, visits, findings)
        relations.check_groups(tours, findings)
        cost += relations.imbalance(self.problem.fleet.objective, tours)
        self._check_commitments(plan, findings)
        served = self._served(plan, findings)
        cost += sum(order.prize or 0.0 for order in self.problem.orders if order.id not in served)
        unserved = len(self.orders) - len(served)
        return Verdict(tuple(findings.violations), cost, distance, vehicles, len(served), unserved)

    def _check_route(
        self, tour: Tour, route: Route, appointments: Mapping[Step, Window], findings: Findings
    ) -> None:
        check_suitability(tour, findings)
        check_order_of_stops(tour, findings)
        for name in sorted(check_cargo(tour, self.orders, findings)):
            findings.add(Rule.PRECEDENCE, "is still on board at the end", name)
        findings.same_figure("the distance", route.distance, tour.distance)
        stated.check_movement(tour, route, findings, exact=True)
        for call, stop in stated.worked(tour, route):
            if stop.place != call.place:
                findings.add(Rule.FIGURE, f"is at {call.place}, not {stop.place}", stop.order)
            stated.check_length(stop, expected(call.work), findings)
            stated.check_opening(call, stop, findings)

        # Stated times are expected ones. A fleet that takes chances may plan on less than that.
        level = tour.fleet.credibility
        cautious = all(credible(work, level) >= expected(work) for work in tour.uncertain)
        stated.check_breaks(tour, route, findings, closes=cautious)
        if cautious:
            stated.check_deadlines(tour, route, findings)
        if not tour.uncertain:
            stated.check_spans(tour, route, findings)
            return
        stated.check_rests(tour, route, findings)
        tour = relations.held_to(tour, appointments)
        for missed in find_times(tour, lambda work: credible(work, level), route)[1].violations:
            findings.add(Rule.CREDIBILITY, f"at level {level:g}, {missed.message}", missed.order)

    def _check_commitments(self, plan: Plan, findings: Findings) -> None:
        steps = {route.vehicle: route.steps for route in plan.routes}
        for name, count in Counter(route.vehicle for route in plan.routes).items():
            if count > 1:
                findings.add(Rule.OUTCOME, f"vehicle {name} has {count} routes")
        for name, count in self.problem.fixed.items():
            if steps.get(name, ())[:count] != tuple(self.problem.routes.get(name, ())[:count]):
                findings.add(Rule.COMMITMENT, f"the first {count} steps of {name} have changed")
        for name, progress in self.problem.progress.items():
            if name not in steps and (progress.departed is not None or progress.on_board):
                findings.add(Rule.COMMITMENT, f"vehicle {name} is under way, but has no route")

    def _served(self, plan: Plan, findings: Findings) -> set[str]:
        counts = Counter(
            (step.order, step.kind is StopKind.PICKUP)
            for route in plan.routes
            for step in route.steps
            if step.order in self.orders
        )
        carried = {name for each in self.problem.progress.values() for name in each.on_board}
        for name in self.orders:
            pickups, finishes = counts[name, True], counts[name, False]
            if finishes > 1 or pickups + (name in carried) > 1:
                findings.add(Rule.OUTCOME, "is planned more than once", name)
            elif bool(pickups or finishes) == (name in plan.unassigned):
                state = "both planned and" if name in plan.unassigned else "neither planned nor"
                findings.add(Rule.OUTCOME, f"is {state} unassigned", name)
        for name in plan.unassigned.keys() - self.orders.keys():
            findings.add(Rule.UNKNOWN, "is unassigned, but not in the problem", name)
        return {name for name in self.orders if counts[name, False]}
