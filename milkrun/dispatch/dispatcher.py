"""The dispatcher of one fleet. The scheduler service and the simulator both drive this."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from math import inf

from milkrun.dispatch import backlog, commands, events
from milkrun.dispatch.events import Event
from milkrun.dispatch.migration import migrated
from milkrun.dispatch.orders import holds, quotes
from milkrun.dispatch.orders.relations import keep_relations
from milkrun.dispatch.orders.slots import open_slots, require_within_horizon
from milkrun.dispatch.outputs import Offer, Output, RouteChanged, Snapshot
from milkrun.dispatch.plan import pace_learning, service_times
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import Answer, FleetCounters, OrderRecord, Record
from milkrun.dispatch.replan import briefs, proposals, searches
from milkrun.dispatch.replan.repair import Repair
from milkrun.dispatch.replan.searches import DistrictSizes
from milkrun.dispatch.state import State
from milkrun.dispatch.vehicles import driver_reports, roster, rounds, silent_drivers, unused_reports
from milkrun.dispatch.vehicles.route_updates import booked_route_view, publish, route_view
from milkrun.dispatch.vehicles.sent_stops import commit_if_due
from milkrun.errors import InputError
from milkrun.forecast.advice import Advice
from milkrun.forecast.brief import Brief
from milkrun.fuzzy import Estimate
from milkrun.model import Fleet, Order, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.travel.drives import with_periods
from milkrun.travel.estimates import road_sources, waiting_at_most

_USUAL_SIZES = DistrictSizes()


class Dispatcher:
    """Maps events, each stamped with the fleet's time, to outputs and changed records.

    It trusts its input to be validated, reads no clock and does no I/O beyond its travel source,
    for which it waits at most `patience` seconds. The same events always give the same outputs,
    whatever it is asked in between and however often it is restored. If `handle` raises, discard
    the dispatcher and `restore` one from the records.
    """

    def __init__(
        self,
        fleet: Fleet,
        now: float = 0.0,
        *,
        after_version: int = 0,
        patience: float | None = None,
    ) -> None:
        """A fleet that takes over the id of a deleted one gives that one's last version, so that
        its stops get other sequences, and a report about an old stop closes no new one."""
        counters = FleetCounters(now, after_version, traffic=with_periods((), fleet.traffic))
        state = State(replace(fleet, vehicles=(), traffic=()), counters)
        state.day = state.calendar.day_of(now)
        state.retime()
        state.put_fleet(state.fleet)
        for seat, vehicle in enumerate(fleet.vehicles):
            if vehicle.id in state.vehicles:
                raise InputError(f"vehicles[{seat}].id", f"{vehicle.id!r} is used twice")
            state.put_vehicle(roster.new_record(state, vehicle))
        self._take_over(state, patience)

    @classmethod
    def restore(cls, records: Iterable[Record], *, patience: float | None = None) -> "Dispatcher":
        """Carry on from the latest record under each key that `changes` has given."""
        dispatcher, state = cls.__new__(cls), migrated(State.of(records))
        if road_sources(state.fleet):  # its legs may not be those that the routes were planned on
            state.retime()
        dispatcher._take_over(state, patience)
        return dispatcher

    def _take_over(self, state: State, patience: float | None) -> None:
        self._state, self._patience = state, patience
        self._plan = LivePlan(state, waiting_at_most(state.fleet, patience))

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
        """Whether a `snapshot` should be searched. That stays so until it is `Searched`."""
        return self.search_is_urgent or searches.unsearched_day(self._state) is not None

    @property
    def search_is_urgent(self) -> bool:
        """Whether it is today's plan that wants one. Later days can wait for idle time."""
        return searches.wants_search(self._plan)

    @property
    def wants_advice(self) -> bool:
        """Whether a `brief` should be worked out, by whoever has past days to do it with."""
        return briefs.unadvised_day(self._plan) is not None

    def order(self, order_id: str) -> OrderRecord | None:
        return self._state.orders.get(order_id)

    def routes(self) -> list[RouteChanged]:
        plan = self._plan
        return [route_view(plan, key, plan.committed_times(key))[0] for key in self._state.vehicles]

    def booked_routes(self, day: int | None = None) -> list[RouteChanged]:
        """Those of the rounds that have not begun and have stops, by day and then by vehicle."""
        booked = (
            (r.day, key, r.shift) for key, each in self._state.vehicles.items() for r in each.booked
        )
        keys = sorted(key for key in booked if day in (None, key[0]) and key[0] >= self._state.day)
        views = (booked_route_view(self._plan, *key).route for key in keys)
        return [view for view in views if view.stops]

    def changes(self) -> dict[str, Record | None]:
        """The records written since this was last asked. None means that the key is deleted."""
        return self._state.take_changes()

    def next_wake(self) -> float | None:
        """When a `Tick` is next needed. It may be due already."""
        wake, interval = self._next_timer(), self._state.policy.interval
        if interval is not None and self._plan.orders:
            wake = min(wake, searches.slice_end(interval, self._state.now))
        advice = self._state.advice.get(self._state.day)
        if advice and advice.deferred and advice.review > self._state.now:
            wake = min(wake, advice.review)
        return wake if wake < inf else None

    def handle(self, event: Event, now: float) -> list[Output]:
        """Timers due before `now` run first, at their own times. Those due at `now` need a `Tick`,
        so that all the events of one instant are known before any vehicle is sent off."""
        state = self._state
        if isinstance(event, events.Searched):
            searches.note(self._plan, event)  # no plan changes, so neither time nor version moves
            return []
        if isinstance(event, events.Resumed):  # before the timers that it holds back
            state.pacing = replace(state.pacing, resumed=max(state.pacing.resumed, event.time))
            return []
        now = max(now, state.now)
        while (due := self._next_timer()) < now:
            self._step(events.Tick(), max(due, state.now))
        if not (isinstance(event, events.Command) and event.dry_run):
            self._step(event, now)
            return state.take_outputs()
        with self._plan.trial():
            answer = self._run(event, now)
        self._plan.record()
        return [*state.take_outputs(), *filter(None, [answer])]

    def quote(self, order: Order, slots: Sequence[Window], now: float) -> list[Offer]:
        """The slots in which the order could be booked. Too much work raises `Refused`."""
        with self._question(now):
            for slot in slots:
                require_within_horizon(self._state, order, slot)
            return quotes.quote(self._plan, order, slots)

    def open_slots(self, order: Order, dates: Window, now: float) -> list[Offer]:
        """As `quote`, for the slots of the fleet's grid that open within `dates`."""
        with self._question(now):
            return quotes.quote(self._plan, order, open_slots(self._state, dates))

    def snapshot(self, sizes: DistrictSizes = _USUAL_SIZES) -> Snapshot:
        """What a solver should search next: today's plan or, if that can wait, a later day's."""
        if not self.search_is_urgent and (day := searches.unsearched_day(self._state)) is not None:
            return searches.later_snapshot(self._plan, day, sizes)
        return searches.next_snapshot(self._plan, sizes)

    def brief(self) -> Brief:
        """For the day that wants advice, or else for today."""
        day = briefs.unadvised_day(self._plan)
        return briefs.brief(self._plan, self._state.day if day is None else day)

    @contextmanager
    def _question(self, now: float) -> Iterator[None]:
        state, plan = self._state, self._plan
        plan.work.begin()
        with plan.trial(), plan.work.within_budget():
            # The plan's clock must not pass a departure that is still due.
            then, state.now = state.now, max(state.now, now)
            plan.set_clock(max(then, min(state.now, self._next_timer())) + state.policy.notice)
            yield

    def _next_timer(self) -> float:
        state = self._state
        if state.backlog.pending:
            return state.now
        wake = min(chain(state.wakes.values(), state.holds.values()), default=inf)
        return min(wake, state.pacing.learn_at, rounds.next_dawn(state))

    def _step(self, event: events.Change, now: float) -> None:
        state = self._state
        state.expire(now)
        if pace_learning.revise(self._plan, now):
            self._take_over(state, self._patience)
        self._run(event, now)
        self._plan.record()
        if state.fleet.objective != self._plan.fleet.objective:
            self._take_over(state, self._patience)

    def _run(self, event: events.Change, now: float) -> Answer | None:
        """All of a step that a trial can undo."""
        state, plan = self._state, self._plan
        plan.work.begin()
        state.now, state.version = now, state.version + 1
        state.rebooked.clear()
        plan.set_clock(state.soonest)
        state.cause = state.backlog.cause if state.backlog.pending else "time"
        if (day := state.calendar.day_of(now + TIME_TOLERANCE)) > state.day:
            rounds.begin_day(plan, day)
        holds.lapse_due(plan)
        settled = self._catch_up()
        state.before.clear()
        if not isinstance(event, events.Tick):
            state.cause = events.name_of(event)
        answer = self._apply(event)
        service_times.begin_if_due(plan)
        settled |= self._catch_up()
        if isinstance(event, events.Tick) and not state.backlog.holds_up_today:
            settled |= self._send_due_vehicles()
        state.backlog = replace(state.backlog, cause=state.cause * state.backlog.pending)
        for vehicle_id in settled:
            if vehicle_id in state.vehicles:
                publish(plan, vehicle_id)
        for key in sorted(state.rebooked):
            state.emit(booked_route_view(plan, *key))
        if answer and isinstance(event, events.Command):
            repeated = state.answers.get(answer.request) is answer
            answer = answer if repeated else commands.conclude(state, event, answer)
            state.emit(answer)
        return answer

    def _send_due_vehicles(self) -> dict[str, None]:
        state, plan = self._state, self._plan
        settled: dict[str, None] = {}
        for vehicle_id in [key for key in state.vehicles if state.wakes[key] <= state.now]:
            plan.touch(vehicle_id)
            settled |= self._catch_up()
            if vehicle_id in state.vehicles:
                silent_drivers.attention(plan, vehicle_id)
                settled |= self._catch_up()
            while commit_if_due(plan, vehicle_id):
                settled |= self._catch_up()
                if plan.work.exhausted:
                    break
            if plan.work.exhausted or state.backlog.holds_up_today:
                break
        return settled

    def _catch_up(self) -> dict[str, None]:
        """Repair and record the touched vehicles, with a share of the backlog. Returns them."""
        state, plan = self._state, self._plan
        settled: dict[str, None] = {}
        while True:
            repair = Repair(plan)
            if state.backlog.pending and plan.work.may_go_on:
                backlog.advance(plan)
            keep_relations(plan)
            while plan.has_touched:
                for vehicle_id in plan.take_touched():
                    settled[vehicle_id] = None
                    if vehicle_id in state.vehicles:
                        repair.settle(vehicle_id)
                        plan.record_route(vehicle_id)
                keep_relations(plan)
            if not (state.backlog.pending and plan.work.may_go_on):
                return settled

    def _apply(self, event: events.Change) -> Answer | None:
        state, plan = self._state, self._plan
        match event:
            case events.Tick():
                pass
            case events.Report():
                before = state.vehicles.get(event.vehicle)
                driver_reports.report(plan, event)
                pace_learning.note_leg(state, before, event)
                if event.phase.is_final:
                    state.stir()
            case events.UnusedReport():
                unused_reports.show(plan, event)
            case events.Delay():
                driver_reports.delay(plan, event)
                state.stir()
            case events.Silence():
                driver_reports.silence(plan, event)
            case Estimate():
                service_times.learn(plan, event)
            case Advice():
                briefs.take(plan, event)
            case events.Proposal():
                state.emit(proposals.judge(plan, event))
            case _:
                earlier = not isinstance(event, events.SubmitOrder) and state.answers.get(
                    event.request
                )
                return earlier or commands.answer(plan, event)
        return None
