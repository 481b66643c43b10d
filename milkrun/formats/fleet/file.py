"""A fleet file, read in two steps: first its units and dates, then the fleet."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.fleet.quantities import Quantities, one_of
from milkrun.formats.fleet.reading_keys import read_choices, read_geocoder
from milkrun.formats.fleet.rosters import has_days, read_holidays, read_slots
from milkrun.formats.fleet.section import Record, Section, load_section
from milkrun.formats.fleet.travel import parse_model, read_travel
from milkrun.formats.fleet.vehicles import read_plain_fields, read_vehicles
from milkrun.formats.moments import UNITS, date_order, parse_written
from milkrun.formats.numbers import CellError, is_number, parse_number, shown
from milkrun.formats.text import Hints, key_of
from milkrun.formats.timeline import DAY, Timeline
from milkrun.formats.values import parse_flag, parse_name, split_list, split_range
from milkrun.model import Fleet, Objective, Policy, Traffic, Travel, Vehicle
from milkrun.model.policy import POLICY_DURATIONS
from milkrun.model.validation import MAX_VEHICLES, time_zone, validate_fleet, validate_vehicle

FORMAT_VERSION = 1
_NUMERIC_DATE = r"(?<![\d/.-])\d\d?[-/.]\d\d?[-/.]\d{4}"


class FleetFile:
    def __init__(self, source: Path | Section, hints: Hints) -> None:
        self.root = root = source if isinstance(source, Section) else load_section(source, hints)
        if root.get("version", parse_name, "1") != str(FORMAT_VERSION):
            raise root.error(
                "version", f"must be {FORMAT_VERSION}; is the file from a newer milkrun?"
            )
        self._choices, geocoder = read_choices(root), read_geocoder(root)
        root.hints = replace(hints, geocoder=hints.geocoder or geocoder)
        self.id = root.get("id", parse_name, "default")
        self.dimensions: tuple[str, ...] = root.get("dimensions", _names_in_order, ())
        folder = Path(root.file).parent
        self.history = root.get("history", lambda name: folder / parse_name(name), None)
        self._zone_name = root.get("time_zone", parse_name, "")
        unit = root.get("time_unit", _unit, None)
        self.timeline = Timeline(unit or 1.0, unit_stated=unit is not None, order=hints.dates)
        if self._zone_name:
            self.timeline.zone = time_zone(self._zone_name, root.error("time_zone", "").field)
        self._own_order = date_order(re.findall(_NUMERIC_DATE, str(root.content)))
        self.timeline.day = root.get("date", self._day, None)
        root.get("origin", self._set_origin, None)
        self.timeline.uses_clock = self.timeline.day is not None

    def for_tables(self, hints: Hints) -> Hints:
        """With what this file says of columns and geocoding, where `hints` say nothing else."""
        geocoder = hints.geocoder or self.root.hints.geocoder
        return replace(hints, columns=(*self._choices, *hints.columns), geocoder=geocoder)

    def set_vehicles(self, vehicles: Sequence[Record]) -> None:
        self.root.put("vehicles", list(vehicles))

    def _day(self, value: object) -> date:
        own = date_order([value]) or self.timeline.order or self._own_order
        day = parse_written(value, own).day
        if day is None or not 1970 < day.year < 5000:
            raise CellError(f"{shown(value)} is not a date such as 2026-03-29")
        return day

    def _set_origin(self, value: object) -> None:
        timeline, zone = self.timeline, self.timeline.zone or UTC
        if is_number(value):
            seconds = parse_number(value, "point")
            if not 0 <= seconds < 1e11:
                raise CellError(f"{shown(value)} is not a Unix time in seconds")
        else:
            self._day(value)
            seconds = Timeline(
                zone=zone, origin=0.0, order=timeline.order or self._own_order
            ).moment(value, None)
        timeline.origin = seconds
        timeline.day = timeline.day or datetime.fromtimestamp(seconds, zone).date()

    def moments(self) -> Iterator[object]:
        """The ends of the shifts, as written."""
        for vehicle in self.root.sections("vehicles"):
            with suppress(CellError):
                yield from split_range(vehicle.raw("shift"))
            yield from re.findall(r"\d\d?:\d\d", str(vehicle.raw("roster")))

    def quantities(self, table_on_globe: bool) -> Quantities:
        model = self.root.section("travel").get("model", parse_model, "")
        geographic = table_on_globe if model in ("", "matrix") else model != "euclidean"
        mark = self.root.hints.decimal
        self.timeline.order = self.timeline.order or self._own_order
        return Quantities(
            self.timeline, self.dimensions, geographic, mark, geographic and table_on_globe
        )

    def fleet(self, values: Quantities) -> Fleet:
        """Validated. Call it once the table's dates have been surveyed.

        The one error lists the first fault of each part of the file.
        """
        faults: list[InputError] = []
        settings: dict[str, Any] = {
            "id": self.id,
            "origin": self.timeline.origin,
            "time_zone": self._zone_name or "UTC",
            "geographic": values.geographic,
        }
        for name, read in _SETTINGS.items():
            with _gathered(faults):
                settings[name] = read(self.root, values)
        empty = None if faults else Fleet((), **settings)
        if has_days(self.root):  # a vehicle's own shift and breaks repeat from the first date
            values = replace(values, timeline=replace(self.timeline, several_days=False))
        vehicles: list[Vehicle] = []
        for section in self.root.sections("vehicles"):
            with _gathered(faults):
                alike = read_vehicles(section, values)
                with _named_in(section, "vehicle."):
                    for vehicle in alike[:1]:
                        validate_vehicle(vehicle, empty)
                vehicles += alike
            if len(vehicles) > MAX_VEHICLES:
                raise self.root.error("vehicles", f"number more than the limit of {MAX_VEHICLES}")
        if len(faults) > 1:
            listed = "".join(f"\n  {fault}" for fault in faults)
            raise InputError(self.root.file, f"has {len(faults)} faults:{listed}")
        if faults or not vehicles:
            missing = self.root.error("vehicles", "is missing; add a [[vehicles]] table")
            raise faults[0] if faults else missing
        with _named_in(self.root, "fleet."):
            return validate_fleet(Fleet(tuple(vehicles), **settings))


@contextmanager
def _named_in(section: Section, prefix: str) -> Iterator[None]:
    """The model's name for a field becomes the file's."""
    try:
        yield
    except InputError as error:
        key = error.field.removeprefix(prefix).replace("roster.week", "roster")
        cause = error.cause.replace("week[", "roster[")
        raise section.error(key.replace("roster.exceptions", "exceptions"), cause) from None


@contextmanager
def _gathered(faults: list[InputError]) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        faults.append(fault)


def _names_in_order(value: object) -> tuple[str, ...]:
    return tuple(map(parse_name, split_list(value, commas=True)))


def _lists_of_names(value: object) -> tuple[tuple[str, ...], ...]:
    if not isinstance(value, list) or not all(isinstance(each, list) for each in value):
        raise CellError(f'{shown(value)} is not lists of goods such as [["food", "chemicals"]]')
    return tuple(map(_names_in_order, value))


def _unit(value: object) -> float:
    if key_of(value) not in UNITS:
        raise CellError(f"{shown(value)} is not seconds, minutes, hours or days")
    return UNITS[key_of(value)]


def _traffic(section: Section, values: Quantities) -> Traffic:
    period = Traffic(section.need("start", values.moment), section.need("factor", values.number))
    section.close()
    return period


def read_objective(root: Section, values: Quantities) -> Objective:
    if not isinstance(root.raw("objective"), dict):
        try:
            return Objective.named(root.get("objective", key_of, "cost"))
        except InputError as error:
            raise root.error("objective", error.cause) from None
    section = root.section("objective")
    weights = read_plain_fields(Objective, section, values)
    ratio = _given(section, {"ratio": lambda value: tuple(map(values.number, split_list(value)))})
    section.close()
    return Objective(**weights, **ratio)


def _policy(root: Section, values: Quantities) -> Policy:
    section = root.section("policy")
    keys = policy_keys(section, values)
    section.close()
    if has_days(root):
        keys.setdefault("day_length", DAY)
    return Policy(**keys)


def policy_keys(section: Section, values: Quantities) -> dict[str, Any]:
    by_type: dict[type, Callable[[object], Any]] = {
        int: values.whole,
        float: values.number,
        bool: parse_flag,
        str: parse_name,
        tuple: _parameters,
    }
    parsers = {
        field.name: by_type.get(type(field.default)) or _member_of(type(field.default))
        for field in fields(Policy)
    }
    parsers |= dict.fromkeys(POLICY_DURATIONS, values.duration) | {"cutoff": values.moment}
    return _given(section, parsers)


def _parameters(value: object) -> tuple[tuple[str, str], ...]:
    pairs: Any = value.items() if isinstance(value, dict) else value
    try:
        return tuple(sorted((str(name), parse_name(given)) for name, given in pairs))
    except (TypeError, ValueError):
        raise CellError(f'{shown(value)} is not a table such as {{ start = "savings" }}') from None


def _member_of(kind: Any) -> Callable[[object], Any]:
    return lambda value: kind(one_of(*kind)(value))


def _given(section: Section, parsers: dict[str, Callable[[object], Any]]) -> dict[str, Any]:
    found = {key: section.get(key, parse, None) for key, parse in parsers.items()}
    return {key: value for key, value in found.items() if value is not None}


def _service_history(root: Section, values: Quantities) -> tuple[float, ...]:
    def parse(value: object) -> tuple[float, ...]:
        return tuple(map(values.duration, split_list(value)))

    return root.get("service_history", parse, None) or ()


def _profiles(section: Section, values: Quantities) -> dict[str, Travel]:
    return {name: read_travel(section.section(name), values) for name in section.content}


_SETTINGS: dict[str, Callable[[Section, Quantities], object]] = {
    "travel": lambda root, values: read_travel(root.section("travel"), values),
    "profiles": lambda root, values: _profiles(root.section("profiles"), values),
    "traffic": lambda root, values: tuple(_traffic(at, values) for at in root.sections("traffic")),
    "objective": read_objective,
    "policy": _policy,
    "holidays": read_holidays,
    "slots": read_slots,
    "credibility": lambda root, values: root.get("credibility", values.number, 0.6),
    "service_history": _service_history,
    "incompatible": lambda root, values: root.get("incompatible", _lists_of_names, None) or (),
}
