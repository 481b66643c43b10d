"""A table of orders on its way to a live fleet, and the decisions that come back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from time import time
from typing import Any
from zoneinfo import ZoneInfo

from milkrun.client import CallError, FleetInfo
from milkrun.dispatch.records import Decision
from milkrun.errors import InputError
from milkrun.forecast import PastDay
from milkrun.formats.fleet_sources import FleetOptions, FleetSources
from milkrun.formats.past_days.reader import for_live_fleet
from milkrun.formats.reading import load
from milkrun.formats.results import as_json, write_text
from milkrun.formats.results.exports import safe_csv
from milkrun.formats.results.units import shown_time
from milkrun.formats.table import day
from milkrun.formats.table.grid import Grid
from milkrun.formats.text import Hints
from milkrun.formats.timeline import Timeline
from milkrun.model import Fleet
from milkrun.scenario import Scenario

FORMAT_VERSION = 1
COLUMNS = ("id", "status", "reason", "vehicle", "eta", "promised_from", "promised_to")
_DAYS_AHEAD = {"today": 0, "tomorrow": 1}


class Submission:
    """`on` is the day that times of day fall on: a date, `today` or `tomorrow`."""

    def __init__(
        self,
        table: Path,
        fleet_file: Path | None,
        hints: Hints,
        unit: float | None,
        on: str | None,
        options: FleetOptions | None = None,
    ) -> None:
        content = load(table, hints)
        if not isinstance(content, Grid):
            raise InputError(str(table), "is no table of orders; `milkrun replay` runs a whole day")
        sources = FleetSources(fleet_file, options or FleetOptions(), content, hints)
        self._grid, self._hints, self._on = content, sources.for_orders(hints), on
        self._file = sources.file() if sources.exists else None
        self._table, self._is_named = table, sources.has_a_file
        self._timeline = self._file.timeline if self._file else Timeline(unit_stated=False)
        self._timeline.order = hints.dates
        if unit is not None:
            if sources.has_a_file:
                raise InputError(
                    "--time-unit", "is not needed with a fleet file, which has its own"
                )
            self._timeline.unit, self._timeline.unit_stated = unit, True

    @property
    def fleet_id(self) -> str | None:
        """The one that the fleet file gives."""
        return self._file.id if self._file and self._is_named else None

    @property
    def can_make_a_fleet(self) -> bool:
        return self._file is not None

    @property
    def has_history(self) -> bool:
        return bool(self._file and self._file.history)

    def for_new_fleet(self, fleet_id: str) -> Scenario:
        if self._file is None:
            raise InputError("--fleet-id", f"there is no fleet {fleet_id!r}; --fleet FILE makes it")
        self._set_day(time(), self._timeline.zone or ZoneInfo("UTC"))
        scenario = day.with_fleet_file(self._grid, self._file, self._hints)
        return replace(scenario, fleet=replace(scenario.fleet, id=fleet_id))

    def for_running_fleet(self, info: FleetInfo) -> Scenario:
        fleet, timeline = _dated_by_its_clock(info), self._timeline
        zone = timeline.zone = ZoneInfo(fleet.time_zone)
        if fleet.origin is not None:
            self._set_day(fleet.origin + info.clock.now(), zone)
        elif self._on:
            raise InputError("--date", f"the clock of the fleet {fleet.id} has no dates")
        timeline.always_note_unit = True
        return day.for_running_fleet(self._grid, fleet, timeline, self._file, self._hints)

    def past_days(self, orders: Scenario) -> dict[date, PastDay]:
        """Those that the fleet file names."""
        return for_live_fleet(orders, self._file, self._hints, load, self._table)

    def _set_day(self, now: float, zone: tzinfo) -> None:
        today = self._timeline.usual_day = datetime.fromtimestamp(now, zone).date()
        if self._on in _DAYS_AHEAD:
            self._timeline.day = today + timedelta(_DAYS_AHEAD[self._on])
        elif self._on:
            self._timeline.day = _date(self._on)


def _date(text: str) -> date:
    try:
        if 1970 < (found := date.fromisoformat(text)).year < 5000:
            return found
    except ValueError:
        pass
    raise InputError("--date", f"{text!r} is not today, tomorrow or a date such as 2026-03-29")


def _dated_by_its_clock(info: FleetInfo) -> Fleet:
    """A clock that began at 0 and keeps pace with the wall's gives dates to a fleet without."""
    clock = info.clock
    if info.fleet.origin is None and (clock.time, clock.speed) == (0, 1):
        return replace(info.fleet, origin=clock.unix_time)
    return info.fleet


def outcome_rows(
    scenario: Scenario, outcomes: Sequence[Decision | CallError]
) -> list[dict[str, Any]]:
    """An order is `refused` when it got no decision."""
    rows = []
    for order, outcome in zip(scenario.orders, outcomes, strict=True):
        row: dict[str, Any] = dict.fromkeys(COLUMNS) | {"id": order.id}
        if isinstance(outcome, CallError):
            row |= {"status": "refused", "reason": outcome.message}
        elif outcome.reason:
            row |= {"status": "rejected", "reason": outcome.reason.value}
        else:
            eta, promise = outcome.eta, outcome.promise
            times = {
                "eta": eta.mode if eta else None,
                "promised_from": promise.earliest if promise else None,
                "promised_to": promise.latest if promise else None,
            }
            row |= {"status": "accepted", "vehicle": outcome.vehicle or None}
            row |= {key: shown_time(scenario, seconds) for key, seconds in times.items()}
        rows.append(row)
    return rows


def write_outcomes(path: Path, fleet_id: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if path.suffix.lower() == ".json":
        write_text(path, as_json({"version": FORMAT_VERSION, "fleet": fleet_id, "orders": rows}))
    else:
        write_text(path, safe_csv(COLUMNS, ([row[key] for key in COLUMNS] for row in rows)))
