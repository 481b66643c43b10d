"""Which orders leave the depot now, and which wait for company.

This is the conditional dispatch of Lan, van Doorn, Wouda, Rijal and Bhulai (2024). Their waves
are fixed; here the next one is when enough new orders are expected to be worth waiting for.
"""

from collections import Counter
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from milkrun.forecast.advice import Deferral
from milkrun.forecast.futures import Futures
from milkrun.forecast.tasks import Ballot, Effort, Poll, PollResult, SolverPool
from milkrun.forecast.trips import at_depot, depot_part, is_depot_goods
from milkrun.model import Problem

ROUNDS = 3
GO_SHARE = 0.5
WAIT_SHARE = 0.8
FOR_ROUTES = 0.15
# As shares of the orders at the depot: the company that is waited for, and how far futures reach.
WAVE = 0.15
REACH = 0.4
LEAST_REACH = 40
LONGEST_REACH = 300
FUTURES_IN_A_ROUND = (3, 40)
# The search that one future needs for each of its orders. A rougher plan sends too much at once.
STEPS_PER_ORDER = 70
SECONDS_PER_STEP = 1e-5


class Departures(NamedTuple):
    until: float
    going: frozenset[str]
    deferred: tuple[Deferral, ...]
    plan: PollResult


def next_wave(problem: Problem, futures: Futures) -> float | None:
    """When company will have come for the goods at the depot, if some can leave before then."""
    goods, coming = at_depot(problem), tuple(filter(is_depot_goods, futures.orders))
    if not goods or len(coming) < futures.days:
        return None
    company = replace(futures, orders=coming)
    until = company.time_of(min(max(1.0, WAVE * len(goods)), company.expected / 2))
    opens = min(vehicle.shift.earliest for vehicle in problem.fleet.vehicles)
    return until if opens < until else None


def choose_departures(
    problem: Problem,
    futures: Futures,
    until: float,
    solvers: SolverPool,
    effort: Effort,
    seed: int,
    *,
    crowded: bool,
) -> Departures:
    """A `crowded` fleet looks further ahead, as a vehicle that waits loses time that it needs."""
    undecided = {order.id for order in at_depot(problem)}
    reach = (
        LONGEST_REACH if crowded else min(max(LEAST_REACH, REACH * len(undecided)), LONGEST_REACH)
    )
    futures = futures.until(max(until, futures.time_of(reach)))
    problem = depot_part(problem, futures.expected)
    planned, count = _polling(effort, len(problem.orders) + futures.expected, solvers.count)
    each = effort.share((1 - FOR_ROUTES) / planned)
    poll = Poll(problem, each, seed, until, futures, count)
    waits: dict[str, Deferral] = {}
    rounds = 0
    while undecided and rounds < planned:
        rounds += 1
        polls = [replace(poll, seed=seed + rounds * 1009 + n) for n in range(solvers.count)]
        ballots = [ballot for result in solvers.run(polls) for ballot in result.ballots]
        votes, cast = Counter(key for each in ballots for key in each.going), len(ballots)
        going = {key for key in undecided if votes[key] > GO_SHARE * cast}
        waits.update((key, Deferral(key, cast - votes[key], cast)) for key in undecided)
        waiting = {key for key in undecided if waits[key].waited >= WAIT_SHARE * cast}
        undecided -= going | waiting
        poll = replace(poll, going=poll.going | going, waiting=poll.waiting | waiting)
        poll = replace(poll, leaving=_leaving(problem, ballots) if poll.going else frozenset())
    rest = effort.share(FOR_ROUTES + (planned - rounds) * (1 - FOR_ROUTES) / planned / 2)
    best = _routes_for(replace(poll, effort=rest, futures=Futures(), count=0), solvers)
    deferred = tuple(waits[key] for key in sorted(waits.keys() - poll.going))
    return Departures(until, poll.going, deferred, best)


def last_departures(problem: Problem, solvers: SolverPool, effort: Effort, seed: int) -> PollResult:
    """Routes for all the goods at the depot, with none held back."""
    going = frozenset(order.id for order in at_depot(problem))
    return _routes_for(Poll(depot_part(problem, 0.0), effort, seed, 0.0, going=going), solvers)


def _routes_for(poll: Poll, solvers: SolverPool) -> PollResult:
    polls = [replace(poll, seed=poll.seed + number) for number in range(solvers.count)]
    plans: list[PollResult] = solvers.run(polls)
    return min(plans, key=lambda each: (not each.routes, each.dearer))


def _polling(effort: Effort, orders: float, solvers: int) -> tuple[int, int]:
    """The rounds, and each solver's futures in a round. Little effort goes into few good plans."""
    steps = (effort.seconds or 0.0) / SECONDS_PER_STEP if effort.steps is None else effort.steps
    affordable = (1 - FOR_ROUTES) * steps / (STEPS_PER_ORDER * max(1.0, orders))
    least, most = (ceil(count / solvers) for count in FUTURES_IN_A_ROUND)
    rounds = max(1, min(ROUNDS, round(affordable / least)))
    return rounds, max(least, min(most, round(affordable / rounds)))


def _leaving(problem: Problem, ballots: list[Ballot]) -> frozenset[str]:
    """As many as any future sent, and those that were sent most often."""
    sent = Counter(key for each in ballots for key in each.leaving)
    ranked = sorted((each.id for each in problem.fleet.vehicles), key=lambda key: -sent[key])
    return frozenset(ranked[: max(len(each.leaving) for each in ballots)])
