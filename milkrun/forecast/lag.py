"""Advice that takes time to work out, while the day goes on."""

from dataclasses import replace

from milkrun.forecast.advice import Counsel
from milkrun.forecast.brief import Brief
from milkrun.forecast.trips import not_before, only
from milkrun.model import Problem
from milkrun.routing import Planner

# A day that opens within this many seconds is advised on as it will then stand.
SOON = 900.0
HELD = 2.0  # a new order waits for its advice and then for a search, at most this many lags


def as_of(brief: Brief, lag: float) -> Brief:
    """The brief as it will stand when its advice arrives, `lag` seconds on.

    Routes that had to begin sooner could not be adopted, so a vehicle whose route cannot wait is
    left out with its orders. Later orders come late too: a trip that waits for them must also
    outlast their burst and their own advice.
    """
    problem, arrives = brief.problem, brief.now + lag
    if brief.is_later or not problem.fleet.vehicles:
        return brief
    opens = min(vehicle.shift.earliest for vehicle in problem.fleet.vehicles)
    late = HELD * lag
    now = late + (opens if brief.now < opens <= brief.now + SOON else brief.now)
    start = brief.day_start
    # Orders that were sent in just ahead of the day count with those known at its start.
    known = (start if 0 < start - each.released <= SOON else each.released for each in brief.seen)
    return replace(
        brief,
        now=now,
        problem=waiting_until(problem, arrives),
        day_start=start + late,
        seen=tuple(replace(o, released=t + late) for o, t in zip(brief.seen, known, strict=True)),
        cutoff=brief.cutoff + late,
    )


def waiting_until(problem: Problem, time: float) -> Problem:
    """With no vehicle setting off before then, less those whose routes cannot wait."""
    vehicles = tuple(not_before(each, time) for each in problem.fleet.vehicles)
    later = replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))
    planner = Planner.of(later)
    return only(later, [each for each in vehicles if planner.feasible(each.id)])


def in_time(counsel: Counsel, asked: Brief, lag: float) -> Counsel:
    """What was worked out `as_of` that lag, on the clock of the brief that was `asked`."""
    advice = counsel.advice
    if asked.is_later:
        return counsel
    review = advice.review - HELD * lag
    return counsel._replace(advice=replace(advice, time=asked.now, review=review, lag=HELD * lag))
