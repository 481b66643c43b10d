"""The details of each row of a table."""

from milkrun.formats.formulas import unguarded
from milkrun.formats.table.cells import Table
from milkrun.formats.table.grid import UNCALCULATED
from milkrun.formats.table.meaning.details import (
    ADDRESS,
    address_fields,
    joined_address,
    within_limits,
)
from milkrun.formats.table.meaning.fields import HALVES
from milkrun.formats.table.meaning.layout import DetailKey
from milkrun.formats.values import as_text
from milkrun.model.details import MAX_DETAIL_BYTES, MAX_DETAILS, Details

_OWNERS = ("", "task", "pickup")


def read_details(
    table: Table, later: dict[int, list[int]], doubts: dict[tuple[str, int], str]
) -> dict[str, list[Details]]:
    """By their owner. `doubts` are those about addresses that were looked up."""
    texts = {
        column.detail: _texts(table.grid.columns[column.position], later)
        for column in table.layout.columns
        if column.detail
    }
    for half in HALVES:
        columns = {name: table.columns[name] for name in address_fields(table.columns, half)}
        parts = {name: texts[each.detail] for name, each in columns.items() if each.detail}
        owner = next((each.detail.owner for each in columns.values() if each.detail), "")
        if len(parts) > 1 and DetailKey(owner, ADDRESS) not in texts:
            rows = zip(*parts.values(), strict=True)
            whole = [joined_address(dict(zip(parts, row, strict=True))) for row in rows]
            texts[DetailKey(owner, ADDRESS)] = whole
        if any(each == half for each, _ in doubts):
            why = [doubts.get((half, row), "") for row in range(len(table))]
            texts[DetailKey(owner, "geocoding")] = why
    return {
        owner: _by_row(table, {key: cells for (of, key), cells in texts.items() if of == owner})
        for owner in _OWNERS
    }


def _texts(cells: list[object], later: dict[int, list[int]]) -> list[str]:
    texts = [cell if type(cell) is str else as_text(cell) for cell in cells]
    whole = "".join(texts)
    if "'" in whole or UNCALCULATED in whole:
        texts = [unguarded(text.removeprefix(UNCALCULATED)) for text in texts]
    for first, rows in later.items():
        filled = [texts[row] for row in (first, *rows) if texts[row]]
        texts[first] = "; ".join(filled if len(set(filled)) > 1 else filled[:1])
    return texts


def _by_row(table: Table, texts: dict[str, list[str]]) -> list[Details]:
    """An order's details are held to the model's limits here, so that no plan fails by them."""
    keys = sorted(texts)
    columns = [[(key, text) if text else None for text in texts[key]] for key in keys]
    if not (columns and len(table)):
        return [()] * len(table)
    rows: list[Details] = [tuple(filter(None, row)) for row in zip(*columns, strict=True)]
    longest = sum(len(key) + max(map(len, texts[key])) for key in keys)
    if (
        4 * longest <= MAX_DETAIL_BYTES
        and len(keys) <= MAX_DETAILS
        and all(_is_clean("".join(cells)) for cells in texts.values())
    ):
        return rows
    fitting = [details if _fits(details) else within_limits(details) for details in rows]
    if cut := [number for number, a, b in zip(table.numbers, rows, fitting, strict=True) if a != b]:
        limits = f"{MAX_DETAILS} texts of {MAX_DETAIL_BYTES} bytes in all"
        table.hints.warn(
            f"{table.grid.name}: the details of {len(cut)} rows, from row {cut[0]} on, were cut to"
            f" {limits}; --ignore leaves out a column"
        )
    return fitting


def _is_clean(text: str) -> bool:
    return "\0" not in text and (text.isascii() or text.encode(errors="replace").decode() == text)


def _fits(details: Details) -> bool:
    text = "".join(map("".join, details))
    return (
        _is_clean(text) and len(details) <= MAX_DETAILS and len(text.encode()) <= MAX_DETAIL_BYTES
    )
