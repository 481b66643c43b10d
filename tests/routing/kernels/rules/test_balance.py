import pytest

from milkrun.model import Objective
from tests.routing.building import problem_of, solved, van, visit

ORDERS = [visit(f"e{n}", 10 + n, load=(1,), service=50) for n in range(5)]
ORDERS.append(visit("w", -10, load=(1,), service=50))
VANS = van("v", capacity=(5,)), van("w", capacity=(5,)), van("spare", capacity=(5,), fixed_cost=99)


def sizes(**weights):
    plan = solved(problem_of(ORDERS, *VANS, objective=Objective(**weights)))
    return sorted(len(route.stops) for route in plan.routes)


@pytest.mark.parametrize("weight", ["balance_time", "balance_stops", "balance_load"])
def test_work_is_evened_out_when_that_is_worth_the_detour(weight):
    assert sizes(**{weight: 0.01}) == [1, 5]
    assert sizes(**{weight: 1 if weight == "balance_time" else 30}) == [3, 3]


def test_a_vehicle_that_is_not_in_use_does_not_count():
    plan = solved(problem_of(ORDERS[:4], *VANS, objective=Objective(balance_stops=1000)))
    assert (len(plan.routes), plan.cost) == (1, 26)
