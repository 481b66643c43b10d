"""An order that stands on several rows, as a shop lists one with a row for each item."""

from collections.abc import Sequence

from milkrun.formats.numbers import Mark
from milkrun.formats.table.cells import Table
from milkrun.formats.table.meaning.cell_words import RowKind
from milkrun.formats.table.meaning.chosen_columns import EACH, ONCE
from milkrun.formats.table.meaning.fields import AMOUNTS, AXES, POINTS, base_of
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.row_kinds import parse_row_kind
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.values import as_text, parse_name, split_list
from milkrun.model.checks import MAX_LIST

_PLACES = (*AXES, *POINTS, "address")


class OrderLines:
    """Making one moves all but the loads of an order's later rows into its first row.

    `later` has those rows under their first, and `skipped` every row that is no order itself.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self.later: dict[int, list[int]] = {}
        self.ids = self._ids()
        self.kinds = self._kinds()
        depots = [row for row, kind in enumerate(self.kinds) if kind is RowKind.DEPOT]
        if depots:
            rows = ", ".join(str(table.numbers[row]) for row in depots[:10])
            table.hints.warn(f"{table.grid.name}: the depot in row {rows} is no order")
        self.skipped = set(depots)
        if len(set(self.ids)) < len(self.ids):
            self._gather()
        for cells in table.cells.values():
            for row in depots:
                cells[row] = None

    def _ids(self) -> list[str]:
        """With no column of ids, the orders are numbered from 1."""
        table, numbers = self._table, self._table.numbers
        if "id" not in table.cells:
            counted = {number: str(count) for count, number in enumerate(dict.fromkeys(numbers), 1)}
            return list(map(counted.__getitem__, numbers))
        ids = table.parsed("id", _name, "")
        if "" in ids:
            columns = zip(table.grid.headers, table.grid.columns, strict=True)
            items = [cells for each, cells in columns if parse_header(str(each)).has(Sense.ITEM)]
            for row in (row for row in range(1, len(ids)) if not ids[row]):
                an_item = any(cells[row] for cells in items) and not self._has_place(row)
                if an_item or numbers[row] == numbers[row - 1]:
                    ids[row] = ids[row - 1]
        return ids

    def _has_place(self, row: int) -> bool:
        return any(self._table.has(name, row) for name in _PLACES)

    def _kinds(self) -> list[RowKind]:
        table = self._table
        column = table.columns.get("kind")
        if column is None:
            return [RowKind.DELIVERY] * len(table)
        unmarked = parse_row_kind(None, column)
        kinds = table.parsed("kind", lambda value, _: parse_row_kind(value, column), unmarked)
        for row, cell in enumerate(table.cells["kind"]):
            if row and cell is None and self.ids[row] == self.ids[row - 1]:
                kinds[row] = kinds[row] if self._has_place(row) else kinds[row - 1]
        return kinds

    def _gather(self) -> None:
        table = self._table
        firsts: dict[tuple[str, RowKind], int] = {}
        for row, key in enumerate(zip(self.ids, self.kinds, strict=True)):
            if key[0] and row not in self.skipped and firsts.setdefault(key, row) != row:
                self.later.setdefault(firsts[key], []).append(row)
        loads = table.fields(*AMOUNTS)
        self._may_repeat = any(table.columns[name].notations & {EACH, ONCE} for name in loads)
        for name in loads:
            self._count_repeats(name)
        shared = {name: cells for name, cells in table.cells.items() if name not in loads}
        for first, rows in self.later.items():
            for row in rows:
                self._fold(first, row, shared)
            self.skipped.update(rows)
        if self.later:
            count = len(self.later)
            table.hints.warn(
                f"{table.grid.name}: adding up the rows of {count} order{'s' * (count > 1)}"
            )

    def _fold(self, first: int, row: int, shared: dict[str, list[object]]) -> None:
        table, rows = self._table, self._table.grid.rows
        differs = ""
        for name, cells in shared.items():
            if cells[row] is None:
                continue
            if cells[first] is None:
                cells[first] = cells[row]
            elif cells[row] != cells[first] and name not in ("id", "kind", "job_type"):
                if base_of(name) == "skills":
                    both = (*split_list(cells[first]), *split_list(cells[row]))
                    cells[first] = "|".join(list(dict.fromkeys(map(as_text, both)))[: MAX_LIST + 1])
                else:
                    differs = differs or f", which has another {table.columns[name].header}"
            cells[row] = None
        if differs or (rows[row][1] == rows[first][1] and not self._may_repeat):
            cause = f"{self.ids[row]!r} is also the id in row {table.numbers[first]}{differs}"
            table.fault(row, cause, "id")

    def _count_repeats(self, name: str) -> None:
        """A load that every row of an order repeats may be the order's, and not each line's."""
        table = self._table
        column, cells = table.columns[name], table.cells[name]
        header = parse_header(column.header)
        repeats = [
            (first, row)
            for first, rows in self.later.items()
            for row in rows
            if cells[row] is not None
        ]
        if ONCE not in column.notations:
            counted = header.has(Sense.ITEM, Sense.QUANTITY) or "line" in header.words
            total = header.has(Sense.TOTAL, Sense.ORDER) and not header.has(Sense.ITEM)
            differs = any(cells[row] != cells[first] for first, row in repeats)
            if EACH in column.notations or differs or not repeats:
                return
            if not total or (counted and not header.has(Sense.TOTAL)):
                if not counted and self._are_whole_rows(repeats):
                    cause = (
                        "is the same in every row of its order; add"
                        f" {column.option(name, EACH)} if the rows add up, or"
                        f" {column.option(name, ONCE)} if it is the order's total"
                    )
                    table.fault(repeats[0][1], cause, name)
                return
        for first, row in repeats:
            if cells[first] not in (None, cells[row]):
                table.fault(row, f"is not what row {table.numbers[first]} has", name)
            cells[first], cells[row] = cells[row], None

    def _are_whole_rows(self, repeats: Sequence[tuple[int, int]]) -> bool:
        """A row that repeats its order's place may repeat its total too, unless it is a copy."""
        table, rows = self._table, self._table.grid.rows
        places = [table.cells[name] for name in _PLACES if name in table.cells]
        return any(
            rows[row][1] != rows[first][1] and all(each[row] == each[first] for each in places)
            for first, row in repeats
        )


def _name(value: object, _: Mark | None) -> str:
    return parse_name(value)
