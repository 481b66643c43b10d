import pytest

from milkrun.model import Reason
from tests.routing.building import problem_of, solved, van, visit

VANS = (
    van("v1"),
    van("v2"),
    van("lorry", type="Truck", fixed_cost=5),
    van("local", territories=frozenset({"North"}), fixed_cost=10),
)


def server(**lists):
    names = {key: frozenset(v.split()) if isinstance(v, str) else v for key, v in lists.items()}
    plan = solved(problem_of([visit("a", 10, **names)], *VANS), iterations=0)
    return plan.unassigned.get("a") or (plan.routes[0].vehicle, plan.cost)


@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        ({"allowed_vehicles": "v2"}, ("v2", 20)),  # though it is like v1 in all but its id
        ({"allowed_vehicles": "truck north"}, ("lorry", 25)),
        ({"barred_vehicles": "v1"}, ("v2", 20)),
        ({"barred_vehicles": "v1 v2 TRUCK"}, ("local", 30)),
        ({"allowed_vehicles": "north", "barred_vehicles": "local"}, Reason.TERRITORY),
        ({"allowed_vehicles": "V2"}, Reason.TERRITORY),
        ({"preferred_vehicles": "north", "preference_cost": 11}, ("local", 30)),
        ({"preferred_vehicles": "north", "preference_cost": 9}, ("v1", 29)),
    ],
)
def test_a_vehicle_is_chosen_by_its_id_its_type_or_its_territories(lists, expected):
    assert server(**lists) == expected
