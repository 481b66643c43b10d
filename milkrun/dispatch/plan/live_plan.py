"""Today's plan, kept in step with the recorded state. It can be rebuilt exactly from that."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from milkrun.dispatch.plan.day_plan import DayPlan, Start, order_ids
from milkrun.dispatch.plan.engine_orders import as_planned, latest_terms, within_bounds
from milkrun.dispatch.plan.later_days import LaterDays
from milkrun.dispatch.plan.paced_traffic import paced_legs, paced_traffic
from milkrun.dispatch.plan.route_start import StopTimes, committed_times, outlook
from milkrun.dispatch.plan_records import OrderTerms, Stretch
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.dispatch.work import PER_ROUTE_PUBLISHED, PER_STOP_PUBLISHED, PER_STOP_READ
from milkrun.model import Fleet, Order, Progress, Step, Vehicle, Window
from milkrun.model.vehicle import with_windows


class LivePlan(DayPlan):
    """Holds the vehicles that can take work, and the orders that have open steps.

    A vehicle is touched when its route changes, and whoever changes its record calls `touch`.
    The dispatcher checks, records and publishes each touched vehicle before it returns.
    """

    def __init__(self, state: State, legs: Fleet) -> None:
        """`legs` is the fleet's settings, with the sources of travel that are to be asked."""
        legs, (traffic, spread) = paced_legs(state, legs), paced_traffic(state)
        super().__init__(replace(legs, traffic=traffic), state.journal, state.work)
        self.state, self.drives.spread = state, spread
        self.later = LaterDays(state, legs, self)
        self._terms: dict[str, OrderTerms] = {}
        self._bounded: dict[str, None] = {}  # the orders whose terms have bounds
        self._touched: dict[str, None] = {}
        self._unrecorded: dict[str, None] = {}  # vehicles whose orders have other terms
        self._take_records()

    def _take_records(self) -> None:
        records = [record for record in self.state.vehicles.values() if takes_work(record)]
        self.set_starts(
            {
                each.vehicle.id: self._start(each, each.terms.outlook, each.terms.overtime)
                for each in records
            }
        )
        self._take_terms({terms.order_id: terms for r in records for terms in r.terms.orders})
        self.load_orders(*(k for r in records for k in order_ids(r.route) if k not in self.orders))
        self.set_routes({record.vehicle.id: record.route for record in records})
        self._touched.clear()
        self.set_clock(self.state.soonest)
        self.record()

    @property
    def has_touched(self) -> bool:
        return bool(self._touched)

    def touch(self, vehicle_id: str) -> None:
        """The vehicles whose times are tied to this one's are touched with it."""
        for each in (vehicle_id, *self.tied_vehicles(vehicle_id)):
            self._touch_alone(each)

    def _touch_alone(self, vehicle_id: str) -> None:
        if vehicle_id not in self._touched:
            steps = PER_ROUTE_PUBLISHED + PER_STOP_PUBLISHED * len(self.steps(vehicle_id))
            self._journal.put(self._touched, vehicle_id, None)
            self._journal.note(self.work.refund, steps)
            self.work.spend(steps)

    def take_touched(self) -> Iterator[str]:
        """Each is taken off the list once the caller is done with it, so others may join."""
        while self._touched:
            yield (vehicle_id := next(iter(self._touched)))
            self._journal.drop(self._touched, vehicle_id)

    def in_turn(self, order_ids: Iterable[str]) -> list[str]:
        """As they entered the plan."""
        return sorted(order_ids, key=lambda key: self._terms[key].serial)

    def has_old_times(self, order_id: str) -> bool:
        """Whether its service times have been estimated anew since it was loaded."""
        terms, order = self._terms[order_id], self.state.orders[order_id].current
        self.work.spend(PER_STOP_READ)
        latest = latest_terms(self.state, order)
        return (terms.service, terms.pickup_service) != (latest.service, latest.pickup_service)

    def follow_relatives(self) -> None:
        """Bring up to date the bounds that orders have from relatives that have left the plan."""
        state = self.state
        related = {*state.naming, *(key for keys in state.naming.values() for key in keys)}
        for key in sorted({*related, *self._bounded} & self._terms.keys()):
            order, terms = state.orders[key].current, self._terms[key]
            unbound = replace(terms, first_within=None, last_within=None, apart_from=frozenset())
            if (bound := self.later.relatives.bound(self, order, unbound)) != terms:
                self._take_terms({key: bound})
                if vehicle_id := self.vehicle_of(key):
                    self.touch(vehicle_id)

    def stretched(self) -> list[str]:
        return self.in_turn(key for key, terms in self._terms.items() if terms.stretch)

    def stretch_of(self, order_id: str) -> Stretch | None:
        return self._terms[order_id].stretch if order_id in self._terms else None

    def load_orders(self, *ids: str) -> None:
        """Bring the engine up to date with their records, and with the latest service times."""
        self.stretch({key: self.stretch_of(key) for key in ids})

    def stretch(self, stretches: Mapping[str, Stretch | None]) -> None:
        """Load the orders with these later deadlines, or with their own."""
        state, terms = self.state, {}
        for key, stretch in stretches.items():
            state.serial += key not in self._terms
            serial = self._terms[key].serial if key in self._terms else state.serial
            order = state.orders[key].current
            latest = latest_terms(state, order, serial, stretch)
            terms[key] = self.later.relatives.bound(self, order, latest, stretches.keys())
        self._take_terms(terms)

    def unload_orders(self, *ids: str) -> None:
        self.remove_orders(*ids)
        for order_id in ids:
            self._journal.drop(self._terms, order_id)
            self._journal.drop(self._bounded, order_id)

    def committed_times(self, vehicle_id: str) -> list[StopTimes]:
        return committed_times(self.state, self.drives, self.state.vehicles[vehicle_id])

    def load_vehicle(self, vehicle_id: str, overtime: float | None = None) -> None:
        """Bring the engine up to date with a vehicle's record and with the time."""
        record, before = self.state.vehicles.get(vehicle_id), self.starts.get(vehicle_id)
        if overtime is None:
            overtime = before.overtime if before else 0.0
        start = self._start(record, None, overtime) if record and takes_work(record) else None
        moved = (before and before.progress) != (start and start.progress)
        for each in self.tied_vehicles(vehicle_id) if moved else ():
            self._touch_alone(each)
        self.set_starts({vehicle_id: start})

    def set_route(self, vehicle_id: str, steps: Sequence[Step]) -> bool:
        feasible = super().set_route(vehicle_id, steps)
        self.touch(vehicle_id)  # the route may be tied to others now
        return feasible

    @contextmanager
    def leaving_at(self, vehicle_id: str, time: float) -> Iterator[None]:
        """A trial in which the vehicle is not free before that time."""
        start = self.starts[vehicle_id]
        with self.trial():
            later = start._replace(progress=replace(start.progress, ready=time))
            self.set_starts({vehicle_id: later})
            yield

    def record_route(self, vehicle_id: str) -> None:
        state, steps = self.state, self.steps(vehicle_id)
        self._journal.put(self._unrecorded, vehicle_id, None)
        if steps != (record := state.vehicles[vehicle_id]).route:
            state.put_vehicle(replace(record, route=steps))
            for order_id in order_ids(steps):
                if (order := state.orders[order_id]).vehicle != vehicle_id:
                    state.put_order(replace(order, vehicle=vehicle_id))

    def record(self) -> None:
        """Write into the vehicles' records whatever else a restored plan will need."""
        for vehicle_id in self._unrecorded:
            if record := self.state.vehicles.get(vehicle_id):
                start = self.starts.get(vehicle_id)
                terms = replace(
                    record.terms,
                    orders=tuple(self._terms[key] for key in order_ids(record.route)),
                    outlook=start.progress if start and record.committed else None,
                    overtime=start.overtime if start else 0.0,
                )
                if terms != record.terms:
                    self.state.put_vehicle(replace(record, terms=terms))
        self._unrecorded.clear()
        self._planner.publish()

    def _take_terms(self, terms: Mapping[str, OrderTerms]) -> None:
        state = self.state
        self._put_orders(*(as_planned(state, state.orders[key], terms[key]) for key in terms))
        for key, new in terms.items():
            if self._terms.get(key) != new:
                self._journal.put(self._terms, key, new)
                self._journal.put(self._unrecorded, self.vehicle_of(key) or "", None)
                if new.first_within or new.last_within:
                    self._journal.put(self._bounded, key, None)
                else:
                    self._journal.drop(self._bounded, key)

    def _with_bounds(self, order: Order) -> Order:
        if not (order.after or order.together_with):
            return order
        return within_bounds(order, self.later.relatives.bound(self, order, OrderTerms(order.id)))

    def _start(self, record: VehicleRecord, progress: Progress | None, overtime: float) -> Start:
        state = self.state
        progress = progress or outlook(state, record, self.committed_times(record.vehicle.id))
        vehicle = _with_overtime(record.vehicle, overtime)
        if progress.on_board:  # else the limit on driving has no grace
            vehicle = _driving_longer(vehicle, overtime)
        if record.winds_down:
            vehicle = replace(vehicle, max_stops=progress.stops + len(progress.on_board))
        return Start(vehicle, progress, record.seat, overtime)

    def _change_route(self, vehicle_id: str) -> None:
        super()._change_route(vehicle_id)
        self.touch(vehicle_id)


def takes_work(record: VehicleRecord) -> bool:
    homeward = bool(record.committed) and record.committed[-1].kind is None
    at_work = record.status in (VehicleStatus.ACTIVE, VehicleStatus.LEAVING)
    return at_work and not (homeward or record.absent)


def _with_overtime(vehicle: Vehicle, overtime: float) -> Vehicle:
    if not overtime:
        return vehicle

    def longer(window: Window) -> Window:
        return Window(window.earliest, window.latest + overtime)

    return replace(
        vehicle,
        shift=longer(vehicle.shift),
        max_duration=vehicle.max_duration + overtime,
        breaks=tuple(
            with_windows(rest, (*rest.windows[:-1], longer(rest.windows[-1])))
            for rest in vehicle.breaks
        ),
    )


def _driving_longer(vehicle: Vehicle, overtime: float) -> Vehicle:
    return replace(vehicle, max_driving=vehicle.max_driving + overtime) if overtime else vehicle
