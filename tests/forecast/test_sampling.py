from dataclasses import replace
from random import Random

import numpy as np
import pytest

from milkrun.forecast import PastDay
from milkrun.forecast.brief import Brief
from milkrun.forecast.sampling import LARGEST_SAMPLE, Forecast
from milkrun.model import Fleet, Order, Place, Problem, Task, Window
from milkrun.travel import Matrix
from tests.dispatch.desk import fleet_of, van, visit

NOON = 500.0


def orders(count, seed=0, east=0.0):
    chance = Random(seed)
    return tuple(
        visit(f"o{n}", east + chance.random(), y=chance.random(), released=1000 * (n + 0.5) / count)
        for n in range(count)
    )


def sample(history, now=0.0, fleet=None, **fields):
    brief = Brief(0, now, 0, Problem(fleet or fleet_of(), ()), **fields)
    return Forecast(history).sample(brief, np.random.default_rng(0))


def before(time, some):
    return tuple(order for order in some if order.released <= time)


@pytest.mark.parametrize("days", [1, 4, 400])
def test_a_future_is_as_large_as_the_rest_of_a_past_day(days):
    history = [PastDay(orders(40, day)) for day in range(days)]
    futures = sample(history, NOON, seen=before(NOON, orders(40, -1)))
    assert futures.expected == pytest.approx(20, abs=0.5)
    assert min(order.released for order in futures.orders) > NOON
    assert len({order.id for order in futures.orders}) == len(futures.orders)


def test_nothing_is_expected_with_no_past_nor_after_the_cut_off():
    assert not Forecast([]) and not Forecast([PastDay(())])
    assert sample([PastDay(())]).orders == ()
    assert sample([PastDay(orders(40))], NOON, cutoff=NOON).orders == ()


def test_days_of_the_same_weekday_count_most():
    history = [PastDay(orders(100 if day % 7 == 5 else 20, day), day % 7) for day in range(28)]
    assert sample(history, weekday=5).expected > 75
    assert sample(history, weekday=1).expected < 25
    assert 25 < sample(history).expected < 40


@pytest.mark.parametrize("today", [100, 400])
def test_the_volume_follows_what_today_has_brought(today):
    history = [PastDay(orders(200, day)) for day in range(4)]
    futures = sample(history, NOON, seen=before(NOON, orders(today, -1)))
    assert futures.expected == pytest.approx(today / 2, rel=0.21)


def test_a_day_in_another_town_is_forecast_from_its_own_places():
    history = [PastDay(orders(100, day)) for day in range(4)]

    def share_in_the_east(east):
        futures = sample(history, NOON, seen=before(NOON, orders(100, -1, east)))
        return np.mean([order.task.place.x > 10 for order in futures.orders])

    assert share_in_the_east(50.0) > 0.9
    assert share_in_the_east(0.0) == 0


def test_past_times_move_to_the_day_and_nothing_personal_or_tied_is_kept():
    past = visit("a", 1, (100, 200), released=50.0, details=(("name", "Mill"),), group="g")
    past = replace(past, task=replace(past.task, details=past.details), after=frozenset("b"))
    sampled = sample([PastDay((past,))], 86_400, day_start=86_400).orders[0]
    assert (sampled.released, sampled.task.windows) == (86_450, (Window(86_500, 86_600),))
    assert "Mill" not in repr(sampled)
    assert (sampled.group, sampled.after) == ("", frozenset())


def test_past_orders_that_the_fleet_could_not_read_are_passed_over():
    fleet = Fleet((replace(van(), start=Place(index=0), end=None),), Matrix([[0, 1], [1, 0]]))
    near, gone = (Order("a", Task(Place(index=index)), released=9.0) for index in (1, 7))
    history = [PastDay((near, gone, replace(near, vehicle="sold")))] * 4
    assert [order.task.place.index for order in sample(history, fleet=fleet).orders] == [1] * 4


def test_a_district_is_given_the_orders_that_lie_nearest_to_it():
    history = [PastDay((*orders(20, day), *orders(20, day, east=50.0))) for day in range(4)]
    brief = Brief(0, 0.0, 0, Problem(fleet_of(), orders(5)), others=orders(5, east=50.0))
    futures = Forecast(history).sample(brief, np.random.default_rng(0))
    assert futures.expected == pytest.approx(20, abs=2)
    assert max(order.task.place.x for order in futures.orders) <= 1


def test_the_sample_of_a_very_large_day_is_bounded():
    assert len(sample([PastDay(orders(3_000))]).orders) == LARGEST_SAMPLE
