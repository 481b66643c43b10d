"""A few neighbouring routes as a problem of their own, so that a search of them stays small."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from milkrun.dispatch.plan.day_plan import DayPlan, order_ids
from milkrun.model import Fleet, Order, Problem, Progress, Vehicle, Window
from milkrun.model.relations import named_by
from milkrun.model.territories import may_serve
from milkrun.travel.paced import curve_of, with_curve

LEAST_ROUTES = 4
MOST_IDLE = 4


def district(plan: DayPlan, order_id: str, size: int) -> list[str]:
    """The order's vehicle and those that pass nearest to it, with about `size` orders.

    An order that is on no route starts from the two nearest vehicles that may take it. The
    vehicles of its relatives belong to the district, and so do any whose times are tied to it.
    """
    order, near = plan.orders[order_id], plan.vehicles_near(order_id)
    own = plan.vehicle_of(order_id) or order.vehicle
    able = (key for key in near if may_serve(plan.starts[key].vehicle, order))
    first = [own] if own and own in plan.starts else [*islice(able, 2)]
    chosen: list[str] = []
    orders = idle = 0
    for vehicle_id in dict.fromkeys([*first, *near]):
        count = len(order_ids(plan.steps(vehicle_id)))
        if not count and idle >= MOST_IDLE:
            continue
        if orders + count > size and len(chosen) - idle >= LEAST_ROUTES:
            break
        chosen.append(vehicle_id)
        orders, idle = orders + count, idle + (not count)
    whole = {*chosen, *plan.vehicles_related_to(order_id)}
    whole.update(*[plan.tied_vehicles(key) for key in sorted(whole)])
    return sorted(whole, key=lambda key: plan.starts[key].seat)


def problem_of(
    plan: DayPlan, fleet: Fleet, vehicle_ids: Sequence[str], orders: Iterable[Order]
) -> Problem:
    """These vehicles of the plan with their routes, none of them ready before the plan's clock."""
    soonest = plan.clock
    vehicles: list[Vehicle] = []
    progress: dict[str, Progress] = {}
    for vehicle_id in vehicle_ids:
        vehicle, begun, *_ = plan.starts[vehicle_id]
        if begun.departed is not None:
            progress[vehicle_id] = begun
        # The shift holds a vehicle back exactly as the clock does, whatever its ready time.
        if vehicle.shift.earliest < soonest:
            vehicle = replace(vehicle, shift=Window(soonest, max(soonest, vehicle.shift.latest)))
        vehicles.append(vehicle)
    routes = {key: steps for key in vehicle_ids if (steps := plan.steps(key))}
    fleet = replace(
        fleet, vehicles=tuple(vehicles), traffic=plan.fleet.traffic, holidays=(), slots=()
    )
    return Problem(
        with_curve(fleet, curve_of(plan.fleet)), _closed(tuple(orders)), routes, {}, progress
    )


def _closed(orders: tuple[Order, ...]) -> tuple[Order, ...]:
    """With no relation to an order that is not among them: that one has set bounds instead."""
    present = {order.id for order in orders}
    return tuple(
        order
        if present.issuperset(named_by(order))
        else replace(
            order,
            after=order.after & present,
            together_with=order.together_with if order.together_with in present else "",
        )
        for order in orders
    )
