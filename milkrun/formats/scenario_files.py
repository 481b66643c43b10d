"""Saves a day as a table of orders and a fleet file, which `read` turns back into that day."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.fleet.days import WEEKDAYS
from milkrun.formats.fleet.file import FORMAT_VERSION
from milkrun.formats.results import write_text
from milkrun.formats.results.exports import safe_csv
from milkrun.formats.results.units import written_place
from milkrun.model import (
    Objective,
    Order,
    Place,
    Policy,
    RosterException,
    Shift,
    Slot,
    Step,
    StopKind,
    Travel,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.measures import DURATIONS, Measure, names_measuring
from milkrun.model.policy import POLICY_DURATIONS
from milkrun.scenario import Disruption, DisruptionKind, DriverHabits, Scenario
from milkrun.travel import Euclidean, Haversine, Matrix, Osrm

Keys = dict[str, Any]

_UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours", 86_400.0: "days"}
_DURATIONS = {*POLICY_DURATIONS, "cutoff", *names_measuring(DURATIONS, Order, Vehicle)}
_RATES = names_measuring((Measure.RATE,), Order, Vehicle, Objective)


def write_scenario(
    scenario: Scenario, orders: str | PathLike[str], fleet: str | PathLike[str]
) -> None:
    """`orders` becomes CSV and `fleet` TOML. Times are numbers in the scenario's unit."""
    writer = _Writer(scenario)
    rows = [writer.order(order) for order in scenario.orders]
    headers = list(dict.fromkeys(key for row in rows for key in row)) or ["id", "x", "y"]
    table = safe_csv(headers, ([_cell(row.get(key)) for key in headers] for row in rows))
    settings = _toml(writer.fleet())
    write_text(Path(orders), table)
    write_text(Path(fleet), settings)


class _Writer:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.unit = scenario.time_unit if scenario.time_unit in _UNIT_NAMES else 1.0

    def _value(self, name: str, value: Any) -> Any:
        if isinstance(value, Place):
            return written_place(self.scenario, value)
        if isinstance(value, Window):
            return [value.earliest / self.unit, value.latest / self.unit]
        if isinstance(value, Triangle):
            return self._value(name, (value.low, value.mode, value.high))
        if isinstance(value, Objective):
            return {"distance": value.distance} | self._changed(value, Objective())
        if name == "method_parameters":
            return dict(value)
        if isinstance(value, frozenset):
            return sorted(value)
        if isinstance(value, tuple):
            return [self._value(name, item) for item in value]
        if name in _DURATIONS or name in ("released", "time", "until", "service", "setup"):
            return value / self.unit
        return value * self.unit if name in _RATES else value

    def _changed(self, record: Any, usual: Any, skip: tuple[str, ...] = ()) -> Keys:
        """The fields in which a record differs from the usual one."""
        names = (field.name for field in fields(record) if field.name not in skip)
        pairs = ((name, getattr(record, name)) for name in names)
        return {
            name: self._value(name, value) for name, value in pairs if value != getattr(usual, name)
        }

    def order(self, order: Order) -> Keys:
        row: Keys = {"id": order.id}
        last = StopKind.DELIVERY if order.pickup else StopKind.VISIT
        for half, task, kind in (
            ("", order.task, last),
            ("pickup_", order.pickup, StopKind.PICKUP),
        ):
            if task is None:
                continue
            service = Triangle.of(task.service or 0.0)
            lengths = (service.low, service.mode, service.high)[
                : 3 if service is task.service else 1
            ]
            actual = self.scenario.actual_service.get(Step(kind, order.id))
            cells = written_place(self.scenario, task.place) | {
                "earliest": [window.earliest / self.unit for window in task.windows],
                "latest": [window.latest / self.unit for window in task.windows],
                "service": None if task.service is None else [each / self.unit for each in lengths],
                "actual_service": actual and actual / self.unit,
                "setup": task.setup / self.unit or None,
                "site": task.site,
            }
            row |= {
                half + key: value for key, value in cells.items() if value not in (None, "", [])
            }
        if booking := self.scenario.bookings.get(order.id):
            row |= {"booked": booking.time / self.unit, "released": order.released / self.unit}
            if booking.slot:
                ends = (_number(row.pop(key)[0]) for key in ("earliest", "latest"))
                row["slot"] = " to ".join(ends)
            if booking.checkout:
                row |= {"checkout": booking.checkout / self.unit, "abandoned": booking.abandoned}
        return row | self._changed(order, Order(order.id, order.task, order.pickup))

    def _vehicle(self, vehicle: Vehicle) -> Keys:
        keys = self._changed(vehicle, Vehicle(""), skip=("breaks", "roster"))
        breaks = [
            {"window": self._value("", rest.window), "duration": rest.duration / self.unit}
            for rest in vehicle.breaks
        ]
        if roster := vehicle.roster:
            keys["roster"] = [self._shift(each) for each in roster.week] or None
            keys["exceptions"] = [self._exception(each) for each in roster.exceptions] or None
        return keys | {"breaks": breaks or None}

    def _hours(self, hours: Shift | Slot) -> Keys:
        days = ", ".join(WEEKDAYS[day][:3] for day in hours.weekdays)
        return {"days": days or None, "hours": self._times_of_day(hours.opens, hours.closes)}

    def _times_of_day(self, opens: float, closes: float) -> object:
        """As clock times only where bare numbers would be mistaken for hours."""
        if closes > 24 * self.unit or self.unit >= 3600:
            return [opens / self.unit, closes / self.unit]
        return f"{_clock(opens)}-{_clock(closes)}"

    def _shift(self, shift: Shift) -> Keys:
        breaks = [
            {
                "window": self._value("", Window(b.opens, b.closes)),
                "duration": b.duration / self.unit,
            }
            for b in shift.breaks
        ]
        places = self._changed(shift, replace(shift, start=None, end=None))
        return self._hours(shift) | places | {"breaks": breaks or None}

    def _exception(self, exception: RosterException) -> Keys:
        ends = (each for each in (exception.first, exception.last) if each is not None)
        dates = " to ".join(_number(each / self.unit) for each in ends)
        return {"dates": dates, "shifts": [self._shift(each) for each in exception.shifts] or None}

    def _travel(self, travel: Travel) -> Keys:
        if isinstance(travel, Euclidean):
            return {
                "model": "euclidean",
                "speed": travel.speed * self.unit,
                "rounding": travel.rounding,
            }
        if isinstance(travel, Haversine):
            return {"model": "haversine", "speed": f"{travel.speed!r} m/s", "detour": travel.detour}
        if isinstance(travel, Matrix):
            durations = (travel.durations / self.unit).tolist()
            return {
                "model": "matrix",
                "durations": durations,
                "distances": travel.distances.tolist(),
            }
        if isinstance(travel, Osrm):
            own = self._changed(travel, Osrm(travel.url), skip=("fallback", "timeout"))
            named = {"model": "osrm", "url": travel.url, "timeout_seconds": travel.timeout}
            return self._travel(travel.fallback) | own | named
        raise InputError("travel", f"a {type(travel).__name__} cannot be saved in a fleet file")

    def _disruption(self, disruption: Disruption) -> Keys:
        usual = Disruption(inf, disruption.kind)
        keys = {"kind": disruption.kind} | self._changed(
            disruption, usual, skip=("joining", "exception", "edits")
        )
        keys |= {name: self._value(name, value) for name, value in disruption.edits}
        keys |= self._exception(disruption.exception) if disruption.exception else {}
        if disruption.kind is DisruptionKind.TRAFFIC:
            keys["factor"] = disruption.factor
        return keys | ({"vehicle": self._vehicle(disruption.joining)} if disruption.joining else {})

    def fleet(self) -> Keys:
        fleet = self.scenario.fleet
        drivers = self.scenario.drivers
        traffic = [
            {"start": each.start / self.unit, "factor": each.factor} for each in fleet.traffic
        ]
        return {
            "version": FORMAT_VERSION,
            "id": fleet.id,
            "time_unit": _UNIT_NAMES[self.unit],
            "time_zone": fleet.time_zone,
            "origin": fleet.origin,
            "credibility": fleet.credibility,
            "service_history": [seconds / self.unit for seconds in fleet.service_history],
            "objective": self._changed(fleet.objective, Objective()),
            "policy": self._changed(fleet.policy, Policy()),
            "holidays": [each / self.unit for each in fleet.holidays],
            "slots": [self._hours(s) | {"cutoff": s.cutoff / self.unit} for s in fleet.slots],
            "travel": self._travel(fleet.travel),
            "profiles": {name: self._travel(travel) for name, travel in fleet.profiles.items()},
            "traffic": traffic,
            "vehicles": [self._vehicle(vehicle) for vehicle in fleet.vehicles],
            "disruptions": [self._disruption(each) for each in self.scenario.disruptions],
            "drivers": self._changed(drivers, DriverHabits(), skip=("delay",))
            | ({"delay": drivers.delay / self.unit} if drivers.careless else {}),
        }


def _number(value: float) -> str:
    return f"{value:.15g}"


def _clock(seconds: float) -> str:
    minutes, second = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}" + (f":{second:09.6f}" if second else "")


def _cell(value: Any) -> object:
    if isinstance(value, list):
        cells = [_cell(item) for item in value]
        return cells[0] if len(cells) == 1 else f"[{'|'.join(map(str, cells))}]"
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(_number(value))
    return value


def _toml(keys: Keys) -> str:
    """Plain values first, then a table for each mapping, and one for each mapping in a list."""
    plain, tables = [], []
    for key, value in keys.items():
        if isinstance(value, Mapping) and value:
            tables += ["", f"[{key}]", *_pairs(value)]
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            tables += [line for item in value for line in ("", f"[[{key}]]", *_pairs(item))]
        elif value not in ([], {}):
            plain += _pairs({key: value})
    return "\n".join([*plain, *tables, ""])


def _pairs(keys: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else _literal(key)} = {_literal(value)}"
        for key, value in keys.items()
        if value is not None
    ]


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return _number(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
