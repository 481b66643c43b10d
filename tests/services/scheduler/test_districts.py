import random

import pytest

from milkrun.model import Problem, Progress, Step, StopKind
from milkrun.model.validation import validate_problem
from milkrun_scheduler.districts import district
from tests.live_fleets import new_fleet, van, visit


def along_a_road(busy, idle):
    """Van n has its five orders at x = 100 n. The idle ones stand far away."""
    orders = [visit(f"{n}-{k}", x=100 * n, y=k) for n in range(busy) for k in range(5)]
    routes = {
        str(n): tuple(Step(StopKind.VISIT, f"{n}-{k}") for k in range(5)) for n in range(busy)
    }
    vans = [van(str(n), x=100 * n if n < busy else -5) for n in range(busy + idle)]
    progress = {key: Progress(departed=0.0) for key in routes}
    return Problem(new_fleet(*vans), tuple(orders), routes, dict.fromkeys(routes, 1), progress)


@pytest.mark.parametrize(
    ("first", "size", "routes", "vehicles"),
    [
        ("10", 25, range(8, 13), 5),  # its nearest neighbours
        ("0", 25, range(5), 9),  # and a few of the idle vans near by
        ("19", 1, range(16, 20), 4),  # never so few that nothing can be exchanged
    ],
)
def test_a_district_is_a_whole_problem_of_neighbouring_routes(first, size, routes, vehicles):
    whole = along_a_road(busy=20, idle=50)
    part = validate_problem(district(whole, first, size, random.Random(0)))
    assert part.routes == {str(n): whole.routes[str(n)] for n in routes}
    assert part.routes.keys() == part.fixed.keys() == part.progress.keys()
    assert len(part.orders) == 5 * len(routes)
    assert len(part.fleet.vehicles) == vehicles
