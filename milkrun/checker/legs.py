"""Distances and driving times, one leg at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from milkrun.model import Fleet, Place, Traffic, Travel, Vehicle
from milkrun.travel import Euclidean, Haversine, Matrix

_EARTH_METRES = 6_371_008.8


@dataclass(frozen=True, slots=True)
class Leg:
    """`seconds` is the driving with no traffic."""

    distance: float = 0.0
    seconds: float = 0.0


def leg(fleet: Fleet, vehicle: Vehicle, source: Place | None, target: Place | None) -> Leg:
    if source is None or target is None:
        return Leg()
    travel = fleet.profiles[vehicle.profile] if vehicle.profile else fleet.travel
    distance, seconds = _measure(travel, source, target)
    if math.inf in (distance, seconds):
        return Leg(math.inf, math.inf)
    return Leg(distance, seconds / vehicle.speed_factor)


def _measure(travel: Travel, source: Place, target: Place) -> tuple[float, float]:
    if type(travel) is Euclidean:
        across, up = source.x - target.x, source.y - target.y
        distance = _rounded(math.sqrt(across * across + up * up), travel.rounding)
        return distance, distance / travel.speed
    if type(travel) is Haversine:
        distance = _great_circle(source, target) * travel.detour
        return distance, distance / travel.speed
    if type(travel) is Matrix and source.index is not None and target.index is not None:
        cell = source.index, target.index
        return float(travel.distances[cell]), float(travel.durations[cell])
    # Roads and users' own sources can only be asked.
    source_row, target_row = (
        np.array([[place.x, place.y, -1 if place.index is None else place.index]], dtype=float)
        for place in (source, target)
    )
    distances, durations = travel.measure(source_row, target_row)
    distance = float(distances[0, 0])
    return distance, distance / (travel.speed or 1) if durations is None else float(durations[0, 0])


def _rounded(distance: float, rounding: str) -> float:
    if rounding == "tenth":
        return int(distance * 10) / 10
    if rounding == "nearest":
        return float(int(distance + 0.5))
    return int(distance * 1000 + 0.5) / 1000 if rounding == "thousandth" else distance


def _great_circle(source: Place, target: Place) -> float:
    lat1, lat2 = math.radians(source.y), math.radians(target.y)
    east = math.radians(target.x - source.x)
    haversine = math.sin((lat2 - lat1) / 2) ** 2
    haversine += math.cos(lat1) * math.cos(lat2) * math.sin(east / 2) ** 2
    return 2 * _EARTH_METRES * math.asin(min(1.0, math.sqrt(haversine)))


def _periods(traffic: Sequence[Traffic], since: float) -> Iterator[tuple[float, float, float]]:
    """Start, end and factor of each stretch of even traffic from `since` on."""
    factor = 1.0
    for period in traffic:
        if period.start > since:
            yield since, period.start, factor
            since = period.start
        factor = period.factor
    yield since, math.inf, factor


def driven(traffic: Sequence[Traffic], since: float, until: float) -> float:
    """The seconds of traffic-free driving that can be done between two moments."""
    stretches = _periods(traffic, since)
    return sum(max(0.0, min(end, until) - start) / factor for start, end, factor in stretches)


def arrival(traffic: Sequence[Traffic], set_off: float, seconds: float) -> float:
    """When a drive that takes `seconds` with no traffic ends."""
    for start, end, factor in _periods(traffic, set_off):
        if start + seconds * factor <= end:
            return start + seconds * factor
        seconds -= (end - start) / factor
    return math.nan


def departure(traffic: Sequence[Traffic], arrives: float, seconds: float) -> float:
    """When a drive that takes `seconds` with no traffic must begin, so as to end just then."""
    for start, end, factor in reversed(list(_periods(traffic, -math.inf))):
        if start < (end := min(end, arrives)):
            if end - seconds * factor >= start:
                return end - seconds * factor
            seconds -= (end - start) / factor
    return math.nan
