"""From a brief and past days to advice. The work itself goes to solvers."""

from collections import Counter
from dataclasses import replace
from math import ceil, inf
from statistics import geometric_mean
from time import perf_counter

import numpy as np

from milkrun.forecast.advice import Advice, Counsel, Demand, TimePrice
from milkrun.forecast.brief import Brief
from milkrun.forecast.departures import choose_departures, last_departures, next_wave
from milkrun.forecast.futures import Futures
from milkrun.forecast.likeness import first_place
from milkrun.forecast.sampling import Forecast
from milkrun.forecast.tasks import Appraisal, AppraisalResult, Effort, Routes, SolverPool
from milkrun.forecast.trips import at_depot, is_depot_goods
from milkrun.model.policy import AdmissionRule, Departure

REVIEWS = 24  # in a day, evenly by its orders
NEWS = 0.15  # of the orders at the depot: once so many more have come, advice is due
FOR_PLANS = 0.6
FOR_FIRST_PLAN = 0.8
FOR_PRICE_BESIDE_DEPARTURES = 0.1
DEMAND_PLACES = 32


def advise(
    brief: Brief, forecast: Forecast, solvers: SolverPool, effort: Effort, seed: int
) -> Counsel:
    began, chance = perf_counter(), np.random.default_rng(seed)
    problem, policy = brief.problem, brief.problem.fleet.policy
    futures = forecast.sample(brief, chance) if problem.fleet.vehicles else Futures()
    between = max(1, ceil((len(brief.seen) + futures.expected) / REVIEWS))
    advice = Advice(brief.day, brief.now, inf, brief.decided + between)
    may_wait = policy.departure is Departure.AUTO and not brief.is_later
    until = next_wave(problem, futures) if may_wait else None
    if until is None and brief.earlier and brief.earlier.deferred and at_depot(problem):
        # No more company will come, and the trips that waited for it were only roughly planned.
        plan = last_departures(problem, solvers, effort, seed)
        advice = replace(advice, review=brief.now if futures.orders else inf)
        return Counsel(advice, _for_all(brief, plan.routes), 0.0)
    if not futures.orders:
        return Counsel(advice, {})
    advice = replace(
        advice, review=futures.time_of(between), demand=_demand(brief, futures, chance)
    )

    def left(share: float) -> Effort:
        if effort.seconds is None:
            return effort.share(share)
        return Effort(share * max(0.0, effort.seconds - (perf_counter() - began)))

    share = 1.0 if until is None else FOR_PRICE_BESIDE_DEPARTURES
    found = _appraised(brief, futures, solvers, left(share), seed, with_plans=until is None)
    advice = replace(advice, price=found.price)
    if until is None:
        return Counsel(advice, _for_all(brief, found.routes), found.gain * brief.order_cost)
    crowded = found.price is not None and found.price.is_high
    chosen = choose_departures(problem, futures, until, solvers, left(1.0), seed, crowded=crowded)
    advice = replace(
        advice,
        review=until,
        decided=brief.decided + ceil(NEWS * len(at_depot(problem))),
        going=chosen.going,
        deferred=chosen.deferred,
        # Long enough for the next advice to come first, even if no order does.
        deferred_until=2 * until - brief.now,
    )
    # A vote gives no figure, so these routes stand unless the day has moved far against them.
    worth = chosen.plan.dearer + brief.order_cost
    return Counsel(advice, _for_all(brief, chosen.plan.routes), worth)


def _appraised(
    brief: Brief, futures: Futures, solvers: SolverPool, effort: Effort, seed: int, with_plans: bool
) -> AppraisalResult:
    """Each solver appraises alone. Their prices are averaged, and the best of their plans kept."""
    problem, earlier = brief.problem, brief.earlier.price if brief.earlier else None
    refuses = problem.fleet.policy.admission is AdmissionRule.WORTHWHILE
    for_plans = (FOR_PLANS if earlier else FOR_FIRST_PLAN) if refuses else 1.0
    for_plans *= with_plans and bool(problem.orders)
    task = Appraisal(problem, effort, seed, futures, brief.now, refuses, for_plans, earlier)
    results: list[AppraisalResult] = solvers.run(
        [replace(task, seed=seed + each) for each in range(solvers.count)]
    )
    prices = [each.price for each in results if each.price]
    if 2 * len(prices) < len(results):
        return AppraisalResult()
    return replace(max(results, key=lambda each: each.gain), price=_averaged(prices))


def _averaged(prices: list[TimePrice]) -> TimePrice:
    first = prices[0]
    alike = (each for each in prices if bool(each.load_seconds) == bool(first.load_seconds))
    return replace(first, per_second=geometric_mean(each.per_second for each in alike))


def _for_all(brief: Brief, routes: Routes) -> Routes:
    """A vehicle whose orders have all gone to others has an empty route."""
    moved = {step.order for steps in routes.values() for step in steps if step.order}
    emptied = (
        k for k, steps in brief.problem.routes.items() if any(s.order in moved for s in steps)
    )
    return {**dict.fromkeys(emptied, ()), **routes}


def _demand(brief: Brief, futures: Futures, chance: np.random.Generator) -> tuple[Demand, ...]:
    """Where the next orders begin: about two for each vehicle. Depot goods begin at the depot."""
    fleet = brief.problem.fleet
    if brief.is_later or not fleet.policy.reposition:
        return ()
    until = futures.time_of(max(DEMAND_PLACES / futures.days, 2 * len(fleet.vehicles)))
    orders = futures.until(until).orders
    if any(map(is_depot_goods, orders)) and not all(each.stock for each in fleet.vehicles):
        return ()
    some = [first_place(orders[at]) for at in chance.permutation(len(orders))]
    while len(counts := Counter(some)) > DEMAND_PLACES:
        some = some[: len(some) * 9 // 10]
    rate = len(orders) / futures.days / (until - brief.now) / len(some)
    return tuple(Demand(place, rate * count) for place, count in counts.items())
