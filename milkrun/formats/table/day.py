"""A table of orders as a day: with its fleet file, or for a fleet that is already running."""

from math import inf
from pathlib import Path

from milkrun.errors import InputError
from milkrun.formats.fleet.disruptions import read_disruptions
from milkrun.formats.fleet.drivers import read_drivers
from milkrun.formats.fleet.enquiries import read_enquiries
from milkrun.formats.fleet.file import FleetFile
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.details import detail_headers
from milkrun.formats.table.meaning.layout import FleetOutline
from milkrun.formats.table.opening import read_table
from milkrun.formats.table.orders import OrderReader
from milkrun.formats.table.places import on_globe
from milkrun.formats.text import Hints
from milkrun.formats.timeline import Timeline
from milkrun.formats.values import as_text, split_list
from milkrun.model import Fleet
from milkrun.scenario import Scenario


def with_fleet_file(
    grid: Grid, file: FleetFile, hints: Hints, outline: FleetOutline | None = None
) -> Scenario:
    table = read_table(grid, outline or outline_of(file), file.for_tables(hints))
    reader = OrderReader(table, file.timeline, file.moments())
    values = file.quantities(table_on_globe=on_globe(table.layout))
    fleet = file.fleet(values)
    orders, actual_service = reader.read(fleet)
    disruptions = read_disruptions(file.root, values, fleet, orders)
    drivers = read_drivers(file.root, values)
    enquiries = read_enquiries(file.root, values, fleet)
    until = file.root.get("until", lambda value: values.moment(value, closing=True), inf)
    file.root.close()
    joining = (each.joining for each in disruptions if each.joining)
    vehicles = {vehicle.id for vehicle in (*fleet.vehicles, *joining)}
    if unknown := sorted({each.vehicle for each in orders if each.vehicle} - vehicles):
        hints.warn(f"orders are pinned to {', '.join(unknown[:5])}, which the fleet does not have")
    limited = max(len(vehicle.capacity) for vehicle in fleet.vehicles)
    if limited and any(any(each.load[limited:] + each.collect[limited:]) for each in orders):
        hints.warn(f"loads have more amounts than the {limited} of a capacity; the rest are free")
    _report_assumptions(file.timeline, hints)
    return Scenario(
        Path(grid.name).stem,
        fleet,
        orders,
        actual_service,
        time_unit=file.timeline.unit,
        dated=fleet.origin is not None,
        disruptions=disruptions,
        drivers=drivers,
        clocked=file.timeline.uses_clock and fleet.origin is None,
        bookings=reader.bookings,
        detail_headers=detail_headers(table.layout.columns),
        enquiries=enquiries,
        until=until,
    )


def for_running_fleet(
    grid: Grid, fleet: Fleet, timeline: Timeline, file: FleetFile | None, hints: Hints
) -> Scenario:
    """The fleet's origin is fixed, so the table's dates cannot set it."""
    timeline.origin = fleet.origin
    outline = FleetOutline(
        file.dimensions if file else (),
        max((len(vehicle.capacity) for vehicle in fleet.vehicles), default=0) or None,
        frozenset(vehicle.id for vehicle in fleet.vehicles),
        timeline.day or timeline.usual_day,
        bool(fleet.incompatible),
    )
    table = read_table(grid, outline, file.for_tables(hints) if file else hints)
    reader = OrderReader(table, timeline, file.moments() if file else ())
    if timeline.origin != fleet.origin:
        raise InputError(grid.name, f"has dates, but the clock of the fleet {fleet.id} has none")
    orders, _ = reader.read(fleet)
    _report_assumptions(timeline, hints)
    dated = fleet.origin is not None
    return Scenario(
        Path(grid.name).stem,
        fleet,
        orders,
        time_unit=timeline.unit,
        dated=dated,
        bookings=reader.bookings,
        detail_headers=detail_headers(table.layout.columns),
    )


def outline_of(file: FleetFile) -> FleetOutline:
    amounts, ids = 0, set()
    for section in file.root.sections("vehicles"):
        capacity, name = section.raw("capacity"), as_text(section.raw("id") or section.raw("name"))
        amounts = max(amounts, len(split_list(capacity)) if capacity else 0)
        count = as_text(section.raw("count"))
        alike = range(1, int(count) + 1) if count.isdecimal() and len(count) < 5 else ()
        ids.update([f"{name}-{number}" for number in alike] or [name])
    day = file.timeline.day or file.timeline.usual_day
    return FleetOutline(
        file.dimensions, amounts, frozenset(ids), day, bool(file.root.raw("incompatible"))
    )


def _report_assumptions(timeline: Timeline, hints: Hints) -> None:
    for assumption in sorted(timeline.assumptions):
        hints.warn(assumption)
