"""The constructions. Each adds the open orders to the run's bare plan, as far as they fit."""

from collections.abc import Callable
from typing import Any

from milkrun.methods.parameters import one_of
from milkrun.methods.run import Run
from milkrun.methods.starts import clustering, inserting, joining, parking

STARTS: dict[str, Callable[[Run], None]] = {
    "cheapest-insertion": inserting.cheapest_insertion,
    "nearest-addition": inserting.nearest_addition,
    "clustered-insertion": clustering.clustered_insertion,
    "subtractive-clustering": clustering.subtractive_clustering,
    "savings": joining.parallel_savings,
    "sequential-savings": joining.sequential_savings,
    "solomon-i1": inserting.solomon_i1,
    "push-forward": inserting.push_forward,
    "virtual-vehicle": parking.virtual_vehicle,
}


def start_with(default: str, *, published: bool = True) -> Any:
    """The field `start`, which every method's settings have."""
    return one_of(default, tuple(STARTS), "the construction", published=published)
