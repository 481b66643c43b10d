"""One run of one contender on one day."""

from dataclasses import dataclass, replace
from time import perf_counter

from milkrun.formats.instance import known_in_advance
from milkrun.optimiser import solve, warm_up
from milkrun.reports import Day, Summary, summarise
from milkrun.scenario import Scenario
from milkrun.simulation.running import simulate

METRICS = ("cost", "distance", "vehicles", "served", "mean_wait", "total_lateness")


@dataclass(frozen=True, slots=True)
class Contender:
    """A method with its parameters and budget. `swept` is its value of the name being swept."""

    method: str
    parameters: tuple[tuple[str, str], ...] = ()
    time_limit: float | None = None
    iterations: int | None = None
    swept: str = ""

    @property
    def label(self) -> str:
        return f"{self.method} {self.swept}".rstrip()


@dataclass(frozen=True, slots=True)
class ContenderRun:
    day: str
    contender: Contender
    seed: int
    summary: Summary
    seconds: float

    @property
    def unserved(self) -> int:
        return self.summary.rejected + self.summary.failed

    def figure(self, metric: str) -> float:
        return float(getattr(self.summary, metric) or 0.0)


def run_day(scenario: Scenario, contender: Contender, seed: int, simulated: bool) -> Day:
    policy = replace(
        scenario.fleet.policy, method=contender.method, method_parameters=contender.parameters
    )
    scenario = replace(scenario, fleet=replace(scenario.fleet, policy=policy))
    seconds, iterations = contender.time_limit, contender.iterations
    if simulated:
        return simulate(scenario, time_limit=seconds, iterations=iterations, seed=seed)
    scenario = known_in_advance(scenario)
    plan = solve(scenario.problem, time_limit=seconds, iterations=iterations, seed=seed)
    return Day.of_plan(scenario, plan)


def run_trial(scenario: Scenario, contender: Contender, seed: int, simulated: bool) -> ContenderRun:
    warm_up(None, contender.method, dict(contender.parameters))
    began = perf_counter()
    day = run_day(scenario, contender, seed, simulated)
    seconds = perf_counter() - began
    return ContenderRun(scenario.name, contender, seed, summarise(day), seconds)
