"""What a change to a plan takes from the orders that have not come yet, by the latest advice."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from math import floor

from milkrun.dispatch.plan.day_plan import DayPlan, Routes
from milkrun.dispatch.plan.later_days import LaterDay
from milkrun.dispatch.state import State
from milkrun.forecast.advice import TimePrice
from milkrun.forecast.spare_time import potential, spare_seconds
from milkrun.forecast.trips import is_depot_goods
from milkrun.model import Order
from milkrun.model.territories import may_serve
from milkrun.routing import Insertion

ORDER_WORTH = 10.0  # serving one more order is worth this many times the mean cost of one
RIVAL_VEHICLES = 3
SHORT_ORDER = 0.75  # of the seconds that an order is worth


def price_of(state: State, plan: DayPlan) -> TimePrice | None:
    """None unless the plan's day is expected to run out of room."""
    day = plan.day if isinstance(plan, LaterDay) else state.day
    advice = state.advice_for(day)
    is_advised = day > state.day if isinstance(plan, LaterDay) else state.admits
    return advice.price if advice and is_advised else None


def order_cost(plan: DayPlan) -> float:
    """What one later order is worth, as a cost."""
    return ORDER_WORTH * max(abs(plan.cost()) / max(1, len(plan.orders)), 1e-9)


def room(plan: DayPlan, price: TimePrice, vehicle_ids: Iterable[str]) -> float:
    """The later orders that these vehicles' spare time is good for, but for a constant."""
    return sum(potential(price, *_spare(plan, price, key)) for key in vehicle_ids)


def _spare(plan: DayPlan, price: TimePrice, vehicle_id: str) -> tuple[float, float]:
    vehicle, progress, *_ = plan.starts[vehicle_id]
    return spare_seconds(plan.schedule(vehicle_id), vehicle, progress, plan.clock, price.ends)


def room_gained(plan: DayPlan, price: TimePrice, before: Routes) -> float:
    """Since the routes were as `before`."""
    changed = {key: steps for key, steps in before.items() if steps != plan.steps(key)}
    after = room(plan, price, changed)
    with plan.trial():
        plan.set_routes(changed)
        return after - room(plan, price, changed)


def crowded_out(plan: DayPlan, price: TimePrice, order: Order, before: Routes) -> float:
    """By the order, which the plan has taken since its routes were as `before`."""
    changed = {key: steps for key, steps in before.items() if steps != plan.steps(key)}
    after = room(plan, price, changed)
    with plan.trial():
        plan.set_routes(changed)
        lost = room(plan, price, changed) - after
        spare = sum(_spare(plan, price, key)[0] for key in changed)
    # The last place on a route displaces one order at most, however dear its seconds are.
    lost = min(lost, floor(spare * price.per_second / SHORT_ORDER))
    lost += price.per_second * price.seconds_for_load(order)
    return max(0.0, price.pressure_on(order) * lost)


def insert(state: State, plan: DayPlan, order_id: str) -> Insertion | None:
    """Put an unplaced order where it costs least, counting the later orders that it crowds out."""
    best = _on_a_patient_trip(state, plan, order_id) or plan.best_insertion(order_id)
    order, price = plan.orders[order_id], price_of(state, plan)
    if best and price and order.vehicle is None:
        worth = price.pressure_on(order) * max(order_cost(plan), ORDER_WORTH * best.added_cost)

        def whole_cost(insertion: Insertion) -> float:
            before = room(plan, price, [insertion.vehicle])
            with plan.trial():
                plan.set_route(insertion.vehicle, insertion.steps)
                after = room(plan, price, [insertion.vehicle])
            return insertion.added_cost + worth * (before - after)

        best = min([best, *_on_other_vehicles(plan, order, best.vehicle)], key=whole_cost)
    if best:
        plan.set_route(best.vehicle, best.steps)
    return best


def _on_a_patient_trip(state: State, plan: DayPlan, order_id: str) -> Insertion | None:
    """Where advice takes time to come, depot goods go on a trip that can wait for it."""
    advice = None if isinstance(plan, LaterDay) else state.advice_for(state.day)
    if not (advice and advice.lag and is_depot_goods(plan.orders[order_id])):
        return None
    with plan.trial():
        plan.set_clock(plan.clock + advice.lag)
        patient = plan.best_insertion(order_id)
    with plan.trial():
        return patient if patient and plan.set_route(patient.vehicle, patient.steps) else None


def _on_other_vehicles(plan: DayPlan, order: Order, cheapest: str) -> list[Insertion]:
    able = (
        key
        for key in plan.vehicles_near(order.id)
        if key != cheapest and may_serve(plan.starts[key].vehicle, order)
    )
    found = []
    for key in islice(able, RIVAL_VEHICLES):
        with plan.trial():
            plan.set_orders(replace(order, vehicle=key))
            found.append(plan.best_insertion(order.id))
    return [each for each in found if each]
