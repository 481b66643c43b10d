"""A large plan is searched a few neighbouring routes at a time, until all have had their turn."""

import pytest

from milkrun.dispatch.replan.searches import DistrictSizes
from milkrun.model.validation import validate_problem
from tests.dispatch.desk import Desk, van, visit


@pytest.fixture
def desk():
    """Van n has its five orders at x = 100 n. The idle ones stand far away."""
    busy = [van(str(n), 100 * n, max_stops=5) for n in range(20)]
    desk = Desk.of(*busy, *(van(f"idle-{n}", -5_000) for n in range(30)))
    desk.submit(*(visit(f"{n}-{k}", 100 * n, y=k) for n in range(20) for k in range(5)))
    return desk


def districts(desk, size):
    while desk.dispatcher.wants_search:
        snapshot = desk.dispatcher.snapshot(DistrictSizes(above=99, orders=size))
        desk.tell(snapshot.searched)
        desk.crash()
        yield validate_problem(snapshot.problem)


@pytest.mark.parametrize(("size", "routes"), [(25, 5), (1, 4)])  # never too few for an exchange
def test_each_district_is_a_whole_problem_of_neighbouring_routes(desk, size, routes):
    for problem in districts(desk, size):
        numbers = sorted(map(int, problem.routes))
        assert numbers == list(range(numbers[0], numbers[0] + routes))
        assert len(problem.orders) == 5 * routes
        assert len(problem.fleet.vehicles) <= routes + 4


def test_the_searches_end_once_every_route_has_been_in_one(desk):
    problems = list(districts(desk, 25))
    assert {key for problem in problems for key in problem.routes} == set(map(str, range(20)))
    assert len(problems) < 10


def test_a_plan_that_keeps_changing_still_has_every_route_searched(desk):
    searched = set()
    for n in range(10):
        searched |= next(districts(desk, 25)).routes.keys()
        desk.submit(visit(f"more-{n}", -5_000))
    assert searched >= set(map(str, range(20)))


def test_a_search_that_never_ran_is_still_wanted(desk):
    assert len(desk.dispatcher.snapshot().problem.orders) == 100
    assert desk.dispatcher.wants_search
    desk.take_snapshot()
    assert not desk.dispatcher.wants_search
