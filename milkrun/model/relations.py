"""Reading the relations that orders state."""

from collections.abc import Container, Iterable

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
