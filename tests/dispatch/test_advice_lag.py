"""Live advice takes time to come, and trips wait for it."""

import pytest

from milkrun.forecast.advice import Advice
from milkrun.forecast.lag import as_of
from tests.dispatch.desk import Desk, van, visit


@pytest.mark.parametrize(
    ("lag", "closes", "leaves"),
    [
        (0.0, 500, 10),  # as in a simulation
        (60.0, 500, 70),
        (60.0, 130, 30),  # the promise comes first
    ],
)
def test_a_trip_with_a_new_order_waits_for_the_next_advice(lag, closes, leaves):
    desk = Desk.of(van(capacity=(5,)))
    desk.tell(Advice(0, 0.0, lag=lag))
    desk.submit(visit("new", 100, (0, closes), load=(1,)), at=10)
    desk.tick()
    assert desk.route("a").stops[0].set_off == pytest.approx(leaves, abs=0.01)


def test_advice_is_worked_out_for_the_routes_that_will_still_be_there():
    desk = Desk.of(van("a", capacity=(1,)), van("b", capacity=(1,)))
    desk.submit(visit("urgent", 100, (0, 110), load=(1,)), visit("calm", 100, load=(1,)))
    problem = as_of(desk.dispatcher.brief(), 30.0).problem
    assert [order.id for order in problem.orders] == ["calm"]
    assert [each.shift.earliest for each in problem.fleet.vehicles] == [30]


@pytest.mark.parametrize(("lag", "vehicle"), [(0.0, "a"), (60.0, "b")])
def test_new_goods_go_on_a_trip_that_can_wait_for_the_advice(lag, vehicle):
    desk = Desk.of(van("a"), van("b"))
    desk.tell(Advice(0, 0.0, lag=lag))
    desk.submit(visit("first", 100, (0, 200), service=90.0, load=(1,)))
    assert desk.submit(visit("next", 100, (0, 200), service=90.0, load=(1,))).vehicle == vehicle
