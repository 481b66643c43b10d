"""Whether each row is a delivery, a pickup or the depot."""

from contextlib import suppress

from milkrun.formats.numbers import CellError, shown
from milkrun.formats.table.meaning.cell_words import RowKind, row_kind
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.layout import Column
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.values import as_text, is_blank, parse_flag

_BOTH_WAYS = {"both", "exchange", "swap", "pd", "dp"}


def parse_row_kind(value: object, column: Column) -> RowKind:
    """A flag says what the header does. A kind of job, such as `install`, is an ordinary stop."""
    value = dict(column.words).get(as_text(value).casefold(), value)
    if is_blank(value):
        return RowKind.DELIVERY
    header = parse_header(column.header)
    if not header.has(Sense.KIND):
        with suppress(CellError):
            marked = RowKind.DEPOT if header.has(Sense.DEPOT) else RowKind.PICKUP
            inverse = header.has(Sense.DELIVERY) and not header.has(Sense.PICKUP)
            return marked if parse_flag(value) != inverse else RowKind.DELIVERY
    if kind := row_kind(value):
        return kind
    words = parse_header(as_text(value))
    if words.has(Sense.PICKUP, Sense.RETURNS) or words.key in _BOTH_WAYS:
        advice = column.option("kind", f"{as_text(value)[:30]}=pickup")
        raise CellError(f"{shown(value)} may be a pickup or a delivery; say which, as by {advice}")
    return RowKind.DELIVERY
