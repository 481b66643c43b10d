"""Answering a command once, and undoing all that it did if it is refused."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import assert_never

from milkrun.dispatch import detail_changes, events
from milkrun.dispatch.effects import effects_of
from milkrun.dispatch.orders import admission, amendments
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.paced_traffic import paced_traffic
from milkrun.dispatch.records import Answer
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.dispatch.vehicles import roster
from milkrun.model import Traffic
from milkrun.model.reasons import Refusal
from milkrun.model.validation import MAX_TRAFFIC_PERIODS
from milkrun.travel.drives import with_periods

TRAFFIC_MEMORY = 86_400.0
# The others tell of something that has happened, so what is too much of them joins the backlog.
_REFUSABLE_FOR_WORK = (events.ChangeOrder, events.MoveOrder)


def answer(plan: LivePlan, command: events.Command) -> Answer:
    """The answer as far as it is known before the routes are repaired: without its effects."""
    state, request = plan.state, command.request
    budgeted = isinstance(command, _REFUSABLE_FOR_WORK)
    try:
        if isinstance(command, events.SubmitOrder):
            return Answer(request, state.now, decision=admission.submit(plan, command))
        with plan.trial() as trial, plan.work.within_budget() if budgeted else nullcontext():
            if not detail_changes.obey(plan, command):
                _obey(plan, command)
                state.stir()
            trial.keep()
    except Refused as refused:
        return Answer(request, state.now, refused.refusal, refused.detail)
    return Answer(request, state.now)


def conclude(state: State, command: events.Command, given: Answer) -> Answer:
    """With its effects. It is kept for a repeat, unless the order's own record serves for that."""
    if given.decision and given.decision.status is None:
        effects = effects_of(state)
        given = replace(given, decision=replace(given.decision, effects=effects), effects=effects)
    elif not (given.decision or given.refusal):
        given = replace(given, effects=effects_of(state))
    passing = command.dry_run or given.refusal is Refusal.TOO_MUCH_WORK
    if command.request and not (passing or isinstance(command, events.SubmitOrder)):
        state.put_answer(given)
    return given


def _obey(plan: LivePlan, command: events.Command) -> None:
    state = plan.state
    match command:
        case events.SubmitOrder() | events.EraseDetails():
            raise AssertionError("these have been answered before")
        case events.CancelOrder():
            amendments.cancel(plan, command.order_id)
        case events.ChangeOrder():
            amendments.change(plan, command)
        case events.MoveOrder():
            amendments.move(plan, command)
        case events.AddVehicle():
            roster.add(plan, command.vehicle)
        case events.ChangeVehicle():
            roster.change(plan, command.vehicle, command.since)
        case events.ChangeRoster():
            roster.add_exception(plan, command.vehicle, command.exception)
        case events.ReturnToService():
            roster.return_to_service(plan, command.vehicle, command.time)
        case events.ChangeFleet():
            _change_fleet(plan, command)
        case events.RemoveVehicle():
            roster.remove(plan, command.vehicle)
        case events.ReportBreakdown():
            roster.break_down(plan, command.vehicle, command.place, command.until)
        case events.SetTraffic():
            _set_traffic(plan, command.periods)
        case events.EndDay():
            state.ended, state.backlog = True, replace(state.backlog, retime_from=0)
        case _:
            assert_never(command)


def _change_fleet(plan: LivePlan, command: events.ChangeFleet) -> None:
    state, fleet = plan.state, plan.state.fleet
    policy, objective = command.policy or fleet.policy, command.objective or fleet.objective
    if policy.day_length != fleet.policy.day_length:
        detail = f"day_length is {fleet.policy.day_length}, and cannot change while the fleet runs"
        raise Refused(Refusal.INFEASIBLE, detail)
    if calendar := command.calendar:
        fleet = replace(fleet, holidays=calendar.holidays, slots=calendar.slots)
        state.backlog = replace(state.backlog, renew_from=0)
        state.rebook()
    state.put_fleet(replace(fleet, policy=policy, objective=objective))
    state.backlog = replace(state.backlog, retime_from=0)
    plan.set_clock(state.soonest)


def _set_traffic(plan: LivePlan, periods: Sequence[Traffic]) -> None:
    state = plan.state
    traffic = with_periods(state.traffic, periods)
    past = sum(period.start < state.now - TRAFFIC_MEMORY for period in traffic)
    state.traffic = traffic[max(0, past - 1) :]
    if len(state.traffic) > MAX_TRAFFIC_PERIODS:
        detail = f"the fleet would have {len(state.traffic)} periods of traffic"
        raise Refused(Refusal.TOO_MUCH_WORK, f"{detail}; the limit is {MAX_TRAFFIC_PERIODS}")
    plan.set_traffic(*paced_traffic(state))
    state.retime()
