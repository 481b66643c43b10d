"""Pickup and delivery on Li and Lim's instances: Martins (2017) and El-Omari (2009)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean

from milkrun.comparison.student import paired_test
from milkrun.comparison.trials import Contender
from milkrun.formats import read
from milkrun.methods.vns_tabu_gls import ORDERS
from milkrun.reports.summary import working_day
from milkrun.scenario import Scenario
from milkrun.simulation.protocol import stage
from milkrun_loadtest.benchmarks.bench import Bench, BestKnown, ResultTable, Tables
from milkrun_loadtest.benchmarks.methods.jobs import (
    MethodResult,
    Runs,
    default,
    excess,
    mean,
    mean_seconds,
    method,
    outcomes,
    submit,
)

# Vehicles over the best known, and distance over it in per cent.
CLASS_MEANS = {
    "lc1": (0.31, -4.1),
    "lc2": (0, 0.9),
    "lr1": (1.39, 11.3),
    "lr2": (1.05, 35.3),
    "lrc1": (2, 7.3),
    "lrc2": (1.35, 28.9),
}
ANT_SECONDS = 10.0
LOOKAHEAD, INTERVAL = 45.0, 15.0
EVERY_NTH_INSTANCE = 5
LOOKAHEAD_SHARES = (0.2, 0.05, 0.01)  # of the day; the orders are compared at the first


def ant_study(bench: Bench) -> Tables:
    records, paths = bench.records("li_lim/best_known.csv"), bench.files("li_lim/100")
    day = stage(read(bench.file("li_lim/100/lc101.txt")), LOOKAHEAD)
    policy = replace(day.fleet.policy, interval=INTERVAL, predict=True)
    day = replace(day, fleet=replace(day.fleet, policy=policy))
    live = {
        who: submit(bench, day, who, 3, simulated=True)
        for who in (method("acs-ls", 8), default(1000))
    }
    planned = {
        who: {path.stem: submit(bench, read(path), who) for path in paths}
        for who in (Contender("acs-ls", time_limit=ANT_SECONDS), default(20_000))
    }
    classes = [name for name in CLASS_MEANS if any(path.stem[:-2] == name for path in paths)]
    rows = [["Published", *("{:+.2f}, {:+.1f}%".format(*CLASS_MEANS[c]) for c in classes), "1200"]]
    for who, runs in planned.items():
        cells = (_class_mean(runs, records, name) for name in classes)
        rows.append([f"`{who.method}`", *cells, mean_seconds(runs.values())])
    title = "Mean excess over the best known, in vehicles and in distance."
    yield ResultTable(title, ["", *classes, "Seconds"], rows)
    yield ResultTable(
        f"lc101 as a dynamic day, with lookahead {LOOKAHEAD:g} and interval {INTERVAL:g}.",
        ["", "Unserved", "Vehicles", "Distance"],
        [
            ["Published", 0, 10, 828.94],
            *([f"`{who.method}`", *_totals(runs)] for who, runs in live.items()),
        ],
    )


def _class_mean(runs: dict[str, Runs], records: dict[str, BestKnown], name: str) -> str:
    pairs = [(runs[each][0].result().summary, records[each]) for each in runs if each[:-2] == name]
    vehicles = fmean(found.vehicles - best.vehicles for found, best in pairs)
    distance = fmean(excess(found.distance, best.distance) for found, best in pairs)
    return f"{vehicles:+.2f}, {distance:+.1f}%"


def _totals(runs: Runs) -> list[str]:
    return [
        f"{mean(runs, lambda each: each.unserved):.1f}",
        f"{mean(runs, lambda each: each.summary.vehicles):.1f}",
        f"{mean(runs, lambda each: each.summary.distance):.2f}",
    ]


def _dynamic(path: Path, share: float) -> Scenario:
    day = read(path, objective="cost")
    policy = replace(day.fleet.policy, replan_every=10, change_cost=0.0)
    day = replace(day, fleet=replace(day.fleet, policy=policy))
    return stage(day, share * working_day(day)[1])


def neighbourhood_study(bench: Bench) -> Tables:
    paths = bench.files("li_lim/100", EVERY_NTH_INSTANCE)

    def days(who: Contender, share: float, hindsight: bool = False) -> Runs:
        staged = (_dynamic(path, share) for path in paths)
        return [submit(bench, day, who, simulated=True, hindsight=hindsight)[0] for day in staged]

    orders = {
        (order, adaptive): days(
            method("vns-tabu-gls", 5, order=order, adaptive=adaptive), LOOKAHEAD_SHARES[0]
        )
        for order, adaptive in product(bench.some(list(ORDERS)), (False, True))
    }
    ratios = {
        (who.method, share): days(who, share, hindsight=True)
        for who in (method("vns-tabu-gls", 5), default(2000))
        for share in bench.some(LOOKAHEAD_SHARES)
    }
    rows = []
    for order in bench.some(list(ORDERS)):
        both = orders[order, False], orders[order, True]
        fixed, adaptive = ([each.summary.distance for each in outcomes(runs)] for runs in both)
        figures = f"{fmean(fixed):.1f}", f"{fmean(adaptive):.1f}"
        rows.append(
            [f"`{order}`", *figures, f"{paired_test(fixed, adaptive):.2f}", mean_seconds(both)]
        )
    yield ResultTable(
        f"Mean distance on {len(paths)} dynamic days.",
        ["`order`", "Fixed", "Adaptive", "p, paired t-test", "Seconds a day"],
        rows,
    )
    yield ResultTable(
        "Competitive ratios on the same days, by lookahead as a share of the day.",
        ["", "Lookahead", "Dynamism", "Unserved", "Mean ratio", "Range"],
        [[f"`{name}`", share, *_ratios(outcomes(runs))] for (name, share), runs in ratios.items()],
    )


def _ratios(days: Sequence[MethodResult]) -> list[str]:
    ratios = [ratio for day in days if (ratio := day.summary.competitive_ratio)]
    return [
        f"{fmean(day.summary.dynamism.degree for day in days):.2f}",
        f"{fmean(day.unserved for day in days):.1f}",
        f"{fmean(ratios):.2f}",
        f"{min(ratios):.2f} to {max(ratios):.2f}",
    ]
