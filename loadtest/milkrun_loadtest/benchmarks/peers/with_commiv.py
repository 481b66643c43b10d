"""commiv, a native engine that also searches by string removal."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import commiv

from milkrun.model import Problem, StopKind
from milkrun_loadtest.benchmarks.peers.scaled import Prepared, Scaled, Sequences

_TRIAL_STEPS = 20_000


def _solver(scaled: Scaled) -> Callable[..., Any]:
    """It has one matrix for both time and cost, and its first node is the only depot."""
    (kind,), nodes = scaled.kinds, scaled.nodes
    times = {
        "ready": [kind.opens, *(node.opens for node in nodes[1:])],
        "due": [kind.closes, *(node.closes for node in nodes[1:])],
        "service": [node.service for node in nodes],
    }
    if scaled.has_pairs:
        pickups = scaled.numbered(StopKind.PICKUP)
        pairs = pickups, [at + 1 for at in pickups], [nodes[at].load for at in pickups]
        return partial(commiv.solve_pdptw, scaled.durations, *pairs, kind.capacity, **times)
    loads = [node.load for node in nodes]
    if scaled.has_windows:
        return partial(commiv.solve_vrptw, scaled.durations, loads, kind.capacity, **times)
    return partial(commiv.solve_cvrp, scaled.distances, loads, kind.capacity)


def _steps_that_fit(solve: Callable[..., Any], seconds: float) -> int:
    """From two trial runs, off the clock: one for its start-up, and one for its pace."""
    taken = []
    for steps in (1, _TRIAL_STEPS):
        began = perf_counter()
        solve(iters=steps)
        taken.append(perf_counter() - began)
    return max(1, int(_TRIAL_STEPS * (seconds - taken[0]) / max(taken[1] - taken[0], 1e-3)))


def prepare(problem: Problem, seconds: float, seed: int) -> Prepared:
    scaled = Scaled(problem)
    solve = partial(_solver(scaled), seed=seed + 1)
    if problem.fleet.objective.fewest_vehicles:  # only this mode takes a time limit
        solve = partial(solve, fleet_min=True, wall_ms=max(1, round(1000 * seconds)))
    else:
        solve = partial(solve, iters=_steps_that_fit(solve, seconds))

    def run() -> Sequences:
        routes, names = solve().routes, scaled.kinds[0].ids
        # A route beyond the fleet gets a name that the checker will refuse.
        return {
            names[at] if at < len(names) else f"extra-{at}": scaled.steps(route)
            for at, route in enumerate(routes)
        }

    return run
