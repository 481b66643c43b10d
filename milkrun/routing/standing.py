"""Comparing plans outside the kernels, as `search_step.standing` does inside them."""

from math import inf

from milkrun.routing.draft import Draft
from milkrun.routing.kernels.layout import ABOARD_WEIGHT

# The weight of the orders left out, the vehicles if their number counts, and the cost.
Standing = tuple[float, int, float]


def standing_of(draft: Draft, missed: float, cost: float, left_out: int, orders: int) -> Standing:
    if power := float(draft.catalog.settings["ratio_power"]):
        share = 1 - left_out / max(1, orders)
        missed, cost = missed // ABOARD_WEIGHT, cost / share**power if share else inf
    return missed, int(draft.state["vehicles"]) * draft.catalog.objective.fewest_vehicles, cost


def beats(one: Standing, other: Standing) -> bool:
    """By more than rounding explains."""
    return (one[0], one[1], one[2] + 1e-9 * (1 + abs(one[2]))) < other
