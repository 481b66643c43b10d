"""How a table will be read, for a person to check before anything is planned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.fleet_sources import FleetOptions, FleetSources
from milkrun.formats.results.stop_rows import listed
from milkrun.formats.results.units import shown_windows
from milkrun.formats.table.day import outline_of, with_fleet_file
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.fields import spelt
from milkrun.formats.table.meaning.layout import Basis, Column, Layout
from milkrun.formats.table.meaning.matching import read_layout
from milkrun.formats.table.places import NEEDS_GEOCODER
from milkrun.formats.text import Hints
from milkrun.geocoding.matches import AddressMatch
from milkrun.model import Order, Place, Task, Triangle
from milkrun.scenario import Scenario

FORMAT_VERSION = 1
_NOWHERE = Place(1.0, 1.0)
_WIDEST = 40


@dataclass(frozen=True, slots=True)
class Preview:
    """`orders` are the first of `count`, in words. With an `error` there are none."""

    layout: Layout
    vehicles: Layout | None
    notes: tuple[str, ...]
    error: InputError | None = None
    count: int = 0
    orders: tuple[dict[str, str], ...] = ()

    def document(self) -> dict[str, Any]:
        """As JSON."""
        return {
            "version": FORMAT_VERSION,
            **self.layout.document(),
            "vehicles": self.vehicles and self.vehicles.document(),
            "notes": list(self.notes),
            "error": self.error and str(self.error),
            "count": self.count,
            "orders": list(self.orders),
        }

    def lines(self) -> Iterator[str]:
        for layout in filter(None, (self.layout, self.vehicles)):
            rows = [
                (str(each.position + 1), each.header, _meaning(each), " | ".join(each.sample))
                for each in layout.columns
            ]
            yield from (layout.table, *_aligned(("#", "header", "read as", "values"), rows), "")
        if self.orders:
            filled = [key for key in self.orders[0] if any(each[key] for each in self.orders)]
            yield f"The first {len(self.orders)} of {self.count} orders:"
            yield from _aligned(filled, [[each[key] for key in filled] for each in self.orders])


class _NoLookUp:
    """A preview calls no server, so each address is put at one place."""

    asked = False

    def locate(self, addresses: Sequence[Sequence[str]]) -> list[AddressMatch | None]:
        self.asked = True
        return [AddressMatch(_NOWHERE.lat, _NOWHERE.lon, "")] * len(addresses)


def preview(
    grid: Grid, fleet: Path | None, options: FleetOptions, hints: Hints, rows: int
) -> Preview:
    """To correct a column, ask again with one of its remedies among the choices of `hints`."""
    notes: list[str] = []
    named, stand_in = hints.geocoder, _NoLookUp()
    hints = replace(hints, warn=notes.append, geocoder=stand_in)
    sources = FleetSources(fleet, options, grid, hints)
    known = sources.exists
    if not known:
        sources = FleetSources(None, FleetOptions(vehicles=1), grid, hints)
    hints, file = sources.for_orders(hints), sources.settings
    error, scenario = None, None
    try:
        sources.file()
    except InputError as fault:
        error = fault
    outline = outline_of(file) if known and not error else replace(outline_of(file), amounts=None)
    layout = read_layout(grid, outline, file.for_tables(hints))
    try:
        scenario = None if error else with_fleet_file(grid, file, hints, outline)
    except InputError as fault:
        error = fault
    if stand_in.asked and not (named or file.root.raw("geocoder")):
        notes.append(f"there are addresses with no coordinates; {NEEDS_GEOCODER}")
    shown = [*layout.notes(), *(sources.layout.notes() if sources.layout else ())]
    found = Preview(layout, sources.layout, tuple(n for n in notes if n not in shown), error)
    if scenario is None:
        return found
    first = tuple(_in_words(scenario, order) for order in scenario.orders[:rows])
    return replace(found, count=len(scenario.orders), orders=first)


def _meaning(column: Column) -> str:
    if column.doubt:
        return "NOT UNDERSTOOD"
    if not column.fields:
        own = column.detail and column.detail.key != column.header
        return (
            f"detail: {column.detail.key}"
            if own and column.detail
            else "detail"
            if column.detail
            else "ignored"
        )
    terms = [" to ".join(filter(None, (column.unit, column.into))), *sorted(column.notations)]
    terms += ["a guess"] * (column.basis in (Basis.LIKELY, Basis.POSSIBLE))
    said = ", ".join(filter(None, terms))
    return " and ".join(map(spelt, column.fields)) + f" ({said})" * bool(said)


def _in_words(scenario: Scenario, order: Order) -> dict[str, str]:
    words = {"id": order.id}
    for prefix, task in (("pickup ", order.pickup), ("", order.task)):
        words |= {
            f"{prefix}place": _place(scenario, order, task) if task else "",
            f"{prefix}window": shown_windows(scenario, task.windows) if task else "",
            f"{prefix}service": _length(task.service) if task else "",
        }
    return words | {
        "load": listed(order.load) or "",
        "collect": listed(order.collect) or "",
        "priority": str(order.priority or ""),
        "skills": ", ".join(sorted(order.skills)),
        "vehicle": order.vehicle or "",
    }


def _place(scenario: Scenario, order: Order, task: Task) -> str:
    place, geographic = task.place, scenario.fleet.geographic
    if geographic and place == _NOWHERE:
        return dict(order.details + task.details).get("address", "an address")
    if place.index is not None:
        return f"index {place.index}"
    return "{:.9g}, {:.9g}".format(*((place.lat, place.lon) if geographic else (place.x, place.y)))


def _length(service: float | Triangle | None) -> str:
    if isinstance(service, Triangle):
        return f"{service.low / 60:.4g} to {service.high / 60:.4g} min"
    return "" if service is None else f"{service / 60:.4g} min"


def _aligned(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    table = [list(map(_on_one_line, row)) for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        yield ("  " + "  ".join(map(str.ljust, row, widths))).rstrip()


def _on_one_line(text: str) -> str:
    """A cell's control characters must not reach the terminal."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text[: _WIDEST + 1])
    return plain if len(plain) <= _WIDEST else plain[: _WIDEST - 3] + "..."
