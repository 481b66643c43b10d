"""One simulated day, checked and measured."""

import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter, time

from milkrun.checker import check_day
from milkrun.optimiser import warm_up
from milkrun.reports import Day, Summary, summarise
from milkrun.simulation.hindsight import with_hindsight
from milkrun.simulation.running import simulate
from milkrun_loadtest.benchmarks.bench import column
from milkrun_loadtest.benchmarks.live.days import SUITES

HINDSIGHT_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class DayRun:
    """`iterations` for each re-plan replace the day's `seconds` of search."""

    data: Path
    suite: str
    case: str
    seed: int
    seconds: float
    insertion_only: bool = False
    iterations: int | None = None


@dataclass(frozen=True, slots=True)
class DayResult:
    """`home` is when the last vehicle got back, in the input's unit. `wall` includes reading."""

    run: DayRun
    summary: Summary
    home: float
    wall: float
    violations: tuple[str, ...]


def perform_by(deadline: float, run: DayRun) -> DayResult | str | None:
    """A run that raises gives its traceback, so that the others' results are not lost."""
    try:
        return perform(run) if time() < deadline else None
    except Exception:
        return f"{run}\n{traceback.format_exc()}"


def perform(run: DayRun) -> DayResult:
    warm_up()
    began, suite, iterations = perf_counter(), SUITES[run.suite], run.iterations
    scenario = suite.scenario(run.data, run.case, run.seed)
    if run.insertion_only:
        policy, iterations = replace(scenario.fleet.policy, repair_iterations=0), 0
        scenario = replace(scenario, fleet=replace(scenario.fleet, policy=policy))
    day = simulate(scenario, time_limit=run.seconds, iterations=iterations, seed=run.seed)
    wall = perf_counter() - began
    violations = tuple(map(str, check_day(day).violations))
    home = max((route.returned for route in day.routes), default=0.0) / scenario.time_unit
    if run.suite == "li_lim":
        day = _with_best_hindsight(day, run)
    return DayResult(run, summarise(day), home, wall, violations)


def _with_best_hindsight(day: Day, run: DayRun) -> Day:
    """A poor plan with hindsight would flatter the ratio, so the record counts if it is less."""
    day = with_hindsight(day, time_limit=HINDSIGHT_SECONDS, seed=run.seed)
    record = column(run.data / "li_lim" / "best_known.csv", "distance")[run.case]
    return replace(day, hindsight_distance=min(record, day.hindsight_distance or record))
