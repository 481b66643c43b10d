"""The loads in a table's cells."""

from itertools import zip_longest
from math import fsum

from milkrun.formats.measuring_units import KILOGRAMS, conversion
from milkrun.formats.numbers import CellError, Mark, parse_number, shown
from milkrun.formats.table.cells import Table
from milkrun.formats.table.meaning.cell_words import split_measure
from milkrun.formats.table.meaning.fields import number_of
from milkrun.formats.values import split_list

Amounts = tuple[float, ...]


def read_amounts(table: Table, side: str, later: dict[int, list[int]]) -> list[Amounts]:
    """`side` is `load` or `collect`. The first row of an order has the sum of all its rows."""
    names = table.fields(side)
    if side in names and len(names) > 1:
        column = table.columns[side]
        if any(len(amounts) > 1 for amounts in _column(table, side)) or f"{side}.1" in names:
            table.fault(
                0, f"gives {side} both as one column and by dimension; add {column.ignoring}", side
            )
    by_number = {number_of(name): _column(table, name) for name in names}
    if names == [side]:
        rows = by_number[1]
    else:
        none: list[Amounts] = [()] * len(table)
        columns = [by_number.get(n, none) for n in range(1, max(by_number, default=1) + 1)]
        keys = list(zip(*columns, strict=True))
        rows = list(map({key: _by_dimension(key) for key in set(keys)}.__getitem__, keys))
    for first, others in later.items():
        lines = (rows[row] for row in (first, *others))
        rows[first] = tuple(map(fsum, zip_longest(*lines, fillvalue=0.0)))
    return rows


def _by_dimension(cells: tuple[Amounts, ...]) -> Amounts:
    length = max((number for number, cell in enumerate(cells, 1) if cell), default=0)
    return tuple(cell[0] if cell else 0.0 for cell in cells[:length])


def _column(table: Table, name: str) -> list[Amounts]:
    column = table.columns[name]
    different = set(map(str, table.cells[name]))
    written = {unit for text in different if (unit := split_measure(text)[1])}
    into = column.into or column.unit or min(written, default="")
    if not (column.into or column.unit) and any(conversion(each, into) != 1 for each in written):
        into = "kg" if into in KILOGRAMS else "m3"
        table.hints.warn(f"{table.grid.name}: {column.header!r} has several units; reading {into}")

    def parse(value: object, mark: Mark | None) -> Amounts:
        parts = [value] if "." in name else split_list(value)
        return tuple(parse_amount(part, mark, column.unit, into) for part in parts)

    return table.parsed(name, parse, ())


def parse_amount(value: object, mark: Mark | None, unit: str, into: str) -> float:
    """A bare number is in `unit`, if there is one."""
    number, written = split_measure(value)
    amount, unit = parse_number(number, mark), written or unit
    if not (unit and into):
        return amount
    if (factor := conversion(unit, into)) is None:
        raise CellError(f"{shown(value)} cannot be given in {into}")
    return amount if factor == 1 else float(f"{amount * factor:.12g}")
