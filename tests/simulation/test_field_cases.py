"""Kinds of simulated day that have crashed, or that the core and the checker saw differently."""

from dataclasses import replace

import pytest

from milkrun.checker import check_day
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.running import simulate


@pytest.mark.parametrize("seed", [*range(10, 20), 66])
def test_a_generated_day_runs_with_prediction(seed):
    """Service times are uncertain, so a van's ready time is a triangle that the clock cuts into."""
    day = generate(Recipe(orders=20, disruptions=[0.05, 0.3][seed % 2]), seed=seed)
    policy = replace(day.fleet.policy, interval=[600.0, 1800.0, 3600.0][seed % 3], predict=True)
    day = replace(day, fleet=replace(day.fleet, policy=policy))
    assert check_day(simulate(day, iterations=20, seed=seed)).violations == ()
