"""Details and outcomes in the core: the driver sees them, and no plan or solver does."""

from dataclasses import replace

import pytest

from milkrun.dispatch.events import (
    ChangeOrder,
    ChangeVehicle,
    EraseDetails,
    Phase,
    Report,
    ReportBreakdown,
    StopOutcome,
    SubmitOrder,
)
from milkrun.dispatch.outcomes import check_outcome
from milkrun.dispatch.records import VehicleStatus
from milkrun.errors import InputError
from milkrun.model import Window
from milkrun.model.reasons import OrderStatus, Refusal
from tests.dispatch.desk import Desk, shipment, van, visit
from tests.history.desk import MARKER, own, with_text


def test_each_stop_that_is_sent_has_its_orders_and_its_own_tasks_details():
    desk = Desk.of(van(details=own()), policy={"horizon": 1_000.0})
    desk.submit(with_text(shipment("o", 10, 20), "Ada"))
    desk.tick()
    assert [(stop.details, stop.task_details) for stop in desk.committed("a")] == [
        (own("Ada"), own("pickup Ada")),
        (own("Ada"), own("task Ada")),
    ]
    assert "Ada" not in repr(desk.store["vehicle/a"])


def test_no_snapshot_holds_any():
    desk = Desk.of(van(details=own(), shift=Window(1_000, 9_000)))
    desk.submit(with_text(shipment("o", 10, 20)))
    snapshot = desk.dispatcher.snapshot()
    assert snapshot.problem.orders
    assert "marker" not in repr(snapshot)


def test_a_new_note_reaches_a_driver_who_has_begun_and_calls_for_no_search():
    desk = Desk.of()
    desk.submit(order := visit("o", 10))
    desk.tick()
    desk.report("a", Phase.STARTED, 10)
    desk.search()
    (stop,), promise = desk.committed("a"), desk.order("o").promise
    assert desk.tell(ChangeOrder("o", order=replace(order, details=own()))).refusal is None
    assert desk.committed("a") == (replace(stop, details=own()),)
    assert (desk.order("o").promise, desk.dispatcher.wants_search) == (promise, False)


def test_goods_that_are_fetched_from_a_breakdown_can_still_get_a_note():
    desk = Desk.of(van("a"), van("b", 500))
    desk.submit(shipment("o", 10, 20))
    desk.drive("a")
    desk.tell(ReportBreakdown("a"))
    assert desk.order("o").fetched
    noted = replace(desk.order("o").current, details=own())
    assert desk.tell(ChangeOrder("o", order=noted)).refusal is None
    assert desk.order("o").current == noted


def test_the_parts_of_a_split_order_follow_its_details():
    desk = Desk.of(van("a", capacity=(3,)), van("b", capacity=(3,)))
    desk.submit(order := with_text(visit("sand", 10, (0, 10), load=(5,), splittable=True)))
    desk.tick()
    desk.tell(ChangeOrder("sand", order=with_text(order, "Bo")))
    assert [desk.committed(name)[0].details for name in "ab"] == [own("Bo")] * 2
    assert desk.tell(EraseDetails("sand#1")).refusal is Refusal.NOT_FOUND
    desk.tell(EraseDetails("sand"))
    held = repr([desk.store, desk.route("a"), desk.route("b")])
    assert "marker" not in held and "Bo'" not in held


def test_a_new_driver_does_not_put_a_broken_vehicle_back_to_work():
    desk = Desk.of()
    desk.tell(ReportBreakdown("a"))
    desk.tell(ChangeVehicle(van(details=own())))
    assert desk.dispatcher.routes()[0].status is VehicleStatus.BROKEN
    assert desk.dispatcher.fleet.vehicles[0].details == own()


def test_a_former_drivers_details_leave_the_state_when_the_next_one_begins():
    desk = Desk.of(van(shift=Window(0, 400), details=own()), policy={"day_length": 500.0})
    desk.tell(ChangeVehicle(van(shift=Window(0, 400), details=own("Bo")), since=500))
    assert "marker" in repr(desk.store)
    for dawn in (500, 1_000):
        desk.tick(dawn)
    assert "marker" not in repr(desk.store)


def test_a_hold_is_confirmed_with_the_details_from_the_checkout():
    desk = Desk.of(van(shift=Window(1_000, 9_000)))
    held = desk.tell(SubmitOrder(visit("o", 10), hold=60)).decision
    booked = desk.tell(SubmitOrder(with_text(visit("o", 10))), 30).decision
    assert (booked.time, booked.promise, booked.lapses) == (held.time, held.promise, None)
    assert desk.order("o").current == with_text(visit("o", 10))


def test_no_repeat_brings_back_what_was_erased():
    desk = Desk.of()
    first = desk.submit(order := with_text(visit("o", 10)))
    desk.tick()
    outcome = StopOutcome(received_by=MARKER)
    report = Report("a", Phase.FINISHED, 20, desk.committed("a")[0].sequence, outcome=outcome)
    desk.tell(report, 20)
    desk.tell(EraseDetails("o"))
    assert desk.submit(order) == first
    desk.tell(report)
    assert (desk.order("o").status, desk.order("o").erased) == (OrderStatus.SERVED, True)
    assert "marker" not in repr(desk.store)


def test_a_photo_can_follow_the_report_and_each_attempt_keeps_its_own_outcome():
    desk = Desk.of(policy={"retry_after": 0.0, "max_attempts": 2})
    desk.submit(visit("o", 10))
    said = [StopOutcome("closed"), StopOutcome(received_by="Ada")]
    for phase, outcome in zip((Phase.MISSED, Phase.FINISHED), said, strict=True):
        desk.tick()
        report = Report("a", phase, desk.now + 30, desk.committed("a")[0].sequence, outcome=outcome)
        desk.tell(report, report.time)
    said[1] = replace(said[1], photos=("https://example.com/1",))
    desk.tell(replace(report, outcome=said[1]), 500)
    outcomes = [(each.outcome, each.missed, each.time) for each in desk.order("o").outcomes]
    assert outcomes == [(said[0], True, 30), (said[1], False, 60)]


@pytest.mark.parametrize(
    ("outcome", "field"),
    [
        (StopOutcome(note=MARKER * 1_000), "outcome"),
        (StopOutcome(photos=(MARKER,) * 17), "outcome.photos"),
        (StopOutcome(received_by=f"{MARKER}\0"), "outcome['received_by']"),
        (StopOutcome("x" * 2_000), "outcome.reason"),
    ],
)
def test_a_bad_outcome_is_refused_without_being_quoted(outcome, field):
    with pytest.raises(InputError) as refusal:
        check_outcome("outcome", outcome)
    assert refusal.value.field == field
    assert "marker" not in str(refusal.value)
