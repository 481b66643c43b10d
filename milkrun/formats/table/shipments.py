"""Rows that are pickups: each is half of a shipment on two rows, or a collection of its own."""

from dataclasses import replace
from itertools import zip_longest

from milkrun.formats.table.cells import Table
from milkrun.formats.table.lines import OrderLines
from milkrun.formats.table.meaning.cell_words import RowKind
from milkrun.formats.table.meaning.details import within_limits
from milkrun.formats.table.meaning.id_columns import refers_to_rows, texts_of
from milkrun.model import Order, Place, Task
from milkrun.model.measures import plain_fields

PICKUP_ID = "pickup id"
_SHARED = ("vehicle", *(each.name for each in plain_fields(Order)))
_UNSET = Order("", Task(Place()))


def find_pairs(table: Table, lines: OrderLines) -> dict[int, int]:
    """The row of each shipment's pickup, under the row of its delivery."""
    if RowKind.PICKUP not in lines.kinds:
        return {}
    rows = [row for row in range(len(table)) if row not in lines.skipped]
    links = texts_of(table.raw("related"))
    by_id = refers_to_rows(links, lines.ids)
    # Rows are of one group if they have one id, or one link, or if one names the other.
    leaders = {row: row for row in rows}

    def leader(row: int) -> int:
        while leaders[row] != row:
            leaders[row] = leaders[leaders[row]]
            row = leaders[row]
        return row

    firsts: dict[tuple[bool, str], int] = {}
    for row in rows:
        for key in ((True, lines.ids[row]), (by_id, links[row])):
            if key[1]:
                other = leader(firsts.setdefault(key, row))
                leaders[leader(row)] = other
    groups: dict[int, list[int]] = {}
    for row in rows:
        groups.setdefault(leader(row), []).append(row)
    may_stand_alone = not by_id and any(len(g) > 1 and links[g[0]] for g in groups.values())
    pairs = {}
    for group in groups.values():
        pickups = [row for row in group if lines.kinds[row] is RowKind.PICKUP]
        if len(group) == 2 and len(pickups) == 1:
            pairs[sum(group) - pickups[0]] = pickups[0]
        elif len(group) > 1 or (links[group[0]] and not may_stand_alone):
            _refuse(table, group, links)
    return pairs


def _refuse(table: Table, group: list[int], links: list[str]) -> None:
    row = next(row for row in group if links[row])
    others = ", ".join(str(table.numbers[each]) for each in group[:10] if each != row)
    cause = f"ties it to row {others}, but a shipment is one pickup and one delivery"
    advice = f"{table.columns['related'].ignoring} plans each row on its own"
    table.fault(
        row, f"{links[row]!r} {cause if others else 'is in no other row'}; {advice}", "related"
    )


def as_collection(order: Order) -> Order:
    """What a lone pickup loads goes to the depot."""
    if order.pickup:
        return order
    taken = zip_longest(map(abs, order.load), order.collect, fillvalue=0.0)
    return replace(order, load=(), collect=tuple(map(sum, taken)))


def as_shipment(table: Table, row: int, delivery: Order, pickup: Order) -> Order:
    """The shipment has the id of its delivery, whose `row` gets any fault."""
    given = (delivery.load, pickup.load or pickup.collect)
    loads = [tuple(map(abs, amounts)) for amounts in given if any(amounts)]
    if len(set(loads)) > 1:
        table.fault(row, f"is not the load of its pickup, {pickup.id!r}", *table.fields("load"))
    if delivery.pickup or pickup.pickup:
        table.fault(row, "has a pickup both in its own columns and in another row", "kind")
    terms = {}
    for name in _SHARED:
        ours, theirs = getattr(delivery, name), getattr(pickup, name)
        if isinstance(ours, frozenset):
            terms[name] = ours | theirs
        elif ours == getattr(_UNSET, name):
            terms[name] = theirs
        elif theirs not in (ours, getattr(_UNSET, name)) and name != "job_type":
            table.fault(row, f"is not the same as for its pickup, {pickup.id!r}", name)
    common = set(delivery.details) & set(pickup.details)
    named = pickup.id != delivery.id and "id" in table.columns
    return replace(
        delivery,
        task=_with_own_details(delivery, common, ()),
        pickup=_with_own_details(pickup, common, ((PICKUP_ID, pickup.id),) * named),
        load=loads[0] if loads else delivery.load,
        released=max(delivery.released, pickup.released),
        priority=max(delivery.priority, pickup.priority),
        details=tuple(sorted(common)),
        **terms,
    )


def as_exchange(delivery: Order, pickup: Order) -> Order | None:
    """A delivery and a pickup of one id at one place and time are one visit."""
    ours, theirs = delivery.task, pickup.task
    if delivery.id != pickup.id or (ours.place, ours.windows) != (theirs.place, theirs.windows):
        return None
    lengths = [each for each in (ours.service, theirs.service) if isinstance(each, float)]
    return replace(
        delivery,
        task=replace(ours, service=sum(lengths) if lengths else ours.service),
        collect=as_collection(pickup).collect,
        skills=delivery.skills | pickup.skills,
        priority=max(delivery.priority, pickup.priority),
        details=within_limits(pickup.details + delivery.details),
    )


def _with_own_details(
    order: Order, common: set[tuple[str, str]], more: tuple[tuple[str, str], ...]
) -> Task:
    own = (pair for pair in order.details if pair not in common)
    return replace(order.task, details=within_limits((*more, *own, *order.task.details)))
