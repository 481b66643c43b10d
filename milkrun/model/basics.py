"""Places, windows and uncertain durations. Time is seconds from the fleet's origin."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from numbers import Real

from milkrun.errors import InputError

_set = object.__setattr__


class _Spelling:
    """How a place was written is no field of it, so it is not compared, shown or stored."""

    __slots__ = ("_by_degrees",)


@dataclass(frozen=True, slots=True, init=False)
class Place(_Spelling):
    """A point; `index` is its matrix row. On the globe, give `lat` and `lon`, which are `y` and
    `x`."""

    x: float = 0.0
    y: float = 0.0
    index: int | None = None

    def __init__(
        self,
        x: float = 0.0,
        y: float = 0.0,
        index: int | None = None,
        *,
        lat: float | None = None,
        lon: float | None = None,
    ) -> None:
        if lat is not None or lon is not None:
            if x or y:
                raise InputError("place", "takes lat and lon, or x and y, but not both")
            x, y = degrees("place.lon", lon, 180), degrees("place.lat", lat, 90)
            _set(self, "_by_degrees", True)
        _set(self, "x", x)
        _set(self, "y", y)
        _set(self, "index", index)

    @property
    def lat(self) -> float:
        return self.y

    @property
    def lon(self) -> float:
        return self.x


def given_by_degrees(place: Place) -> bool:
    return hasattr(place, "_by_degrees")


def degrees(field: str, value: object, most: int) -> float:
    if value is None:
        raise InputError(field, "is missing; lat and lon go together")
    if isinstance(value, bool) or not isinstance(value, Real) or value < -most or not value <= most:
        raise InputError(field, f"must be a number from {-most} to {most}")
    return float(value)


@dataclass(frozen=True, slots=True)
class Window:
    """A closed interval of time."""

    earliest: float = 0.0
    latest: float = inf


@dataclass(frozen=True, slots=True)
class Triangle:
    """A triangular fuzzy number: at least `low`, most likely `mode`, at most `high`."""

    low: float
    mode: float
    high: float

    @staticmethod
    def of(value: float | Triangle) -> Triangle:
        """A crisp number is a triangle of zero width."""
        return value if isinstance(value, Triangle) else Triangle(value, value, value)

    def __add__(self, other: float | Triangle) -> Triangle:
        term = Triangle.of(other)
        return Triangle(self.low + term.low, self.mode + term.mode, self.high + term.high)

    @property
    def expected(self) -> float:
        """Yager's index."""
        return self.mode + ((self.low - self.mode) + (self.high - self.mode)) / 4

    def credibility(self, limit: float) -> float:
        """How credible it is, from 0 to 1, that the value is at most `limit`."""
        if limit >= self.high:
            return 1.0
        if limit < self.low:
            return 0.0
        if limit < self.mode:
            return (limit - self.low) / (2 * (self.mode - self.low))
        return 0.5 + (limit - self.mode) / (2 * (self.high - self.mode))

    def credible(self, level: float) -> float:
        """The least limit whose credibility reaches `level`."""
        if level <= 0.5:
            return self.low + 2 * level * (self.mode - self.low)
        return self.mode + (2 * level - 1) * (self.high - self.mode)
