"""The plans of rounds that have not begun, as views of the routes that the vehicles' records hold.

A day's plan has a vehicle for each such round. So today has one too, for second shifts and for
vehicles that are still out on yesterday's round.
"""

from collections.abc import Mapping, Set
from dataclasses import replace
from math import inf
from typing import NamedTuple

from milkrun.dispatch import work
from milkrun.dispatch.details import plain_vehicle
from milkrun.dispatch.journal import Journal
from milkrun.dispatch.plan.day_plan import DayPlan, Routes, Start, order_ids
from milkrun.dispatch.plan.engine_orders import as_planned, within_bounds
from milkrun.dispatch.plan.paced_traffic import pace_of, paced_traffic
from milkrun.dispatch.plan.relatives import Relatives
from milkrun.dispatch.plan_records import BookedRoute, OrderTerms
from milkrun.dispatch.records import OrderRecord, VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.model import Fleet, Order, Progress, Step, Vehicle, Window
from milkrun.model.territories import renamed
from milkrun.model.vehicle import with_windows

MAX_KEPT = 100
MAX_KEPT_EMPTY = 16


class _Round(NamedTuple):
    """What the records say of one round."""

    vehicle: Vehicle
    seat: int
    shift: int
    route: BookedRoute | None
    orders: list[tuple[OrderRecord, OrderTerms]]


class LaterDay(DayPlan):
    """Others change it only inside a trial, and then `write` what they found into the records.

    A vehicle's first round of the day goes by the vehicle's id, and any other by one of its own.
    """

    def __init__(
        self, state: State, day: int, legs: Fleet, meter: work.Work, relatives: Relatives
    ) -> None:
        super().__init__(legs, Journal(), meter)
        self.day, self._state, self._relatives = day, state, relatives
        self._shown: dict[str, _Round] = {}
        self._rosters: dict[str, tuple[object, dict[int, Vehicle]]] = {}
        self._seen: object = None
        self._traffic: tuple[object, int | None] = None, None

    def owner(self, vehicle_id: str) -> str:
        return self._shown[vehicle_id].vehicle.id

    def pinned_forms(self, order: Order) -> list[Order]:
        own = (key for key in self.vehicle_ids() if self.owner(key) == order.vehicle)
        return (order.vehicle and [replace(order, vehicle=key) for key in own]) or [order]

    def terms_for(self, order: Order, terms: OrderTerms) -> OrderTerms:
        """With the bounds of its relatives elsewhere. They are set again as its round begins."""
        return self._relatives.bound(self, order, terms)

    def _with_bounds(self, order: Order) -> Order:
        if not (order.after or order.together_with):
            return order
        return within_bounds(order, self.terms_for(order, OrderTerms(order.id)))

    def round_id(self, vehicle_id: str, shift: int) -> str:
        return (
            f"{vehicle_id[:200]}#shift {shift + 1}#{self._state.vehicles[vehicle_id].seat}"
            if shift
            else vehicle_id
        )

    def unsearched(self) -> list[str]:
        """The rounds whose routes have changed since a solver last had them."""
        routes = ((key, self._shown[key].route) for key in self.vehicle_ids() if self.steps(key))
        return [key for key, route in routes if route and route.changed]

    def left_out(self) -> list[str]:
        """The day's orders that are on no route, in the order of their booking."""
        waiting = self._state.waiting_for(self.day)
        if len(waiting) == len(self.orders) and not self._journal.open:
            return []
        return self._state.in_booking_order(waiting - self.orders.keys())

    def write(
        self, routes: Routes, terms: Mapping[str, OrderTerms], *, searched: bool = False
    ) -> None:
        """Record these routes, with the terms of the orders that are new to the day."""
        state = self._state
        known = {each.order_id: each for one in self._shown.values() for _, each in one.orders}
        known.update(terms)
        for key in self.vehicle_ids():
            shown, steps = self._shown[key], routes[key]
            if steps == (shown.route.steps if shown.route else ()):
                continue
            self.work.spend(work.PER_ROUTE_PUBLISHED + work.PER_STOP_PUBLISHED * len(steps))
            orders = tuple(known[each] for each in order_ids(steps))
            changed = (shown.route.changed if shown.route else 0) if searched else state.version
            self._put_route(shown, BookedRoute(self.day, steps, orders, shown.shift, changed))
            for record in filter(None, (state.orders.get(each.order_id) for each in orders)):
                ours = record.order.id in state.waiting_for(self.day)
                if ours and (record.vehicle != shown.vehicle.id or record.at_risk):
                    state.put_order(replace(record, vehicle=shown.vehicle.id, at_risk=False))
            if changed and self.day not in (days := state.pacing.unsearched_days):
                state.pacing = replace(state.pacing, unsearched_days=(*days, self.day))

    def mark_searched(self, round_ids: Set[str], version: int) -> None:
        for key in self.unsearched():
            shown = self._shown[key]
            if key in round_ids and shown.route and shown.route.changed <= version:
                self._put_route(shown, replace(shown.route, changed=0))

    def follow_records(self) -> None:
        """The work is not charged, since how much there is depends on when this was last done."""
        state = self._state
        fitted = pace.day if (pace := pace_of(state)) else None
        if self._traffic[0] is not state.traffic or self._traffic[1] != fitted:
            self._traffic = state.traffic, fitted
            self.set_traffic(*paced_traffic(state, self.day))
        if self.clock != (clock := state.soonest if self.day == state.day else -inf):
            self.set_clock(clock)
        if self._seen == (seen := (state.writes, state.day, state.calendar)):
            return
        meter, self.work, self._seen = self.work, work.Work(), seen
        seats = 1 + max((record.seat for record in state.vehicles.values()), default=0)
        try:
            self._show(
                {
                    self.round_id(key, shift): self._round(record, shift, vehicle, seats)
                    for key, record in state.vehicles.items()
                    for shift, vehicle in self._rounds(record).items()
                }
            )
        finally:
            self.work = meter

    def _put_route(self, shown: _Round, route: BookedRoute) -> None:
        record = self._state.vehicles[shown.vehicle.id]
        others = (
            each for each in record.booked if (each.day, each.shift) != (self.day, shown.shift)
        )
        self._state.put_vehicle(replace(record, booked=(*others, *[route] * bool(route.steps))))

    def _rounds(self, record: VehicleRecord) -> dict[int, Vehicle]:
        """Dates are slow to work out, so they are kept until the record says otherwise."""
        state, key = self._state, record.vehicle.id
        present = record.vehicle.shift, record.day, record.shift, record.status, record.finishing
        facts = record.descriptions, record.returns, present, state.calendar, state.day
        if key not in self._rosters or self._rosters[key][0] != facts:
            self._rosters[key] = facts, rounds_to_come(state, record, self.day)
        return self._rosters[key][1]

    def _round(self, record: VehicleRecord, shift: int, vehicle: Vehicle, seats: int) -> _Round:
        route = next((r for r in record.booked if r.day == self.day and r.shift == shift), None)
        waiting, orders = self._state.waiting_for(self.day), self._state.orders
        terms = route.orders if route else ()
        kept = [(orders[each.order_id], each) for each in terms if each.order_id in waiting]
        return _Round(vehicle, record.seat + shift * seats, shift, route, kept)

    def _show(self, wanted: dict[str, _Round]) -> None:
        shown, self._shown = self._shown, wanted
        old = {key: one for key, one in shown.items() if wanted.get(key) != one}
        new = {key: one for key, one in wanted.items() if shown.get(key) != one}
        had, has = (
            {each[1].order_id: (*each, key) for key, one in rounds.items() for each in one.orders}
            for rounds in (old, new)
        )
        self.set_routes(dict.fromkeys(old, ()))
        self.remove_orders(*(had.keys() - has.keys()))
        self.set_starts({key: None for key in old if wanted.get(key, ())[:2] != old[key][:2]})
        joining = ((key, one) for key, one in new.items() if key not in self.starts)
        self.set_starts(
            {key: Start(renamed(one.vehicle, key), Progress(), one.seat) for key, one in joining}
        )
        self._put_orders(*(self._planned(*has[key]) for key in has if had.get(key) != has[key]))
        for key, one in new.items():
            if one.route and one.orders:
                own = {terms.order_id for _, terms in one.orders}
                self.set_route(key, steps_for(one.route, own, one.vehicle))

    def _planned(self, record: OrderRecord, terms: OrderTerms, round_id: str) -> Order:
        order = as_planned(self._state, record, terms)
        return replace(order, vehicle=round_id) if order.vehicle == self.owner(round_id) else order


class LaterDays:
    """Keeps the days that have bookings in the engine, and a few of the empty ones.

    Any day but those is charged as if it had to be built, except the first of an event: a large
    fleet could otherwise book no new day at all.
    """

    def __init__(self, state: State, legs: Fleet, live: DayPlan) -> None:
        self._state, self._legs, self._work = state, legs, live.work
        self.relatives = Relatives(state, live, self.on)
        self._kept: dict[int, LaterDay] = {}
        days = sorted(state.waiting, key=lambda day: len(state.waiting[day]))
        for day in [day for day in days if day > state.day][-MAX_KEPT:]:
            self.on(day)

    def on(self, day: int) -> LaterDay:
        state, kept, meter = self._state, self._kept, self._work
        if day not in kept:
            fullest = sorted(
                (each for each in kept if each >= state.day),
                key=lambda each: (-len(state.waiting_for(each)), each),
            )
            room = min(len(state.waiting), MAX_KEPT) + MAX_KEPT_EMPTY
            kept = self._kept = {each: kept[each] for each in fullest[:room]}
            kept[day] = LaterDay(state, day, self._legs, meter, self.relatives)
        later, orders = kept[day], len(state.waiting_for(day))
        later.follow_records()
        if meter.is_first((day, state.writes)):
            meter.spend(
                work.PER_VEHICLE_LATER * len(state.vehicles) + work.PER_ORDER_LATER * orders
            )
        unkept = later.starts and (not orders or len(state.waiting) > MAX_KEPT)
        if unkept and meter.is_first(day) and not meter.is_first("a day to build"):
            places = sum(2 + len(each.vehicle.reloads) // 2 for each in later.starts.values())
            meter.spend(work.PER_VEHICLE // 2 * (places + 20) + 100 * len(state.traffic))
        return later


def rounds_of(state: State, record: VehicleRecord, day: int) -> dict[int, Vehicle]:
    """By their numbers within the day, less what comes before the vehicle's return from repair."""
    rounds = enumerate(state.calendar.rounds(plain_vehicle(record.on(day)), day))
    back = record.returns
    return {n: _from(each, back) for n, each in rounds if each.shift.latest > back}


def rounds_to_come(state: State, record: VehicleRecord, day: int) -> dict[int, Vehicle]:
    """Those that have not begun. One that the present round was meant to overlap never will."""
    if day < state.day or record.status is VehicleStatus.LEAVING:
        return {}
    busy = record.status is VehicleStatus.ACTIVE and day == state.day and not record.finishing
    free = record.vehicle.shift.latest if busy else -inf
    return {
        shift: each
        for shift, each in rounds_of(state, record, day).items()
        if (day, shift) > (record.day, record.shift) and each.shift.earliest >= free
    }


def steps_for(route: BookedRoute, orders: Set[str], vehicle: Vehicle) -> list[Step]:
    """A booked route, less the orders and the reload places that have gone since."""
    reloads = len(vehicle.reloads)
    kept = [s for s in route.steps if (s.order in orders if s.order else s.index < reloads)]
    return kept if orders else []


def _from(vehicle: Vehicle, time: float) -> Vehicle:
    if time <= vehicle.shift.earliest:
        return vehicle
    breaks = tuple(
        with_windows(rest, open_still)
        for rest in vehicle.breaks
        if (open_still := [each for each in rest.windows if each.latest >= time])
    )
    return replace(vehicle, shift=Window(time, vehicle.shift.latest), breaks=breaks)
