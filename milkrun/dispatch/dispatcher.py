"""The dispatcher of one fleet. The scheduler service and the simulator both drive this."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import floor, inf
from typing import assert_never

from milkrun.dispatch import events
from milkrun.dispatch.events import Command, Event
from milkrun.dispatch.orders import admission, amendments, quotes
from milkrun.dispatch.outputs import Offer, Output, RouteChanged, Snapshot
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.service_times import Learning
from milkrun.dispatch.records import Answer, Ledger, OrderRecord, Record
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.replan import proposals
from milkrun.dispatch.replan.repair import Repair
from milkrun.dispatch.state import State
from milkrun.dispatch.vehicles import driver_reports, roster, unused_reports
from milkrun.dispatch.vehicles.route_updates import publish, record_route, route_view
from milkrun.dispatch.vehicles.sent_stops import commit_if_due
from milkrun.errors import InputError
from milkrun.fuzzy import Estimate
from milkrun.model import Fleet, Order, Traffic, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.travel.drives import with_periods

TRAFFIC_MEMORY = 86_400.0


class Dispatcher:
    """Maps events, each stamped with the fleet's time, to outputs and changed records.

    It trusts its input to be validated, reads no clock and does no I/O beyond its travel source.
    The same events always give the same outputs. If `handle` raises, discard the dispatcher and
    `restore` one from the records.
    """

    def __init__(self, fleet: Fleet, now: float = 0.0, *, after_version: int = 0) -> None:
        """A fleet that takes over the id of a deleted one gives that one's last version, so that
        its stops get other sequences, and a report about an old stop closes no new one."""
        traffic = with_periods((), fleet.traffic)
        ledger = Ledger(now, after_version, traffic=traffic)
        state = State(replace(fleet, vehicles=(), traffic=()), ledger)
        state.day = state.calendar.day_of(now)
        state.put_fleet()
        for position, vehicle in enumerate(fleet.vehicles):
            if vehicle.id in state.vehicles:
                raise InputError(f"vehicles[{position}].id", f"{vehicle.id!r} is used twice")
            state.put_vehicle(roster.fresh_record(state, vehicle))
        self._take_over(state)

    @classmethod
    def restore(cls, records: Iterable[Record]) -> "Dispatcher":
        """Carry on from the latest record under each key that `changes` has given."""
        dispatcher = cls.__new__(cls)
        dispatcher._take_over(State.of(records))
        return dispatcher

    def _take_over(self, state: State) -> None:
        self._state = state
        self._plan = LivePlan(state)
        self._plan.planner.set_clock(state.soonest)
        self._learning = Learning(self._plan)
        self._wakes: dict[str, float] = dict.fromkeys(state.vehicles, state.now)
        self._new_orders = len(self._plan.orders)
        self._stirred = True
        self._searched_slice = -inf

    @property
    def fleet(self) -> Fleet:
        """The fleet's settings, with the vehicles and the traffic as they are now."""
        return self._state.described

    @property
    def version(self) -> int:
        return self._state.version

    @property
    def open_orders(self) -> int:
        return self._state.open_orders

    @property
    def vehicle_count(self) -> int:
        return len(self._state.vehicles)

    @property
    def wants_search(self) -> bool:
        """Whether the policy calls for a re-plan, through `snapshot` and a `Proposal`."""
        policy = self._state.policy
        if not self._plan.orders:
            return False
        if policy.interval is not None:
            return self._slice(policy.interval) > self._searched_slice
        if policy.replan_every == 1 or self._state.ended:
            return self._stirred
        return self._new_orders >= policy.replan_every

    def order(self, order_id: str) -> OrderRecord | None:
        return self._state.orders.get(order_id)

    def routes(self) -> list[RouteChanged]:
        return [route_view(self._plan, vehicle_id)[0] for vehicle_id in self._state.vehicles]

    def changes(self) -> dict[str, Record | None]:
        """The records written since this was last asked. None means that the key is deleted."""
        return self._state.take_changes()

    def next_wake(self) -> float | None:
        """When a `Tick` is next needed. It may be due already."""
        wake, interval = self._next_timer(), self._state.policy.interval
        if interval is not None and self._plan.orders:
            wake = min(wake, (self._slice(interval) + 1) * interval)
        return wake if wake < inf else None

    def handle(self, event: Event, now: float) -> list[Output]:
        """Timers due before `now` run first, at their own times. Those due at `now` need a `Tick`,
        so that all the events of one instant are known before any vehicle is sent off."""
        state = self._state
        now = max(now, state.now)
        while (due := self._next_timer()) < now:
            self._step(events.Tick(), max(due, state.now))
        self._step(event, now)
        return state.take_outputs()

    def quote(self, order: Order, slots: Sequence[Window], now: float) -> list[Offer]:
        """The slots in which the order could be booked. Nothing is reserved or recorded."""
        state = self._state
        then, state.now = state.now, max(state.now, now)
        try:
            # The engine's clock cannot go back, and must not pass a departure that is still due.
            self._plan.planner.set_clock(min(state.now, self._next_timer()) + state.policy.notice)
            return quotes.quote(self._plan, order, slots)
        finally:
            state.now = then

    def snapshot(self) -> Snapshot:
        policy, fixed_until = self._state.policy, None
        self._new_orders, self._stirred = 0, False
        if policy.interval is not None:
            self._searched_slice = self._slice(policy.interval)
            fixed_until = (self._searched_slice + 1) * policy.interval if policy.predict else None
        return proposals.snapshot(self._plan, fixed_until)

    def _slice(self, interval: float) -> int:
        return floor((self._state.now + TIME_TOLERANCE) / interval)

    def _next_timer(self) -> float:
        dawn = roster.next_dawn(self._state)
        wake = min(self._wakes.values(), default=inf)
        return min(wake, self._learning.due, inf if dawn is None else dawn)

    def _step(self, event: Event, now: float) -> None:
        state, plan = self._state, self._plan
        state.now = now
        state.version += 1
        state.expire()
        plan.planner.set_clock(state.soonest)
        if (day := state.calendar.day_of(now + TIME_TOLERANCE)) > state.day:
            roster.begin_day(plan, day)
            self._stirred = True
        settled = self._settle()
        self._apply(event)
        self._learning.apply_if_due()
        settled |= self._settle()
        if isinstance(event, events.Tick):
            for vehicle_id in [key for key, wake in self._wakes.items() if wake <= now]:
                plan.touch(vehicle_id)
                settled |= self._settle()
                while commit_if_due(plan, vehicle_id):
                    settled |= self._settle()
        for vehicle_id in settled:
            wake = publish(plan, vehicle_id) if vehicle_id in state.vehicles else inf
            if wake < inf:
                self._wakes[vehicle_id] = max(wake, now)
            else:
                self._wakes.pop(vehicle_id, None)
                plan.departures.pop(vehicle_id, None)
        plan.just_timed.clear()

    def _settle(self) -> dict[str, None]:
        """Repair and record every touched vehicle. Returns them."""
        plan = self._plan
        settled: dict[str, None] = {}
        repair = Repair(plan)
        while plan.touched:
            vehicle_id = next(iter(plan.touched))
            settled[vehicle_id] = None
            if vehicle_id in self._state.vehicles:
                repair.settle(vehicle_id)
                record_route(plan, vehicle_id)
            del plan.touched[vehicle_id]
        return settled

    def _apply(self, event: Event) -> None:
        plan = self._plan
        match event:
            case events.Tick():
                pass
            case events.Report():
                driver_reports.report(plan, event)
                self._stirred |= event.phase.is_final
            case events.UnusedReport():
                unused_reports.show(plan, event)
            case events.Delay():
                driver_reports.delay(plan, event)
                self._stirred = True
            case events.Silence():
                driver_reports.silence(plan, event)
            case Estimate():
                self._learning.learn(event)
            case events.Proposal():
                self._state.emit(proposals.judge(plan, event))
            case _:
                self._state.emit(self._answer(event))

    def _answer(self, command: Command) -> Answer:
        state, request = self._state, command.request
        if isinstance(command, events.SubmitOrder):
            before = state.open_orders
            answer = admission.submit(self._plan, command)
            self._new_orders += state.open_orders > before
            self._stirred |= state.open_orders > before
            return answer
        if request in state.answers:
            return state.answers[request]
        try:
            self._obey(command)
            answer = Answer(request, state.now)
            self._stirred = True
        except Refused as refused:
            answer = Answer(request, state.now, refused.refusal, refused.detail)
        if request:
            state.put_answer(answer)
        return answer

    def _obey(self, command: Command) -> None:
        plan = self._plan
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
                self._set_traffic(command.periods)
            case events.EndDay():
                self._state.ended = True
                plan.touched.update(dict.fromkeys(plan.starts))
            case _:
                assert_never(command)

    def _set_traffic(self, periods: Sequence[Traffic]) -> None:
        state = self._state
        traffic = with_periods(state.traffic, periods)
        past = sum(period.start < state.now - TRAFFIC_MEMORY for period in traffic)
        state.traffic = traffic[max(0, past - 1) :]
        self._plan.planner.set_traffic(state.traffic)
        self._plan.bookings.clear()
        self._plan.touched.update(dict.fromkeys(state.vehicles))
