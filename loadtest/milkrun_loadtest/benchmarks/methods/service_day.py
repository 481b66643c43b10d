"""Wibowo's service day (2012), and his clustered insertion."""

from dataclasses import replace
from itertools import product

from milkrun.formats import read
from milkrun.scenario import Scenario
from milkrun.simulation.protocol import stage
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.methods.jobs import (
    Runs,
    default,
    mean,
    mean_seconds,
    method,
    submit,
)

SEEDS, EFFECT_SEEDS = 5, 3
CONTENDERS = (method("fuzzy-acs", 10), method("fuzzy-sa", 100), default(2000))
# By the share of orders that arrive during the day: served, failed and the mean wait in hours.
PUBLISHED = {
    0: (50, 0, 4.01),
    25: (50, 0, 3.97),
    50: (50, 0, 2.89),
    75: (48.3, 0, 2.26),
    100: (37.53, 2, 1.52),
}
WAITS_BY_SLICES = {6: 2.96, 12: 2.88, 24: 2.85, 48: 2.84}
CREDIBILITIES = (0.3, 0.6, 0.9)
SERVED_BY_FLEET = {3: (37.8, 33.8, 30.0), 4: (49.4, 45.1, 40.5), 5: (50, 50, 49), 6: (50, 50, 50)}
CLUSTERED = {"CMT1": 573.65, "CMT2": 995.83, "CMT3": 942.29, "CMT4": 1298.60, "CMT5": 1650.75}


def _day(
    bench: Bench, dynamism: int, slices: int = 12, vehicles: int = 5, credibility: float = 0.6
) -> Scenario:
    day = read(
        bench.file(f"service_day/orders-dod{dynamism}.csv"), bench.file("service_day/fleet.toml")
    )
    vans = tuple(replace(day.fleet.vehicles[0], id=f"van-{n}") for n in range(vehicles))
    fleet = replace(day.fleet, vehicles=vans, credibility=credibility)
    return stage(replace(day, fleet=fleet), slices=slices)


def _served(runs: Runs) -> float:
    return mean(runs, lambda each: each.summary.served)


def _wait(runs: Runs) -> float:
    return mean(runs, lambda each: each.summary.mean_wait)


def _cell(runs: Runs) -> str:
    failed = mean(runs, lambda each: each.summary.failed)
    return f"{_served(runs):.1f} / {failed:.1f} / {_wait(runs):.2f}"


def study(bench: Bench) -> Tables:
    ants, shares = CONTENDERS[0], bench.some(list(PUBLISHED))
    days = {
        who: [submit(bench, _day(bench, share), who, SEEDS, simulated=True) for share in shares]
        for who in CONTENDERS
    }
    sliced = {
        slices: submit(bench, _day(bench, 50, slices), ants, EFFECT_SEEDS, simulated=True)
        for slices in bench.some(list(WAITS_BY_SLICES))
    }
    sizes = bench.some(list(SERVED_BY_FLEET))
    fleets = {
        (size, level): submit(
            bench, _day(bench, 50, 12, size, level), ants, EFFECT_SEEDS, simulated=True
        )
        for size, level in product(sizes, CREDIBILITIES)
    }
    yield ResultTable(
        "Served / failed / mean wait in hours, by degree of dynamism.",
        ["", *(f"{share / 100:g}" for share in shares), "Seconds a day"],
        [
            ["Published", *(" / ".join(map(str, PUBLISHED[share])) for share in shares), ""],
            *(
                [f"`{who.method}`", *map(_cell, row), mean_seconds(row)]
                for who, row in days.items()
            ),
        ],
    )
    yield ResultTable(
        "Mean wait in hours by the number of slices, at dynamism 0.5.",
        ["", *map(str, sliced)],
        [
            ["Published", *(WAITS_BY_SLICES[slices] for slices in sliced)],
            ["`fuzzy-acs`", *(f"{_wait(runs):.2f}" for runs in sliced.values())],
        ],
    )
    yield ResultTable(
        "Served at credibility 0.3 / 0.6 / 0.9, by the number of vehicles, at dynamism 0.5.",
        ["", *map(str, sizes)],
        [
            ["Published", *(" / ".join(map(str, SERVED_BY_FLEET[size])) for size in sizes)],
            [
                "`fuzzy-acs`",
                *(
                    " / ".join(f"{_served(fleets[size, level]):.1f}" for level in CREDIBILITIES)
                    for size in sizes
                ),
            ],
        ],
    )
    names = bench.some(list(CLUSTERED))
    yield ResultTable(
        "Length by clustered insertion alone, with the smallest fleet that serves all.",
        ["", *names],
        [
            ["Published", *(f"{CLUSTERED[name]:.2f}" for name in names)],
            ["milkrun", *(f"{_clustered_length(bench, name):.2f}" for name in names)],
        ],
    )


def _clustered_length(bench: Bench, name: str) -> float:
    day = read(bench.file(f"cmt/{name}.vrp"))
    start = method("savings", 0, start="clustered-insertion")
    for size in range(bench.records("cmt/best_known.csv")[name].vehicles, len(day.fleet.vehicles)):
        fleet = replace(day.fleet, vehicles=day.fleet.vehicles[:size])
        outcome = submit(bench, replace(day, fleet=fleet), start)[0].result()
        if not outcome.unserved:
            break
    return outcome.summary.distance
