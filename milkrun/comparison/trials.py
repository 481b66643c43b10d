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
    """A method with its parameters and budget. `swept` is its value of the name being swept.

    Where fleet files are compared, `fleet` names its own, and no `method` means that file's.
    """

    method: str
    parameters: tuple[tuple[str, str], ...] = ()
    time_limit: float | None = None
    iterations: int | None = None
    swept: str = ""
    fleet: str = ""

    @property
    def name(self) -> str:
        return f"{self.fleet} {self.method}".strip()

    @property
    def label(self) -> str:
        return f"{self.name} {self.swept}".rstrip()

    def set_on(self, scenario: Scenario) -> Scenario:
        """The day with this method in its policy."""
        policy = scenario.fleet.policy
        parameters = dict(() if self.method else policy.method_parameters) | dict(self.parameters)
        method, given = self.method or policy.method, tuple(sorted(parameters.items()))
        policy = replace(policy, method=method, method_parameters=given)
        return replace(scenario, fleet=replace(scenario.fleet, policy=policy))


@dataclass(frozen=True, slots=True)
class ContenderRun:
    """The run took `seconds`, and its vehicles were out for `hours` in all."""

    day: str
    contender: Contender
    seed: int
    summary: Summary
    seconds: float
    hours: float = 0.0

    @property
    def unserved(self) -> int:
        return self.summary.rejected + self.summary.failed

    def figure(self, metric: str) -> float:
        return float(getattr(self.summary, metric) or 0.0)


def run_day(scenario: Scenario, contender: Contender, seed: int, simulated: bool) -> Day:
    scenario = contender.set_on(scenario)
    seconds, iterations = contender.time_limit, contender.iterations
    if simulated:
        return simulate(scenario, time_limit=seconds, iterations=iterations, seed=seed)
    scenario = known_in_advance(scenario)
    plan = solve(scenario.problem, time_limit=seconds, iterations=iterations, seed=seed)
    return Day.of_plan(scenario, plan)


def run_trial(scenario: Scenario, contender: Contender, seed: int, simulated: bool) -> ContenderRun:
    policy = contender.set_on(scenario).fleet.policy
    warm_up(None, policy.method, dict(policy.method_parameters))
    began = perf_counter()
    day = run_day(scenario, contender, seed, simulated)
    seconds = perf_counter() - began
    out = sum(route.returned - route.stops[0].set_off for route in day.routes if route.stops)
    return ContenderRun(scenario.name, contender, seed, summarise(day), seconds, out / 3600)
