"""Whether the values of a column can be ids, or links between rows."""

from collections import Counter
from collections.abc import Sequence

from milkrun.formats.table.meaning.cell_words import RowKind
from milkrun.formats.values import as_text

Texts = Sequence[str]


def texts_of(cells: Sequence[object]) -> list[str]:
    return [cell if type(cell) is str else as_text(cell) for cell in cells]


def names_orders(
    ids: Texts, places: Sequence[object], kinds: Sequence[object], *, repeats_are_lines: bool
) -> bool:
    """Whether rows that share one of these ids can be one order.

    Without `repeats_are_lines`, a later row must have no place of its own: a customer may have
    two orders.
    """
    if "" in ids:
        return False
    if len(set(ids)) == len(ids):
        return True
    first: dict[tuple[str, object], object] = {}
    for name, place, kind in zip(ids, places, kinds, strict=True):
        key = (name, kind if repeats_are_lines else None)
        if place and key in first and not (repeats_are_lines and first[key] == place):
            return False
        if place:
            first[key] = place
    return True


def refers_to_rows(links: Texts, ids: Texts) -> bool:
    known = set(ids)
    found = [link in known and link != own for link, own in zip(links, ids, strict=True) if link]
    return 2 * sum(found) > len(found)


def pairs_rows(links: Texts, kinds: Sequence[object], places: Sequence[object]) -> bool:
    """Whether each value that is repeated stands on one pickup and on one delivery elsewhere."""
    counts = Counter(filter(None, links))
    rows: dict[str, list[int]] = {}
    for row, link in enumerate(links):
        if counts[link] > 1:
            rows.setdefault(link, []).append(row)
    return bool(rows) and all(
        len(pair) == 2
        and sum(kinds[row] is RowKind.PICKUP for row in pair) == 1
        and places[pair[0]] != places[pair[1]]
        for pair in rows.values()
    )
