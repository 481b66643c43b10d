"""Balance, relations and rests, beside OR-Tools with ten times as long."""

from argparse import ArgumentParser
from importlib import import_module
from importlib.util import find_spec
from statistics import fmean
from typing import Any

from milkrun.checker import Verdict, check, score
from milkrun.errors import InputError
from milkrun.model import Plan, Problem
from milkrun.optimiser import solve, warm_up
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables
from milkrun_loadtest.benchmarks.rules.towns import CASES, town

SECONDS = 1.0
PEER_FACTOR = 10
SEEDS = range(3)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--orders", type=int, default=100, help="in each town (default: 100)")
    parser.add_argument("--alone", action="store_true", help="leave OR-Tools out")


def _ours(problem: Problem, budget: dict[str, Any]) -> Plan:
    warm_up()
    return solve(problem, **budget)


def _theirs(problem: Problem, seconds: float, ours: Plan, way: str) -> Verdict:
    peer = import_module("milkrun_loadtest.benchmarks.rules.with_ortools")
    return score(problem, peer.solve(problem, seconds, ours, way))


def _row(bench: Bench, name: str) -> Row:
    seconds = bench.seconds(SECONDS)
    problems = [town(name, seed, bench.options.orders) for seed in bench.some(SEEDS)]
    plans = list(bench.workers.map(_ours, problems, [bench.budget(SECONDS)] * len(problems)))
    ours = list(map(check, problems, plans))
    bench.faults.extend(f"{name}: {each}" for verdict in ours for each in verdict.violations)
    own = name, f"{fmean(v.cost for v in ours):,.0f}", sum(v.unserved for v in ours)
    if bench.options.alone:
        return *own, "", "", "", ""
    runs = [
        [
            bench.workers.submit(_theirs, problem, PEER_FACTOR * seconds, plan, way)
            for way in CASES[name]
        ]
        for problem, plan in zip(problems, plans, strict=True)
    ]
    theirs = [min((run.result() for run in ways), key=_rank) for ways in runs]
    no_worse = sum(_rank(one) <= _rank(other) for one, other in zip(ours, theirs, strict=True))
    invalid = sum(not verdict.ok for verdict in theirs)
    peer = f"{fmean(v.cost for v in theirs):,.0f}", sum(v.unserved for v in theirs), invalid
    return *own, *peer, f"{no_worse} of {len(problems)}"


def _rank(verdict: Verdict) -> tuple[bool, int, float]:
    return not verdict.ok, verdict.unserved, round(verdict.cost, 3)


def beside_ortools(bench: Bench) -> Tables:
    if not (bench.options.alone or find_spec("ortools")):
        raise InputError("OR-Tools", "is not installed: run `make bench`, or give --alone")
    seconds = bench.seconds(SECONDS)
    yield ResultTable(
        f"Mean cost after {seconds:g} s, and OR-Tools' after {PEER_FACTOR * seconds:g} s",
        (
            *("Rule", "milkrun", "Left out"),
            *("OR-Tools", "Left out", "Invalid plans", "milkrun is no worse on"),
        ),
        (_row(bench, name) for name in bench.some(list(CASES))),
    )


STUDIES = {"ortools": beside_ortools}
