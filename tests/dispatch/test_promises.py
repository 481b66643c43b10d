import pytest

from milkrun.dispatch.events import Delay, EndDay, Phase
from milkrun.dispatch.orders.promises import slack_times
from milkrun.dispatch.outputs import OrderServed, PromiseAtRisk
from milkrun.model import Order, Place, Reason, Task, Triangle, Window
from milkrun.model.policy import PromiseRule
from milkrun.model.reasons import OrderStatus
from tests.dispatch.desk import Desk, van, visit

UNSURE = Triangle(50, 100, 250)


def test_by_default_the_promise_is_the_window_asked_for_within_the_day():
    desk = Desk.of()
    assert desk.submit(visit("x", 10, (100, 200))).promise == Window(100, 200)
    assert desk.submit(visit("y", 20), at=5).promise == Window(5, 10_000)


def test_a_fuzzy_promise_spans_the_etas_and_a_margin():
    desk = Desk.of(policy={"promise": PromiseRule.FUZZY, "promise_margin": 20})
    desk.submit(visit("first", 100, service=UNSURE))
    desk.tick()
    decision = desk.submit(visit("second", 200))
    assert decision.eta == Triangle(250, 325, 450)
    assert decision.promise == Window(230, 470)
    assert desk.route("a").stops[1].eta == decision.eta


def test_a_promise_binds_later_plans():
    desk = Desk.of(van(end=None), policy={"promise": PromiseRule.FUZZY, "promise_margin": 5})
    desk.submit(visit("promised", 100), visit("on the way", 50))
    desk.search()
    assert desk.stops("a") == ["promised", "on the way"]


@pytest.mark.parametrize(
    ("customers", "slacks"),
    [([5, 5, 4], [0.5952, 0.5952, 0.4762]), ([5, 4, 2], [0.7576, 0.6061, 0.3030])],
)
def test_the_slack_rule_gives_the_published_figures(customers, slacks):
    assert slack_times(customers, 8, 1) == pytest.approx(slacks, abs=5e-5)


def test_a_slack_promise_is_a_period_widened_by_its_share_of_the_spare_time():
    policy = {"promise": PromiseRule.SLACK, "promise_period": 100, "promise_at_departure": True}
    desk = Desk.of(van(shift=Window(0, 800), end=None), policy=policy)
    assert desk.submit(visit("x", 10), visit("y", 20), visit("z", 350)).promise == Window(0, 800)
    desk.tick()
    promises = [desk.order(key).promise for key in "xyz"]
    assert promises == [Window(0, 300), Window(0, 300), Window(200, 500)]


def test_slack_that_finished_stops_did_not_use_goes_to_later_promises():
    def slack_after(done):
        policy = {"promise": PromiseRule.SLACK, "promise_period": 100}
        desk = Desk.of(van(shift=Window(0, 800), end=None), policy=policy)
        desk.submit(*(visit(str(n), n, service=1) for n in range(1, 5)))
        for _ in range(done):
            desk.drive("a")
        return desk.submit(visit("late", 400)).promise.latest - 500

    assert 0 < slack_after(0) < slack_after(3)


def test_a_quote_gives_the_credibility_of_each_slot():
    desk = Desk.of(van(end=None))
    desk.submit(visit("first", 100, service=UNSURE))
    desk.tick()
    slots = [Window(0, 310), Window(0, 375), Window(0, 450)]
    offers = desk.dispatcher.quote(visit("x", 200), slots, 0)
    assert [offer.slot for offer in offers] == slots[1:]
    assert [offer.credibility for offer in offers] == pytest.approx([0.75, 1])


@pytest.mark.parametrize(("credibility", "accepted"), [(0.3, True), (0.6, True), (0.9, False)])
def test_caution_decides_what_is_accepted(credibility, accepted):
    desk = Desk.of(van(end=None), credibility=credibility)
    desk.submit(visit("first", 100, service=UNSURE))
    desk.tick()
    assert desk.submit(visit("x", 200, (0, 375))).accepted is accepted


@pytest.mark.parametrize(
    ("order", "reason", "offer"),
    [
        (visit("too far for its window", 500, (0, 100)), Reason.TIME_WINDOW, 500),
        (visit("clashes", 600, (990, 1010)), Reason.NO_ROOM, 1600),
        (visit("too far for the shift", 6000, (0, 100)), Reason.TIME_WINDOW, None),
        (visit("unskilled", 1, skills=frozenset({"gas"})), Reason.SKILLS, None),
    ],
)
def test_a_rejection_has_a_reason_and_the_earliest_time_that_could_be_offered(order, reason, offer):
    desk = Desk.of()
    desk.submit(visit("fixed", 10, (1000, 1000)))
    decision = desk.submit(order)
    assert (decision.accepted, decision.reason, decision.earliest_offer) == (False, reason, offer)
    assert desk.stops("a") == ["fixed"]


def test_when_today_is_closed_the_earliest_offer_is_tomorrow():
    desk = Desk.of(van(shift=Window(100, 900)), policy={"day_length": 1000})
    desk.tell(EndDay())
    decision = desk.submit(visit("x", 50, (0, 800)))
    assert (decision.accepted, decision.earliest_offer) == (False, 1150)


def test_a_short_search_comes_before_a_no():
    def accepted(steps):
        gas = frozenset({"gas"})
        vans = van("near", skills=gas, max_stops=1), van("far", 500)
        desk = Desk.of(*vans, policy={"repair_iterations": steps})
        return desk.submit(visit("any", 10), visit("gas", 20, skills=gas)).accepted

    assert (accepted(0), accepted(300)) == (False, True)


def behind_a_delay(*others, **policy):
    desk = Desk.of(van("a"), *others, policy=policy)
    desk.submit(visit("first", 100, vehicle="a"))
    desk.tick()
    desk.submit(visit("tight", 110, (120, 400)))
    desk.report("a", Phase.SET_OFF, 0)
    for time, arrival in ((10, 500), (20, 520)):
        desk.tell(Delay("a", desk.committed("a")[0].sequence, arrival, time), time)
    return desk


def test_a_threatened_promise_is_published_once_and_repaired():
    desk = behind_a_delay(van("b", 300))
    assert [each.order_id for each in desk.heard(PromiseAtRisk)] == ["tight"]
    assert (desk.stops("a"), desk.stops("b")) == (["first"], ["tight"])
    assert not desk.route("b").stops[0].at_risk
    desk.drive("b")
    assert desk.heard(OrderServed)[0].promise_kept


def test_a_promise_beyond_repair_is_served_late_within_the_grace():
    desk = behind_a_delay()
    assert (len(desk.heard(PromiseAtRisk)), desk.route("a").stops[1].at_risk) == (1, True)
    desk.drive("a")
    desk.drive("a")
    served = desk.heard(OrderServed)[-1]
    assert (served.order_id, served.promise_kept, served.lateness) == ("tight", False, 140)


def test_past_the_grace_an_order_fails_openly():
    record = behind_a_delay(grace=60).order("tight")
    assert (record.status, record.reason) == (OrderStatus.FAILED, Reason.DELAYED)


def test_slipping_into_an_orders_next_window_is_a_threat_too():
    desk = Desk.of(policy={"promise": PromiseRule.FUZZY, "promise_margin": 100})
    desk.submit(visit("first", 100))
    desk.tick()
    desk.submit(Order("x", Task(Place(110), (Window(0, 130), Window(500, 600)))))
    desk.tell(Delay("a", desk.committed("a")[0].sequence, 150, 10), at=10)
    assert [each.order_id for each in desk.heard(PromiseAtRisk)] == ["x"]


def test_caution_alone_fails_no_order_that_will_likely_be_on_time():
    desk = Desk.of(van(end=None), policy={"grace": 0}, credibility=1.0)
    desk.submit(visit("first", 100, service=UNSURE))
    desk.tick()
    desk.submit(visit("x", 200, (0, 450)))
    desk.tell(Delay("a", desk.committed("a")[0].sequence, 150, 10), at=10)
    assert (desk.order("x").status, desk.order("x").at_risk) == (OrderStatus.PLANNED, True)


def test_a_re_plan_drives_further_to_bring_a_late_order_closer_to_its_promise():
    desk = behind_a_delay(van("b", 130, shift=Window(400, 10_000)))
    assert desk.stops("a") == ["first", "tight"]
    desk.search()
    assert (desk.stops("b"), desk.route("b").stops[0].start) == (["tight"], 420)


def with_an_overdue_van(*others):
    """It should have left its first stop at 110, and nothing has been heard of it at 500."""
    desk = Desk.of(van(end=None), *others)
    desk.submit(visit("first", 100, vehicle="a"))
    desk.tick()
    desk.now = 500
    return desk


def test_no_promise_rests_on_times_that_an_overdue_van_has_already_missed():
    desk = with_an_overdue_van()
    decision = desk.submit(visit("x", 110, (0, 550)))
    assert (decision.accepted, decision.reason) == (False, Reason.TIME_WINDOW)
    assert desk.submit(visit("y", 110, (0, 700))).accepted


def test_the_answer_names_the_van_that_can_still_keep_the_promise():
    desk = with_an_overdue_van(van("b", 150, shift=Window(400, 10_000), end=None))
    assert desk.submit(visit("x", 110, (0, 550))).vehicle == desk.order("x").vehicle == "b"
    assert desk.heard(PromiseAtRisk) == []
