"""Bringing new service-time estimates into the plan. New orders always get the latest."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.fuzzy import Estimate
from milkrun.model import Triangle

# A new estimate times every open order again, so small changes add up before they count, and a
# plan of more than `SMALL_PLAN` orders takes them in after a pause that grows with its size.
NOTICEABLE = 0.02
SMALL_PLAN = 100
PAUSE_PER_ORDER = 0.3
# The estimate that last counted is kept beside the latest, under its scope with this before it.
_NOTICED = "noticed:"


def learn(plan: LivePlan, estimate: Estimate) -> None:
    state = plan.state
    known = state.estimates.get(estimate.scope)
    if not estimate.usable or (known and known.count >= estimate.count):
        return
    state.put_estimate(estimate)
    noticed = state.estimates.get(_NOTICED + estimate.scope)
    if noticed is None or _differs(noticed.service, estimate.service):
        state.put_estimate(replace(estimate, scope=_NOTICED + estimate.scope))
        pacing, pause = state.pacing, PAUSE_PER_ORDER * max(0, len(plan.orders) - SMALL_PLAN)
        due = min(pacing.learn_at, max(state.now, pacing.learned_at + pause))
        state.pacing = replace(pacing, learn_at=due)


def begin_if_due(plan: LivePlan) -> None:
    state = plan.state
    if state.pacing.learn_at <= state.now:
        state.pacing = replace(state.pacing, learn_at=inf, learned_at=state.now)
        state.backlog = replace(state.backlog, relearn_from=0)


def apply_to(plan: LivePlan, vehicle_id: str) -> None:
    if outdated := [key for key in order_ids(plan.steps(vehicle_id)) if plan.has_old_times(key)]:
        plan.load_orders(*outdated)
        plan.touch(vehicle_id)


def _differs(old: Triangle, new: Triangle) -> bool:
    moved = max(abs(new.low - old.low), abs(new.mode - old.mode), abs(new.high - old.high))
    return moved > NOTICEABLE * old.expected
