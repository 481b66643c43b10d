"""What a command did to the fleet's orders, from their records before and after."""

from milkrun.dispatch.records import Effect, EffectKind, Effects, OrderRecord
from milkrun.dispatch.state import State
from milkrun.model.reasons import OrderStatus

MAX_EFFECTS = 1_000
_GRAVEST_FIRST = (EffectKind.FAILED, EffectKind.AT_RISK, EffectKind.REBOOKED, EffectKind.MOVED)


def effects_of(state: State) -> Effects:
    """A split order is told of by its parts, unless those are all new. A hold is not told of."""
    found = []
    for order_id, before in state.before.items():
        now = state.orders.get(order_id)
        told = before and before.status.is_open and now and now.lapses is None
        told = told and not (now and now.parts and _has_old_part(state, now))
        if before and now and told and (kind := _kind(before, now)):
            found.append(
                Effect(order_id, kind, now.vehicle, before.vehicle, now.promise, now.reason)
            )
    found.sort(key=lambda each: (_GRAVEST_FIRST.index(each.kind), each.order_id))
    return Effects(tuple(found[:MAX_EFFECTS]), len(found) > MAX_EFFECTS or state.backlog.pending)


def _has_old_part(state: State, whole: OrderRecord) -> bool:
    return any(state.before.get(part.id, whole) is not None for part in whole.parts)


def _kind(before: OrderRecord, now: OrderRecord) -> EffectKind | None:
    if not now.status.is_open:
        return EffectKind.FAILED if now.status is OrderStatus.FAILED else None
    if (now.at_risk and not before.at_risk) or (before.vehicle and not (now.vehicle or now.parts)):
        return EffectKind.AT_RISK
    if (now.day, now.promise) != (before.day, before.promise):
        return EffectKind.REBOOKED
    return EffectKind.MOVED if now.vehicle != before.vehicle else None
