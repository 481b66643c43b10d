"""The further rules as orders come one by one, and as the day moves against them."""

from dataclasses import replace

import pytest

from milkrun.dispatch.events import CancelOrder, ChangeOrder, Delay, MoveOrder, SubmitOrder
from milkrun.dispatch.replan.searches import DistrictSizes
from milkrun.model import Objective, Reason, StopKind, Window
from milkrun.model.reasons import OrderStatus
from milkrun.model.validation import validate_problem
from tests.dispatch.desk import Desk, shipment, van, visit

DAYS = {"day_length": 20_000.0}


def two_vans(**fields):
    return Desk.of(van("a", 0), van("b", 1000), **fields)


def follower(name, x, window=None, **fields):
    return visit(name, x, window, after=frozenset({"first"}), **fields)


def start_of(desk, order_id):
    stops = desk.route(desk.order(order_id).vehicle).stops
    return next(stop.start for stop in stops if stop.order_id == order_id)


def test_an_order_that_names_an_unknown_one_is_rejected_and_says_so():
    decision = two_vans().submit(follower("second", 10))
    assert decision.reason is Reason.RELATION
    assert decision.detail == "it names order 'first', which is not known; submit it first"


def test_a_follower_keeps_its_gap_while_the_first_is_planned_sent_and_served():
    desk = two_vans()
    desk.submit(visit("first", 100), follower("second", 990, min_gap=500))
    assert (desk.order("second").vehicle, start_of(desk, "second")) == ("b", 610)
    desk.tick()
    desk.crash()
    desk.tell(Delay("a", desk.committed("a")[0].sequence, arrival=300, time=50), at=50)
    assert start_of(desk, "second") == 810
    desk.drive("a")
    assert (desk.order("first").closed, start_of(desk, "second")) == (310, 810)


def test_an_order_can_follow_one_that_has_been_served():
    desk = two_vans()
    desk.submit(visit("first", 100))
    desk.drive("a")
    assert desk.submit(follower("second", 990, min_gap=500)).eta.mode == 610
    late = desk.submit(follower("third", 500, max_gap=60))
    assert late.reason is Reason.TIME_WINDOW and "its relations leave closes at 170" in late.detail


def test_a_delay_makes_a_follower_late_and_does_not_fail_it():
    desk = two_vans()
    desk.submit(visit("first", 100), follower("second", 990, (0, 650), min_gap=500))
    desk.tick()
    desk.tell(Delay("a", desk.committed("a")[0].sequence, arrival=300, time=50), at=50)
    assert desk.order("second").at_risk and start_of(desk, "second") == 810


def test_followers_fail_with_the_order_that_they_follow():
    desk = two_vans()
    desk.submit(
        visit("first", 100), follower("second", 990), visit("third", 9, together_with="second")
    )
    desk.tell(CancelOrder("first"))
    assert {(desk.order(key).status, desk.order(key).reason) for key in ("second", "third")} == {
        (OrderStatus.FAILED, Reason.RELATION)
    }


def test_a_second_vehicle_joins_a_stop_and_the_first_waits_for_it():
    desk = two_vans()
    desk.submit(visit("first", 100), visit("second", 100, together_with="first"))
    assert start_of(desk, "first") == start_of(desk, "second") == 900
    desk.tick()
    assert desk.committed("b") and not desk.committed("a")
    desk.tell(Delay("b", desk.committed("b")[0].sequence, arrival=950, time=50), at=50)
    assert start_of(desk, "first") == 950


def test_a_change_or_a_move_that_would_break_a_relation_is_refused():
    desk = two_vans()
    desk.submit(visit("first", 100, vehicle="a"))
    desk.submit(visit("second", 100, (0, 2000), together_with="first"))
    assert desk.tell(MoveOrder("second", "a")).refusal
    assert desk.tell(ChangeOrder("first", windows=(Window(3000, 4000),))).refusal
    assert not desk.tell(ChangeOrder("first", windows=(Window(1500, 4000),))).refusal
    assert start_of(desk, "second") == 1500


def test_a_proposal_that_would_break_a_relation_is_declined():
    desk = two_vans()
    desk.submit(visit("x", 10, group="g"), visit("y", 990, group="g"))
    assert not desk.propose(a=["x"], b=["y"]).adopted


def test_a_district_holds_the_vehicles_that_are_tied_to_it():
    desk = Desk.of(*(van(f"v{n}", 100 * n, max_stops=2) for n in range(12)))
    desk.submit(*(visit(f"o{n}", 100 * n + 1) for n in range(12)))
    desk.submit(visit("far", 1101, after=frozenset({"o0"})))
    for _ in range(4):
        snapshot = desk.dispatcher.snapshot(DistrictSizes(above=1, orders=1))
        names = {order.id for order in validate_problem(snapshot.problem).orders}
        assert ("o0" in names) == ("far" in names) and len(names) < 13
        desk.tell(snapshot.searched)


def test_a_group_stays_with_the_vehicle_that_has_served_a_part_of_it():
    desk = two_vans()
    desk.submit(visit("x", 10, group="g"))
    desk.drive("a")
    desk.crash()
    assert desk.submit(visit("y", 990, group="g")).vehicle == "a"


def test_a_group_moves_to_an_idle_vehicle_when_its_own_has_no_room_for_the_next_order():
    desk = Desk.of(*(van(name, capacity=(4,)) for name in "ab"), policy={"repair_iterations": 0})
    desk.submit(visit("other", 10, load=(2,)), *(visit(n, 11, load=(1,), group="g") for n in "xy"))
    assert desk.submit(visit("z", 12, load=(1,), group="g")).vehicle == "b"
    assert (desk.stops("a"), sorted(desk.stops("b"))) == (["other"], ["x", "y", "z"])


def test_a_follower_is_booked_for_the_day_that_its_gap_reaches():
    desk = two_vans(policy=DAYS)
    desk.submit(visit("first", 100))
    decision = desk.submit(follower("second", 990, min_gap=25_000))
    assert (desk.order("second").day, decision.eta.mode) == (1, 25_110)
    desk.drive("a")
    desk.crash()
    desk.tick(20_001)
    assert start_of(desk, "second") == 25_110


def test_a_team_can_be_booked_for_a_later_day():
    desk = two_vans(policy=DAYS)
    desk.submit(visit("first", 100, (40_000, 50_000)))
    assert desk.submit(visit("second", 100, together_with="first")).eta.mode == 40_900
    desk.tick(40_000)
    assert start_of(desk, "first") == start_of(desk, "second") == 40_900


def test_a_hold_cannot_be_named():
    desk = two_vans()
    desk.tell(SubmitOrder(visit("first", 100), hold=60))
    assert "only held" in desk.submit(follower("second", 10)).detail


def test_rests_are_sent_to_the_driver_and_remembered():
    desk = Desk.of(van(rest_after=100, rest_time=30))
    desk.submit(visit("x", 70))
    desk.drive("a")
    desk.crash()
    assert desk.submit(visit("y", 140)).eta.mode == 180
    desk.tick()
    assert [(each.kind, each.index, each.drive) for each in desk.committed("a")] == [
        (StopKind.BREAK, -1, 30),
        (StopKind.VISIT, 0, 40),
    ]


def test_the_limit_on_driving_counts_what_has_been_driven():
    desk = Desk.of(van(max_driving=200))
    desk.submit(visit("x", 70))
    desk.drive("a")
    decision = desk.submit(visit("y", -40))
    assert decision.detail == "vehicle 'a' would drive 220 s in all, and may drive 200 s"


@pytest.mark.parametrize(
    ("earlier", "order", "reason", "words"),
    [
        ({}, visit("y", 5, first_stop=True), Reason.RELATION, "has made its first"),
        ({"last_stop": True}, visit("y", 5), Reason.RELATION, "has made its last stop"),
        ({}, visit("y", 5, barred_vehicles=frozenset("a")), Reason.TERRITORY, "rule out every"),
        (
            {"collect": (1,), "goods": "food"},
            shipment("y", 5, 9, goods="bleach"),
            Reason.INCOMPATIBLE,
            "may not ride with",
        ),
    ],
)
def test_a_rejection_names_the_rule(earlier, order, reason, words):
    desk = Desk.of(van(), incompatible=(("food", "bleach"),))
    desk.submit(visit("x", 10, **earlier))
    desk.drive("a")
    decision = desk.submit(order)
    assert decision.reason is reason and words in decision.detail


def test_balance_counts_the_work_that_is_done():
    desk = Desk.of(van("a"), van("b", 50), objective=Objective(balance_stops=1000))
    desk.submit(visit("x", 5, vehicle="a"), visit("y", 6, vehicle="a"), visit("z", 49, vehicle="b"))
    desk.drive("a")
    desk.drive("a")
    assert desk.submit(visit("next", 7)).vehicle == "b"


def test_the_driver_is_sent_the_service_time_of_the_vehicles_type():
    desk, order = Desk.of(van(type="crane")), visit("x", 5)
    desk.submit(replace(order, task=replace(order.task, service_by_type=(("Crane", 3),))))
    desk.tick()
    assert desk.committed("a")[0].service.mode == 3
