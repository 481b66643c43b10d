"""milkrun with its default settings. Unlike a peer, it builds its matrix on the clock."""

from milkrun.model import Problem
from milkrun.optimiser import solve, warm_up
from milkrun_loadtest.benchmarks.peers.scaled import Prepared, Sequences


def prepare(problem: Problem, seconds: float, seed: int) -> Prepared:
    warm_up()

    def run() -> Sequences:
        plan = solve(problem, time_limit=seconds, seed=seed, threads=1)
        return {route.vehicle: list(route.steps) for route in plan.routes}

    return run
