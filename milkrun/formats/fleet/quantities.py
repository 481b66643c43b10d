"""Values of a fleet file in the model's units."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from milkrun.formats.fleet.section import Section
from milkrun.formats.measuring_units import METRES
from milkrun.formats.numbers import CellError, Mark, is_number, parse_number, parse_whole, shown
from milkrun.formats.text import key_of
from milkrun.formats.timeline import Timeline
from milkrun.formats.values import parse_name, split_list, split_range
from milkrun.model import Place, Window

_TWO_NUMBERS = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*[,; ]\s*([-+]?\d+(?:\.\d+)?)")
_METRES_A_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}


def one_of(*choices: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if (word := parse_name(value).casefold()) not in choices:
            raise CellError(f"{shown(value)} is not one of {', '.join(choices)}")
        return word

    return parse


@dataclass(frozen=True, slots=True)
class Quantities:
    timeline: Timeline
    dimensions: tuple[str, ...]
    geographic: bool
    mark: Mark | None
    table_on_globe: bool

    def _mark(self, value: object) -> Mark | None:
        return self.mark or (None if "," in str(value) else "point")

    def number(self, value: object) -> float:
        return parse_number(value, self._mark(value))

    def whole(self, value: object) -> int:
        return parse_whole(value, self._mark(value))

    def limit(self, value: object) -> float:
        return inf if value == inf else self.number(value)

    def duration(self, value: object) -> float:
        return inf if value == inf else self.timeline.duration(value, self._mark(value))

    def moment(self, value: object, closing: bool = False) -> float:
        return self.timeline.moment(value, self._mark(value), closing=closing)

    def rate(self, value: object) -> float:
        """A cost for each unit of time, as a cost a second."""
        return self.number(value) / self.timeline.unit

    def window(self, value: object) -> Window:
        """Clock times such as 22:00 to 06:00 run through the night."""
        first, last = split_range(value)
        opens, closes = self.moment(first), self.moment(last, closing=True)
        if closes < opens and (clock := re.fullmatch(r"([01]?\d|2[0-3])(:[\d:]+)", str(last))):
            closes = self.moment(f"{int(clock[1]) + 24}{clock[2]}")
        return Window(opens, closes)

    def distance(self, value: object) -> float:
        if is_number(value) or value == inf:
            return self.limit(value)
        return self._with_unit(value, METRES)

    def speed(self, value: object) -> float:
        """On the plane, distance for each unit of time. On the globe the result is m/s."""
        unit = self.timeline.unit
        if not is_number(value):
            return self._with_unit(value, _METRES_A_SECOND)
        if not self.geographic:
            return self.number(value) / unit
        if unit not in (1, 3600):
            raise CellError(f'{value} needs its unit, as in "{value} km/h" or "{value} m/s"')
        if unit == 1:
            self.timeline.assumptions.add(f'speed {value} was read as m/s, not as "{value} km/h"')
        return self.number(value) / (1 if unit == 1 else 3.6)

    def _with_unit(self, value: object, units: dict[str, float]) -> float:
        found = re.fullmatch(r"([\d.,]+) ?([a-z/]+)", str(value)[:50].lower())
        if not found or found[2] not in units:
            raise CellError(f"{shown(value)} is not a number, bare or in {', '.join(units)}")
        return self.number(found[1]) * units[found[2]]

    def capacity(self, value: object) -> tuple[float, ...]:
        return self._by_dimension(value, unnamed=inf)

    def stock(self, value: object) -> tuple[float, ...]:
        return self._by_dimension(value, unnamed=0.0)

    def _by_dimension(self, value: object, unnamed: float) -> tuple[float, ...]:
        if not isinstance(value, dict):
            return tuple(self.limit(part) for part in split_list(value))
        named = {key_of(key): amount for key, amount in value.items()}
        for unknown in named.keys() - set(map(key_of, self.dimensions)):
            raise CellError(f"{unknown!r} is not one of the fleet's dimensions")
        return tuple(self.limit(named.get(key_of(name), unnamed)) for name in self.dimensions)

    def place(self, parent: Section, key: str, value: object) -> Place:
        """A text is two coordinates, with the latitude first, or an address."""
        if isinstance(value, str) and (pair := _TWO_NUMBERS.fullmatch(value)):
            value = dict(
                zip(("lat", "lon") if self.geographic else "xy", pair.groups(), strict=True)
            )
        elif isinstance(value, dict) and list(map(key_of, value)) == ["address"]:
            value = parse_name(*value.values())
        if isinstance(value, str) and self.geographic:
            return _looked_up(parent, key, value)
        if isinstance(value, list) and len(value) == 2:
            if self.geographic:
                raise parent.error(key, "could have either first; write { lat = ..., lon = ... }")
            value = dict(zip("xy", value, strict=True))
        section = parent.child(key, value)
        index = section.get("index", self.whole, None)
        on_globe = section.raw("lat") is not None or section.raw("lon") is not None
        if on_globe and not self.geographic:
            raise parent.error(key, "has lat and lon, but travel is on the plane")
        if self.table_on_globe and not on_globe and section.raw("x") is not None:
            raise parent.error(key, "has x and y, but the orders have lat and lon")

        def coordinate(value: object) -> float:
            return parse_number(value, self._mark(value), grouping=not on_globe)

        x, y = (
            section.need(axis, coordinate) if index is None else section.get(axis, coordinate, 0.0)
            for axis in (("lon", "lat") if on_globe else "xy")
        )
        section.close()
        return Place(x, y, index)


def _looked_up(parent: Section, key: str, address: str) -> Place:
    if (geocoder := parent.hints.geocoder) is None:
        advice = "give its lat and lon, or name a server that looks it up with --geocoder URL"
        raise parent.error(key, f"{shown(address)} is an address; {advice}")
    (match,) = geocoder.locate([[address]])
    if match is None:
        raise parent.error(key, f"{shown(address)} was not found; correct it, or give lat and lon")
    if match.doubt:
        parent.hints.warn(f"check the place {address!r}, which {match.doubt}: {match.label}")
    return Place(match.lon, match.lat)
