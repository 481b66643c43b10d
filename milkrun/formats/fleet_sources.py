"""Puts a fleet together from a fleet file, a table of vehicles and the command's options."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.column_choices import IGNORE
from milkrun.formats.fleet.file import FleetFile
from milkrun.formats.fleet.section import Record, Section, parse_section
from milkrun.formats.table.files.delimited import from_delimited
from milkrun.formats.table.files.json_rows import from_json
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.vehicle_columns import vehicle_layout
from milkrun.formats.table.vehicles import give_vehicles
from milkrun.formats.text import WORKBOOK, Hints, decode, key_of, parse_json, read_bytes

_KEY_AND_VALUE = re.compile(r"^(?!sep=)\s*(?:[\w\"' .-]+=|\[+[\w. ]+\])", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class FleetOptions:
    """Each replaces what a fleet file or a table says of every vehicle.

    `vehicles` is their number, or the path of their table.
    """

    vehicles: int | Path | None = None
    depot: str | None = None
    capacity: str | None = None
    shift: str | None = None
    time_zone: str | None = None

    def __bool__(self) -> bool:
        return self != FleetOptions()


class FleetSources:
    """`settings` is the fleet file as it stands, and `layout` that of any table of vehicles."""

    def __init__(
        self, path: Path | None, options: FleetOptions, orders: Grid, hints: Hints
    ) -> None:
        self._options = options
        content = _content(path, hints) if path else None
        self.has_a_file = isinstance(content, Section)
        root = content if isinstance(content, Section) else Section({}, "", "", hints)
        if options.time_zone:
            root.put("time_zone", options.time_zone)
        self.settings = FleetFile(root, hints)
        if not self.has_a_file:
            self.settings.timeline.unit = 60.0  # as other products count
        self._grid = content if isinstance(content, Grid) else None
        named = root.raw("vehicles")
        if isinstance(options.vehicles, Path):
            self._grid = _table(options.vehicles, hints)
        elif isinstance(named, str) and named:
            self._grid = _table(Path(root.file).parent / named.replace("\0", ""), hints)
        elif orders.vehicles and not (self._grid or named or options.vehicles):
            self._grid = orders.vehicles
        elif orders.vehicles:
            hints.warn(f"{orders.vehicles.name}: left out, as the vehicles are given elsewhere")
        self.exists = bool(path or self._grid or options)
        choices = self.settings.for_tables(hints).columns
        self.layout = vehicle_layout(self._grid, choices) if self._grid else None

    def for_orders(self, hints: Hints) -> Hints:
        """A column to be ignored need not be the orders', if the vehicles have it."""
        theirs = self.layout.columns if self.layout else ()
        names = {key_of(name) for each in theirs for name in (each.header, each.name)}
        choices = (
            replace(each, required=False)
            if each.ours == IGNORE and key_of(each.theirs) in names
            else each
            for each in hints.columns
        )
        return replace(hints, columns=tuple(choices))

    def file(self) -> FleetFile:
        """With the vehicles of the table and the options. Call it once."""
        file, options = self.settings, self._options
        if self._grid and self.layout:
            give_vehicles(file, self._grid, self.layout)
        keys = self._keys()
        described = list(file.root.sections("vehicles"))
        if "count" in keys and len(described) > 1:
            raise InputError(
                "--vehicles", "is a number, but the fleet has several kinds of vehicle"
            )
        if not described and (options.vehicles or keys):
            file.set_vehicles([Record(keys, "", "")])
        elif keys:
            replaced = {*map(key_of, keys), *(("start", "end") if "depot" in keys else ())}
            file.set_vehicles([each.as_record(replaced, keys) for each in described])
        return file

    def _keys(self) -> dict[str, Any]:
        options = self._options
        keys: dict[str, Any] = {"depot": options.depot, "shift": options.shift}
        keys["count"] = None if isinstance(options.vehicles, Path) else options.vehicles
        keys["capacity"] = text = options.capacity
        if text and "=" in text:
            pairs = (part.partition("=") for part in re.split("[,|]", text))
            keys["capacity"] = {name.strip(): amount.strip() for name, _, amount in pairs}
            self.settings.dimensions = self.settings.dimensions or tuple(keys["capacity"])
        elif text and "," in text:
            cause = "has a comma; write 1200, or weight=900,volume=6 for several amounts"
            raise InputError("--capacity", f"{text!r} {cause}")
        return {key: value for key, value in keys.items() if value is not None}


def _table(path: Path, hints: Hints) -> Grid:
    if isinstance(content := _content(path, hints), Section):
        raise InputError(str(path), "is no table of vehicles; a fleet file goes in --fleet")
    return content


def _content(path: Path, hints: Hints) -> Section | Grid:
    data, name = read_bytes(path), str(path)
    if data.startswith(WORKBOOK):
        from milkrun.formats.table.files.workbook import vehicles_of_workbook

        return vehicles_of_workbook(data, name)
    text = decode(data, name, hints)
    if re.match(r"\s*\[\s*\{", text):
        return from_json(parse_json(text, name), name)
    a_table = not (text.lstrip().startswith("{") or _KEY_AND_VALUE.search(text))
    if path.suffix.lower() in (".csv", ".tsv") or (a_table and path.suffix.lower() != ".toml"):
        return from_delimited(text, name)
    return parse_section(text, name, hints)
