"""Checks of the fields that only make sense together. Each raises `InputError`."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from math import inf

from milkrun.errors import InputError
from milkrun.model import checks
from milkrun.model.order import ByType, Order
from milkrun.model.relations import named_by
from milkrun.model.skill_names import caseless
from milkrun.model.vehicle import Vehicle

MAX_GOODS = 62
MAX_LOAD_BREAKS = 62


def check_by_type(field: str, times: ByType) -> None:
    if times == ():
        return
    if isinstance(times, Mapping | str) or any(len(pair) != 2 for pair in times):
        raise InputError(field, "must be pairs of a type and a time: tuple(sorted(dict.items()))")
    checks.check_length(field, times)
    for position, (name, seconds) in enumerate(times):
        checks.check_text(f"{field}[{position}][0]", name, required=True)
        checks.check_range(f"{field}[{position}][1]", seconds, 0.0, checks.MAX_SECONDS)
    if len({caseless(name) for name, _ in times}) < len(times):
        raise InputError(field, "has a type twice")


def check_order_rules(field: str, order: Order, incompatible: Sequence[Sequence[str]]) -> None:
    empty = order.goods and not (order.pickup or any(order.load) or any(order.collect))
    if empty and any(caseless(order.goods) in map(caseless, each) for each in incompatible):
        cause = "needs a load or a collect, which says when those goods are on board"
        raise InputError(f"{field}.goods", cause)
    if order.preferred_vehicles and not order.preference_cost:
        cause = "is needed with preferred_vehicles: what it costs to send another vehicle"
        raise InputError(f"{field}.preference_cost", cause)
    if order.max_gap < order.min_gap:
        raise InputError(f"{field}.max_gap", f"is {order.max_gap:g}, which is less than min_gap")
    if order.id in order.after:
        raise InputError(f"{field}.after", "names the order itself")
    if order.id == order.together_with:
        raise InputError(f"{field}.together_with", "names the order itself")
    if order.together_with in order.after:
        raise InputError(f"{field}.together_with", "names an order that this one comes after")
    for name in ("group", "first_stop", "last_stop", "after", "together_with"):
        if order.splittable and getattr(order, name):
            raise InputError(f"{field}.{name}", "cannot be set on a splittable order")


def check_vehicle_rules(field: str, vehicle: Vehicle) -> None:
    if vehicle.rest_after < inf:
        checks.check_positive(f"{field}.rest_after", vehicle.rest_after)
        if not vehicle.rest_time:
            raise InputError(f"{field}.rest_time", "is needed with rest_after: how long a rest is")
    for position, rest in enumerate(vehicle.breaks):
        name = f"{field}.breaks[{position}].max_load"
        checks.check_amounts(name, rest.max_load, inf)
        if rest.max_load and position >= MAX_LOAD_BREAKS:
            raise InputError(name, f"can be set on the first {MAX_LOAD_BREAKS} breaks only")


def check_incompatible(field: str, entries: Sequence[Sequence[str]]) -> None:
    checks.check_length(field, entries, MAX_GOODS**2)
    for position, classes in enumerate(entries):
        checks.check_names(f"{field}[{position}]", classes)
        if len(set(map(caseless, classes))) < 2:
            raise InputError(f"{field}[{position}]", "must list two classes of goods, or more")
    if (count := len({caseless(name) for classes in entries for name in classes})) > MAX_GOODS:
        raise InputError(field, f"names {count} classes of goods; the limit is {MAX_GOODS}")


def check_relations(field: str, orders: Sequence[Order]) -> None:
    """Every order that is named exists and stays whole, and none names itself through others."""
    if not any(order.after or order.together_with for order in orders):
        return
    known = {order.id: order for order in orders}
    for position, order in enumerate(orders):
        for key in named_by(order):
            name = "after" if key in order.after else "together_with"
            if key not in known:
                raise InputError(f"{field}[{position}].{name}", f"there is no order {key!r}")
            if known[key].splittable:
                raise InputError(f"{field}[{position}].{name}", f"order {key!r} is splittable")
    try:
        TopologicalSorter({order.id: named_by(order) for order in orders}).prepare()
    except CycleError as error:
        first, second, *_ = circle = error.args[1][::-1]
        name = "after" if second in known[first].after else "together_with"
        cause = f"goes round in a circle: {' names '.join(map(repr, circle))}"
        advice = "; name a partner on one of the two only" * (name == "together_with")
        raise InputError(f"{field}[{list(known).index(first)}].{name}", cause + advice) from None
