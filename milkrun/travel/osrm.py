"""Travel on roads, from an OSRM server."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from math import inf
from urllib.parse import urlsplit

import numpy as np

from milkrun.errors import InputError
from milkrun.model import Place, checks
from milkrun.travel.leg_cache import Point, Table
from milkrun.travel.osrm_client import OsrmClient
from milkrun.travel.straight import Haversine
from milkrun.travel.survey import MAX_POINTS_A_REQUEST, Survey


@dataclass(frozen=True, slots=True)
class Osrm:
    """Metres and seconds by road. Places are longitude and latitude.

    A place farther than `snap_radius` metres from every road is unreachable. `max_table` is the
    server's `--max-table-size`; a lower limit is found by trial. A request has `timeout` seconds,
    its `retries` included. When one fails, `measure` answers from `fallback` and leaves the server
    alone for a while; `estimated` tells which legs those were. Equal sources share one cache
    within a process.
    """

    url: str
    profile: str = "driving"
    snap_radius: float = 500.0
    timeout: float = 2.0
    retries: int = 1
    max_table: int = 100
    fallback: Haversine = field(default_factory=lambda: Haversine(10.0, 1.3))

    def __post_init__(self) -> None:
        _check_url(self.url)
        if not re.fullmatch(r"[\w-]{1,64}", self.profile, re.ASCII):
            raise InputError("profile", "must be letters, digits, - and _")
        checks.check_positive("snap_radius", self.snap_radius)
        checks.check_range("timeout", self.timeout, 0.001, 600)
        checks.check_count("retries", self.retries, 10)
        checks.check_range("max_table", self.max_table, 2, 10**6)
        checks.check_positive("speed", self.fallback.speed)
        checks.check_positive("detour", self.fallback.detour)

    @property
    def speed(self) -> None:
        return None

    @property
    def geometric(self) -> bool:
        return False

    @property
    def degraded(self) -> bool:
        """Whether any leg was last answered with a straight line."""
        return _survey(self).cache.holds_estimates

    def estimated(self, source: Place, target: Place) -> bool:
        """Whether this leg was last answered with a straight line."""
        cache, start, end = _survey(self).cache, (source.x, source.y), (target.x, target.y)
        return start in cache.off_road or (self.degraded and cache.any_estimated([start], [end]))

    def estimated_among(self, places: Iterable[Place]) -> bool:
        points = [(place.x, place.y) for place in places]
        return _survey(self).cache.any_estimated(points, points)

    def mend(self, patience: float | None = None) -> int:
        """Has estimated legs fetched in the background. The result grows as they come in."""
        survey = _survey(self)
        survey.mend(patience or inf)
        return survey.cache.mendings

    def measure(
        self, sources: Table, targets: Table, patience: float | None = None
    ) -> tuple[Table, Table]:
        """Asks only for legs that are not cached. An estimated leg is asked for again.

        A server that takes longer than `patience` is not waited for, then or later, until `mend`
        has found it quick again.
        """
        starts, rows = _distinct(sources)
        ends, columns = _distinct(targets)
        metres, seconds = _survey(self).legs(starts, ends, patience)
        if (missing := np.isnan(seconds)).any():
            straight, _ = self.fallback.measure(np.array(starts), np.array(ends))
            metres[missing] = straight[missing]
            seconds[missing] = straight[missing] / self.fallback.speed
        cells = np.ix_(rows, columns)
        return metres[cells], seconds[cells]

    def geometry(self, places: Sequence[Place]) -> list[Point]:
        """The road through these places as (longitude, latitude), or else straight lines."""
        points = [(place.x, place.y) for place in places]
        line = points[:1]
        cuts = [*range(0, len(points) - 1, MAX_POINTS_A_REQUEST // 2), len(points) - 1]
        for first, last in pairwise(cuts):
            piece = points[first : last + 1]
            line += [*(_survey(self).road(piece) or piece[1:-1]), piece[-1]]
        return line


@lru_cache(maxsize=32)
def _survey(source: Osrm) -> Survey:
    client = OsrmClient(
        source.url, source.profile, source.snap_radius, source.timeout, int(source.retries)
    )
    return Survey(client, int(source.max_table))


def _check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        plain = parts.port != 0 and not (parts.username or parts.query or parts.fragment)
    except ValueError:
        plain = False
    if not (plain and re.fullmatch(r"https?://[!-~]{1,500}", url) and parts.hostname):
        raise InputError("url", "must be like http://localhost:5000, with no user or query")


def _distinct(points: Table) -> tuple[list[Point], list[int]]:
    """The different points, and the position of each given point among them."""
    positions: dict[Point, int] = {}
    given = [positions.setdefault((x, y), len(positions)) for x, y in points[:, :2].tolist()]
    return list(positions), given
