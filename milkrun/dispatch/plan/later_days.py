"""The trial plans of later days, as views of the routes that the vehicles' records hold."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from milkrun.dispatch import work
from milkrun.dispatch.journal import Journal
from milkrun.dispatch.plan.day_plan import DayPlan, Routes, Start, order_ids
from milkrun.dispatch.plan.engine_orders import as_planned
from milkrun.dispatch.plan_records import BookedRoute, OrderTerms
from milkrun.dispatch.records import (
    OrderRecord,
    VehicleRecord,
    VehicleStatus,
)
from milkrun.dispatch.state import State
from milkrun.model import Fleet, Progress, Step, Vehicle

MAX_KEPT = 100
MAX_KEPT_EMPTY = 16


class _Booked(NamedTuple):
    """What the records say of one vehicle on one day."""

    vehicle: Vehicle
    seat: int
    steps: tuple[Step, ...]
    orders: list[tuple[OrderRecord, OrderTerms]]


class LaterDay(DayPlan):
    """Others change it only inside a trial, and then write what they found into the records."""

    def __init__(self, state: State, day: int, legs: Fleet, meter: work.Work) -> None:
        super().__init__(legs, Journal(), meter)
        self.day, self._state = day, state
        self._shown: dict[str, _Booked] = {}
        self._writes = -1

    def left_out(self) -> list[str]:
        """The day's orders that are on no route, in the order of their booking."""
        return self._state.in_booking_order(self._state.waiting_for(self.day) - self.orders.keys())

    def write(self, routes: Routes, terms: Mapping[str, OrderTerms]) -> None:
        """Record these routes, with the terms of the orders that are new to the day."""
        state = self._state
        known = {each.order_id: each for one in self._shown.values() for _, each in one.orders}
        known.update(terms)
        for vehicle_id, shown in self._shown.items():
            if (steps := routes[vehicle_id]) != shown.steps:
                self.work.spend(work.PER_STOP_PUBLISHED // 3 * len(steps))
                record = state.vehicles[vehicle_id]
                route = BookedRoute(self.day, steps, tuple(known[key] for key in order_ids(steps)))
                booked = [each for each in record.booked if self.day != each.day > state.day]
                booked += [route] if steps else []
                state.put_vehicle(replace(record, booked=tuple(booked)))

    def follow_records(self) -> None:
        """The work is not charged, since how much there is depends on when this was last done."""
        state = self._state
        if self.fleet.traffic is not state.traffic:
            self.set_traffic(state.traffic)
        if self._writes == state.writes:
            return
        meter, self.work, self._writes = self.work, work.Work(), state.writes
        try:
            working = (each for each in state.vehicles.values() if works_on(state, each, self.day))
            self._show({record.vehicle.id: self._booked(record) for record in working})
        finally:
            self.work = meter

    def _booked(self, record: VehicleRecord) -> _Booked:
        route = next((each for each in record.booked if each.day == self.day), None)
        if route is None:
            return _Booked(record.vehicle, record.seat, (), [])
        waiting, orders = self._state.waiting_for(self.day), self._state.orders
        kept = [(orders[each.order_id], each) for each in route.orders if each.order_id in waiting]
        return _Booked(record.vehicle, record.seat, route.steps, kept)

    def _show(self, wanted: dict[str, _Booked]) -> None:
        state, shown = self._state, self._shown
        old = {key: one for key, one in shown.items() if wanted.get(key) != one}
        new = {key: one for key, one in wanted.items() if shown.get(key) != one}
        had = {each[1].order_id: each for one in old.values() for each in one.orders}
        has = {each[1].order_id: each for one in new.values() for each in one.orders}
        self.set_routes(dict.fromkeys(old, ()))
        self.remove_orders(*(had.keys() - has.keys()))
        self.set_starts({key: None for key in old if wanted.get(key, ())[:2] != old[key][:2]})
        on_day = state.calendar.on_day
        self.set_starts(
            {
                key: Start(on_day(one.vehicle, self.day), Progress(), one.seat)
                for key, one in new.items()
            }
        )
        self.set_orders(*(as_planned(state, *has[key]) for key in has if had.get(key) != has[key]))
        for key, one in new.items():
            if one.orders:
                own, reloads = {each[1].order_id for each in one.orders}, len(one.vehicle.reloads)
                self.set_route(
                    key,
                    [s for s in one.steps if (s.order in own if s.order else s.index < reloads)],
                )
        self._shown = wanted


class LaterDays:
    """Keeps the days that have bookings in the engine, and a few of the empty ones.

    Any day but those is charged as if it had to be built, except the first of an event: a large
    fleet could otherwise book no new day at all.
    """

    def __init__(self, state: State, legs: Fleet, meter: work.Work) -> None:
        self._state, self._legs, self._work = state, legs, meter
        self._kept: dict[int, LaterDay] = {}
        days = sorted(state.waiting, key=lambda day: len(state.waiting[day]))
        for day in [day for day in days if day > state.day][-MAX_KEPT:]:
            self.on(day)

    def on(self, day: int) -> LaterDay:
        state, kept, meter = self._state, self._kept, self._work
        orders = len(state.waiting_for(day))
        if meter.is_first((day, state.writes)):
            meter.spend(
                work.PER_VEHICLE_LATER * len(state.vehicles) + work.PER_ORDER_LATER * orders
            )
        unkept = not orders or len(state.waiting) > MAX_KEPT
        if unkept and meter.is_first(day) and not meter.is_first("a day to build"):
            places = sum(2 + len(record.vehicle.reloads) // 2 for record in state.vehicles.values())
            meter.spend(work.PER_VEHICLE // 2 * (places + 20) + 100 * len(state.traffic))
        if day not in kept:
            by_size = sorted(kept, key=lambda each: (-len(state.waiting_for(each)), -each))
            for small in by_size[min(len(state.waiting), MAX_KEPT) + MAX_KEPT_EMPTY :]:
                del kept[small]
            kept[day] = LaterDay(state, day, self._legs, meter)
        kept[day].follow_records()
        return kept[day]


def in_service(record: VehicleRecord) -> bool:
    return record.status in (VehicleStatus.ACTIVE, VehicleStatus.DONE)


def works_on(state: State, record: VehicleRecord, day: int) -> bool:
    return in_service(record) and state.calendar.day_of(record.vehicle.shift.earliest) <= day
