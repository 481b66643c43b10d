"""A day as a workbook, with a sheet to hand to each driver."""

from datetime import datetime, timedelta
from math import isfinite
from zoneinfo import ZoneInfo

from milkrun.formats.results.sheets import workbook_bytes
from milkrun.formats.results.stop_rows import StopRow, listed, stop_headers, stop_rows, stop_table
from milkrun.formats.results.units import shown_time, shown_windows
from milkrun.reports import Day
from milkrun.scenario import Scenario

NOT_SERVED = "Not served"


def day_workbook(day: Day) -> bytes:
    """A vehicle that stays at home has no sheet. Orders that were left out have the last one."""
    rows = [_with_terms(day.scenario, row) for row in stop_rows(day, _as_a_cell)]
    terms = [key for key in ("window", "load", "collect") if any(r.fields.get(key) for r in rows)]
    headers, table = stop_table(day, rows, list(dict.fromkeys((*stop_headers(day), *terms))))
    sheets: dict[object, list[list[object]]] = {}
    for cells in table:
        sheets.setdefault(cells[0], []).append(cells)
    return workbook_bytes(
        (str(vehicle or NOT_SERVED), (headers, stops))
        for vehicle, stops in (sheets or {None: []}).items()
    )


def _with_terms(scenario: Scenario, row: StopRow) -> StopRow:
    if row.order is None or row.task is None:
        return row
    terms: dict[str, object] = {"window": shown_windows(scenario, row.task.windows) or None}
    for key, amounts in (("load", row.order.load), ("collect", row.order.collect)):
        terms[key] = amounts[0] if len(amounts) == 1 else listed(amounts)
    return row._replace(fields=row.fields | terms)


def _as_a_cell(scenario: Scenario, seconds: float) -> object:
    """A spreadsheet knows no zones, so a moment is on the fleet's local clock."""
    fleet = scenario.fleet
    if isfinite(seconds) and scenario.dated and fleet.origin is not None:
        moment = datetime.fromtimestamp(round(fleet.origin + seconds), ZoneInfo(fleet.time_zone))
        return moment.replace(tzinfo=None)
    if isfinite(seconds) and scenario.clocked and seconds >= 0:
        return timedelta(seconds=round(seconds))
    return shown_time(scenario, seconds)
