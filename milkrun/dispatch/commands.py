"""Answering a command once, and undoing all that it did if it is refused."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import assert_never

from milkrun.dispatch import events
from milkrun.dispatch.orders import admission, amendments
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import Answer
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.vehicles import roster
from milkrun.model import Traffic
from milkrun.model.reasons import Refusal
from milkrun.model.validation import MAX_TRAFFIC_PERIODS
from milkrun.travel.drives import with_periods

TRAFFIC_MEMORY = 86_400.0
# The others tell of something that has happened, so what is too much of them joins the backlog.
_REFUSABLE_FOR_WORK = (events.ChangeOrder, events.MoveOrder)


def answer(plan: LivePlan, command: events.Command) -> Answer:
    state, request = plan.state, command.request
    if isinstance(command, events.SubmitOrder):
        return admission.submit(plan, command)
    if request in state.answers:
        return state.answers[request]
    budgeted = isinstance(command, _REFUSABLE_FOR_WORK)
    try:
        with plan.trial() as trial, plan.work.within_budget() if budgeted else nullcontext():
            _obey(plan, command)
            trial.keep()
        state.stir()
        given = Answer(request, state.now)
    except Refused as refused:
        given = Answer(request, state.now, refused.refusal, refused.detail)
    if request and given.refusal is not Refusal.TOO_MUCH_WORK:
        state.put_answer(given)
    return given


def _obey(plan: LivePlan, command: events.Command) -> None:
    state = plan.state
    match command:
        case events.SubmitOrder():
            raise AssertionError("orders are answered by admission")
        case events.CancelOrder():
            amendments.cancel(plan, command.order_id)
        case events.ChangeOrder():
            amendments.change(plan, command)
        case events.MoveOrder():
            amendments.move(plan, command)
        case events.AddVehicle():
            roster.add(plan, command.vehicle)
        case events.ChangeVehicle():
            roster.change(plan, command.vehicle)
        case events.RemoveVehicle():
            roster.remove(plan, command.vehicle)
        case events.ReportBreakdown():
            roster.break_down(plan, command.vehicle, command.place)
        case events.SetTraffic():
            _set_traffic(plan, command.periods)
        case events.EndDay():
            state.ended = True
            state.retime()
        case _:
            assert_never(command)


def _set_traffic(plan: LivePlan, periods: Sequence[Traffic]) -> None:
    state = plan.state
    traffic = with_periods(state.traffic, periods)
    past = sum(period.start < state.now - TRAFFIC_MEMORY for period in traffic)
    state.traffic = traffic[max(0, past - 1) :]
    if len(state.traffic) > MAX_TRAFFIC_PERIODS:
        detail = f"the fleet would have {len(state.traffic)} periods of traffic"
        raise Refused(Refusal.TOO_MUCH_WORK, f"{detail}; the limit is {MAX_TRAFFIC_PERIODS}")
    plan.set_traffic(state.traffic)
    state.retime()
