import pkgutil
from importlib import import_module

import pytest

from milkrun.model import Break, Reason, Window
from milkrun.routing.kernels import rulebook, rules
from milkrun.routing.kernels.route_rule import RouteRule
from tests.routing.building import problem_of, solved, van, visit


def test_every_rule_is_listed_once():
    names = (f"{rules.__name__}.{each.name}" for each in pkgutil.iter_modules(rules.__path__))
    values = (value for name in names for value in vars(import_module(name)).values())
    written = [value for value in values if isinstance(value, RouteRule)]
    assert sorted(map(id, written)) == sorted(map(id, rulebook.RULES))


def test_a_rule_that_can_refuse_a_sequence_has_a_reason():
    assert all(rule.reason for rule in rulebook.RULES if rule.test or rule.bars or rule.postpone)


def test_two_rules_cannot_keep_state_under_one_name():
    with pytest.raises(TypeError, match="due"):
        rulebook._merged(rulebook.NODE, {"due": 0.0})


@pytest.mark.parametrize(
    ("vehicles", "reason"),
    [
        ([van(capacity=(1,), max_distance=1)], Reason.CAPACITY),
        ([van(stock=(0,), capacity=(1,))], Reason.CAPACITY),
        ([van(stock=(0,), max_stops=0)], Reason.VEHICLE_LIMIT),
        ([van("small", capacity=(1,)), van("near", max_distance=1)], Reason.VEHICLE_LIMIT),
        ([van(breaks=(Break(Window(0, 0), 50),), max_duration=60)], Reason.VEHICLE_LIMIT),
    ],
)
def test_the_reason_is_the_first_fault_of_the_vehicle_that_came_closest(vehicles, reason):
    plan = solved(problem_of([visit("a", 10, load=(2,))], *vehicles), iterations=10)
    assert plan.unassigned == {"a": reason}
