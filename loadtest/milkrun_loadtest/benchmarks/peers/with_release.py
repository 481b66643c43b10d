"""milkrun's last release, with its default settings."""

from milkrun.model import Problem
from milkrun_loadtest.benchmarks.peers.scaled import Prepared
from milkrun_loadtest.benchmarks.released_engine import solved_by_release


def prepare(problem: Problem, seconds: float, seed: int) -> Prepared:
    solved_by_release(problem, iterations=1)  # so that its kernels are loaded
    return lambda: solved_by_release(problem, time_limit=seconds, seed=seed).routes
