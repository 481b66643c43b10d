"""Parcel rounds with missed deliveries (Asrese, 2013)."""

from dataclasses import replace
from itertools import product
from random import Random

from milkrun.formats import read
from milkrun.model import Policy, Window
from milkrun.model.policy import Departure, PromiseRule
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.travel import Euclidean
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.methods.jobs import Runs, default, excess, mean, method, submit

MINUTE, HOUR = 60.0, 3600.0
SIZES = {25: "CMT3", 50: "CMT3", 100: "CMT3", 199: "CMT5"}  # CMT3 has the places of R101
MISSED = (0.1, 0.2)
DRAWS = 3
PARALLEL, SEQUENTIAL = method("savings", 1), method("savings", 1, start="sequential-savings")


def _rounds(bench: Bench, size: int) -> Scenario:
    """A unit takes a minute to drive and a stop ten. An eight-hour day has hourly windows."""
    day = read(bench.file(f"cmt/{SIZES[size]}.vrp"))
    orders = tuple(replace(o, task=replace(o.task, service=10 * MINUTE)) for o in day.orders[:size])
    vans = tuple(replace(van, shift=Window(0, 8 * HOUR)) for van in day.fleet.vehicles)
    policy = Policy(
        departure=Departure.DRIVE_FIRST,
        promise=PromiseRule.SLACK,
        promise_period=HOUR,
        promise_at_departure=True,
        replan_every=size,
        change_cost=0.0,
    )
    fleet = replace(day.fleet, vehicles=vans, travel=Euclidean(1 / MINUTE), policy=policy)
    return Scenario(f"{size} parcels", fleet, orders, time_unit=MINUTE)


def _missing(day: Scenario, share: float, draw: int, pass_on: bool) -> Scenario:
    absent = Random(draw).sample(day.orders, round(share * len(day.orders)))
    misses = tuple(Disruption(0.0, DisruptionKind.MISS, order.id) for order in absent)
    fleet = replace(day.fleet, policy=replace(day.fleet.policy, pass_on=pass_on))
    return replace(day, fleet=fleet, disruptions=misses)


def _distance(runs: Runs) -> float:
    return mean(runs, lambda each: each.summary.distance)


def _routes(runs: Runs) -> float:
    return mean(runs, lambda each: each.rounds)


def study(bench: Bench) -> Tables:
    days = {
        size: _rounds(bench, size) for size in list(SIZES)[: 1 if bench.options.quick else None]
    }
    names = {PARALLEL: "Parallel", SEQUENTIAL: "Sequential", default(20_000): "`ruin-recreate`"}
    plans = {who: [submit(bench, day, who) for day in days.values()] for who in names}
    calm = {size: submit(bench, day, PARALLEL, simulated=True) for size, day in days.items()}
    upset = {
        (pass_on, share, size): [
            submit(bench, _missing(days[size], share, draw, pass_on), PARALLEL, simulated=True)[0]
            for draw in range(DRAWS)
        ]
        for pass_on, share, size in product((False, True), MISSED, days)
    }
    yield ResultTable(
        "Routes / distance as planned, by the number of parcels.",
        ["", *map(str, days)],
        [
            [names[who], *(f"{_routes(runs):.0f} / {_distance(runs):.1f}" for runs in row)]
            for who, row in plans.items()
        ],
    )

    def added(runs: Runs, base: Runs) -> str:
        more = excess(_distance(runs), _distance(base)), excess(_routes(runs), _routes(base))
        failed = mean(runs, lambda each: each.unserved)
        return "{:+.0f}% / {:+.0f}%".format(*more) + (f", {failed:.1f} unserved" if failed else "")

    yield ResultTable(
        "Added distance / added routes, as driven.",
        ["", *map(str, days)],
        [
            [
                f"{share:.0%} missed, {'passed on' if pass_on else 'repaired'}",
                *(added(upset[pass_on, share, size], calm[size]) for size in days),
            ]
            for pass_on, share in product((False, True), MISSED)
        ],
    )
