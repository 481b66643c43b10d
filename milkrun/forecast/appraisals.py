"""The price of time and the plan with the most room, both found by playing futures out.

That spare time is a stock to be spent on the best orders is the idea of Zhang, Luo, Florio and
Van Woensel (2022). Rivals always meet the same futures, or chance would choose between them.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, sqrt
from statistics import fmean
from time import perf_counter

import numpy as np

from milkrun.forecast.advice import TimePrice, deadline_of
from milkrun.forecast.futures import Futures
from milkrun.forecast.playouts import Mask, Numbers, Playouts
from milkrun.forecast.rival_plans import rival_plans
from milkrun.forecast.spare_time import spare_seconds
from milkrun.forecast.tasks import Appraisal, AppraisalResult, Effort, Routes
from milkrun.model import Order
from milkrun.routing.draft import Sequences

CROWDED_SHARE = 0.02  # of the orders to come find no room
FULL_PRESSURE = 0.25  # where this share finds no room, time has its whole price
PERIODS = 12
FIRST_LOOK = 3
# Multiples of the price: the first search, then one near an earlier price, and the fine one.
WIDE = tuple(1.3**power for power in range(-4, 3))
NEAR = tuple(1.3**power for power in range(-2, 3))
FINE = tuple(1.1**power for power in range(-2, 3))
FIRST_GUESS = 0.8
LOAD_WEIGHTS = (0.0, 1.0, 4.0)  # a usual order's load, beside its time
MOST_FUTURES = 150
ORDERS_PER_STEP = 5  # placing this many costs about one step of a search
DOUBT = 1.0  # a plan must win by this many standard errors

Rival = tuple[Sequences, Numbers | float]


def appraise(task: Appraisal) -> AppraisalResult:
    began = perf_counter()
    trial = _Trial(task, began) if task.earlier or _may_be_crowded(task) else None
    if not (trial and (price := trial.rough_price())):
        return AppraisalResult()
    if task.refuses:
        price = _near(price, task.earlier) if task.earlier else _times(price, FIRST_GUESS)
    routes, gain = trial.best_plan(price) if task.for_plans else ({}, 0.0)
    if routes:
        price = trial.rough_price() or price
    return AppraisalResult(trial.best_price(price) if task.refuses else price, routes, gain)


def _may_be_crowded(task: Appraisal) -> bool:
    """A quick look at one future, since most fleets have room on most days."""
    orders = task.futures.one(np.random.default_rng(task.seed))
    if not orders:
        return False
    playouts = Playouts(task.problem, Futures(tuple(orders)), task.now, own_costs=True)
    served = playouts.play(playouts.present, np.ones(len(orders), np.bool_)).served
    return bool(playouts.fit_alone(~served).sum() > CROWDED_SHARE / 2 * len(orders))


class _Trial:
    def __init__(self, task: Appraisal, began: float) -> None:
        self._task, self._began = task, began
        self._chance = np.random.default_rng(task.seed)
        self._playouts = Playouts(task.problem, task.futures, task.now, own_costs=not task.refuses)
        prizes = [each.prize for each in task.futures.orders if each.prize]
        self._free = TimePrice(0.0, 0.0, inf, usual_prize=fmean(prizes or [1.0]))
        self._worth = np.array([self._free.worth(each) for each in task.futures.orders])
        self._usual_work = 0.0
        self._spent = 0.0  # as a share of the effort

    def rough_price(self) -> TimePrice | None:
        """That of a fleet that takes whatever fits, or None if nearly everything does."""
        task, playouts = self._task, self._playouts
        futures = [self._future() for _ in range(FIRST_LOOK)]
        outcomes = [playouts.play(playouts.present, coming) for coming in futures]
        served = np.ones(FIRST_LOOK) @ np.array([each.served for each in outcomes])
        came = np.ones(FIRST_LOOK) @ np.array(futures)
        lost = came - served
        if lost.sum() > CROWDED_SHARE * came.sum():
            lost *= (served > 0) | playouts.fit_alone((lost > 0) & (served == 0))
        if not served.sum() or lost.sum() <= max(1.0, CROWDED_SHARE * came.sum()):
            return None
        work = served @ playouts.services + sum(each.detours for each in outcomes)
        self._usual_work = max(work / served.sum(), 1e-9)
        deadlines = np.array([deadline_of(each) for each in task.futures.orders])
        ends = self._day_ends(deadlines)
        price = replace(
            self._free,
            per_second=(served @ self._worth) / served.sum() / self._usual_work,
            spare=self._spare_share(ends),
            ends=ends,
        )
        return _by_period(price, np.minimum(deadlines, ends), lost, served)

    def best_price(self, rough: TimePrice) -> TimePrice:
        """The one at which holding out serves the most."""
        if earlier := self._task.earlier:
            rivals = [_times(_near(rough, earlier), each) for each in NEAR]
        else:
            weighed = [self._with_loads(rough, each) for each in LOAD_WEIGHTS]
            rivals = [_times(price, each) for price in dict.fromkeys(weighed) for each in WIDE]
        price = self._among(rivals, (1 - self._spent) / 2)
        return self._among([_times(price, each) for each in FINE], 1.0)

    def best_plan(self, price: TimePrice) -> tuple[Routes, float]:
        """Half of the rivals drop out after each heat. The last meets the present plan afresh.

        A winner takes its place, and comes with the orders that it gains.
        """
        task, playouts = self._task, self._playouts
        allowed = playouts.detours_allowed(price) if task.refuses else inf

        def company(routes: Routes) -> list[Order]:
            plan = playouts.sequences_of(routes) or playouts.present
            served = playouts.play(plan, self._future(), allowed).served
            return [task.futures.orders[index] for index in np.flatnonzero(served)]

        found: list[tuple[Sequences, Routes]] = []
        effort = self._take(0.35 * task.for_plans)
        for routes in rival_plans(task.problem, company, effort, self._chance):
            plan = playouts.sequences_of(routes)
            if plan and plan != playouts.present and all(plan != each for each, _ in found):
                found.append((plan, routes))
        heats = max(1, len(found) - 1).bit_length()
        totals, played = np.zeros(len(found)), 0
        while len(found) > 1:
            rivals = [(plan, allowed) for plan, _ in found]
            scores = self._scores(rivals, 0.5 * task.for_plans / heats)
            totals, played = totals + scores.sum(axis=1), played + scores.shape[1]
            kept = np.argsort(-totals, kind="stable")[: (len(found) + 1) // 2]
            found, totals = [found[each] for each in kept], totals[kept]
        if not found:
            return {}, 0.0
        plan, routes = found[0]
        finalists = [(playouts.present, allowed), (plan, allowed)]
        old, new = self._scores(finalists, 0.15 * task.for_plans, least=3)
        gain = float((new - old).mean())
        if gain <= DOUBT * (new - old).std(ddof=1) / sqrt(len(new)):
            return {}, 0.0
        playouts.present = plan
        return routes, gain

    def _among(self, prices: Sequence[TimePrice], share: float) -> TimePrice:
        """A blend of the prices, each by its chance of being the best."""
        playouts = self._playouts
        scores = self._scores(
            [(playouts.present, playouts.detours_allowed(p)) for p in prices], share
        )
        means = scores.mean(axis=1)
        best = prices[int(means.argmax())]
        noise = (scores - scores.mean(axis=0) - (means - means.mean())[:, None]).std()
        error = max(noise / sqrt(scores.shape[1]), 0.5 / scores.shape[1])
        weights = np.exp((means - means.max()) / error)
        weights *= [each.load_seconds == best.load_seconds for each in prices]
        levels = np.log([each.per_second for each in prices])
        return replace(best, per_second=float(np.exp(weights @ levels / weights.sum())))

    def _scores(self, rivals: Sequence[Rival], share: float, least: int = 1) -> Numbers:
        """The worth that each rival serves in each of as many futures as the share allows."""
        effort, playouts = self._take(share), self._playouts
        budget, columns = effort.budget(), list[list[float]]()
        steps = len(rivals) * self._task.futures.expected / ORDERS_PER_STEP
        while len(columns) < least or not (
            budget.over or len(columns) >= MOST_FUTURES or len(columns) * steps >= budget.steps
        ):
            coming = self._future()
            outcomes = (playouts.play(plan, coming, allowed) for plan, allowed in rivals)
            columns.append([self._worth @ each.served for each in outcomes])
        return np.array(columns).T

    def _take(self, share: float) -> Effort:
        """That share of the whole, less any time that earlier work has overrun."""
        whole, share = self._task.effort, min(share, 1 - self._spent)
        self._spent += share
        if whole.seconds is None:
            return whole.share(share)
        return Effort(max(0.0, whole.seconds * self._spent - (perf_counter() - self._began)))

    def _future(self) -> Mask:
        return self._task.futures.chosen(self._chance)

    def _day_ends(self, deadlines: Numbers) -> float:
        """When the last shift does or, if one never does, the last order is due."""
        task = self._task
        closes = max(each.shift.latest for each in task.problem.fleet.vehicles)
        dues = [task.futures.orders[-1].released, *deadlines[np.isfinite(deadlines)]]
        return closes if closes < inf else float(max(dues)) + self._usual_work

    def _spare_share(self, ends: float) -> float:
        planner, problem = self._playouts.planner, self._task.problem
        self._playouts.rewind()
        found = [
            spare_seconds(
                planner.schedule(v.id), v, problem.progress.get(v.id), self._task.now, ends
            )
            for v in problem.fleet.vehicles
        ]
        return sum(spare for spare, _ in found) / max(1e-9, sum(left for _, left in found))

    def _with_loads(self, price: TimePrice, weight: float) -> TimePrice:
        """Load counts in the dimension that would fill the fleet first, if any would."""
        problem, futures = self._task.problem, self._task.futures
        vehicles, pressure = problem.fleet.vehicles, 0.5
        seconds: tuple[float, ...] = ()
        for at in range(min(len(each.capacity) for each in vehicles) if weight else 0):
            unit = replace(price, load_seconds=(0.0,) * at + (1.0,))
            coming = sum(map(unit.seconds_for_load, futures.orders))
            wanted = coming / futures.days + sum(map(unit.seconds_for_load, problem.orders))
            room = sum(each.capacity[at] for each in vehicles)
            if coming and wanted > pressure * room:
                pressure = wanted / max(room, 1e-9)
                usual = coming / len(futures.orders)
                seconds = (0.0,) * at + (weight * self._usual_work / usual,)
        return replace(_times(price, 1 / (1 + weight)), load_seconds=seconds) if seconds else price


def _near(rough: TimePrice, earlier: TimePrice) -> TimePrice:
    return replace(rough, per_second=earlier.per_second, load_seconds=earlier.load_seconds)


def _times(price: TimePrice, factor: float) -> TimePrice:
    return replace(price, per_second=price.per_second * factor)


def _by_period(price: TimePrice, deadlines: Numbers, lost: Numbers, served: Numbers) -> TimePrice:
    """Time is cheap for orders that are due when few are turned away."""
    counted = deadlines[lost + served > 0]
    edges = np.unique(np.quantile(counted, np.arange(1, PERIODS + 1) / PERIODS, method="higher"))
    period = np.minimum(np.searchsorted(edges, deadlines), len(edges) - 1)
    turned_away, came = (np.bincount(period, each, len(edges)) for each in (lost, lost + served))
    # Two orders at the day's own rate steady a period that has few.
    shares = (turned_away + 2 * lost.sum() / came.sum()) / (came + 2)
    pressures = np.minimum(1.0, shares / FULL_PRESSURE)
    return replace(price, deadlines=tuple(edges.tolist()), pressures=tuple(pressures.tolist()))
