"""Groups, sequences, teams, and the first and last stop."""

from dataclasses import replace

import pytest

from milkrun.errors import InputError
from milkrun.model import Place, Progress, Reason, Triangle
from tests.routing.building import DEPOT, problem_of, served, solved, steps, van, visit

EAST, WEST = van("east", Place(50), Place(50)), van("west", Place(-50), Place(-50))


def stops(plan):
    return {stop.order: stop for route in plan.routes for stop in route.stops}


def test_a_group_shares_the_vehicle_that_is_cheapest_for_it_as_a_whole():
    orders = [visit("a", -45, group="g"), visit("b", 40, group="g"), visit("c", 30, group="g")]
    plan = solved(problem_of(orders, EAST, WEST))
    assert [(route.vehicle, route.distance) for route in plan.routes] == [("west", 180)]


def test_a_group_stays_with_the_vehicle_that_has_begun_it():
    done = Progress(Place(50), departed=0.0, groups=frozenset("g"))
    problem = replace(problem_of([visit("a", -45, group="g")], EAST, WEST), progress={"east": done})
    assert [route.vehicle for route in solved(problem).routes] == ["east"]


def test_first_and_last_stops_come_where_they_must():
    orders = [visit("a", 1, last_stop=True), visit("b", 2), visit("c", 3, first_stop=True)]
    assert solved(problem_of(orders, van(end=None))).routes[0].steps == steps("c b a")


def test_a_vehicle_that_has_made_a_stop_has_no_first_stop_left():
    problem = problem_of([visit("a", 1, first_stop=True)])
    plan = solved(replace(problem, progress={"van": Progress(DEPOT, departed=0.0, stops=1)}))
    assert plan.unassigned == {"a": Reason.RELATION}


def test_a_follower_on_another_vehicle_waits_for_its_least_gap():
    orders = [visit("a", 40, service=5), visit("b", -49, after=frozenset("a"), min_gap=20)]
    assert stops(solved(problem_of(orders, EAST, WEST)))["b"].start == 35


def test_the_earlier_order_is_put_off_to_keep_the_greatest_gap():
    orders = [
        visit("a", 40, service=5),
        visit("b", -49, 100, 110, after=frozenset("a"), max_gap=20),
    ]
    assert stops(solved(problem_of(orders, EAST, WEST)))["a"].start == 75


def test_a_follower_is_left_out_with_the_order_that_it_follows():
    orders = [visit("a", 10, skills=frozenset("x")), visit("b", 5, after=frozenset("a"))]
    plan = solved(problem_of(orders))
    assert plan.unassigned == {"a": Reason.SKILLS, "b": Reason.RELATION}


def test_an_optional_order_is_served_for_the_sake_of_one_that_follows_it():
    orders = [visit("a", 30, prize=1), visit("b", 5, after=frozenset("a"))]
    assert served(solved(problem_of(orders))) == {"a", "b"}


@pytest.mark.parametrize("service", [5, Triangle(1, 5, 30)])
def test_a_team_starts_when_its_last_member_can(service):
    orders = [
        visit("a", 40),
        visit("b", 40, together_with="a"),
        visit("c", 0, 0, 50, service=service),
    ]
    found = stops(solved(problem_of(orders, EAST, WEST, credibility=0.9)))
    assert found["a"].start == pytest.approx(found["b"].start) and found["a"].start >= 90


def test_a_team_is_served_whole_or_not_at_all():
    orders = [visit("a", 40, 0, 20), visit("b", 40, together_with="a"), visit("c", 45)]
    assert solved(problem_of(orders, EAST, WEST)).unassigned.keys() == {"a", "b"}
    assert solved(problem_of(orders, EAST)).unassigned == dict.fromkeys("ab", Reason.RELATION)


def test_fixed_steps_that_break_a_relation_are_refused():
    problem = problem_of([visit("a", 1, service=1), visit("b", 2, after=frozenset("a"))])
    with pytest.raises(InputError, match=r"fixed: the relations of order '[ab]' cannot be kept"):
        solved(replace(problem, routes={"van": steps("b a")}, fixed={"van": 2}))
