"""Which orders lie near which, judged without asking a road server."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from milkrun.forecast.brief import Brief
from milkrun.model import Fleet, Order, Place
from milkrun.travel import Haversine, Matrix
from milkrun.travel.paced import unpaced

TESTED = 64
LANDMARKS = 512
USUAL_SHARE = 0.9  # of a like day's orders lie within the usual distance of a past one
LEAST_REACH = 0.1  # of the typical distance between two orders


def first_place(order: Order) -> Place:
    return (order.pickup or order.task).place


def points_of(places: Sequence[Place]) -> NDArray[np.float64]:
    rows = [(each.x, each.y, -1 if each.index is None else each.index) for each in places]
    return np.array(rows, np.float64).reshape(-1, 3)


def strangers(
    fleet: Fleet, today: Sequence[Order], past: Sequence[Order]
) -> tuple[list[Order], float]:
    """Today's latest orders that lie far from past ones, and their share beyond the usual."""
    today, past = today[-TESTED:], [order for order in past if _has_a_place(fleet, order)]
    held_out = min(TESTED, len(past) // 2)
    if not (today and held_out):
        return list(today), float(not past)
    landmarks = past[held_out : held_out + LANDMARKS]
    among_past = _gaps(fleet, past[:held_out], landmarks)
    usual = np.quantile(among_past.min(axis=1), USUAL_SHARE, method="lower")
    reach = max(usual, LEAST_REACH * np.quantile(among_past, 0.5, method="lower"))
    far = _gaps(fleet, today, landmarks).min(axis=1) > reach
    # The extra count keeps one odd order early in the day from moving the whole forecast.
    share = (far.sum() / (len(today) + 2) - (1 - USUAL_SHARE)) / USUAL_SHARE
    return [order for order, is_far in zip(today, far, strict=True) if is_far], max(0.0, share)


def in_district(brief: Brief, sampled: list[Order], chance: np.random.Generator) -> list[Order]:
    """Those whose nearest known order is one of the district's."""
    if not (brief.others and sampled):
        return sampled
    known = [*brief.problem.orders, *brief.others]
    chosen = chance.permutation(len(known))[:LANDMARKS]
    nearest = _gaps(brief.problem.fleet, sampled, [known[at] for at in chosen]).argmin(axis=1)
    inside = chosen[nearest] < len(brief.problem.orders)
    return [order for order, ours in zip(sampled, inside, strict=True) if ours]


def _has_a_place(fleet: Fleet, order: Order) -> bool:
    if not isinstance(travel := unpaced(fleet.travel), Matrix):
        return True
    index = order.task.place.index
    return index is not None and index < len(travel.durations)


def _gaps(fleet: Fleet, sources: Sequence[Order], targets: Sequence[Order]) -> NDArray[np.float64]:
    travel = unpaced(fleet.travel)
    travel = travel if travel.geometric or isinstance(travel, Matrix) else Haversine()
    points = (points_of([order.task.place for order in each]) for each in (sources, targets))
    return travel.measure(*points)[0]
