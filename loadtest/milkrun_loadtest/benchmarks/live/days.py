"""The benchmark's days: which cases each has, and how a case becomes a scenario."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import exp
from pathlib import Path
from random import Random

from milkrun.formats import read
from milkrun.model import Policy, Task, Window
from milkrun.model.policy import PromiseRule
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.simulation.generating import HOUR, MEDIAN_MINUTES, MINUTE, Recipe, generate
from milkrun.simulation.protocol import stage
from milkrun.travel import Euclidean

LARGE_DAY = "7o100t100s1p100"
PLAIN_MEAN = "plain mean"
SKEWED = Recipe(
    orders=150, vehicles=5, windows=1.0, window_hours=1.0, shipments=0.0, skew=0.5, disruptions=0.0
)


@dataclass(frozen=True, slots=True)
class Suite:
    """`seconds` is the search time of one day. With `baseline`, insertion alone is run as well."""

    cases: Callable[[Path], list[str]]
    scenario: Callable[[Path, str, int], Scenario]
    seconds: float
    baseline: bool = False


def _stems(folder: str, pattern: str) -> Callable[[Path], list[str]]:
    return lambda data: sorted(path.stem for path in (data / folder).glob(pattern))


def _service_day(data: Path, case: str, _: int) -> Scenario:
    return read(data / "service_day" / f"{case}.csv", data / "service_day" / "fleet.toml")


def _kilby(data: Path, case: str, _: int) -> Scenario:
    return stage(read(data / "kilby" / f"{case}.vrp"), slices=25, cutoff=0.5)


def _li_lim(data: Path, case: str, _: int) -> Scenario:
    day = read(data / "li_lim" / "100" / f"{case}.txt")
    return stage(day, lookahead=day.fleet.vehicles[0].shift.latest / 4)


def _grubhub(data: Path, case: str, _: int) -> Scenario:
    return read(data / "grubhub" / case)


def _missed_shares(data: Path) -> list[str]:
    return ["0", "0.1", "0.2"] if (data / "solomon" / "R101.txt").exists() else []


def _missed(data: Path, case: str, seed: int) -> Scenario:
    """Asrese's round: a unit is a minute, the day has eight hours, and promises have slack."""
    day = read(data / "solomon" / "R101.txt")
    orders = tuple(
        replace(order, task=Task(order.task.place, service=10 * MINUTE)) for order in day.orders
    )
    fleet = replace(
        day.fleet,
        vehicles=tuple(replace(each, shift=Window(0.0, 8 * HOUR)) for each in day.fleet.vehicles),
        travel=Euclidean(1 / MINUTE),
        policy=Policy(promise=PromiseRule.SLACK, promise_at_departure=True),
    )
    absent = Random(seed).sample(orders, round(float(case) * len(orders)))
    misses = tuple(Disruption(0.0, DisruptionKind.MISS, order.id) for order in absent)
    return Scenario(day.name, fleet, orders, time_unit=MINUTE, disruptions=misses)


def _caution(_: Path, case: str, seed: int) -> Scenario:
    """The plain mean is the true one of each job type, which a learner has yet to find."""
    day = generate(SKEWED, seed)
    if case != PLAIN_MEAN:
        return replace(day, fleet=replace(day.fleet, credibility=float(case)))
    to_mean = MINUTE * exp(SKEWED.skew**2 / 2)
    orders = tuple(
        replace(order, task=replace(order.task, service=to_mean * MEDIAN_MINUTES[order.job_type]))
        for order in day.orders
    )
    return replace(day, orders=orders)


SUITES = {
    "service_day": Suite(_stems("service_day", "orders-*.csv"), _service_day, 10.0, baseline=True),
    "li_lim": Suite(_stems("li_lim/100", "l*.txt"), _li_lim, 0.2, baseline=True),
    "grubhub": Suite(_stems("grubhub", "0o50*"), _grubhub, 3.0),
    "grubhub_large": Suite(_stems("grubhub", LARGE_DAY), _grubhub, 10.0),
    "missed": Suite(_missed_shares, _missed, 0.5),
    "credibility": Suite(lambda _: ["0.3", "0.6", "0.9", PLAIN_MEAN], _caution, 0.5),
    "kilby": Suite(_stems("kilby", "*.vrp"), _kilby, 10.0, baseline=True),
}
