"""Asking for advice on the orders that have not come yet, and taking it."""

from dataclasses import replace
from random import Random

from milkrun.dispatch.details import plain_fleet, plain_order
from milkrun.dispatch.events import Proposal, ProposedRoute
from milkrun.dispatch.plan.day_plan import DayPlan, order_ids
from milkrun.dispatch.plan.districts import district, problem_of
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.opportunity import order_cost
from milkrun.dispatch.plan.waiting_trips import is_deferred
from milkrun.dispatch.replan.prices import Prices
from milkrun.dispatch.state import State
from milkrun.forecast.advice import Advice, Counsel
from milkrun.forecast.brief import Brief

MOST_ORDERS = 1_000  # a larger plan is advised on a district at a time
DISTRICT_ORDERS = 400
DAYS_AHEAD = 7
_NOON = 43_200.0


def unadvised_day(plan: LivePlan) -> int | None:
    """Today, or else a day that is being booked, if its advice is missing or due again."""
    state = plan.state
    if state.backlog.pending:
        return None
    if state.admits and plan.starts and (_is_due(state, state.day) or _company_must_leave(plan)):
        return state.day
    later = sorted(day for day in state.waiting if state.day < day <= state.day + DAYS_AHEAD)
    return next((day for day in later if _is_due(state, day)), None)


def brief(live: LivePlan, day: int) -> Brief:
    state, calendar = live.state, live.state.calendar
    plan: DayPlan = live if day == state.day else live.later.on(day)
    vehicles = plan.vehicle_ids()
    if len(plan.orders) > MOST_ORDERS:
        vehicles = district(
            plan, Random(state.version).choice(sorted(plan.orders)), DISTRICT_ORDERS
        )
    held = dict.fromkeys(key for each in vehicles for key in order_ids(plan.steps(each)))
    objective = Prices.of(live).objective(live) if plan is live else state.fleet.objective
    fleet = replace(state.fleet, objective=replace(objective, change=0.0))
    problem = problem_of(plan, fleet, vehicles, (plain_order(plan.orders[key]) for key in held))
    return Brief(
        state.version,
        state.now,
        day,
        replace(problem, fleet=plain_fleet(problem.fleet)),
        is_later=day > state.day,
        # Counted back from noon, so that the working hours are right when the clocks change.
        day_start=calendar.at(day, _NOON) - _NOON,
        weekday=_weekday(state, day),
        seen=tuple(
            replace(plain_order(each.order), released=each.decision.time)
            for each in sorted(state.orders.values(), key=lambda r: (r.decision.time, r.order.id))
            if state.day_asked_for(each) == day and not each.part_of
        ),
        cutoff=calendar.later(state.cutoff, day - state.day),
        others=tuple(plain_order(plan.orders[key]) for key in sorted(plan.orders.keys() - held)),
        decided=state.pacing.decided,
        order_cost=order_cost(plan),
        earlier=state.advice.get(day),
    )


def events_of(asked: Brief, counsel: Counsel) -> list[Proposal | Advice]:
    """What to tell the dispatcher, in this order."""
    routes = tuple(ProposedRoute(key, steps) for key, steps in counsel.routes.items())
    proposal = Proposal(asked.version, routes, asked.day if asked.is_later else None, counsel.worth)
    return [proposal, counsel.advice] if routes else [counsel.advice]


def take(plan: LivePlan, advice: Advice) -> None:
    state = plan.state
    earlier = state.advice.get(advice.day)
    if (
        advice.day < state.day
        or advice.time > state.now
        or (earlier and earlier.time > advice.time)
    ):
        return
    state.put_advice(advice)
    if advice.day > state.day:
        return
    before = {each.order_id for each in earlier.deferred} if earlier else set()
    concerned = before | advice.going | advice.waiting
    for key in plan.vehicle_ids():
        if concerned.intersection(order_ids(plan.steps(key))) or (
            advice.demand and not (plan.steps(key) or state.vehicles[key].committed)
        ):
            plan.touch(key)
    for deferral in advice.deferred:
        key = deferral.order_id
        if key in plan.orders and is_deferred(plan, key):
            before.discard(key)
            if not (record := state.orders[key]).deferred:
                why = (
                    "waits for later orders to share a trip with: it did so in "
                    f"{deferral.waited} of {deferral.futures} futures drawn from past days"
                )
                state.put_order(replace(record, deferred=why))
    for key in sorted(before):
        if (known := state.orders.get(key)) and known.deferred:
            state.put_order(replace(known, deferred=""))


def _is_due(state: State, day: int) -> bool:
    advice = state.advice.get(day)
    if advice is None or (day == state.day and advice.time < state.calendar.start_of(day)):
        return True
    busy = advice.decided is not None and state.pacing.decided >= advice.decided
    return busy or state.now >= advice.review


def _company_must_leave(plan: LivePlan) -> bool:
    """Whether a new order would take deferred ones with it before their review."""
    state, advice = plan.state, plan.state.advice[plan.state.day]
    if not advice.deferred or state.now == advice.time:
        return False
    for record in state.vehicles.values():
        if record.route and not record.committed and record.terms.leaves < advice.review:
            orders = [state.orders[key] for key in order_ids(record.route)]
            is_new = any(each.decision.time > advice.time for each in orders)
            if is_new and any(each.deferred for each in orders):
                return True
    return False


def _weekday(state: State, day: int) -> int | None:
    if state.fleet.origin is None:
        return None
    return next(each for each in range(7) if state.calendar.falls_on((each,), day))
