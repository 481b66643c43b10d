from dataclasses import replace
from math import inf

import pytest

from milkrun.model import Place, Progress, Reason, Triangle, Window
from tests.routing.building import problem_of, solved, van, visit

SHIFT = Window(1000, 1100)


@pytest.mark.parametrize(
    ("allowed", "price", "cost"), [(20, 0, 120), (20, 3, 180), (inf, 3, 180), (19, 3, None)]
)
def test_a_route_may_end_so_long_after_its_shift_at_that_price(allowed, price, cost):
    vehicle = van(shift=SHIFT, max_overtime=allowed, overtime_cost=price)
    plan = solved(problem_of([visit("a", 60)], vehicle))
    assert (plan.cost, plan.unassigned) == (
        (pytest.approx(cost), {}) if cost else (0, {"a": Reason.VEHICLE_LIMIT})
    )


@pytest.mark.parametrize(("price", "routes"), [(0.4, 1), (0.6, 2)])
def test_a_second_vehicle_goes_out_once_overtime_is_dearer(price, routes):
    terms = {"shift": SHIFT, "max_overtime": 100, "overtime_cost": price, "fixed_cost": 30}
    orders = [visit("east", 40), visit("west", -40)]
    assert len(solved(problem_of(orders, van("a", **terms), van("b", **terms))).routes) == routes


@pytest.mark.parametrize(("x", "cost"), [(35, 40 + 2 * 30), (45, 30 + 2 * 20)])
def test_a_vehicle_under_way_pays_from_the_end_of_its_shift_even_with_no_stops(x, cost):
    problem = problem_of([visit("a", x)], van(shift=SHIFT, max_overtime=40, overtime_cost=2))
    plan = solved(replace(problem, progress={"van": Progress(Place(30), 1090, departed=1000)}))
    assert (plan.cost, bool(plan.unassigned)) == (pytest.approx(cost), x == 45)


def test_leaving_later_adds_no_expected_overtime():
    """The credible service is the shorter here, so waiting that it leaves is not all spare."""
    orders = [visit("a", 10, 1000, 1060, service=Triangle(0, 0, 200)), visit("b", 10, 1080, 1200)]
    vehicle = van(shift=SHIFT, max_overtime=100, overtime_cost=1)
    assert solved(problem_of(orders, vehicle, credibility=0.5)).cost == pytest.approx(20)
