"""The constructions. Each adds the open orders to the run's bare plan, as far as they fit."""

from collections.abc import Callable
from typing import Any

from milkrun.methods.method_run import MethodRun
from milkrun.methods.parameters import one_of
from milkrun.methods.starts import clusters, insertions, savings_chains, virtual_vehicle

STARTS: dict[str, Callable[[MethodRun], None]] = {
    "cheapest-insertion": insertions.cheapest_insertion,
    "nearest-addition": insertions.nearest_addition,
    "clustered-insertion": clusters.clustered_insertion,
    "subtractive-clustering": clusters.subtractive_clustering,
    "savings": savings_chains.parallel_savings,
    "sequential-savings": savings_chains.sequential_savings,
    "solomon-i1": insertions.solomon_i1,
    "push-forward": insertions.push_forward,
    "virtual-vehicle": virtual_vehicle.virtual_vehicle,
}


def start_with(default: str, *, published: bool = True) -> Any:
    """The field `start`, which every method's settings have."""
    return one_of(default, tuple(STARTS), "the construction", published=published)
