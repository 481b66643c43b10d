"""One day simulated with one kind of past, and the file in which results are kept."""

import json
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from random import Random
from time import perf_counter

from milkrun.checker import check_day
from milkrun.forecast import PastDay
from milkrun.model.reasons import OrderStatus
from milkrun.optimiser import warm_up
from milkrun.reports import summarise
from milkrun.simulation.running import simulate
from milkrun_loadtest.benchmarks.anticipation import meals, towns, vienna, waves
from milkrun_loadtest.benchmarks.anticipation.cases import Case
from milkrun_loadtest.benchmarks.anticipation.shop import simulate_with_shop
from milkrun_loadtest.benchmarks.bench import Bench

SUITES = {
    "waves": waves.SUITE,
    "vienna": vienna.SUITE,
    "grubhub": meals.SUITE,
    "rush": towns.RUSH_SUITE,
    "slots": towns.SLOTS_SUITE,
}
NONE, OWN = "none", "own"
MISLEADING = ("elsewhere", "half", "twice")
PASTS = (NONE, OWN, *MISLEADING)


@dataclass(frozen=True, slots=True)
class PastRun:
    """`past` is one of `PASTS`. `iterations` for each re-plan replace the day's `seconds`."""

    suite: str
    case: str
    past: str = OWN
    seconds: float | None = 10.0
    iterations: int | None = None
    seed: int = 0

    @property
    def effort(self) -> str:
        return f"{self.seconds:g} s" if self.iterations is None else f"{self.iterations} steps"

    def __str__(self) -> str:
        return f"{self.suite} {self.case}, past {self.past}, {self.effort}, seed {self.seed}"


@dataclass(frozen=True, slots=True)
class PastResult:
    """`figure` is the suite's own measure. `wall` is the seconds that `simulate` took."""

    run: PastRun
    figure: float
    published: float | None
    served: int
    unserved: int
    distance: float
    wall: float
    faults: Sequence[str]


def case_of(data: Path, run: PastRun) -> Case:
    """Every fleet has the default policy, but that its idle vehicles may be told where to wait."""
    suite = SUITES[run.suite]
    build = suite.strangers if run.past == "elsewhere" and suite.strangers else suite.case
    scenario, published = build(data, run.case)
    fleet = replace(scenario.fleet, policy=replace(scenario.fleet.policy, reposition=True))
    history = _distorted(scenario.history, run.past)
    return Case(replace(scenario, fleet=fleet, history=history), published)


def _distorted(days: tuple[PastDay, ...], past: str) -> tuple[PastDay, ...]:
    if past == "half":
        chance = Random(0)
        halves = (tuple(order for order in day.orders if chance.random() < 0.5) for day in days)
        return tuple(map(PastDay, halves))
    if past == "twice":
        added = (tuple(replace(o, id=f"{o.id}-again") for o in day.orders) for day in days)
        pairs = zip((*days[1:], days[0]), added, strict=True)
        return tuple(PastDay(day.orders + more) for day, more in pairs)
    return () if past == NONE else days


def perform(data: Path, run: PastRun) -> PastResult:
    warm_up()
    scenario, published = case_of(data, run)
    began = perf_counter()
    runner = simulate_with_shop if scenario.bookings else simulate
    day = runner(scenario, time_limit=run.seconds, iterations=run.iterations, seed=run.seed)
    wall, summary = perf_counter() - began, summarise(day)
    faults = list(map(str, check_day(day).violations))
    if run.suite in ("waves", "vienna"):
        owed = (each for each in day.orders if run.suite == "waves" or not each.order.released)
        if left := sum(each.status is not OrderStatus.SERVED for each in owed):
            faults.append(f"{left} orders that the rules require were not served")
        if summary.late:
            faults.append(f"{summary.late} orders were late")
    figure, unserved = SUITES[run.suite].figure(day), summary.rejected + summary.failed
    return PastResult(
        run, figure, published, summary.served, unserved, summary.distance, wall, faults
    )


def results_of(bench: Bench, runs: Sequence[PastRun]) -> list[PastResult]:
    """Each result is saved as it comes. With `--resume`, a run that is saved is not made again."""
    path = bench.options.out / "anticipation.jsonl"
    found = {each.run: each for each in _saved(path)} if bench.options.resume else {}
    jobs = {
        bench.workers.submit(perform, bench.options.data, run): run
        for run in runs
        if run not in found
    }
    for number, job in enumerate(as_completed(jobs), 1):
        if error := job.exception():
            bench.faults.append(f"{jobs[job]}\n{''.join(traceback.format_exception(error))}")
            continue
        found[jobs[job]] = result = job.result()
        with path.open("a", encoding="utf-8") as saved:
            print(json.dumps(asdict(result)), file=saved)
        share = f" ({result.figure / result.published:.3f})" if result.published else ""
        what = f"{result.run}: {result.figure:.6g}{share}, in {result.wall:.1f} s"
        bench.note(f"[{number}/{len(jobs)}] {what}")
    results = [found[run] for run in runs if run in found]
    bench.faults.extend(f"{each.run}: {fault}" for each in results for fault in each.faults)
    return results


def _saved(path: Path) -> Iterator[PastResult]:
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        try:
            fields = json.loads(line)
        except json.JSONDecodeError:
            continue  # a run was stopped while it wrote
        yield PastResult(**fields | {"run": PastRun(**fields["run"])})
