"""Whether the latest advice has a vehicle's next trip leave at once, or wait for company."""

from itertools import takewhile

from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.forecast.advice import Advice
from milkrun.model import StopKind
from milkrun.model.policy import Departure


def departure_advice(plan: LivePlan) -> Advice | None:
    state = plan.state
    advice = state.advice_for(state.day)
    follows = state.admits and state.policy.departure is Departure.AUTO
    return advice if advice and follows and state.now <= advice.deferred_until else None


def leaves_at_once(plan: LivePlan, vehicle_id: str) -> bool:
    advice = departure_advice(plan)
    return advice is not None and not advice.going.isdisjoint(_next_trip(plan, vehicle_id))


def waits_for_company(plan: LivePlan, vehicle_id: str) -> bool:
    advice = departure_advice(plan)
    if advice is None:
        return False
    trip = _next_trip(plan, vehicle_id)
    return advice.going.isdisjoint(trip) and not advice.waiting.isdisjoint(trip)


def is_deferred(plan: LivePlan, order_id: str) -> bool:
    """For one that the advice would have wait: whether it does, on its trip or for a later one."""
    vehicle_id = plan.vehicle_of(order_id) or ""
    if departure_advice(plan) is None or plan.is_aboard(order_id, vehicle_id):
        return False
    return waits_for_company(plan, vehicle_id) or order_id not in _next_trip(plan, vehicle_id)


def next_advice_by(plan: LivePlan, vehicle_id: str) -> float | None:
    """When advice will have come on the next trip's new orders, if that is still to wait for."""
    state = plan.state
    advice = state.advice_for(state.day)
    if not (advice and advice.lag and state.admits and state.policy.departure is Departure.AUTO):
        return None
    trip = _next_trip(plan, vehicle_id)
    planned = min(advice.time, state.pacing.searched.time)
    news = [time for key in trip if (time := state.orders[key].decision.time) > planned]
    return min(news) + advice.lag if news and advice.going.isdisjoint(trip) else None


def _next_trip(plan: LivePlan, vehicle_id: str) -> list[str]:
    """Its orders, if the vehicle's commitments leave it at a depot."""
    start = plan.starts.get(vehicle_id)
    if start is None or (start.progress.departed is not None and not start.progress.loading):
        return []
    trip = takewhile(lambda step: step.kind is not StopKind.RELOAD, plan.steps(vehicle_id))
    return [step.order for step in trip]
