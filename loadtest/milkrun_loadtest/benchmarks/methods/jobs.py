"""A study asks for runs, which worker processes carry out and check."""

import csv
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from time import process_time
from typing import TypeVar

from milkrun.checker import check_day
from milkrun.comparison.trials import Contender, run_day
from milkrun.errors import InputError
from milkrun.reports import Summary, summarise
from milkrun.routing import warm_up
from milkrun.routing.solving import DEFAULT_METHOD
from milkrun.scenario import Scenario
from milkrun.simulation.hindsight import with_hindsight

Item = TypeVar("Item")

HINDSIGHT_ITERATIONS = 5_000


@dataclass(frozen=True, slots=True)
class Outcome:
    """`rounds` counts each time that a vehicle set out. `seconds` is processor time."""

    summary: Summary
    rounds: int
    seconds: float

    @property
    def unserved(self) -> int:
        return self.summary.rejected + self.summary.failed


@dataclass(frozen=True, slots=True)
class Record:
    vehicles: int
    distance: float


Runs = Sequence[Future[Outcome]]


def method(name: str, iterations: int, **parameters: str | float) -> Contender:
    texts = tuple(sorted((key, str(value)) for key, value in parameters.items()))
    return Contender(name, texts, iterations=iterations)


def default(iterations: int) -> Contender:
    return method(DEFAULT_METHOD, iterations)


def perform(
    scenario: Scenario, contender: Contender, seed: int, simulated: bool, hindsight: bool
) -> Outcome:
    warm_up(None, contender.method, dict(contender.parameters))
    began = process_time()
    day = run_day(scenario, contender, seed, simulated)
    seconds = process_time() - began
    if violations := check_day(day).violations:
        raise AssertionError(f"{scenario.name}, {contender}, seed {seed}: {violations[0]}")
    if hindsight:
        day = with_hindsight(day, iterations=HINDSIGHT_ITERATIONS)
    return Outcome(summarise(day), sum(bool(route.stops) for route in day.routes), seconds)


@dataclass(frozen=True, slots=True)
class Bench:
    """A `quick` bench runs a sample with a fiftieth of each budget, to try the studies out."""

    data: Path
    workers: Executor
    quick: bool = False

    def run(
        self,
        scenario: Scenario,
        contender: Contender,
        seeds: int = 1,
        *,
        simulated: bool = False,
        hindsight: bool = False,
    ) -> Runs:
        if self.quick:
            steps, seconds, seeds = contender.iterations, contender.time_limit, 1
            contender = replace(
                contender, iterations=steps and steps // 50 + 1, time_limit=seconds and seconds / 50
            )
        return [
            self.workers.submit(perform, scenario, contender, seed, simulated, hindsight)
            for seed in range(seeds)
        ]

    def some(self, items: Sequence[Item]) -> Sequence[Item]:
        return items[:: max(1, len(items) - 1)] if self.quick else items

    def file(self, name: str) -> Path:
        if not (self.data / name).exists():
            raise InputError("--data", f"{self.data} has no {name}")
        return self.data / name

    def files(self, folder: str, every: int = 1) -> Sequence[Path]:
        return self.some(sorted(self.file(folder).glob("*.txt"))[::every])

    def records(self, name: str) -> dict[str, Record]:
        with self.file(name).open(newline="", encoding="utf-8") as file:
            return {
                row["instance"]: Record(int(row["vehicles"]), float(row["distance"]))
                for row in csv.DictReader(file)
            }


def outcomes(runs: Iterable[Future[Outcome]]) -> list[Outcome]:
    return [run.result() for run in runs]


def mean(runs: Iterable[Future[Outcome]], figure: Callable[[Outcome], float]) -> float:
    return fmean(map(figure, outcomes(runs)))


def mean_seconds(groups: Iterable[Runs]) -> str:
    return f"{fmean(mean(runs, lambda each: each.seconds) for runs in groups):.2f}"


def excess(value: float, record: float) -> float:
    return 100 * (value / record - 1)


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return f"{title}\n\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
