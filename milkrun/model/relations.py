"""Reading the relations that orders state."""

from collections.abc import Container, Iterable, Sequence

from milkrun.model.order import Order


def is_related(order: Order) -> bool:
    return bool(order.group or order.after or order.together_with)


def named_by(order: Order) -> list[str]:
    """The orders that it comes after, or is served together with."""
    return sorted({*order.after, order.together_with} - {""})


def teams(orders: Iterable[Order], present: Container[str]) -> list[list[str]]:
    """The sets of `present` orders that `together_with` joins, directly or through others."""
    team_of: dict[str, set[str]] = {}
    for order in orders:
        if order.together_with:
            pair = order.id, order.together_with
            small, large = sorted((team_of.setdefault(key, {key}) for key in pair), key=len)
            large |= small
            team_of.update(dict.fromkeys(small, large))
    whole = {id(team): team for team in team_of.values()}.values()
    found = (sorted(key for key in team if key in present) for team in whole)
    return sorted(team for team in found if len(team) > 1)


def in_naming_order(orders: Sequence[Order]) -> list[Order]:
    """As they are, but each after those that it names. A live day takes them in that order."""
    waiting, placed = {order.id: order for order in orders}, list[Order]()
    for order in orders:
        path = [order] if waiting.pop(order.id, None) else []
        while path:
            if key := next((key for key in named_by(path[-1]) if key in waiting), None):
                path.append(waiting.pop(key))
            else:
                placed.append(path.pop())
    return placed if len(placed) == len(orders) else list(orders)
