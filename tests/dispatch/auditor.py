"""Holds a dispatcher to its commitments, from nothing but what it says."""

from collections import Counter
from dataclasses import replace

import pytest

from milkrun.dispatch.details import plain_order
from milkrun.dispatch.events import ChangeOrder, Command, Phase, Report, SubmitOrder
from milkrun.dispatch.outputs import (
    BookedRouteChanged,
    OrderChanged,
    OrderServed,
    PromiseAtRisk,
    RouteChanged,
)
from milkrun.dispatch.records import Answer, Decision, EffectKind, OrderRecord, VehicleStatus
from milkrun.model import StopKind
from milkrun.model.reasons import OrderStatus
from tests.dispatch.rosters import ROUNDING, Rosters

LAST = (StopKind.VISIT, StopKind.DELIVERY)
GONE = (VehicleStatus.BROKEN, VehicleStatus.REMOVED)


def is_about(report, sequence, order_id):
    if report.sequence:
        return report.sequence == sequence
    return report.order_id in ("", order_id, order_id.partition("#")[0])


def is_cut_anew(before, whole):
    """Then the effects name the order itself, and none of its parts."""
    old, new = before.current, whole.current
    return not before.parts or (old.load, old.collect) != (new.load, new.collect)


def effect_on(before, record):
    """What a command that led from one record to the other must say of the order, if anything."""
    if not before.status.is_open or (record.parts and not is_cut_anew(before, record)):
        return None
    if not record.status.is_open:
        return EffectKind.FAILED if record.status is OrderStatus.FAILED else None
    if record.at_risk > before.at_risk or (before.vehicle and not (record.vehicle or record.parts)):
        return EffectKind.AT_RISK
    if (record.day, record.promise) != (before.day, before.promise):
        return EffectKind.REBOOKED
    return EffectKind.MOVED if record.vehicle != before.vehicle else None


class Auditor:
    def __init__(self, fleet):
        self.rosters = Rosters(fleet)
        self.decisions = {}
        self.orders = {}
        self.routes = {}
        self.booked = {}  # by day, vehicle and shift
        self.holds = {}  # the order and the decision of each that has not been confirmed
        self.carriers = {}
        self._served = set()
        self._warned = {}  # the promises of each order that were said to be at risk
        self._last_tasks = {}  # the order of each vehicle's sequences
        self._evidence = set()  # the phases that were reported of each order's last task
        self._answered = set()
        self._confirmed = None  # the order of the latest decision, if that booked a hold
        self._rounds = {}  # the round of each order, after the last event
        self._rebooked = set()  # the booked routes that this event has changed
        self._shown = set()  # each round and order that this event's routes have paired
        self._now, self._settled = 0.0, False

    def hear(self, event, outputs, now, settled=True):
        """Until the dispatcher has `settled`, some of its work waits for the next tick."""
        before, self._rebooked, self._shown = dict(self.orders), set(), set()
        answer = next((each for each in outputs if isinstance(each, Answer)), None)
        obeyed = answer and self._is_obeyed(event, answer)
        if isinstance(event, Report):
            self._note_evidence(event)
        for output in outputs:
            match output:
                case Decision():
                    self._decision(event, output)
                case Answer() if obeyed:
                    self._obey(event, output, outputs)
                case OrderServed():
                    assert output.order_id not in self._served
                    self._served.add(output.order_id)
                case PromiseAtRisk():
                    self._warning(output)
                case RouteChanged():
                    self._route(event, output)
                case BookedRouteChanged():
                    self._booked_route(output.route)
                case OrderChanged():
                    self._order(event, output.record)
        self._no_order_is_lost_or_doubled()
        self._plans_keep_promises()
        self._parts_add_up()
        if obeyed and answer.effects:
            self._effects_are_exact(event, answer, before, self._settled and now == self._now)
        if settled:
            self._bookings_stand(now)
        self._rounds = self._present_rounds()
        self._now, self._settled = now, settled

    def see(self, changes, booked_routes=None):
        """What the dispatcher has recorded, and shows when it is asked, is what it has said."""
        for record in changes.values():
            if isinstance(record, OrderRecord) and record.lapses is None:
                assert self.orders.get(record.order.id) == record, "changed without a notice"
        if booked_routes is not None:
            shown = {(each.day, each.vehicle, each.shift): each for each in booked_routes}
            assert shown.keys() == self.booked.keys(), "a booked route came or went in silence"
            for key, route in shown.items():
                told, own = (
                    [(stop.kind, stop.order_id, stop.place, stop.promise) for stop in view.stops]
                    for view in (self.booked[key], route)
                )
                assert told == own, "a booked route changed without a notice"

    def _is_obeyed(self, event, answer):
        assert isinstance(event, Command)
        if event.dry_run or isinstance(event, SubmitOrder):
            return not (event.dry_run or answer.refusal or answer.decision.status)
        repeated = (answer.request, answer.time) in self._answered
        if answer.request and not answer.refusal:
            self._answered.add((answer.request, answer.time))
        return not (repeated or answer.refusal)

    def _obey(self, command, answer, outputs):
        self.rosters.obey(command, answer.time)
        if isinstance(command, ChangeOrder) and command.order and command.order_id in self.holds:
            self.holds[command.order_id] = command.order, self.holds[command.order_id][1]
        if isinstance(command, SubmitOrder) and command.hold:
            assert not any(isinstance(each, Decision) for each in outputs), "a hold was announced"
            if answer.decision.accepted:
                longest = min(command.hold, self.rosters.fleet.policy.max_hold)
                assert answer.decision.lapses == pytest.approx(answer.time + longest)
                self._start_afresh(command)
                self.holds[command.order.id] = command.order, answer.decision

    def _decision(self, event, decision):
        assert isinstance(event, SubmitOrder) and not event.dry_run
        assert (decision.promise if decision.accepted else decision.reason) is not None
        self._start_afresh(event)
        hold = self.holds.pop(decision.order_id, None)
        stood = hold and (hold[1].time, hold[1].eta) == (decision.time, decision.eta)
        self._confirmed = decision.order_id if stood else None
        self.decisions[decision.order_id] = decision

    def _start_afresh(self, command):
        """An id is decided once, unless it came to nothing and is retried."""
        if self.decisions.pop(order_id := command.order.id, None):
            record = self.orders.pop(order_id)
            assert command.retry, "decided twice"
            assert record.status in (OrderStatus.REJECTED, OrderStatus.FAILED)
            self._warned.pop(order_id, None)
            for part in record.parts:
                del self.orders[part.id]

    def _warning(self, warning):
        assert warning.order_id not in self.holds, "a hold was announced"
        record, given = self.orders.get(warning.order_id), self._warned.get(warning.order_id, ())
        fact = warning.promise, record and record.attempts
        assert fact not in given, "warned twice of one promise"
        self._warned[warning.order_id] = {*given, fact}

    def _note_evidence(self, report):
        named = {report.order_id} - {""}
        if not named or report.sequence:
            stops = self._last_tasks.get(report.vehicle, {})
            named = {key for number, key in stops.items() if report.sequence in (0, number)}
        self._evidence |= {(order_id, report.phase) for order_id in named}

    def _served_on_evidence(self, record):
        """A part may have been cut from an order, or from another part, after it was sent."""
        whole = record.part_of and self.orders.get(record.part_of)
        names = [record.order.id, record.part_of, *(p.id for p in (whole.parts if whole else ()))]
        phases = [Phase.FINISHED, Phase.STARTED][: 1 + record.inferred]
        seen = any((name, phase) in self._evidence for name in names for phase in phases)
        assert seen or record.parts, "served, though nobody saw it served"

    def _parts_add_up(self):
        for whole in (each for each in self.orders.values() if each.parts):
            parts = [self.orders[part.id] for part in whole.parts]
            assert [each.status for each in parts] == [each.status for each in whole.parts]
            assert whole.status.is_open == any(each.status.is_open for each in parts)
            for side in ("load", "collect"):
                totals = map(sum, zip(*(getattr(each.order, side) for each in parts), strict=True))
                # Goods that must be fetched have their two amounts folded into one.
                fetched = whole.current.pickup and not whole.order.pickup
                owed = (whole.current, whole.order)[: 1 + bool(fetched)]
                assert pytest.approx(tuple(totals)) in [getattr(each, side) for each in owed]

    def _route(self, event, route):
        before = self.routes.get(route.vehicle)
        self.routes[route.vehicle] = route
        self._note_shown(route)
        self._last_tasks.setdefault(route.vehicle, {}).update(
            (each.sequence, each.order_id) for each in route.committed if each.kind in LAST
        )
        if route.status is VehicleStatus.REMOVED:
            self.rosters.forget(route.vehicle)
        if before is None:
            return
        assert route.version >= before.version
        if route.status is VehicleStatus.BROKEN or self._closed_by_itself(before, route):
            self.carriers = {key: on for key, on in self.carriers.items() if on != route.vehicle}
            return
        old, new = (
            [(each.sequence, each.kind, each.order_id, each.place) for each in view.committed]
            for view in (before, route)
        )
        if not (isinstance(event, Report) and event.vehicle == route.vehicle):
            if old and old[0][1] is StopKind.STANDBY and old[0] not in new:
                del old[0]  # it ends by itself
            assert new[: len(old)] == old, "a committed stop moved"
            return
        moved = [each for each in old if each in new and not is_about(event, each[0], each[2])]
        assert moved == [each for each in new if each in moved], "a stop moved with no report"
        left = {each.sequence for each in route.committed}
        if before.committed and before.committed[0].sequence not in left:
            self.carriers |= dict.fromkeys(before.committed[0].loads, route.vehicle)
        for each in before.committed:
            picked_up = each.kind is StopKind.PICKUP and not each.void and each.sequence not in left
            if picked_up and event.phase is not Phase.MISSED:
                self.carriers[each.order_id] = route.vehicle

    def _note_shown(self, route):
        key = route.day, route.vehicle, route.shift
        self._shown.update((key, stop.order_id) for stop in route.stops)

    def _closed_by_itself(self, before, route):
        """All its stops go at once, long after they were sent, unless it was only driving home."""
        sent, policy = {each.sequence for each in before.committed}, self.rosters.fleet.policy
        if not sent or sent & {each.sequence for each in route.committed}:
            return False
        first = before.committed[0]
        wait = 0.0 if first.kind is None else policy.close_after
        return route.time >= first.not_before + first.drive + wait - ROUNDING

    def _booked_route(self, route):
        key = route.day, route.vehicle, route.shift
        before = self.booked.pop(key, route)
        assert route.version >= before.version and not route.committed
        self._rebooked.add(key)
        self._note_shown(route)
        if route.stops:
            self.booked[key] = route
        for stop in route.stops:  # it has room again, so it can lose that again
            self._warned.pop(stop.order_id.partition("#")[0], None)

    def _order(self, event, record):
        assert record.lapses is None, "a hold was announced"
        order_id = record.order.id
        before, self.orders[order_id] = self.orders.get(order_id), record
        if record.status in (OrderStatus.FAILED, OrderStatus.REJECTED):
            assert record.reason is not None
        if record.status is not OrderStatus.PLANNED:
            self.carriers.pop(order_id, None)
        if record.status is OrderStatus.SERVED:
            self._served_on_evidence(record)
        if before is None:
            if order_id == self._confirmed:
                assert record.vehicle or record.parts, "a hold was booked without a place"
                assert record.promise == record.decision.promise, "it has another promise"
            return
        for name in {each.id for each in before.parts} - {each.id for each in record.parts}:
            assert isinstance(event, ChangeOrder), "a part went with no change of its order"
            del self.orders[name]
        corrected = before.inferred and isinstance(event, Report) and not record.status.is_open
        restated = record.is_restated and _without_text(record) == _without_text(before)
        assert before.status.is_open or corrected or restated, "a closed order changed"
        renewed = record.attempts > before.attempts or before.held or record.day != before.day
        renewed = renewed or record.parts or self._has_another_round(before, record)
        if before.promise and not (renewed or isinstance(event, ChangeOrder)):
            assert record.promise.earliest >= before.promise.earliest - ROUNDING
            assert record.promise.latest <= before.promise.latest + ROUNDING

    def _present_rounds(self):
        live = {
            stop.order_id: (self.routes[name].day, name, self.routes[name].shift)
            for name, stop in self._all_live_stops()
        }
        return live | {stop.order_id: key for key, stop in self._booked_stops()}

    def _has_another_round(self, before, record):
        """It has been booked for a round to come, which may have begun since."""
        if (before.status, record.status) == (OrderStatus.PLANNED, OrderStatus.WAITING):
            return bool(record.vehicle)
        others = self._rebooked - {self._rounds.get(record.order.id)}
        return any((key, record.order.id) in self._shown for key in others)

    def _effects_are_exact(self, command, answer, before, alone):
        """Unless the command came `alone`, timers that ran before it have changed orders too."""
        named = {each.order_id: each for each in answer.effects.orders}
        assert len(named) == len(answer.effects.orders)
        for effect in named.values():
            record = self.orders[effect.order_id]
            assert (effect.vehicle, effect.promise) == (record.vehicle, record.promise)
            assert effect.kind is not EffectKind.FAILED or effect.reason is record.reason
        if alone:
            own = command.order.id if isinstance(command, SubmitOrder) else None
            changes = {
                key: (effect_on(before[key], record), before[key].vehicle)
                for key, record in self.orders.items()
                if key in before and own not in (key, whole := record.part_of)
                if not (whole and is_cut_anew(before[whole], self.orders[whole]))
            }
            told = {key: (each.kind, each.previous_vehicle) for key, each in named.items()}
            assert told == {key: change for key, change in changes.items() if change[0]}

    def _booked_stops(self):
        for key, route in self.booked.items():
            yield from ((key, stop) for stop in route.stops if stop.kind in LAST)

    def _hold_of(self, order_id):
        return self.holds.get(order_id) or self.holds.get(order_id.rpartition("#")[0])

    def _bookings_stand(self, now):
        """Each waiting order has one place where it keeps its promise, or is said to lack it."""
        today, placed = self.rosters.calendar.day_of(now), Counter()
        for (day, vehicle, _), stop in self._booked_stops():
            if not self._hold_of(stop.order_id):
                record = self.orders[stop.order_id]
                placed[stop.order_id, vehicle, day] += 1
                assert stop.start >= record.promise.earliest - ROUNDING
                assert stop.eta.low <= record.promise.latest + ROUNDING, "booked past its promise"
        waiting = [
            each
            for each in self.orders.values()
            if each.status is OrderStatus.WAITING and not (each.parts or each.held)
        ]
        assert placed == Counter((e.order.id, e.vehicle, e.day) for e in waiting if e.vehicle)
        for record in waiting:
            assert record.day >= today, "an order waits for a day that is over"
            assert record.vehicle or record.at_risk, "an order lost its place without a warning"
        orders = {key: each.current for key, each in self.orders.items()}
        orders |= {key: replace(order, vehicle=None) for key, (order, _) in self.holds.items()}
        for route in self.booked.values():
            self.rosters.check(route, orders)
        on_routes = (*self._booked_stops(), *self._all_live_stops())
        held = Counter(s.order_id for _, s in on_routes if s.kind in LAST)
        for order_id, count in held.items():
            if hold := self._hold_of(order_id):
                assert count == 1 and hold[1].lapses >= now, "a hold takes room that it should not"

    def _live_stops(self):
        return (each for each in self._all_live_stops() if not self._hold_of(each[1].order_id))

    def _all_live_stops(self):
        for route in self.routes.values():
            void = {each.sequence for each in route.committed if each.void}
            for stop in () if route.status in GONE else route.stops:
                if stop.order_id and stop.sequence not in void:
                    yield route.vehicle, stop

    def _no_order_is_lost_or_doubled(self):
        planned = Counter(
            (stop.order_id, vehicle) for vehicle, stop in self._live_stops() if stop.kind in LAST
        )
        carried = [each for each in self.orders.values() if not each.parts]
        owed = [each for each in carried if each.status is OrderStatus.PLANNED]
        assert planned == Counter((each.order.id, each.vehicle) for each in owed)
        assert {each.part_of or key for key, each in self.orders.items()} == self.decisions.keys()
        for vehicle, stop in self._live_stops():
            if self.orders[stop.order_id].status.is_open:
                assert vehicle == self.orders[stop.order_id].vehicle
                if carrier := self.carriers.get(stop.order_id):
                    assert (vehicle, stop.kind in LAST) == (carrier, True), "goods left their van"

    def _plans_keep_promises(self):
        for _, stop in self._live_stops():
            record = self.orders[stop.order_id]
            if stop.kind in LAST and record.promise and not stop.sequence:
                assert stop.start >= record.promise.earliest - ROUNDING
                assert record.at_risk or stop.eta.low <= record.promise.latest + ROUNDING


def _without_text(record):
    order, changed = (each and plain_order(each) for each in (record.order, record.changed))
    marks = {"outcomes": (), "erased": False, "restated": (), "version": 0}
    return replace(record, order=order, changed=changed, **marks)
