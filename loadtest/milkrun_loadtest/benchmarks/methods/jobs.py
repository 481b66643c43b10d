"""A study asks for runs, which worker processes carry out and check."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from statistics import fmean
from time import process_time

from milkrun.checker import check_day
from milkrun.comparison.trials import Contender, run_day
from milkrun.optimiser import DEFAULT_METHOD, warm_up
from milkrun.reports import Summary, summarise
from milkrun.scenario import Scenario
from milkrun.simulation.hindsight import with_hindsight
from milkrun_loadtest.benchmarks.bench import Bench

HINDSIGHT_ITERATIONS = 5_000


@dataclass(frozen=True, slots=True)
class MethodResult:
    """`rounds` counts each time that a vehicle set out. `seconds` is processor time."""

    summary: Summary
    rounds: int
    seconds: float

    @property
    def unserved(self) -> int:
        return self.summary.rejected + self.summary.failed


Runs = Sequence[Future[MethodResult]]


def method(name: str, iterations: int, **parameters: str | float) -> Contender:
    texts = tuple(sorted((key, str(value)) for key, value in parameters.items()))
    return Contender(name, texts, iterations=iterations)


def default(iterations: int) -> Contender:
    return method(DEFAULT_METHOD, iterations)


def perform(
    scenario: Scenario, contender: Contender, seed: int, simulated: bool, hindsight: bool
) -> MethodResult:
    warm_up(None, contender.method, dict(contender.parameters))
    began = process_time()
    day = run_day(scenario, contender, seed, simulated)
    seconds = process_time() - began
    if violations := check_day(day).violations:
        raise AssertionError(f"{scenario.name}, {contender}, seed {seed}: {violations[0]}")
    if hindsight:
        day = with_hindsight(day, iterations=HINDSIGHT_ITERATIONS)
    return MethodResult(summarise(day), sum(bool(route.stops) for route in day.routes), seconds)


def submit(
    bench: Bench,
    scenario: Scenario,
    contender: Contender,
    seeds: int = 1,
    *,
    simulated: bool = False,
    hindsight: bool = False,
) -> Runs:
    steps, seconds = contender.iterations, contender.time_limit
    contender = replace(
        contender,
        iterations=steps and bench.count(steps),
        time_limit=seconds and bench.seconds(seconds),
    )
    return [
        bench.workers.submit(perform, scenario, contender, seed, simulated, hindsight)
        for seed in range(bench.count(seeds))
    ]


def outcomes(runs: Iterable[Future[MethodResult]]) -> list[MethodResult]:
    return [run.result() for run in runs]


def mean(runs: Iterable[Future[MethodResult]], figure: Callable[[MethodResult], float]) -> float:
    return fmean(map(figure, outcomes(runs)))


def mean_seconds(groups: Iterable[Runs]) -> str:
    return f"{fmean(mean(runs, lambda each: each.seconds) for runs in groups):.2f}"


def excess(value: float, record: float) -> float:
    return 100 * (value / record - 1)
