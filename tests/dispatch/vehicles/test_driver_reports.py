"""Drivers who reorder stops, skip reports, upload late and have wrong clocks."""

from itertools import permutations
from unittest.mock import patch

import pytest

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import (
    AddVehicle,
    CancelOrder,
    EndDay,
    Phase,
    Report,
    ReportBreakdown,
    ReportCause,
    SubmitOrder,
    Tick,
    UnusedReport,
)
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import VehicleStatus
from milkrun.model import Break, Place, Reason, Window
from milkrun.model.policy import Departure
from milkrun.model.reasons import OrderStatus
from tests.dispatch.desk import Desk, fleet_of, shipment, van, visit

SERVED, PLANNED, FAILED = OrderStatus.SERVED, OrderStatus.PLANNED, OrderStatus.FAILED


def sent(*orders, vans=None, at=0, **policy):
    """Van v is to visit a, b and c, at 100, 200 and 300, unless other orders are given."""
    policy = {"horizon": 2000, "departure": Departure.DRIVE_FIRST, **policy}
    desk = Desk.of(*vans or [van("v", end=Place(400))], policy=policy)
    desk.submit(*orders or (visit("a", 100), visit("b", 200), visit("c", 300)), at=at)
    desk.tick()
    return desk


def say(desk, phase, time, sequence=0, order_id="", at=None, **fields):
    """Returns why the report was not used, if it was not."""
    desk.tell(Report("v", phase, time, sequence, order_id, **fields), max(desk.now, at or time))
    return next((each.cause for each in desk.latest if isinstance(each, UnusedReport)), None)


def statuses(desk, names="abc"):
    return [desk.order(name).status for name in names]


def starts(desk):
    return [(stop.order_id, stop.start) for stop in desk.route("v").stops]


def test_a_stop_done_first_is_the_only_one_served_and_the_others_are_timed_from_it():
    desk = sent()
    say(desk, Phase.FINISHED, 310, 3)
    assert statuses(desk) == [PLANNED, PLANNED, SERVED]
    assert not desk.order("c").inferred
    assert starts(desk) == [("a", 510), ("b", 620)]


def test_setting_off_for_another_stop_moves_the_times_at_once():
    desk = sent()
    say(desk, Phase.SET_OFF, 0, 1)
    say(desk, Phase.SET_OFF, 0, 3)
    assert starts(desk) == [("c", 300), ("a", 510), ("b", 620)]


@pytest.mark.parametrize(
    ("word", "status", "reason"),
    [(Phase.FINISHED, SERVED, None), (Phase.MISSED, FAILED, Reason.MISSED)],
)
def test_a_started_stop_is_inferred_to_be_finished_until_the_driver_says(word, status, reason):
    desk = sent()
    say(desk, Phase.STARTED, 100, 1)
    say(desk, Phase.FINISHED, 320, 3)
    assert statuses(desk) == [SERVED, PLANNED, SERVED]
    assert (desk.order("a").inferred, desk.order("a").closed) == (True, 110)
    assert say(desk, word, 115, 1, at=400) is None
    a = desk.order("a")
    assert (a.status, a.reason, a.inferred, a.closed) == (status, reason, False, 115)


def test_two_stops_at_one_door_say_nothing_of_each_other():
    desk = sent(visit("a", 100), visit("b", 100))
    first, second = desk.committed("v")
    say(desk, Phase.STARTED, 100, first.sequence)
    say(desk, Phase.FINISHED, 110, second.sequence)
    assert desk.order(first.order_id).status is PLANNED


def test_what_is_unreported_when_the_van_is_home_fails_as_inferred_and_a_late_word_mends_it():
    desk = sent(notice=500)
    desk.tell(EndDay())
    desk.tick(400)
    say(desk, Phase.FINISHED, 830, 3)
    say(desk, Phase.ARRIVED, 930, 4)
    assert desk.route("v").status is VehicleStatus.DONE
    assert statuses(desk) == [FAILED, FAILED, SERVED]
    assert (desk.order("a").reason, desk.order("a").inferred) == (Reason.MISSED, True)
    say(desk, Phase.FINISHED, 610, 1, at=1000)
    a = desk.order("a")
    assert (a.status, a.reason, a.inferred, a.started, a.closed) == (SERVED, None, False, 600, 610)


def test_a_report_that_arrives_after_a_later_one_does_not_move_the_van_back():
    desk = sent()
    say(desk, Phase.FINISHED, 220, 2)
    assert say(desk, Phase.SET_OFF, 0, 1) is ReportCause.OUTDATED
    say(desk, Phase.FINISHED, 110, 1)
    assert (desk.route("v").place, starts(desk)) == (Place(200), [("c", 320)])


@pytest.mark.parametrize(
    ("sequence", "order_id", "cause"),
    [
        (1, "b", ReportCause.WRONG_ORDER),
        (9, "", ReportCause.UNKNOWN_STOP),
        (0, "nobody", ReportCause.UNKNOWN_STOP),
        (0, "far", ReportCause.OTHER_VEHICLE),
    ],
)
def test_a_report_that_fits_no_stop_changes_nothing_and_is_shown_to_its_sender(
    sequence, order_id, cause
):
    desk = sent(vans=[van("v", end=Place(400)), van("w", -900)])
    desk.submit(visit("far", -950))
    before = desk.route("v").stops
    for _ in range(2):
        assert say(desk, Phase.FINISHED, 0, sequence, order_id) is cause
    desk.crash()
    desk.tick()
    assert (desk.route("v").stops, statuses(desk)) == (before, [PLANNED] * 3)
    (shown,) = desk.route("v").unused_reports
    assert (shown.cause, shown.sequence, shown.order_id) == (cause, sequence, order_id)


def test_the_list_of_unused_reports_is_short_and_keeps_the_latest():
    desk = sent()
    for sequence in range(10, 110):
        say(desk, Phase.FINISHED, 0, sequence)
    assert [each.sequence for each in desk.route("v").unused_reports] == list(range(90, 110))


def test_a_report_from_no_known_vehicle_is_counted():
    desk = sent()
    desk.tell(Report("ghost", Phase.FINISHED, 0, 1))
    assert desk.heard(UnusedReport)[0].cause is ReportCause.UNKNOWN_VEHICLE


def test_a_fleet_that_is_made_again_does_not_reuse_sequences():
    old = sent()
    again = Dispatcher(fleet_of(van("v")), after_version=old.dispatcher.version)
    again.handle(SubmitOrder(visit("new", 100)), 0)
    again.handle(Tick(), 0)
    for stop in old.committed("v"):
        again.handle(Report("v", Phase.FINISHED, 50, stop.sequence), 50)
    assert again.order("new").status is PLANNED
    assert {each.cause for each in again.routes()[0].unused_reports} == {ReportCause.UNKNOWN_STOP}


def test_work_on_a_stop_that_was_not_sent_yet_counts():
    desk = sent(horizon=0)
    assert [each.order_id for each in desk.committed("v")] == ["a"]
    assert say(desk, Phase.FINISHED, 310, order_id="c") is None
    assert statuses(desk) == [PLANNED, PLANNED, SERVED]
    assert starts(desk) == [("a", 510), ("b", 620)]


def test_a_van_that_leaves_unsent_has_its_goods_on_board():
    parcels = [visit(name, x, load=(1,)) for name, x in (("a", 100), ("b", 200))]
    desk = sent(*parcels, horizon=0, departure=Departure.WAIT)
    assert not desk.committed("v")
    say(desk, Phase.FINISHED, 210, order_id="b")
    assert (statuses(desk, "ab"), desk.stops("v")) == ([PLANNED, SERVED], ["a"])


def test_a_pickup_reported_twice_without_a_sequence_is_no_delivery():
    desk = sent(shipment("s", 100, 200))
    say(desk, Phase.FINISHED, 110, order_id="s")
    assert say(desk, Phase.FINISHED, 110, order_id="s", at=500) is ReportCause.REPEAT
    assert (desk.stops("v"), desk.route("v").unused_reports) == (["-s"], ())
    say(desk, Phase.FINISHED, 220, order_id="s")
    assert desk.order("s").status is SERVED


WORDS = [(Phase.STARTED, 2), (Phase.MISSED, 1), (Phase.STARTED, 1), (Phase.FINISHED, 2)]


@pytest.mark.parametrize("words", [*permutations(WORDS, 2), *permutations(WORDS)], ids=str)
def test_a_shipment_is_on_one_vehicle_whatever_the_order_of_reports(words):
    desk = sent(shipment("s", 100, 200), vans=[van("v"), van("w", -50)], pass_on=True)
    for phase, sequence in words:
        say(desk, phase, desk.now + 100, sequence)
        desk.tick()
        carriers = [
            name
            for name, route in desk.auditor.routes.items()
            for stop in route.stops
            if stop.kind == "delivery"
            and not any(each.void and each.sequence == stop.sequence for each in route.committed)
        ]
        assert len(carriers) == desk.order("s").status.is_open


def test_the_first_word_on_how_a_stop_ended_stands():
    desk = sent()
    say(desk, Phase.FINISHED, 110, 1)
    assert say(desk, Phase.MISSED, 111, 1) is ReportCause.CONTRADICTION
    assert desk.order("a").status is SERVED


def test_work_on_a_stop_that_was_called_off_serves_nothing():
    desk = sent()
    desk.tell(CancelOrder("a"))
    assert say(desk, Phase.STARTED, 100, 1) is ReportCause.CALLED_OFF
    say(desk, Phase.FINISHED, 110, 1)
    assert (desk.order("a").status, desk.stops("v")) == (OrderStatus.CANCELLED, ["b", "c"])


def test_only_finished_work_counts_after_a_breakdown():
    desk = sent(vans=[van("v", end=Place(400)), van("w", -900)])
    desk.tell(ReportBreakdown("v"), at=150)
    assert say(desk, Phase.STARTED, 100, 1) is ReportCause.BROKEN_DOWN
    assert say(desk, Phase.FINISHED, 110, 1) is None
    assert say(desk, Phase.FINISHED, 110, 1) is ReportCause.REPEAT
    assert say(desk, Phase.MISSED, 140, 2) is ReportCause.BROKEN_DOWN
    assert say(desk, Phase.FINISHED, 140, 2) is ReportCause.CONTRADICTION
    assert statuses(desk) == [SERVED, PLANNED, PLANNED]


def test_a_morning_uploaded_at_noon_keeps_its_times():
    desk = sent(max_attempts=1)
    say(desk, Phase.STARTED, 100, 1, at=5000)
    say(desk, Phase.FINISHED, 115, 1)
    say(desk, Phase.MISSED, 215, 2)
    assert (desk.order("a").started, desk.order("a").closed) == (100, 115)
    assert (desk.order("b").status, desk.order("b").closed) == (FAILED, 215)


def test_an_order_closed_long_ago_is_forgotten_on_time():
    desk = sent(retention=1000)
    desk.tell(CancelOrder("c"), at=900)
    say(desk, Phase.FINISHED, 110, 1, at=950)
    desk.tick(1200)
    assert (desk.order("a"), desk.order("c").status) == (None, OrderStatus.CANCELLED)


@pytest.mark.parametrize("stated", [0, 9_000])
def test_a_time_that_cannot_be_true_is_replaced_and_the_work_counts(stated):
    desk = sent(at=1000)
    desk.tell(Report("v", Phase.FINISHED, stated, 1), at=1110)
    assert (desk.order("a").status, desk.order("a").closed) == (SERVED, 1110)
    assert starts(desk)[0] == ("b", 1210)


@pytest.mark.parametrize("report", [{"sequence": 1, "inferred": True}, {}])
def test_a_finish_from_gps_or_that_names_none_of_several_stops_is_inferred(report):
    desk = sent()
    say(desk, Phase.FINISHED, 110, **report)
    assert (desk.order("a").status, desk.order("a").inferred) == (SERVED, True)


def test_an_unreported_break_is_over_once_the_next_stop_is():
    desk = sent(visit("a", 100), vans=[van("v", breaks=(Break(Window(0, 50), 20),))], horizon=0)
    _, stop = desk.committed("v")
    say(desk, Phase.FINISHED, 130, stop.sequence)
    assert desk.committed("v") == ()


def test_a_delivery_shows_that_its_goods_were_loaded_and_nothing_more():
    parcels = [visit(name, 100, (0, by), load=(1,)) for name, by in (("a", 100), ("b", 900))]
    desk = sent(*parcels, vans=[van("v", capacity=(1,), reloads=(Place(0),))])
    assert desk.stops("v") == ["a", "reload", "b"]
    say(desk, Phase.FINISHED, 320, 3)
    assert (statuses(desk, "ab"), desk.stops("v")) == ([PLANNED, SERVED], ["a"])


def test_goods_stay_on_their_van_when_their_stop_is_called_off_for_room():
    swap = visit("swap", 200, load=(1,), collect=(9,))
    vans = [van("v", capacity=(10,))]
    desk = sent(visit("parcel", 100, (0, 100), load=(8,)), swap, vans=vans, max_attempts=1)
    desk.tell(AddVehicle(van("w")))
    say(desk, Phase.MISSED, 100, 1)
    assert (desk.order("swap").status, desk.stops("w")) == (FAILED, [])


def test_skipping_many_stops_that_were_called_off_times_the_route_a_few_times_only():
    desk = sent(*(visit(str(number), number + 1) for number in range(40)))
    _, *skipped, last = desk.committed("v")
    for stop in skipped:
        desk.tell(CancelOrder(stop.order_id))
    with patch.object(
        LivePlan, "load_vehicle", autospec=True, side_effect=LivePlan.load_vehicle
    ) as timed:
        say(desk, Phase.FINISHED, 1, last.sequence)
    assert len(desk.committed("v")) == 1
    assert timed.call_count < 5


def test_a_wrong_clock_cannot_show_that_another_stop_was_left():
    desk = sent()
    desk.tell(Report("v", Phase.STARTED, 5210, 2), at=210)
    desk.tell(Report("v", Phase.FINISHED, 5110, 1), at=211)
    desk.tell(Report("v", Phase.FINISHED, 5111, 3), at=212)
    assert statuses(desk) == [SERVED, PLANNED, SERVED]
