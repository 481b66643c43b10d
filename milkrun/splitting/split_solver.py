"""Solving a problem that has splittable orders."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from time import perf_counter

from milkrun.errors import InputError
from milkrun.model import OrderPart, Plan, Problem, Reason, StopKind
from milkrun.model.features import COMMON_FEATURES, Feature, require_support
from milkrun.model.parts import Goods, decimals_of, part_ids, portion
from milkrun.routing import search
from milkrun.routing.budget import Budget, OutOfTime
from milkrun.routing.engine import planner_within, untried_plan
from milkrun.routing.planner import Planner
from milkrun.splitting.cut_rounds import Rounds
from milkrun.splitting.folded_problem import folded
from milkrun.splitting.whole_plans import WholePlans

PieceSearch = Callable[[WholePlans, Budget, int], None]  # improves the plans, given a seed

SPLITTING_FEATURES = COMMON_FEATURES | {
    *(Feature.SPLIT_ORDERS, Feature.OPTIONAL_ORDERS, Feature.PRIORITIES),
    *(Feature.RELOADS, Feature.STOCK),
}
ROUNDS_SHARE = 0.9  # of the budget; the rest improves the parts as cut, on their true times
REPORTING_SECONDS_PER_ORDER = 1.5e-4


def solve_in_parts(
    problem: Problem,
    budget: Budget,
    seed: int,
    threads: int,
    on_better: Callable[[Plan], None] | None,
    own_search: PieceSearch | None,
) -> Plan:
    """A published method brings its `own_search`, in place of the default's rounds."""
    require_support(problem, SPLITTING_FEATURES, "splittable", "splitting")
    planner = planner_within(problem, budget, seed)
    if planner is None:
        return untried_plan(problem)
    return SplitSolver(problem, planner, on_better).solve(budget, seed, threads, own_search)


def splittable_orders(problem: Problem) -> list[str]:
    """Goods on board and orders with a fixed stop stay whole."""
    bound = {key for progress in problem.progress.values() for key in progress.on_board}
    for vehicle_id, count in problem.fixed.items():
        bound.update(step.order for step in problem.routes.get(vehicle_id, ())[:count])
    decimals = decimals_of(problem.fleet.vehicles)
    free = (order for order in problem.orders if order.splittable and order.id not in bound)
    return [order.id for order in free if Goods(order, decimals).divisible]


class SplitSolver:
    def __init__(
        self, problem: Problem, planner: Planner, on_better: Callable[[Plan], None] | None
    ) -> None:
        self._problem, self._planner, self._on_better = problem, planner, on_better
        self._plans = WholePlans(planner.editor, splittable_orders(problem))
        self._obstacles: dict[str, Reason] = {}
        self._began = perf_counter()
        self._next_report = self._began + search.FIRST_REPORT_SECONDS

    def solve(
        self, budget: Budget, seed: int, threads: int, own_search: PieceSearch | None
    ) -> Plan:
        plans = self._plans
        reporting = REPORTING_SECONDS_PER_ORDER * len(plans.goods)
        budget = replace(budget, deadline=budget.deadline - reporting)
        plans.complete(budget)
        untried = plans.untried
        plans.keep_if_best()
        plans.on_better = self._report if self._on_better else None
        if not budget.over and plans.editor.spares:
            if own_search:
                own_search(plans, budget, seed)
            elif budget.steps:
                self._search(budget, seed, threads)
            plans.resume(plans.best)
        return self._plan(untried)

    def _search(self, budget: Budget, seed: int, threads: int) -> None:
        plans, now = self._plans, perf_counter()
        steps = inf if budget.steps == inf else round(ROUNDS_SHARE * budget.steps)
        first = replace(budget, deadline=now + ROUNDS_SHARE * (budget.deadline - now), steps=steps)
        # Folding gives each task a place of its own, which can be more than a plan holds.
        with suppress(OutOfTime, InputError):
            self._search_in_rounds(first, seed, threads)
        plans.resume(plans.best)
        rest = replace(budget, steps=inf if steps == inf else budget.steps - steps)
        search.improve(plans.draft, plans.in_use(), rest, plans.editor.spares, threads)
        plans.join()
        plans.complete(budget)
        plans.keep_if_best()

    def _search_in_rounds(self, budget: Budget, seed: int, threads: int) -> None:
        plans, problem = self._plans, folded(self._problem, self._plans.goods)
        rough = plans
        if problem is not self._problem:
            rough = WholePlans(Planner.of(problem, seed=seed, budget=budget).editor, plans.goods)
            rough.resume(plans.best)
            rough.complete(budget)
            rough.keep_if_best()

        def take_over() -> None:
            plans.resume(rough.best)
            plans.complete(budget)
            plans.keep_if_best()

        if self._on_better and rough is not plans:
            rough.on_better = lambda: perf_counter() >= self._next_report and take_over()  # type: ignore[func-returns-value]
        Rounds(rough, budget, seed, threads).run(self._can_be_served)
        take_over()

    def _report(self) -> None:
        if self._on_better and perf_counter() >= self._next_report:
            self._on_better(self._plan(set()))
            self._next_report = self._began + 2 * (perf_counter() - self._began)

    def _can_be_served(self, order_id: str) -> bool:
        return self._reason(order_id) in (Reason.NO_ROOM, Reason.NOT_WORTHWHILE)

    def _reason(self, order_id: str) -> Reason:
        """For a splittable order, it is that of its smallest piece."""
        plans = self._plans
        if order_id not in plans.goods:
            return self._planner.reason(order_id)
        if order_id not in self._obstacles:
            first = plans.firsts[order_id]
            amount, in_use = plans.stops[first].amount, first in plans.held[order_id]
            plans.revive(first, portion(plans.goods[order_id].whole, 1))
            plans.editor.obstacles.pop(order_id, None)
            self._obstacles[order_id] = self._planner.reason(order_id)
            plans.resize(first, amount)
            if not in_use:
                plans.drop(first)
        return self._obstacles[order_id]

    def _plan(self, untried: set[str]) -> Plan:
        """The draft's plan. Parts are numbered in the order in which they are delivered."""
        plans, editor = self._plans, self._plans.editor
        routes = self._planner.routes_of(plans.draft.sequences())
        names: dict[str, str] = {}
        numbering = {key: part_ids(key, plans.firsts) for key in plans.goods}
        parts: list[OrderPart] = []
        stops = (stop for route in routes for stop in route.stops if stop.order)
        for stop in sorted(stops, key=lambda stop: stop.start):
            step, _, amount = plans.stops[editor.nodes[stop.order][0]]
            if stop.kind is StopKind.PICKUP or not amount:
                continue
            names[stop.order] = step.order
            if amount != plans.goods[step.order].whole:
                names[stop.order] = next(numbering[step.order])
                parts.append(plans.goods[step.order].part(names[stop.order], amount))
        routes = tuple(
            replace(r, stops=tuple(replace(s, order=names.get(s.order, s.order)) for s in r.stops))
            for r in routes
        )
        left_out = plans.left_out()
        reasons = {k: Reason.TIME_LIMIT if k in untried else self._reason(k) for k in left_out}
        parts.sort(key=lambda part: plans.firsts[part.order])
        return Plan(routes, reasons, self._planner.cost_of(routes, left_out), tuple(parts))
