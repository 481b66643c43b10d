"""Bringing new service-time estimates into the plan."""

from math import inf

from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.fuzzy import Estimate
from milkrun.model import Triangle

# A new estimate times every open order again, so small changes add up before they count, and a
# plan of more than `SMALL_PLAN` orders takes them in after a pause that grows with its size.
NOTICEABLE = 0.02
SMALL_PLAN = 100
PAUSE_PER_ORDER = 0.3


class Learning:
    """New orders always get the latest estimate. `due` is when the planned ones get it."""

    def __init__(self, plan: LivePlan) -> None:
        self._plan = plan
        self._applied = {scope: each.service for scope, each in plan.state.estimates.items()}
        self._applied_at = -inf
        self.due = inf

    def learn(self, estimate: Estimate) -> None:
        state = self._plan.state
        known = state.estimates.get(estimate.scope)
        if not estimate.usable or (known and known.count >= estimate.count):
            return
        state.put_estimate(estimate)
        if _differs(self._applied.get(estimate.scope), estimate.service):
            self._applied[estimate.scope] = estimate.service
            pause = PAUSE_PER_ORDER * max(0, len(self._plan.orders) - SMALL_PLAN)
            self.due = min(self.due, max(state.now, self._applied_at + pause))

    def apply_if_due(self) -> None:
        plan, state = self._plan, self._plan.state
        if self.due > state.now:
            return
        self.due, self._applied_at = inf, state.now
        for order_id, before in list(plan.orders.items()):
            record = state.orders[order_id]
            tasks = (record.current.task, record.current.pickup)
            if any(task and task.service is None for task in tasks):
                plan.load_order(order_id)
                if plan.orders[order_id] is not before:
                    plan.touch(record.vehicle)


def _differs(old: Triangle | None, new: Triangle) -> bool:
    if old is None:
        return True
    moved = max(abs(new.low - old.low), abs(new.mode - old.mode), abs(new.high - old.high))
    return moved > NOTICEABLE * old.expected
