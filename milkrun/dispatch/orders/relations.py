"""Keeping accepted orders true to the orders that they name, as those move on or close."""

from milkrun.dispatch.orders.closure import fail
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.relatives import has_begun
from milkrun.model import Reason
from milkrun.model.reasons import OrderStatus

_UNSERVED = (OrderStatus.FAILED, OrderStatus.CANCELLED, OrderStatus.REJECTED)


def keep_relations(plan: LivePlan) -> None:
    """An order fails with one that it names, unless work on it has begun."""
    state = plan.state
    while orphans := [
        key
        for named, keys in sorted(state.naming.items())
        if named in state.orders and state.orders[named].status in _UNSERVED
        for key in sorted(keys)
        if not has_begun(state, state.orders[key])
    ]:
        for key in dict.fromkeys(orphans):
            fail(plan, key, Reason.RELATION)
    plan.follow_relatives()
