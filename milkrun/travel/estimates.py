"""Straight lines that stand in for roads: where they are, and when roads replace them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, starmap

import numpy as np

from milkrun.model import Fleet, Place, Problem, Travel, Vehicle
from milkrun.travel.leg_cache import MAX_POINTS, Table
from milkrun.travel.osrm import Osrm
from milkrun.travel.paced import curve_of, unpaced, with_curve


def roads_of(fleet: Fleet, vehicle: Vehicle) -> Osrm | None:
    travel = unpaced(fleet.profiles.get(vehicle.profile, fleet.travel))
    return travel if isinstance(travel, Osrm) else None


def road_sources(fleet: Fleet) -> list[Osrm]:
    sources = map(unpaced, (fleet.travel, *fleet.profiles.values()))
    return [each for each in sources if isinstance(each, Osrm)]


def is_estimated(fleet: Fleet, vehicle: Vehicle, path: Iterable[Place | None]) -> bool:
    """Whether a leg between these places is a straight line that stands in for the road."""
    roads = roads_of(fleet, vehicle)
    return roads is not None and any(starmap(roads.estimated, pairwise(filter(None, path))))


@dataclass(frozen=True, slots=True)
class HurriedRoads:
    """Roads for a caller that must not stall. After `patience` seconds, legs are estimated."""

    roads: Osrm
    patience: float
    speed: None = None
    geometric: bool = False

    def measure(self, sources: Table, targets: Table) -> tuple[Table, Table]:
        return self.roads.measure(sources, targets, self.patience)


def waiting_at_most(fleet: Fleet, patience: float | None) -> Fleet:
    """The fleet with its road servers hurried, if there is a limit to the patience."""
    if patience is None:
        return fleet

    def hurried(travel: Travel) -> Travel:
        return HurriedRoads(travel, patience) if isinstance(travel, Osrm) else travel

    plain = with_curve(fleet, None)
    profiles = {name: hurried(travel) for name, travel in plain.profiles.items()}
    plain = replace(plain, travel=hurried(plain.travel), profiles=profiles)
    return with_curve(plain, curve_of(fleet))


def with_roads_fetched(problem: Problem) -> Problem:
    """Fetches the legs, so that a search of the result spends none of its time on a road server."""
    sources = road_sources(problem.fleet)
    points = sorted({(at.x, at.y) for at in _places(problem) if at}) if sources else []
    if not 0 < len(points) <= MAX_POINTS:
        return problem
    for source in sources:
        source.measure(np.array(points), np.array(points))
    # A server that has just failed is then not asked again.
    patience = max(source.timeout for source in sources)
    return replace(problem, fleet=waiting_at_most(problem.fleet, patience))


def _places(problem: Problem) -> Iterator[Place | None]:
    for order in problem.orders:
        yield from (task.place for task in (order.pickup, order.task) if task)
    for vehicle in problem.fleet.vehicles:
        yield from (vehicle.start, vehicle.end, *vehicle.reloads)


class RoadWatch:
    """For whoever keeps a fleet's legs. Make it just before they are measured."""

    def __init__(self, fleet: Fleet, patience: float | None = None) -> None:
        self._patience = patience
        self._seen = {source: source.mend(patience) for source in road_sources(fleet)}

    def mended(self) -> bool:
        """Whether roads have since replaced estimates, so that the legs should be measured again.

        It never waits, and asking it regularly is what has the roads fetched.
        """
        changed = [source.mend(self._patience) != count for source, count in self._seen.items()]
        return any(changed)
