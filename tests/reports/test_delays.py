import random

import pytest

from milkrun.model.reasons import OrderStatus
from milkrun.reports.delays import DrivenStop, LegTimes, account_round
from milkrun.reports.figures import Figures


def stop(planned, actual, **fields):
    return DrivenStop(LegTimes(*planned), LegTimes(*actual), **fields)


def causes_at_the_last(*stops):
    *_, last = account_round(stops)
    return pytest.approx((last.left_late, last.slow_driving, last.long_service))


@pytest.mark.parametrize(
    ("actual", "causes"),
    [
        ((0, 100, 100, 200), (0, 0, 0)),
        ((50, 150, 150, 250), (40, 0, 0)),
        ((0, 150, 150, 250), (0, 40, 0)),
        ((25, 150, 150, 250), (20, 20, 0)),  # ten seconds of slack are shared too
        ((80, 150, 150, 250), (40, 0, 0)),  # fast driving made up for some
        ((0, 100, 150, 250), (0, 0, 40)),  # the driver stood at the door
        ((0, 100, 100, 900), (0, 0, 0)),  # its own work does not make a stop late
    ],
)
def test_a_first_stops_lateness_goes_to_its_causes(actual, causes):
    assert causes == causes_at_the_last(stop((0, 100, 100, 200), actual, due=110))


def test_a_long_service_is_blamed_at_later_stops_though_they_were_planned_after_it():
    long = stop((0, 100, 100, 200), (0, 100, 100, 500))
    middle = stop((500, 600, 600, 700), (500, 700, 700, 800))
    late = stop((800, 900, 900, 950), (800, 900, 900, 950), due=700)
    assert causes_at_the_last(long, middle, late) == (0, 50, 150)


def test_waiting_for_a_window_clears_what_came_before():
    long = stop((0, 100, 100, 200), (0, 100, 100, 500))
    early = stop((500, 600, 900, 1000), (500, 600, 900, 1000))
    slow = stop((1000, 1100, 1100, 1200), (1000, 1160, 1160, 1260), due=1100)
    assert causes_at_the_last(long, early, slow) == (0, 60, 0)


def test_a_planned_pause_uses_up_an_overrun():
    long = stop((0, 100, 100, 200), (0, 100, 100, 300))
    slow = stop((360, 400, 400, 500), (360, 440, 440, 540), due=400)
    assert causes_at_the_last(long, slow) == (0, 20, 20)


def test_a_stop_that_was_sent_too_late_left_late():
    assert causes_at_the_last(stop((0, 90, 90, 99), (0, 100, 100, 109), due=30)) == (60, 10, 0)


def test_only_reported_work_for_an_order_is_timed():
    times = (0, 10, 10, 30)
    kinds = [{}, {"missed": True}, {"reported": False}, {"for_order": False, "due": 0}]
    total = sum((next(account_round([stop(times, times, **kind)])) for kind in kinds), Figures())
    assert (total.stops, total.missed_stops, total.timed_stops, total.late_stops) == (3, 1, 1, 0)
    assert total.actual_service == total.planned_service == 20


@pytest.mark.parametrize("seed", range(20))
def test_the_causes_sum_to_the_lateness_and_the_hours_to_the_round(seed):
    rng, stops, free = random.Random(seed), [], 0.0

    def times():
        moments = [free]
        for _ in range(4):
            moments.append(moments[-1] + rng.choice((0, rng.uniform(0, 600))))
        return moments[1:]

    for _ in range(15):
        stops.append(stop(times(), times(), due=free + rng.uniform(0, 900)))
        free = stops[-1].actual.end
    figures = list(account_round(stops))
    for each in figures:
        causes = (each.left_late, each.slow_driving, each.long_service)
        assert min(causes) >= 0
        assert sum(causes) == pytest.approx(each.lateness)
    total = sum(figures, Figures())
    assert total.on_duty == pytest.approx(free - stops[0].actual.set_off)
    assert total.on_duty == pytest.approx(total.driving + total.idle + total.actual_service)


def test_figures_add_by_cause():
    full = Figures.of_orders(OrderStatus.REJECTED, "no_room", 2)
    total = full + full + Figures.of_orders(OrderStatus.WAITING, "")
    assert (total.rejected, total.open, total.orders) == ({"no_room": 4}, 1, 5)
