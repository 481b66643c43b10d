"""Bringing a state that was stored in an earlier format up to date."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.plan_records import RouteTerms
from milkrun.dispatch.records import Description, VehicleStatus
from milkrun.dispatch.state import FORMAT, State
from milkrun.model import Policy
from milkrun.model.order import within

NEVER = 1e10  # seconds


def migrated(state: State) -> State:
    """Format 1 leaves out how the routes were planned, so all are planned again at once."""
    if state.format >= FORMAT:
        return state
    # Its drivers were never held to these, so they stay off until the fleet's owner sets them.
    if (state.policy.no_show, state.policy.close_after) == (Policy().no_show, Policy().close_after):
        policy = replace(state.policy, no_show=NEVER, close_after=NEVER)
        state.put_fleet(replace(state.fleet, policy=policy))
    for seat, record in enumerate(list(state.vehicles.values())):
        record = replace(
            record,
            vehicle=state.calendar.on_day(record.vehicle, record.day),
            descriptions=record.descriptions or (Description(0, record.vehicle),),
            returns=inf if record.status is VehicleStatus.BROKEN else -inf,
        )
        state.put_vehicle(replace(record, seat=seat, terms=RouteTerms(wake=state.now), booked=()))
    for order_id in list(state.orders):
        order = state.orders[order_id]
        slot, promise = order.slot, order.promise
        # A slot was only a promise then. One that the order has since lost binds nothing.
        if (
            slot
            and promise
            and order.status.is_open
            and slot.earliest <= promise.earliest < slot.latest
        ):
            state.put_order(replace(order, changed=within(order.current, slot)))
    state.retime()
    state.pacing = replace(state.pacing, accepted=state.open_orders)
    state.take_outputs()  # none of this is news
    return state
