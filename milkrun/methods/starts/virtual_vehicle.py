"""The virtual vehicle: all orders begin on a dummy, which a descent then empties."""

import numpy as np

from milkrun.methods import moves
from milkrun.methods.geometry import FAR, round_trips
from milkrun.methods.method_run import MethodRun
from milkrun.routing.kernels.layout import Array

TRIP_FACTOR = 1.025
SPAN_FACTOR = 0.0005

FOUR_MOVES = (
    *moves.TWO_OPT,
    *(moves.RELOCATE + moves.PAIR_RELOCATE + moves.RELOCATE_WITHIN),
    *(moves.EXCHANGE + moves.EXCHANGE_WITHIN),
    *moves.TAIL_SWAP,
)


def parking_costs(run: MethodRun) -> Array:
    """A little more than a route of its own, for each of the run's orders."""
    span = np.max(run.distances, where=run.distances < FAR, initial=0.0)
    lengths = TRIP_FACTOR * round_trips(run, run.orders) + SPAN_FACTOR * span
    costs: Array = lengths * run.model.vehicles["distance_cost"].max()
    return costs


def virtual_vehicle(run: MethodRun) -> None:
    """A real vehicle starts only when the descent has nothing else left to gain."""
    local = moves.LocalSearch(run, may_open=False)
    local.park(run.orders, parking_costs(run))
    farthest_first = run.orders[np.argsort(-round_trips(run, run.orders), kind="stable")]
    for slot in range(len(farthest_first)):
        if run.routes.tour_of[farthest_first[slot]] < 0:
            run.draft.insert(farthest_first[slot : slot + 1])
            local.descend(FOUR_MOVES + moves.UNPARK)
