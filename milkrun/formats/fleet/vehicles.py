"""The `[[vehicles]]` tables of a fleet file."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from milkrun.formats.fleet.quantities import Quantities
from milkrun.formats.fleet.rosters import read_roster
from milkrun.formats.fleet.section import Section
from milkrun.formats.values import parse_details, parse_flag, parse_name, parse_names, split_ranges
from milkrun.model import Break, Place, Vehicle, Window
from milkrun.model.measures import Measure, plain_fields
from milkrun.model.validation import MAX_VEHICLES


def read_vehicles(section: Section, values: Quantities) -> list[Vehicle]:
    """With a `count`, that many alike, numbered as van-1, van-2 and so on."""
    count = section.get("count", values.whole, None)
    vehicle = read_vehicle(section, values)
    if count is None:
        return [vehicle]
    if not 0 <= count <= MAX_VEHICLES:
        raise section.error("count", f"is {count}, but must be from 0 to {MAX_VEHICLES}")
    return [replace(vehicle, id=f"{vehicle.id}-{number}") for number in range(1, count + 1)]


def read_vehicle(section: Section, values: Quantities) -> Vehicle:
    def place(key: str) -> Place | None:
        return section.get(key, lambda value: values.place(section, key, value), None)

    depot = place("depot")
    vehicle = Vehicle(
        id=section.get("id", parse_name, "") or section.get("name", parse_name, "vehicle"),
        start=place("start") or depot,
        end=place("end") or depot,
        shift=section.get("shift", values.window, Window()),
        capacity=section.get("capacity", values.capacity, ()),
        breaks=tuple(_break(entry, values) for entry in section.sections("breaks")),
        reloads=tuple(values.place(section, *entry) for entry in section.entries("reloads")),
        stock=section.get("stock", values.stock, ()),
        roster=read_roster(section, values),
        details=section.get("details", parse_details, ()),
        **read_plain_fields(Vehicle, section, values),
    )
    section.close()
    return vehicle


def read_plain_fields(kind: Any, section: Section, values: Quantities) -> dict[str, Any]:
    """Each has the key of its own name."""
    parsers: dict[Measure, Callable[[object], object]] = {
        Measure.NUMBER: values.number,
        Measure.FACTOR: values.number,
        Measure.COUNT: values.whole,
        Measure.RATE: values.rate,
        Measure.DURATION: values.duration,
        Measure.LIMIT: values.limit,
        Measure.DURATION_LIMIT: values.duration,
        Measure.DISTANCE_LIMIT: values.distance,
        Measure.TEXT: parse_name,
        Measure.NAMES: parse_names,
        Measure.FLAG: parse_flag,
    }
    return {
        name: section.get(name, parsers[measure], default)
        for name, measure, default in plain_fields(kind)
    }


def _break(section: Section, values: Quantities) -> Break:
    rest = Break(
        section.need("window", values.window),
        section.need("duration", values.duration),
        section.get(
            "later_windows", lambda value: tuple(map(values.window, split_ranges(value))), ()
        ),
        section.get("max_load", values.capacity, ()),
    )
    section.close()
    return rest
