"""Rows from JSON, however its records are wrapped and nested."""

import re
from dataclasses import replace
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.table.files.header_row import likeness
from milkrun.formats.table.grid import MAX_COLUMNS, NO_HEADER, Grid, Row
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.text import key_of, parse_json

_MAX_DEPTH = 6
_OF_ORDERS = ("orders", "data", "tasks", "stops", "visits", "deliveries", "features", "results")
_OF_VEHICLES = ("vehicles", "drivers", "fleet")

Line = dict[str, object]


def parse_json_or_lines(text: str, name: str) -> object:
    """One document, or a list of the documents that stand one to a line."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) > 1 and re.fullmatch(r"\{.*\}", lines[0][1].strip()):
        return [parse_json(line, name, number) for number, line in lines]
    return parse_json(text, name)


def has_orders(document: object) -> bool:
    """Whether a document that has `vehicles` is a table all the same, and no VROOM request."""
    keys = set(map(key_of, document)) if isinstance(document, dict) else set()
    return keys.isdisjoint(("jobs", "shipments")) and not keys.isdisjoint(_OF_ORDERS)


def from_json(document: object, name: str) -> Grid:
    """Records that are bare, under a key, or each under its id; or one record."""
    grid = _grid(_records(document), name)
    if not grid.rows:
        if isinstance(document, dict) and not {"orders", "data"} & set(map(key_of, document)):
            raise InputError(name, NO_HEADER)
        return Grid(name, ["id", "x", "y"], [])
    for key, value in document.items() if isinstance(document, dict) else ():
        if key_of(key) in _OF_VEHICLES and isinstance(value, list | dict) and has_orders(document):
            return replace(grid, vehicles=_grid(_records(value), f"{name}, {key}"))
    return grid


def _records(document: object, depth: int = 0) -> object:
    if not isinstance(document, dict) or depth > _MAX_DEPTH:
        return document
    inner = {
        key_of(key): value for key, value in document.items() if isinstance(value, list | dict)
    }
    if key := next(filter(inner.__contains__, _OF_ORDERS), None):
        return _records(inner[key], depth + 1)
    if (
        document
        and all(isinstance(value, dict) for value in document.values())
        and not any(parse_header(key).senses and key.isalpha() for key in document)
    ):
        return [{"id": key} | value for key, value in document.items()]
    lists = [value for value in inner.values() if _are_records(value)]
    return lists[0] if len(lists) == 1 and not likeness(list(document)).has_place else [document]


def _are_records(value: object) -> bool:
    return bool(value) and isinstance(value, list) and all(isinstance(v, dict) for v in value)


def _grid(records: object, name: str) -> Grid:
    if not isinstance(records, list):
        raise InputError(name, "must hold a list of orders")
    positions: dict[str, int] = {}
    spellings: dict[str, int] = {}
    headers: list[object] = []
    rows: list[Row] = []
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"{name}, row {number}", "must be an object")
        lines: list[Line] = [{}]
        _flatten(_without_feature(record), "", lines, 0)
        for line in filter(None, lines):
            for key in () if line.keys() <= spellings.keys() else line:
                plain = key if "details." in key else key_of(key)
                spellings[key] = positions.setdefault(plain, len(positions))
                headers += [key] * (len(headers) < len(positions))
            if len(headers) > MAX_COLUMNS:
                raise InputError(name, f"has more than {MAX_COLUMNS} different keys")
            by_position = dict(zip(map(spellings.get, line), line.values(), strict=True))
            if len(by_position) < len(line):
                raise InputError(f"{name}, row {number}", "has one key in two spellings")
            rows.append((number, list(map(by_position.get, range(len(headers))))))
    return Grid(name, headers, rows)


def _without_feature(record: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature is its properties and its point."""
    parts = (record.get("properties") or {}, record.get("geometry") or {})
    if record.get("type") != "Feature" or not all(isinstance(part, dict) for part in parts):
        return record
    named = {"id": record["id"]} if "id" in record else {}
    return named | {"coordinates (lon, lat)": parts[1].get("coordinates")} | parts[0]


def _flatten(record: dict[str, Any], prefix: str, lines: list[Line], at: int) -> None:
    """A list of windows gives numbered columns. Any other list of records gives further lines."""
    for key, value in record.items():
        if isinstance(value, str):
            lines[at][prefix + key] = value.strip()
        elif not isinstance(value, dict | list) or prefix.count(".") >= _MAX_DEPTH:
            lines[at][prefix + key] = value
        elif isinstance(value, dict):
            _flatten(value, f"{prefix}{key}.", lines, at)
        elif not _are_records(value):
            lines[at][prefix + key] = value
        elif _lists_windows(key):
            for number, window in enumerate(value, 1):
                _flatten(window, f"{prefix}{key}.{number}.", lines, at)
        else:
            for offset, item in enumerate(value):
                line = at if offset == 0 else len(lines) if at else offset
                lines += [{}] * (line == len(lines))
                _flatten(item, f"{prefix}{key}.", lines, line)


def _lists_windows(key: str) -> bool:
    header = parse_header(key)
    return header.has(Sense.WINDOW, Sense.TIME, Sense.OPENS) or header.unit == "hours"
