"""Tells the format of an input from its content, and reads it."""

import gc
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Literal

from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.formats.benchmarks import read_benchmark
from milkrun.formats.column_choices import choices_of
from milkrun.formats.fleet_sources import FleetOptions, FleetSources
from milkrun.formats.past_days.reader import with_history
from milkrun.formats.table.day import with_fleet_file
from milkrun.formats.table.files.delimited import from_delimited
from milkrun.formats.table.files.json_rows import from_json, has_orders, parse_json_or_lines
from milkrun.formats.table.grid import Grid
from milkrun.formats.text import WORKBOOK, Hints, decode, python_warning, read_bytes
from milkrun.geocoding import Geocoder
from milkrun.model import Fleet, Objective, Travel
from milkrun.model.validation import validate_problem
from milkrun.scenario import Scenario
from milkrun.travel import Euclidean, Rounding

# Comments may stand above JSON.
_JSON_START = re.compile(r"(?:\s|(?://|#).*)*+(?=\{|\[\s*[{\]])")
_NEEDS_A_FLEET = (
    "is a table of orders, so it needs --fleet FILE. For a first plan, options will do:\n"
    "    --vehicles 3 --depot LAT,LON --capacity 100 --shift 08:00-18:00"
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook; save it as plain .xlsx",
    b"\x1f\x8b": "is compressed; unpack it first",
}


def read(
    path: str | PathLike[str],
    fleet: str | PathLike[str] | None = None,
    *,
    objective: str | None = None,
    rounding: Rounding | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    sheet: str | None = None,
    roads: Travel | None = None,
    warn: Callable[[str], None] = python_warning,
    history: str | PathLike[str] | bool = True,
    columns: Mapping[str, str] | Iterable[str] = (),
    ignore: Iterable[str] = (),
    geocoder: Geocoder | str | None = None,
    vehicles: int | str | PathLike[str] | None = None,
    depot: str | None = None,
    capacity: float | str | None = None,
    shift: str | None = None,
    time_zone: str | None = None,
) -> Scenario:
    """A validated day, from a benchmark, a VROOM request, or a table and its `fleet` file.

    `objective` and `rounding` replace the input's own. The next four settle what a file leaves
    ambiguous. `roads` measures a VROOM request that has no matrices. `warn` hears of each
    assumption made, and of each key that is ignored. `history` is a folder or table of past days,
    in place of the one that the fleet file names; `False` reads none.

    `columns` maps our names to a table's headers, and `geocoder` is the URL of a server for its
    addresses. The last five describe the vehicles, as the command's options of those names do.
    """
    server = Geocoder(geocoder) if isinstance(geocoder, str) else geocoder
    hints = Hints(encoding, decimal, dates, sheet, warn, choices_of(columns, ignore), server)
    listed = vehicles if vehicles is None or isinstance(vehicles, int) else Path(vehicles)
    room = None if capacity is None else str(capacity)
    options = FleetOptions(listed, depot, room, shift, time_zone)
    file = None
    with without_collections():
        content = load(Path(path), hints, roads)
        if roads is not None and not isinstance(content, vroom.Request):
            raise InputError("--osrm", "is for VROOM requests; a fleet file has its own [travel]")
        if isinstance(content, Grid):
            sources = FleetSources(None if fleet is None else Path(fleet), options, content, hints)
            if not sources.exists:
                raise InputError(str(path), _NEEDS_A_FLEET)
            file = sources.file()
            scenario = with_fleet_file(content, file, sources.for_orders(hints))
        elif fleet is not None or options or hints.columns:
            option = "--fleet" if fleet is not None else _first_option(options, hints)
            raise InputError(option, f"is for a table of orders, but {path} has its own vehicles")
        else:
            scenario = _validated(content, str(path))
        scenario = with_history(scenario, history, file, hints, load, Path(path))
    return replace(scenario, fleet=_overridden(scenario.fleet, objective, rounding))


def _first_option(options: FleetOptions, hints: Hints) -> str:
    given = (name for name, value in asdict(options).items() if value is not None)
    return next((f"--{name.replace('_', '-')}" for name in given), None) or hints.columns[0].origin


@contextmanager
def without_collections() -> Iterator[None]:
    """Reading makes many objects and no garbage, and looking for some would take half the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load(path: Path, hints: Hints, roads: Travel | None = None) -> Scenario | Grid:
    """A whole day, not yet validated, or the cells of a table."""
    if path.is_dir():
        from milkrun.formats.grubhub import read_grubhub

        return read_grubhub(path, hints)
    return load_bytes(read_bytes(path), path, hints, roads)


def load_bytes(
    data: bytes, path: Path, hints: Hints, roads: Travel | None = None
) -> Scenario | Grid:
    """As `load`, for a file's content. `path` is only its name."""
    name = str(path)
    for signature, cause in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError(name, cause)
    if data.startswith(WORKBOOK):
        from milkrun.formats.table.files.workbook import from_workbook

        return from_workbook(data, name, hints.sheet)
    if vroom.is_request(document := vroom.with_large_matrices(data)):
        return _vroom_request(document, path, hints, roads)
    text = decode(data, name, hints)
    if found := _JSON_START.match(text):
        document = parse_json_or_lines("\n" * found[0].count("\n") + text[found.end() :], name)
        if vroom.is_request(document) and not has_orders(document):
            return _vroom_request(document, path, hints, roads)
        return from_json(document, name)
    return read_benchmark(text, name, hints) or from_delimited(text, name)


def _vroom_request(document: object, path: Path, hints: Hints, roads: Travel | None) -> Scenario:
    try:
        request = vroom.parse(document, roads)
    except InputError as error:
        raise vroom.RequestError(error.field, error.cause) from None
    for note in request.notes:
        hints.warn(f"{path}: {note}")
    if request.estimated:
        hints.warn(
            f"{path} has no matrices and no road server (--osrm) answered; using straight lines"
        )
    return replace(request, name=path.stem)


def _validated(scenario: Scenario, name: str) -> Scenario:
    try:
        problem = validate_problem(scenario.problem)
    except InputError as error:
        field = re.sub(
            r"^orders\[(\d+)\]\.",
            lambda found: f"order {scenario.orders[int(found[1])].id}, ",
            error.field,
        )
        raise InputError(f"{name}, {field}", error.cause) from None
    return replace(scenario, fleet=problem.fleet, orders=problem.orders)


def _overridden(fleet: Fleet, objective: str | None, rounding: Rounding | None) -> Fleet:
    if objective is not None:
        fleet = replace(fleet, objective=Objective.named(objective))
    if rounding is not None and isinstance(fleet.travel, Euclidean):
        fleet = replace(fleet, travel=replace(fleet.travel, rounding=rounding))
    elif rounding not in (None, "none"):
        raise InputError("--rounding", "applies only to straight legs on the plane")
    return fleet
