"""Split orders in the dispatch core. The auditor hears every output."""

from dataclasses import replace

import pytest

from milkrun import v1, wire
from milkrun.checker import check_day
from milkrun.dispatch.events import (
    CancelOrder,
    ChangeOrder,
    MoveOrder,
    Phase,
    Report,
    ReportBreakdown,
    SetTraffic,
    SubmitOrder,
)
from milkrun.dispatch.outputs import OrderServed, PromiseAtRisk
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.model import Place, Reason, Traffic, Window
from milkrun.model.policy import Departure, PromiseRule
from milkrun.model.reasons import OrderStatus, Refusal
from tests.dispatch.desk import Desk, shipment, van, visit
from tests.dispatch.random_days import random_day, run_audited
from tests.splitting.problems import made_splittable

PLANNED, SERVED = OrderStatus.PLANNED, OrderStatus.SERVED
CANCELLED, FAILED = OrderStatus.CANCELLED, OrderStatus.FAILED


def desk_of(*capacities, **policy):
    vans = (van(name, capacity=(room,)) for name, room in zip("abcd", capacities, strict=False))
    return Desk.of(*vans, policy={"departure": Departure.DRIVE_FIRST, **policy})


def bulk(load, *details, **fields):
    return visit("sand", 100, *details, load=(load,), splittable=True, **fields)


def parts(desk):
    return [(part.vehicle, *part.load, part.status) for part in desk.order("sand").parts]


def test_one_decision_for_the_order_and_it_is_served_with_its_last_part():
    desk, order = desk_of(10, 8), bulk(15, priority=3, job_type="tip")
    decision = desk.submit(order)
    assert decision.accepted and desk.submit(order) == decision
    assert parts(desk) == [("a", 10, PLANNED), ("b", 5, PLANNED)]
    assert desk.order("sand#2").order == replace(order, id="sand#2", load=(5,))
    assert desk.dispatcher.open_orders == 1
    desk.drive("a")
    desk.crash()
    assert (desk.order("sand").status, desk.heard(OrderServed)) == (PLANNED, [])
    desk.drive("b")
    record = desk.order("sand")
    assert (record.status, record.started) == (SERVED, desk.order("sand#2").started)
    assert [each.order_id for each in desk.heard(Decision | OrderServed)] == ["sand", "sand"]
    assert wire.decode(wire.encode(record, v1.OrderRecord), OrderRecord) == record


def test_an_order_that_fits_stays_whole_and_no_solver_cuts_it():
    desk = desk_of(10, 10)
    desk.submit(bulk(10))
    assert desk.order("sand").parts == ()
    assert not desk.dispatcher.snapshot().problem.orders[0].splittable


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (bulk(21), Reason.NO_ROOM),
        (bulk(15, (0, 50)), Reason.TIME_WINDOW),
        (bulk(15, prize=399.0), Reason.NOT_WORTHWHILE),
    ],
)
def test_a_rejection_leaves_no_part_behind(order, reason):
    desk = desk_of(10, 10)
    assert desk.submit(order).reason is reason
    assert desk.order("sand#1") is None
    assert desk.submit(replace(bulk(20), id="other")).accepted


def test_quotes_and_offers_count_every_part():
    desk = desk_of(10, 10)
    (offer,) = desk.dispatcher.quote(bulk(15), [Window(0, 50), Window(0, 500)], 0.0)
    assert (offer.slot.latest, offer.added_cost, offer.eta.mode) == (500, 400, 100)
    assert desk.submit(bulk(15, (0, 50))).earliest_offer == pytest.approx(100)


def test_one_vehicle_shuttles_a_shipment_under_a_promise_that_spans_its_parts():
    desk = desk_of(10, promise=PromiseRule.FUZZY, promise_margin=5.0)
    decision = desk.submit(shipment("sand", 10, 20, load=25.0, splittable=True))
    assert (decision.promise, decision.eta.mode) == (Window(25, 115), 110)


def test_a_cancellation_reaches_every_part_that_has_not_begun():
    desk = desk_of(10, 10, 10)
    desk.submit(bulk(25))
    assert desk.tell(CancelOrder("sand#1")).refusal is Refusal.NOT_FOUND
    desk.tick()
    desk.report("a", Phase.STARTED, 100)
    assert desk.tell(CancelOrder("sand")).refusal is None
    assert [status for *_, status in parts(desk)] == [PLANNED, CANCELLED, CANCELLED]
    desk.report("a", Phase.FINISHED, 110)
    assert (desk.order("sand").status, desk.heard(OrderServed)) == (CANCELLED, [])
    assert desk.tell(CancelOrder("sand")).refusal is None


def test_a_change_reaches_every_part_or_none():
    short = van("b", capacity=(10,), shift=Window(0, 500))
    desk = Desk.of(van("a", capacity=(10,)), short)
    desk.submit(bulk(20))
    assert desk.tell(ChangeOrder("sand", Place(300))).refusal is Refusal.INFEASIBLE
    assert {desk.route(name).stops[0].place for name in "ab"} == {Place(100)}
    assert desk.order("sand").changed is desk.order("sand#1").changed is None
    assert desk.tell(ChangeOrder("sand", Place(200))).refusal is None
    assert {desk.route(name).stops[0].place for name in "ab"} == {Place(200)}
    assert desk.order("sand").current.task.place == Place(200)


def test_parts_are_moved_one_by_one_and_their_ids_are_taken():
    desk = desk_of(10, 10, 10)
    desk.submit(bulk(15))
    assert "'sand#1', 'sand#2'" in desk.tell(MoveOrder("sand", "c")).detail
    assert desk.tell(MoveOrder("sand#2", "c")).refusal is None
    assert parts(desk)[1] == ("c", 5, PLANNED)
    assert desk.tell(SubmitOrder(visit("sand#1", 5))).refusal is Refusal.CONFLICT


def test_a_breakdown_shares_the_load_among_smaller_vehicles():
    desk = desk_of(20, 8, 8)
    desk.submit(bulk(15))
    desk.tick()
    sequence = desk.committed("a")[0].sequence
    desk.report("a", Phase.SET_OFF, 0)
    desk.tell(ReportBreakdown("a", Place(50)), 50)
    assert [load for _, load, _ in parts(desk)] == [8, 7]
    assert desk.order("sand#1").current.pickup.place == Place(50)
    desk.tell(Report("a", Phase.FINISHED, 49, sequence))  # overtaken by the breakdown
    assert desk.order("sand").status is SERVED


def test_a_failed_part_fails_the_order_once_the_others_are_done():
    desk = desk_of(10, 10, max_attempts=1)
    desk.submit(bulk(15))
    desk.drive("a", Phase.MISSED)
    assert desk.order("sand").status is PLANNED
    desk.drive("b")
    assert (desk.order("sand").status, desk.order("sand").reason) == (FAILED, Reason.MISSED)
    assert [status for *_, status in parts(desk)] == [FAILED, SERVED]


def test_a_threat_is_published_once_for_the_order():
    desk = desk_of(10, 10)
    desk.submit(bulk(15, (0, 120)))
    desk.tell(SetTraffic((Traffic(0, 2.0),)))
    assert [each.order_id for each in desk.heard(PromiseAtRisk)] == ["sand"]


def test_it_is_booked_in_parts_for_a_later_day_and_forgotten_with_them():
    desk = desk_of(10, 10, day_length=20_000.0, retention=1000.0)
    assert desk.submit(bulk(15, (20_000, 21_000))).accepted
    assert [status for *_, status in parts(desk)] == [OrderStatus.WAITING] * 2
    desk.crash()
    assert not desk.submit(replace(bulk(6, (20_000, 21_000)), id="more")).accepted
    desk.tick(20_000)
    desk.drive("a")
    desk.drive("b")
    assert desk.order("sand").status is SERVED
    desk.tick(25_000)
    assert not [key for key in desk.store if key.startswith("order/")]


@pytest.mark.parametrize("first", range(0, 120, 60))
def test_nothing_is_lost_or_done_twice_under_disruptions_and_crashes(first):
    split = 0
    for seed in range(first, first + 60):
        scenario = random_day(seed, stops=2 + seed % 5, disruptions=seed % 5)
        scenario = replace(scenario, orders=made_splittable(scenario.orders, seed))
        day = run_audited(scenario, seed, fault_rate=0.1, search_rate=0.2)
        assert check_day(day).violations == (), f"seed {seed}"
        split += any(each.parts for each in day.orders)
    assert split > 10
