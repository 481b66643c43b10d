"""The rules that need two routes, or two shipments, to be broken."""

import pytest

from milkrun.checker import Rule, score, timed
from milkrun.model import Objective
from tests.routing.building import problem_of, shipment, steps, van, visit


def broken(problem, **routes):
    verdict = score(problem, {name: steps(text) for name, text in routes.items()})
    return {violation.rule for violation in verdict.violations}


def test_a_group_must_share_a_route():
    problem = problem_of([visit(name, 5, group="flat") for name in "ab"], van("v"), van("w"))
    assert broken(problem, v="a b") == broken(problem, v="a") == set()
    assert broken(problem, v="a", w="b") == {Rule.RELATION}


def test_a_team_needs_a_vehicle_each_and_the_first_to_come_waits():
    orders = [visit("a", 5), visit("b", 5, together_with="a")]
    problem = problem_of(orders, van("v"), van("w", speed_factor=0.5))
    assert broken(problem, v="a b") == {Rule.RELATION}
    plan = timed(problem, {"v": steps("a"), "w": steps("b")})
    assert [route.stops[0].start for route in plan.routes] == [10, 10]


def test_routes_that_wait_for_each_other_cannot_be_timed():
    orders = [visit("a", 1, service=1), visit("b", 2, service=1)]
    orders += [visit("c", 1, after=frozenset("a")), visit("d", 2, after=frozenset("b"))]
    problem = problem_of(orders, van("v"), van("w"))
    assert broken(problem, v="a d", w="b c") == set()
    assert broken(problem, v="d a", w="c b") == {Rule.RELATION}


def test_a_shipment_cannot_be_unloaded_from_under_another():
    orders = [shipment("a", 1, 3), shipment("b", 2, 4)]
    problem = problem_of(orders, van(last_in_first_out=True))
    assert broken(problem, van="+a +b -b -a") == set()
    assert broken(problem, van="+a +b -a -b") == {Rule.GOODS}


@pytest.mark.parametrize(
    ("weight", "excess"), [("balance_time", 11), ("balance_stops", 0.5), ("balance_load", 2)]
)
def test_the_imbalance_is_the_work_above_the_mean_of_the_vehicles_in_use(weight, excess):
    orders = [visit("a", 5, load=(1,)), visit("b", 10, service=12, collect=(5,))]
    orders.append(visit("c", 5, load=(2,)))
    problem = problem_of(
        orders, van("v"), van("w"), van("idle"), objective=Objective(**{weight: 3})
    )
    assert score(problem, {"v": steps("a b"), "w": steps("c")}).cost == 30 + 3 * excess
