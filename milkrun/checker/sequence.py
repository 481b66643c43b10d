"""Whether a vehicle may serve its stops, whatever the clock and the load."""

from milkrun.checker.tour import Tour
from milkrun.checker.verdict import Findings, Rule
from milkrun.model import Order, StopKind, Vehicle
from milkrun.model.skill_names import caseless, missing_skills


def answers_to(vehicle: Vehicle, names: frozenset[str]) -> bool:
    own = [caseless(name) for name in (vehicle.type, *vehicle.territories)]
    return any(name == vehicle.id or caseless(name) in own for name in names)


def check_suitability(tour: Tour, findings: Findings) -> None:
    vehicle, progress = tour.vehicle, tour.progress
    orders = {call.order.id: call.order for call in tour.calls if call.order}
    for order in orders.values():
        if lacking := missing_skills(order.skills, vehicle.skills):
            findings.add(Rule.SKILLS, f"needs {', '.join(sorted(lacking))}", order.id)
        if answers_to(vehicle, order.barred_vehicles):
            findings.add(Rule.TERRITORY, "bars this vehicle", order.id)
        if order.allowed_vehicles and not answers_to(vehicle, order.allowed_vehicles):
            findings.add(Rule.TERRITORY, "allows only other vehicles", order.id)
        if order.vehicle not in (None, vehicle.id):
            findings.add(Rule.COMMITMENT, f"is pinned to {order.vehicle}", order.id)
    reloads = sum(call.step.kind is StopKind.RELOAD for call in tour.calls)
    for what, count, limit in (
        ("the number of stops", progress.stops + len(tour.calls) - reloads, vehicle.max_stops),
        ("the number of reloads", progress.reloads + reloads, vehicle.max_reloads),
        ("the distance", progress.distance + tour.distance, vehicle.max_distance),
    ):
        if limit is not None:
            findings.at_most(Rule.LIMIT, what, count, limit)


def check_order_of_stops(tour: Tour, findings: Findings) -> None:
    """First and last stops, last in first out, and goods that may not ride together."""
    _check_ends(tour, findings)
    if tour.vehicle.last_in_first_out:
        _check_stack(tour, findings)
    if tour.fleet.incompatible:
        _check_goods(tour, findings)


def _check_ends(tour: Tour, findings: Findings) -> None:
    progress = tour.progress
    tasks = [(call.order, call.step.kind) for call in tour.calls if call.order]
    for turn, (order, kind) in enumerate(tasks, 1):
        if order.first_stop and kind is not StopKind.DELIVERY and turn + progress.stops > 1:
            findings.add(Rule.RELATION, "is not the first stop", order.id)
        if order.last_stop and kind is not StopKind.PICKUP and turn < len(tasks):
            findings.add(Rule.RELATION, "is not the last stop", order.id)
        if progress.finished and order.id not in progress.on_board:
            findings.add(Rule.RELATION, "comes after the vehicle's last stop", order.id)


def _check_stack(tour: Tour, findings: Findings) -> None:
    delivered = {call.step.order for call in tour.calls if call.step.kind is StopKind.DELIVERY}
    stack = [name for name, _ in tour.progress.picked_up if name in delivered]
    for step in (call.step for call in tour.calls):
        if step.kind is StopKind.PICKUP and step.order in delivered:
            stack.append(step.order)
        elif step.kind is StopKind.DELIVERY:
            if stack and stack[-1] != step.order:
                findings.add(Rule.GOODS, f"is unloaded from under {stack[-1]}", step.order)
            stack = [name for name in stack if name != step.order]


def _check_goods(tour: Tour, findings: Findings) -> None:
    entries = [set(map(caseless, classes)) for classes in tour.fleet.incompatible]
    carried = {order.id: order.goods for order in tour.aboard}
    collected = list(tour.progress.collected_goods)

    def check_loading(order: Order) -> None:
        for other in sorted({*carried.values(), *collected}):
            pair = {caseless(order.goods), caseless(other)}
            if len(pair) == 2 and any(pair <= classes for classes in entries):
                findings.add(Rule.GOODS, f"is {order.goods}, and rides with {other}", order.id)

    def load_trip(first: int) -> None:
        for call in () if tour.vehicle.stock else tour.calls[first:]:
            if call.order is None:
                return
            if call.takes_depot_goods and call.order.id not in carried:
                check_loading(call.order)
                carried[call.order.id] = call.order.goods

    load_trip(0)
    for position, call in enumerate(tour.calls, 1):
        if (order := call.order) is None:
            collected.clear()
            load_trip(position)
        elif call.step.kind is StopKind.PICKUP:
            check_loading(order)
            carried[order.id] = order.goods
        else:
            carried.pop(order.id, None)
            if any(order.collect):
                check_loading(order)
                collected.append(order.goods)
