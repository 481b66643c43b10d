"""Why an order does not fit, in words: the rule that stops it, with the figures."""

from dataclasses import replace
from itertools import zip_longest
from math import inf

from milkrun.dispatch.orders.cuts import insert_or_cut
from milkrun.dispatch.plan.day_plan import DayPlan, order_ids
from milkrun.dispatch.plan.driving_time import driving_of
from milkrun.dispatch.plan.engine_orders import last_start
from milkrun.dispatch.plan.timetable import timetable
from milkrun.dispatch.state import State
from milkrun.model import Order, Reason, Step, StopKind, Vehicle, Window
from milkrun.model.skill_names import missing_skills
from milkrun.model.territories import is_barred

_PLAIN = {
    Reason.UNREACHABLE: "no road leads there and back",
    Reason.NOT_LOADED: "its goods are at the depot, and {vehicles} has left for good",
    Reason.INCOMPATIBLE: "its goods may not ride with what {vehicles} has on board",
    Reason.STOCK: "its load is more than {vehicles} has in stock",
    Reason.NOT_WORTHWHILE: "serving it costs more than its prize",
}


def explain(state: State, plan: DayPlan, order: Order, reason: Reason) -> str:
    """`order` is as the engine must see it, and is not in the plan."""
    order = plan.pinned_forms(order)[-1]
    allowed = [
        plan.starts[key].vehicle for key in plan.vehicle_ids() if order.vehicle in (None, key)
    ]
    if not allowed:
        return (
            f"vehicle {order.vehicle!r} is not at work then"
            if order.vehicle
            else "no vehicle is at work then"
        )
    who = f"vehicle {plan.owner(order.vehicle)!r}" if order.vehicle else "every vehicle"
    able = [each for each in allowed if not missing_skills(order.skills, each.skills)]
    if not able:
        lacking = min((missing_skills(order.skills, each.skills) for each in allowed), key=len)
        names = ", ".join(map(repr, sorted(lacking if order.vehicle else order.skills)))
        return f"{who} lacks the skill {names}" if order.vehicle else f"no one vehicle has {names}"
    who += " with its skills" if len(able) < len(allowed) else ""
    if not (welcome := [each for each in able if not is_barred(order, each)]):
        return f"its allowed and barred vehicles rule out {who}"
    who += " that it allows" if len(welcome) < len(able) else ""
    able = welcome
    if reason is Reason.RELATION:
        return _out_of_relation(order, who)
    if reason in _PLAIN:
        return _PLAIN[reason].format(vehicles=who)
    if reason is Reason.CAPACITY:
        return _too_large(order, able, who)
    with plan.trial():
        plan.set_orders(order)
        roomy = {each.id for each in able if not _excess(order, each, ())} or {able[0].id}
        vehicle = plan.starts[next(k for k in plan.vehicles_near(order.id) if k in roomy)].vehicle
        if reason is not Reason.NO_ROOM:
            return _even_alone(state, plan, plan.orders[order.id], vehicle)
    if order.group or order.after or order.together_with:
        return "it would fit alone, but no route has room for it where its relations allow"
    if not order.vehicle:
        return "it would fit alone, but no route has room for it among the orders already accepted"
    return _among_others(state, plan, order, vehicle)


def _out_of_relation(order: Order, who: str) -> str:
    if order.first_stop:
        return f"it must be a first stop, and {who} has made its first"
    if order.after or order.together_with:
        return "it cannot be served in step with the orders that it names"
    return f"{who} has made its last stop"


def _too_large(order: Order, able: list[Vehicle], who: str) -> str:
    excesses = filter(None, (_excess(order, each, ()) for each in able))
    dimension, amount, room = max(excesses, key=lambda each: each[2] / each[1], default=(0, 0, 0))
    if not amount:
        return f"with what is on board, {who} lacks the room"
    return f"it needs room for {amount:g}{_in(dimension, order)}, and {who} holds {room:g} at most"


def _excess(
    order: Order, vehicle: Vehicle, taken: tuple[float, ...]
) -> tuple[int, float, float] | None:
    """The first dimension in which the order is too large, with its amount and the room."""
    amounts = zip_longest(order.load, order.collect, taken, fillvalue=0.0)
    for dimension, ((load, collect, used), room) in enumerate(
        zip(amounts, vehicle.capacity, strict=False)
    ):
        if max(load, collect) > max(0.0, room - used):
            return dimension, max(load, collect), max(0.0, room - used)
    return None


def _in(dimension: int, order: Order) -> str:
    return f" in dimension {dimension}" if max(len(order.load), len(order.collect)) > 1 else ""


def _even_alone(state: State, plan: DayPlan, order: Order, vehicle: Vehicle) -> str:
    """From the times of a route with only this order on it."""
    shipped = order.pickup and not plan.is_aboard(order.id, vehicle.id)
    kinds = [StopKind.PICKUP] * bool(shipped) + [
        StopKind.DELIVERY if order.pickup else StopKind.VISIT
    ]
    plan.set_route(vehicle.id, [Step(kind, order.id) for kind in kinds])
    route, show, name = (
        plan.schedule(vehicle.id, "credible"),
        state.calendar.show,
        plan.owner(vehicle.id),
    )
    stops = [stop for stop in route.stops if stop.order]
    for stop, task in zip(
        stops, [order.pickup or order.task, order.task][-len(stops) :], strict=True
    ):
        if stop.start > (closes := last_start(order, task)):
            soonest = f"vehicle {name!r} could start its {stop.kind} at {show(stop.start)}"
            related = order.after or order.together_with
            window = "the time that its relations leave" if related else "the window"
            return f"{soonest} at the soonest, and {window} closes at {show(closes)}"
    if shipped and (ride := stops[1].arrival - stops[0].end) > order.max_ride:
        return f"the direct ride takes {ride:.0f} s, and the limit is {order.max_ride:.0f} s"
    if route.distance > vehicle.max_distance:
        limit = f"vehicle {name!r} may drive {vehicle.max_distance:g}"
        return f"it takes a drive of {route.distance:g}, and {limit}"
    driving = plan.starts[vehicle.id].progress.driving + driving_of(route)
    if driving > vehicle.max_driving:
        limit = f"may drive {vehicle.max_driving:.0f} s"
        return f"vehicle {name!r} would drive {driving:.0f} s in all, and {limit}"
    if route.returned > (ends := vehicle.shift.latest + vehicle.max_overtime):
        return (
            f"vehicle {name!r} would be back at {show(route.returned)}, and must be by {show(ends)}"
        )
    return f"it alone is over the limit that vehicle {name!r} has on duration, distance or stops"


def _among_others(state: State, plan: DayPlan, order: Order, vehicle: Vehicle) -> str:
    others = [plan.orders[key] for key in order_ids(plan.steps(vehicle.id))]
    name, show = plan.owner(vehicle.id), state.calendar.show

    def fits(changed: Order) -> float | None:
        with plan.trial():
            placed = insert_or_cut(state, plan, changed)
            return timetable(plan, vehicle.id).eta_of(order.id).mode if order.id in placed else None

    if fits(replace(order, load=(), collect=())) is not None:
        taken = tuple(map(sum, zip_longest(*(each.load for each in others), fillvalue=0.0)))
        if excess := _excess(order, vehicle, taken):
            dimension, amount, room = excess
            needed = f"it needs room for {amount:g}{_in(dimension, order)}"
            return f"{needed}, and vehicle {name!r} has {room:g} left"
        return f"wherever vehicle {name!r} has time for it, its load would not fit on board"
    stops = plan.starts[vehicle.id].progress.stops + sum(1 + bool(each.pickup) for each in others)
    if vehicle.max_stops is not None and stops + 1 + bool(order.pickup) > vehicle.max_stops:
        return f"vehicle {name!r} has {stops} stops, and may make {vehicle.max_stops}"
    opens = order.task.windows[0].earliest if order.task.windows else 0.0
    start = fits(replace(order, task=replace(order.task, windows=(Window(opens, inf),))))
    if start is not None:
        closes = show(last_start(order, order.task))
        return f"vehicle {name!r} has time for it at {show(start)}, and it must start by {closes}"
    back, ends = show(plan.schedule(vehicle.id).returned), show(vehicle.shift.latest)
    return f"vehicle {name!r} has no time left: it is back at {back}, and its shift ends at {ends}"
