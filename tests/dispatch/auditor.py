"""Holds a dispatcher to its commitments, from nothing but what it says."""

from collections import Counter

import pytest

from milkrun.dispatch.events import ChangeOrder, Phase, Report
from milkrun.dispatch.outputs import OrderChanged, OrderServed, PromiseAtRisk, RouteChanged
from milkrun.dispatch.records import Decision, VehicleStatus
from milkrun.model import StopKind
from milkrun.model.reasons import OrderStatus

LAST = (StopKind.VISIT, StopKind.DELIVERY)
GONE = (VehicleStatus.BROKEN, VehicleStatus.REMOVED)
ROUNDING = 1e-3


def is_about(report, sequence, order_id):
    if report.sequence:
        return report.sequence == sequence
    return report.order_id in ("", order_id, order_id.partition("#")[0])


class Auditor:
    def __init__(self):
        self.decisions = {}
        self.orders = {}
        self.routes = {}
        self.carriers = {}
        self._said_once = set()
        self._last_tasks = {}  # the order of each vehicle's sequences
        self._evidence = set()  # the phases that were reported of each order's last task

    def hear(self, event, outputs):
        if isinstance(event, Report):
            self._note_evidence(event)
        for output in outputs:
            match output:
                case Decision():
                    assert output.order_id not in self.decisions
                    assert (output.promise if output.accepted else output.reason) is not None
                    self.decisions[output.order_id] = output
                case OrderServed():
                    self._once(output.order_id)
                case PromiseAtRisk():
                    attempts = self.orders.get(output.order_id)
                    self._once((output.order_id, output.promise, attempts and attempts.attempts))
                case RouteChanged():
                    self._route(event, output)
                case OrderChanged():
                    self._order(event, output.record)
        self._no_order_is_lost_or_doubled()
        self._plans_keep_promises()
        self._parts_add_up()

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
                assert tuple(totals) == pytest.approx(getattr(whole.order, side))

    def _once(self, fact):
        assert fact not in self._said_once
        self._said_once.add(fact)

    def _route(self, event, route):
        before = self.routes.get(route.vehicle)
        self.routes[route.vehicle] = route
        self._last_tasks.setdefault(route.vehicle, {}).update(
            (each.sequence, each.order_id) for each in route.committed if each.kind in LAST
        )
        if before is None:
            return
        assert route.version >= before.version
        if route.status is VehicleStatus.BROKEN:
            self.carriers = {key: on for key, on in self.carriers.items() if on != route.vehicle}
            return
        old, new = (
            [(each.sequence, each.kind, each.order_id, each.place) for each in view.committed]
            for view in (before, route)
        )
        if not (isinstance(event, Report) and event.vehicle == route.vehicle):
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

    def _order(self, event, record):
        order_id = record.order.id
        before, self.orders[order_id] = self.orders.get(order_id), record
        if record.status in (OrderStatus.FAILED, OrderStatus.REJECTED):
            assert record.reason is not None
        if record.status is not OrderStatus.PLANNED:
            self.carriers.pop(order_id, None)
        if record.status is OrderStatus.SERVED:
            self._served_on_evidence(record)
        if before is None:
            return
        corrected = before.inferred and isinstance(event, Report) and not record.status.is_open
        assert before.status.is_open or corrected, "a closed order changed"
        renewed = record.attempts > before.attempts or before.held or record.day != before.day
        renewed = renewed or record.parts  # each part's promise is audited
        if before.promise and not (renewed or isinstance(event, ChangeOrder)):
            assert record.promise.earliest >= before.promise.earliest - ROUNDING
            assert record.promise.latest <= before.promise.latest + ROUNDING

    def _live_stops(self):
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
