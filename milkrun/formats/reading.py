"""Tells the format of an input from its content, and reads it."""

import re
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.formats.benchmarks import read_benchmark
from milkrun.formats.fleet.file import FleetFile
from milkrun.formats.table.columns import meaning
from milkrun.formats.table.day import with_fleet_file
from milkrun.formats.table.grid import Grid, from_delimited, from_json, parse_json_or_lines
from milkrun.formats.text import Hints, decode, python_warning, read_bytes
from milkrun.model import Fleet, Objective, Travel
from milkrun.model.validation import validate_problem
from milkrun.scenario import Scenario
from milkrun.travel import Euclidean, Rounding

# Comments may stand above JSON.
_JSON_START = re.compile(r"(?:\s|(?://|#).*)*+(?=\{|\[\s*[{\]])")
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
) -> Scenario:
    """A validated day, from a benchmark, a VROOM request, or a table and its `fleet` file.

    `objective` and `rounding` replace the input's own. The next four settle what a file leaves
    ambiguous. `roads` measures a VROOM request that has no matrices. `warn` hears of each
    assumption made, and of each column or key that is ignored.
    """
    hints = Hints(encoding, decimal, dates, sheet, warn)
    content = load(Path(path), hints, roads)
    if roads is not None and not isinstance(content, vroom.Request):
        raise InputError("--osrm", "is for VROOM requests; a fleet file has its own [travel]")
    if isinstance(content, Grid):
        if fleet is None:
            raise InputError(str(path), _needs_a_fleet(content))
        scenario = with_fleet_file(content, FleetFile(Path(fleet), hints), hints)
    elif fleet is not None:
        raise InputError("--fleet", f"is for a table of orders, but {path} has its own vehicles")
    else:
        scenario = _validated(content, str(path))
    return replace(scenario, fleet=_overridden(scenario.fleet, objective, rounding))


def load(path: Path, hints: Hints, roads: Travel | None = None) -> Scenario | Grid:
    """A whole day, not yet validated, or the cells of a table."""
    name = str(path)
    if path.is_dir():
        from milkrun.formats.grubhub import read_grubhub

        return read_grubhub(path, hints)
    data = read_bytes(path)
    for signature, cause in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError(name, cause)
    if data.startswith(b"PK\x03\x04"):
        from milkrun.formats.table.workbook import from_workbook

        return from_workbook(data, name, hints.sheet)
    if vroom.is_request(document := vroom.with_large_matrices(data)):
        return _vroom_request(document, path, hints, roads)
    text = decode(data, name, hints)
    if found := _JSON_START.match(text):
        document = parse_json_or_lines("\n" * found[0].count("\n") + text[found.end() :], name)
        if vroom.is_request(document):
            return _vroom_request(document, path, hints, roads)
        return from_json(document, name)
    return read_benchmark(text, name, hints) or from_delimited(text, name)


def _vroom_request(document: object, path: Path, hints: Hints, roads: Travel | None) -> Scenario:
    try:
        request = vroom.parse(document, roads)
    except InputError as error:
        raise vroom.RequestError(error.field, error.cause) from None
    if request.estimated:
        hints.warn(
            f"{path} has no matrices and no road server (--osrm) answered; using straight lines"
        )
    return replace(request, name=path.stem)


def _needs_a_fleet(grid: Grid) -> str:
    columns = {found[0] for header in grid.headers if (found := meaning(header))}
    depot = "lat = 43.73, lon = 7.42" if "lat" in columns else "x = 0, y = 0"
    sample = ('time_unit = "minutes"', "[[vehicles]]", "count = 3", f"depot = {{ {depot} }}")
    return "\n    ".join(("is a table of orders, so it needs --fleet FILE. A small one:", *sample))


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
