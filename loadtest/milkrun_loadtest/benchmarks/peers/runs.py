"""One solver on one instance, and the file in which results are kept."""

import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path

from milkrun.checker import score
from milkrun_loadtest.benchmarks.peers.sets import SetInstance

SOLVERS = {
    "milkrun": "milkrun",
    "release": "Last release",
    "pyvrp": "PyVRP",
    "commiv": "commiv",
    "vroom": "VROOM",
    "ortools": "OR-Tools",
}
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class SolverResult:
    """`status` is ok, incomplete, invalid, no answer, stopped (it overran) or failed (an error)."""

    set_name: str
    instance: str
    solver: str
    seconds: float
    seed: int
    best_vehicles: int
    best_cost: float
    status: str = "failed"
    wall: float = 0.0
    vehicles: int = 0
    cost: float = 0.0
    detail: str = ""
    version: int = FORMAT_VERSION

    @property
    def key(self) -> tuple[str, str, str, float, int]:
        return self.set_name, self.instance, self.solver, self.seconds, self.seed

    @property
    def gap(self) -> float:
        """Per cent above the best known cost."""
        return 100 * (self.cost / self.best_cost - 1)


@dataclass(frozen=True, slots=True)
class SolverRun:
    instance: SetInstance
    solver: str
    seconds: float
    seed: int

    @property
    def blank(self) -> SolverResult:
        of = self.instance
        return SolverResult(
            of.set_name,
            of.name,
            self.solver,
            self.seconds,
            self.seed,
            of.best_vehicles,
            of.best_cost,
        )


def perform(run: SolverRun, on_start: Callable[[], None]) -> SolverResult:
    """Only the solver's own call is timed, and only the checker's figures are kept."""
    problem = run.instance.problem()
    adapter = import_module(f"milkrun_loadtest.benchmarks.peers.with_{run.solver}")
    solve = adapter.prepare(problem, run.seconds, run.seed)
    on_start()
    began = time.perf_counter()
    sequences = solve()
    wall = time.perf_counter() - began
    verdict = score(problem, sequences)
    served = {step.order for steps in sequences.values() for step in steps}
    missing = sum(order.prize is None and order.id not in served for order in problem.orders)
    status, detail = "ok", ""
    if verdict.violations:
        status, detail = "invalid", str(verdict.violations[0])
    elif missing and not sequences:
        status = "no answer"
    elif missing:
        status, detail = "incomplete", f"{missing} orders left out"
    return replace(
        run.blank,
        status=status,
        detail=detail,
        wall=wall,
        vehicles=verdict.vehicles,
        cost=verdict.cost,
    )


def load_results(path: Path) -> list[SolverResult]:
    """A later result for the same run replaces an earlier one."""
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    records = (json.loads(line) for line in lines if line.endswith("}"))
    results = (SolverResult(**record) for record in records if record["version"] == FORMAT_VERSION)
    return list({result.key: result for result in results}.values())


def save_result(path: Path, result: SolverResult) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps(asdict(result)) + "\n")
