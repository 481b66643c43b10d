"""Saves a day as a table of orders and a fleet file, which `read` turns back into that day.

Every field that differs from its default is written under its own name, in the units that its
measure calls for. So a new field of the model needs nothing here, unless files spell it otherwise.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from datetime import datetime
from functools import cache
from math import inf, isfinite
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from milkrun.errors import InputError
from milkrun.formats.fleet.days import WEEKDAYS
from milkrun.formats.fleet.file import FORMAT_VERSION
from milkrun.formats.results import write_text
from milkrun.formats.results.exports import safe_csv
from milkrun.formats.results.units import written_place
from milkrun.formats.toml_text import number_text, toml_text
from milkrun.model import (
    Objective,
    Order,
    Place,
    Policy,
    RosterException,
    Shift,
    ShiftBreak,
    Slot,
    Step,
    StopKind,
    Task,
    Traffic,
    Travel,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.measures import DURATIONS, Measure, names_measuring
from milkrun.model.policy import POLICY_DURATIONS
from milkrun.scenario import Disruption, DisruptionKind, Enquiry, Scenario
from milkrun.travel import Euclidean, Haversine, Matrix, Osrm

Keys = dict[str, Any]

MOST_ROWS_IN_PLACE = 30
_FIRST_DATE = 366 * 86_400.0  # a fleet file takes no date in 1970
_UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours", 86_400.0: "days"}
# The fields that hold a time, and are not declared with a measure.
_MOMENTS = {"released", "time", "until", "holidays", "Traffic.start", "Policy.cutoff"}
_DURATIONS = {
    *("service", "setup", "service_history", "delay", "Slot.cutoff"),
    *("Break.duration", "ShiftBreak.duration"),
    *(f"Policy.{name}" for name in POLICY_DURATIONS),
}
_DURATION_COLUMNS = {"service", "actual_service", "setup", "checkout"}
_MOMENT_COLUMNS = {"earliest", "latest", "slot", "booked", "released"}
_HEADERS = {"group": "route_group"}
_MAPS = {"details", "method_parameters"}


def write_scenario(
    scenario: Scenario, orders: str | PathLike[str], fleet: str | PathLike[str]
) -> None:
    """`orders` becomes CSV and `fleet` TOML. Times are numbers in the scenario's unit."""
    writer = _Writer(scenario, for_people=False)
    table, settings = writer.table(), writer.fleet_file()
    write_text(Path(orders), table)
    write_text(Path(fleet), settings)


def scenario_texts(scenario: Scenario) -> dict[str, str]:
    """The files of a folder that people will read and edit, by name.

    Moments are dates and times if the fleet has dates, and a large matrix has files of its own.
    """
    writer = _Writer(scenario, for_people=True)
    return {"orders.csv": writer.table(), "fleet.toml": writer.fleet_file(), **writer.matrices}


@cache
def _measured(kind: Any, measures: tuple[Measure, ...]) -> set[str]:
    return names_measuring(measures, kind)


@cache
def _defaults(kind: Any) -> Keys:
    return {
        each.name: each.default if each.default_factory is MISSING else each.default_factory()
        for each in fields(kind)
    }


class _Writer:
    def __init__(self, scenario: Scenario, *, for_people: bool) -> None:
        self.scenario = scenario
        self.unit = scenario.time_unit if scenario.time_unit in _UNIT_NAMES else 1.0
        self.matrices: dict[str, str] = {}
        self._for_people = for_people
        origin = scenario.fleet.origin or 0.0
        self._origin = origin if for_people and origin >= _FIRST_DATE else None

    def table(self) -> str:
        rows = [self._order(order) for order in self.scenario.orders]
        place = written_place(self.scenario, Place())
        indexed = ["index"] * isinstance(self.scenario.fleet.travel, Matrix)
        headers = list(dict.fromkeys(key for row in rows for key in row))
        headers = headers or ["id", *place, *indexed]
        cells = ([_cell(row.get(key)) for key in headers] for row in rows)
        return safe_csv([self._with_unit(each) for each in headers], cells)

    def _with_unit(self, header: str) -> str:
        """So that the table reads the same beside a fleet file that has another unit."""
        name = header.removeprefix("pickup_").removesuffix("_by_type")
        timed = name in _DURATION_COLUMNS or name in _measured(Order, DURATIONS)
        timed |= name in _MOMENT_COLUMNS and self._origin is None
        return f"{header} ({_UNIT_NAMES[self.unit]})" if timed and self._for_people else header

    def fleet_file(self) -> str:
        scenario, fleet = self.scenario, self.scenario.fleet
        keys = {
            "version": FORMAT_VERSION,
            "id": fleet.id,
            "time_unit": _UNIT_NAMES[self.unit],
            "time_zone": fleet.time_zone,
            "origin": fleet.origin if self._origin is None else self._moment(0.0),
            "until": self._moment(scenario.until) if scenario.until < inf else None,
            **self._keys(fleet, skip=("origin", "geographic", "vehicles")),
            "vehicles": self._value(Scenario, "vehicles", fleet.vehicles),
            "drivers": self._keys(scenario.drivers),
            "disruptions": [self._disruption(each) for each in scenario.disruptions],
            "quotes": [self._enquiry(each) for each in scenario.enquiries],
        }
        return toml_text(keys)

    def _keys(self, record: Any, skip: Iterable[str] = ()) -> Keys:
        """The fields that differ from their defaults."""
        kind: Any = type(record)
        return {
            name: self._value(kind, name, value)
            for name, default in _defaults(kind).items()
            if name not in skip and (value := getattr(record, name)) != default
        }

    def _value(self, kind: Any, name: str, value: Any) -> Any:
        if name in _MAPS:
            return dict(value)
        if name.endswith("_by_type"):
            return {key: self._duration(each) for key, each in value}
        if name in ("travel", "profiles") and not isinstance(value, Mapping):
            return self._travel(value)
        if isinstance(value, Triangle):
            value = (value.low, value.mode, value.high)
        if is_dataclass(value):
            return self._record(value)
        if isinstance(value, Mapping):
            return {key: self._value(kind, name, each) for key, each in value.items()}
        if isinstance(value, frozenset):
            return sorted(value)
        if isinstance(value, tuple):
            return [self._value(kind, name, item) for item in value]
        if value is None or isinstance(value, str):
            return value
        names = {name, f"{kind.__name__}.{name}"}
        if names & _MOMENTS:
            return self._moment(value)
        if names & _DURATIONS or name in _measured(kind, DURATIONS):
            return self._duration(value)
        if name in _measured(kind, (Measure.RATE,)):
            return self._rounded(value * self.unit)
        return value

    def _record(self, record: Any) -> Any:
        match record:
            case Place():
                return written_place(self.scenario, record)
            case Window():
                return [self._moment(record.earliest), self._moment(record.latest)]
            case Objective():
                return {"distance": record.distance} | self._keys(record)
            case Traffic():
                return self._keys(record) | {"factor": record.factor}
            case Vehicle(roster=roster) if roster:
                listed = self._keys(roster)
                listed["roster"] = listed.pop("week", None)
                return self._keys(record) | listed
            case Shift() | Slot():
                days = ", ".join(WEEKDAYS[day][:3] for day in record.weekdays)
                keys = {"days": days or None, "hours": self._hours(record.opens, record.closes)}
                return keys | self._keys(record, skip=("opens", "closes", "weekdays"))
            case ShiftBreak():
                window = [self._duration(record.opens), self._duration(record.closes)]
                hours = self._hours(record.opens, record.closes) if self._origin else window
                return {"window": hours} | self._keys(record, skip=("opens", "closes"))
            case RosterException():
                ends = (self._moment(at) for at in (record.first, record.last) if at is not None)
                dates = " to ".join(e[:10] if isinstance(e, str) else number_text(e) for e in ends)
                return {"dates": dates} | self._keys(record, skip=("first", "last"))
        return self._keys(record)

    def _rounded(self, value: float) -> float:
        """A change of unit leaves noise in the last digits."""
        return float(value if self.unit == 1 else f"{value:.15g}")

    def _duration(self, seconds: float) -> float:
        return self._rounded(seconds / self.unit)

    def _moment(self, seconds: float) -> float | str:
        if self._origin is None or not isfinite(seconds):
            return self._duration(seconds)
        zone = ZoneInfo(self.scenario.fleet.time_zone)
        return datetime.fromtimestamp(self._origin + seconds, zone).isoformat()

    def _hours(self, opens: float, closes: float) -> object:
        """As clock times beside dates, and where bare numbers would be mistaken for hours."""
        plain = (
            self._origin is not None and opens < closes < 86_400 and not (opens % 60 or closes % 60)
        )
        if not plain and (closes > 24 * self.unit or self.unit >= 3600):
            return [self._duration(opens), self._duration(closes)]
        return f"{_clock(opens)}-{_clock(closes)}"

    def _order(self, order: Order) -> Keys:
        row: Keys = {"id": order.id}
        last = StopKind.DELIVERY if order.pickup else StopKind.VISIT
        row |= self._task(order.task, Step(last, order.id))
        if order.pickup:
            cells = self._task(order.pickup, Step(StopKind.PICKUP, order.id))
            row |= {f"pickup_{key}": value for key, value in cells.items()}
        if booking := self.scenario.bookings.get(order.id):
            row |= {"booked": self._moment(booking.time), "released": self._moment(order.released)}
            if booking.slot:
                ends = (row.pop(key)[0] for key in ("earliest", "latest"))
                slot = " to ".join(e if isinstance(e, str) else number_text(e) for e in ends)
                row["slot"] = f"[{slot}]" if slot.startswith("-") else slot  # or it is a formula
            if booking.checkout:
                checkout = self._duration(booking.checkout)
                row |= {"checkout": checkout, "abandoned": booking.abandoned}
        own = self._keys(order, skip=("id", "task", "pickup", "details"))
        row |= {_HEADERS.get(name, name): value for name, value in own.items()}
        for prefix, holder in (("", order), ("task.", order.task), ("pickup.", order.pickup)):
            row |= {f"{prefix}details.{k}": text for k, text in (holder.details if holder else ())}
        return row

    def _task(self, task: Task, step: Step) -> Keys:
        actual = self.scenario.actual_service.get(step)
        cells = written_place(self.scenario, task.place) | {
            "earliest": [self._moment(window.earliest) for window in task.windows] or None,
            "latest": [self._moment(window.latest) for window in task.windows] or None,
            **self._keys(task, skip=("place", "windows", "details")),
            "actual_service": None if actual is None else self._duration(actual),
        }
        return {key: value for key, value in cells.items() if value is not None}

    def _travel(self, travel: Travel) -> Keys:
        if isinstance(travel, Euclidean):
            speed = self._rounded(travel.speed * self.unit)
            return {"model": "euclidean", "speed": speed, "rounding": travel.rounding}
        if isinstance(travel, Haversine):
            return {"model": "haversine", "speed": f"{travel.speed!r} m/s", "detour": travel.detour}
        if isinstance(travel, Matrix):
            tables = {"durations": travel.durations / self.unit, "distances": travel.distances}
            return {"model": "matrix"} | {k: self._rows(k, v.tolist()) for k, v in tables.items()}
        if not isinstance(travel, Osrm):
            raise InputError("travel", f"a {type(travel).__name__} cannot be saved in a fleet file")
        usual = Osrm(travel.url)
        names = (each.name for each in fields(travel) if each.name not in ("fallback", "timeout"))
        own = {n: getattr(travel, n) for n in names if getattr(travel, n) != getattr(usual, n)}
        named = {"model": "osrm", "url": travel.url, "timeout_seconds": travel.timeout}
        return self._travel(travel.fallback) | own | named

    def _rows(self, name: str, rows: list[list[float]]) -> object:
        if not self._for_people or len(rows) <= MOST_ROWS_IN_PLACE:
            return rows
        file = f"{name}-{len(self.matrices) // 2 + 1}.json"
        lines = (json.dumps([cell if cell < inf else None for cell in row]) for row in rows)
        self.matrices[file] = "[" + ",\n".join(lines) + "]\n"
        return file

    def _disruption(self, disruption: Disruption) -> Keys:
        keys = self._keys(disruption, skip=("edits",))
        keys |= keys.pop("exception", {})
        for key in {"joining", "described"} & keys.keys():
            keys["vehicle"] = keys.pop(key)
        if disruption.kind is DisruptionKind.TRAFFIC and not disruption.periods:
            keys["factor"] = disruption.factor
        kinds = (Policy,) if disruption.kind is DisruptionKind.POLICY else (Order, Task)
        for name, value in disruption.edits:
            if value is None or value == "":
                keys.setdefault("reset", []).append(name)
            else:
                kind = next(each for each in kinds if name in _defaults(each))
                keys[name] = self._value(kind, name, value)
        return keys

    def _enquiry(self, enquiry: Enquiry) -> Keys:
        order = enquiry.order
        own = self._keys(order, skip=("id", "task", "vehicle", "details"))
        return self._keys(enquiry, skip=("order",)) | self._keys(order.task) | own


def _clock(seconds: float) -> str:
    minutes, second = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}" + (f":{second:09.6f}" if second else "")


def _cell(value: Any) -> object:
    if isinstance(value, dict):
        return "|".join(f"{key}={_cell(each)}" for key, each in value.items())
    if isinstance(value, list):
        cells = [_cell(item) for item in value]
        return cells[0] if len(cells) == 1 else f"[{'|'.join(map(str, cells))}]"
    return int(value) if isinstance(value, float) and value.is_integer() else value
