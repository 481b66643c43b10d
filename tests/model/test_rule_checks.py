from dataclasses import replace

import pytest

from milkrun.errors import InputError
from milkrun.model import Break, Order, Window
from milkrun.model.relations import in_naming_order
from milkrun.model.validation import validate_problem
from tests.routing.building import at, problem_of, van, visit

A, B = visit("a", 1), visit("b", 2)
APART = (("food", "bleach"),)


def second(**fields):
    return problem_of([A, replace(B, **fields)], incompatible=APART)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (second(preferred_vehicles=frozenset("v")), r"\[1\].preference_cost: is needed"),
        (second(after=frozenset("x")), r"\[1\].after: there is no order 'x'"),
        (second(after=frozenset("b")), "after: names the order itself"),
        (second(together_with="x"), "together_with: there is no order 'x'"),
        (second(after=frozenset("a"), together_with="a"), "names an order that this one comes"),
        (second(after=frozenset("a"), min_gap=2, max_gap=1), "max_gap: is 1, which is less"),
        (second(group="g", splittable=True), "group: cannot be set on a splittable"),
        (second(goods="Food"), "goods: needs a load or a collect"),
        (
            problem_of([replace(A, after=frozenset("b")), replace(B, after=frozenset("a"))]),
            "after: goes round in a circle: '.' names '.' names '.'$",
        ),
        (
            problem_of([replace(A, together_with="b"), replace(B, together_with="a")]),
            "name a partner on one of the two only",
        ),
        (
            problem_of([replace(A, splittable=True), replace(B, after=frozenset("a"))]),
            "order 'a' is splittable",
        ),
        (problem_of([Order("a", at(1, service_by_type={"x": 1}))]), "must be pairs"),
        (problem_of([Order("a", at(1, setup_by_type=(("X", 1), ("x", 2))))]), "has a type twice"),
        (problem_of([], van(rest_after=10)), "rest_time: is needed with rest_after"),
        (problem_of([], van(rest_after=0, rest_time=1)), "rest_after: is 0, but must be more"),
        (
            problem_of([], van(breaks=(Break(Window(5, 9), 1, (Window(0, 3),)),))),
            r"later_windows\[0\]: opens before",
        ),
        (problem_of([], incompatible=("food", "bleach")), "must be a set of names"),
        (problem_of([], incompatible=(("food", "FOOD"),)), "must list two classes"),
        (problem_of([], incompatible=(tuple(map(str, range(63))),)), "the limit is 62"),
    ],
)
def test_fields_that_make_no_sense_together_are_refused(problem, message):
    with pytest.raises(InputError, match=message):
        validate_problem(problem)


def test_orders_are_put_after_those_that_they_name_and_otherwise_stay_as_they_are():
    orders = [replace(A, after=frozenset("c")), B, visit("c", 3, together_with="d"), visit("d", 4)]
    assert [order.id for order in in_naming_order(orders)] == list("dcab")
