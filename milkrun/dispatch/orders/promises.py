"""Sizing promised windows, and warning when one is in danger."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import floor, inf

from milkrun.dispatch.outputs import PromiseAtRisk
from milkrun.dispatch.plan.day_plan import DayPlan, order_ids
from milkrun.dispatch.plan.engine_orders import last_start
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.dispatch.plan.timetable import Timetable, is_last_task, timetable
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.dispatch.state import State
from milkrun.model import Order, Triangle, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.order import within
from milkrun.model.policy import PromiseRule
from milkrun.model.reasons import OrderStatus


def slack_times(customers: Sequence[int], operating_time: float, period: float) -> list[float]:
    """The slack-time rule of Asrese (2013): the slack of each period, given its customers."""
    used = period * len(customers)
    most = max(0.0, (operating_time - used) * period / used)
    return [most * count / sum(customers) for count in customers]


def requested(order: Order, since: float, until: float) -> Window:
    """The order's own window, cut to the time between `since` and `until`."""
    windows = order.task.windows
    opens = max(since, order.released, windows[0].earliest if windows else 0.0)
    closes = min(until, last_start(order, order.task))
    # A soft window that has closed can only be held open from its own end.
    return Window(min(opens, closes, windows[-1].latest if windows else inf), closes)


def overlap(first: Window, second: Window) -> Window:
    closes = min(first.latest, second.latest)
    return Window(min(max(first.earliest, second.earliest), closes), closes)


def widest_promise(
    state: State, plan: DayPlan, order_id: str, vehicle_id: str
) -> tuple[Window, Triangle]:
    """For an order that has just been placed, with its ETA: the one of its windows in which it is
    planned, within the working day."""
    order = plan.orders[order_id]
    if len(windows := order.task.windows) > 1:
        stops = plan.schedule(vehicle_id, "credible").stops
        start = next(stop.start for stop in stops if stop.order == order_id and is_last_task(stop))
        planned = (each for each in windows[:-1] if start <= each.latest + TIME_TOLERANCE)
        last = Window(windows[-1].earliest, inf)
        chosen = next(planned, last)
        own = replace(
            order, task=replace(order.task, windows=(windows[-1] if chosen is last else chosen,))
        )
        plan.set_orders(order := own if chosen is last else within(own, chosen) or own)
    eta, hours = timetable(plan, vehicle_id).eta_of(order_id), plan.hours()
    vehicle = plan.starts[vehicle_id]
    overruns = eta.mode > hours.latest or vehicle.overtime or vehicle.vehicle.max_overtime
    until = max(hours.latest, eta.high) if overruns else hours.latest
    return requested(order, max(state.now, hours.earliest), until), eta


def planned_record(plan: LivePlan, order: Order, slot: Window | None) -> OrderRecord:
    """Of a new order that has just been placed."""
    state, vehicle_id = plan.state, plan.vehicle_of(order.id) or ""
    promise, eta = _new_promise(plan, order.id, vehicle_id, slotted=slot is not None)
    decision = Decision(order.id, True, state.now, None, promise, vehicle_id, eta)
    record = OrderRecord(order, decision, OrderStatus.PLANNED, state.version, slot=slot)
    return replace(record, vehicle=vehicle_id, promise=promise, day=state.day)


def _new_promise(
    plan: LivePlan, order_id: str, vehicle_id: str, *, slotted: bool
) -> tuple[Window, Triangle]:
    widest, eta = widest_promise(plan.state, plan, order_id, vehicle_id)
    departed = plan.starts[vehicle_id].progress.departed is not None
    if slotted or (plan.state.policy.promise_at_departure and not departed):
        return widest, eta
    return _narrowed(
        plan, plan.orders[order_id], widest, vehicle_id, timetable(plan, vehicle_id)
    ), eta


def promise_again(plan: LivePlan, order_id: str, vehicle_id: str) -> None:
    """Give a new promise to an order whose old one no longer applies."""
    record = plan.state.orders[order_id]
    promise, _ = _new_promise(plan, order_id, vehicle_id, slotted=record.slot is not None)
    plan.state.put_order(replace(record, promise=promise, at_risk=False, day=plan.state.day))
    plan.load_orders(order_id)


def narrow_at_departure(plan: LivePlan, vehicle_id: str) -> None:
    """Narrow the promises that were left wide until the round was known."""
    state, narrowed = plan.state, []
    if state.policy.promise is PromiseRule.REQUESTED:
        return
    times = timetable(plan, vehicle_id)
    for order_id in order_ids(times.route.steps):
        record = state.orders[order_id]
        booked_ahead = state.calendar.day_of(record.decision.time) < record.day
        wide = state.policy.promise_at_departure or booked_ahead
        if wide and record.promise and not record.slot and not record.at_risk:
            promise = _narrowed(plan, record.current, record.promise, vehicle_id, times)
            state.put_order(replace(record, promise=promise))
            narrowed.append(order_id)
    plan.load_orders(*narrowed)


def warn_if_late(state: State, order_id: str, vehicle_id: str, start: float) -> None:
    record = state.orders.get(order_id)
    if record is None or record.at_risk or not record.status.is_open or not record.promise:
        return
    if start > record.promise.latest + 2 * TIME_TOLERANCE:
        whole = state.orders[record.part_of] if record.part_of else record
        state.put_order(replace(record, at_risk=True))
        if not whole.at_risk and record.lapses is None:
            promise = whole.promise or record.promise
            state.emit(PromiseAtRisk(whole.order.id, vehicle_id, promise, state.now))


def _narrowed(
    plan: LivePlan, order: Order, widest: Window, vehicle_id: str, times: Timetable
) -> Window:
    policy, eta = plan.state.policy, times.eta_of(order.id)
    if policy.promise is PromiseRule.REQUESTED:
        return widest
    if policy.promise is PromiseRule.FUZZY:
        window = Window(eta.low - policy.promise_margin, eta.high + policy.promise_margin)
    else:
        window = _period_with_slack(plan, vehicle_id, times, eta)
    soft_close = order.task.windows[-1].latest if order.task.windows else inf
    return overlap(widest, Window(min(window.earliest, soft_close), window.latest))


def _period_with_slack(plan: LivePlan, vehicle_id: str, times: Timetable, eta: Triangle) -> Window:
    """Only what is left of the route and the shift counts, so unused slack moves forward."""
    state, period = plan.state, plan.state.policy.promise_period
    shift = plan.starts[vehicle_id].vehicle.shift

    def period_of(moment: float) -> int:
        return floor((moment - shift.earliest) / period)

    counts = Counter(period_of(stop.start) for stop in times.route.stops if stop.kind in TASKS)
    closes = shift.latest if shift.latest < inf else times.route.returned + period
    remaining = closes - max(state.now, shift.earliest)
    slacks = dict(zip(counts, slack_times(list(counts.values()), remaining, period), strict=True))
    own = period_of(eta.mode)
    opens = shift.earliest + own * period
    earlier = opens - (slacks[own] if own else 0.0)
    credible = max(eta.mode, eta.credible(state.fleet.credibility))
    return Window(min(earlier, eta.low), max(opens + period + slacks[own], credible))
