"""Single legs, and driving through traffic. A drive is measured in seconds of free traffic."""

from collections.abc import Sequence
from math import inf

import numpy as np

from milkrun.model import Fleet, Place, Traffic, Vehicle


def leg(
    fleet: Fleet, vehicle: Vehicle, source: Place | None, target: Place | None
) -> tuple[float, float]:
    """The distance and the drive from one place to another; nothing where either is open."""
    if source is None or target is None or source == target:
        return 0.0, 0.0
    travel = fleet.profiles[vehicle.profile] if vehicle.profile else fleet.travel
    points = np.array(
        [(each.x, each.y, -1 if each.index is None else each.index) for each in (source, target)],
        dtype=np.float64,
    )
    distances, seconds = travel.measure(points[:1], points[1:])
    distance = float(distances[0, 0])
    drive = distance / (travel.speed or 1.0) if seconds is None else float(seconds[0, 0])
    return distance, drive / vehicle.speed_factor


def arrival_after(set_off: float, drive: float, traffic: Sequence[Traffic]) -> float:
    now, factor = set_off, 1.0
    for period in traffic:
        if period.start > now:
            if now + drive * factor <= period.start:
                break
            drive -= (period.start - now) / factor
            now = period.start
        factor = period.factor
    return now + drive * factor


def departure_for(arrival: float, drive: float, traffic: Sequence[Traffic]) -> float:
    """When to leave so as to arrive exactly then."""
    now = arrival
    for period in reversed(traffic):
        if period.start < now:
            if now - drive * period.factor >= period.start:
                return now - drive * period.factor
            drive -= (now - period.start) / period.factor
            now = period.start
    return now - drive


def driven_between(start: float, end: float, traffic: Sequence[Traffic]) -> float:
    """How much of a drive is covered between two times."""
    edges = [-inf, *(period.start for period in traffic), inf]
    factors = [1.0, *(period.factor for period in traffic)]
    return sum(
        max(0.0, min(end, until) - max(start, since)) / factor
        for since, until, factor in zip(edges, edges[1:], factors, strict=False)
    )


def with_periods(traffic: Sequence[Traffic], periods: Sequence[Traffic]) -> tuple[Traffic, ...]:
    """`traffic` until the first of `periods` starts, and those from then on."""
    since = min((period.start for period in periods), default=inf)
    kept = [period for period in traffic if period.start < since]
    return tuple(sorted([*kept, *periods], key=lambda period: period.start))
