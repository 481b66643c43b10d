"""The constructions, and the examples that the papers print."""

from dataclasses import replace

import pytest

from milkrun.dispatch.orders.promises import slack_times
from milkrun.formats import read
from milkrun.methods.starts import STARTS
from milkrun.model import Place, Progress
from milkrun.travel import Matrix
from tests.methods.problems import mixed_problems, order_ids, town
from tests.routing.building import problem_of, solved, steps, van, visit
from tests.shared_data import shared_file

every_start = pytest.mark.parametrize("start", STARTS)


def built(problem, start):
    return solved(problem, 0, method="savings", parameters={"start": start})


def groups(plan):
    return sorted("".join(sorted(route)) for route in order_ids(plan))


@every_start
def test_plans_are_valid_under_any_mix_of_features(start):
    for problem in mixed_problems(60, 14, 4):
        built(problem, start)


@every_start
def test_all_orders_are_served_where_there_is_room(start):
    for kind in ({}, {"windows": True}, {"windows": True, "shipments": True}):
        assert not built(town(vehicles=12, **kind), start).unassigned


@every_start
@pytest.mark.parametrize("by_matrix", [False, True])
def test_two_far_groups_get_a_vehicle_each(start, by_matrix):
    xs = [0, 100, -101, 102, -103, 104, -105]
    places = [Place(index=n) if by_matrix else Place(x, 0) for n, x in enumerate(xs)]
    table = [[abs(a - b) for b in xs] for a in xs]
    orders = [
        visit(name, place, load=(1,)) for name, place in zip("axbycz", places[1:], strict=True)
    ]
    vans = [van(name, places[0], places[0], capacity=(3,)) for name in "12"]
    problem = problem_of(orders, *vans, travel=Matrix(table, table) if by_matrix else None)
    assert groups(built(problem, start)) == ["abc", "xyz"]


def test_parallel_savings_grows_two_routes_where_sequential_fills_one():
    # By saving: a with b, c with d, and only then b with c.
    places = {"a": Place(-12, 50), "b": Place(-10, 50), "c": Place(10, 50), "d": Place(13, 50)}
    orders = [visit(name, place, load=(1,)) for name, place in places.items()]
    problem = problem_of(orders, van("1", capacity=(3,)), van("2", capacity=(3,)))
    assert groups(built(problem, "savings")) == ["ab", "cd"]
    assert groups(built(problem, "sequential-savings")) == ["abc", "d"]


@pytest.mark.parametrize(
    ("start", "seed"),
    [("push-forward", "far"), ("solomon-i1", "urgent"), ("cheapest-insertion", "near")],
)
def test_each_insertion_begins_with_its_own_seed(start, seed):
    orders = [visit("near", 1), visit("urgent", 5, 0, 20), visit("far", 9)]
    assert order_ids(built(problem_of(orders, van(max_stops=1)), start)) == [[seed]]


def test_savings_gives_the_textbook_length_on_the_first_instance_of_christofides():
    problem = read(shared_file("cmt/CMT1.vrp")).problem
    assert built(problem, "savings").distance == pytest.approx(584.64, abs=0.005)


@pytest.mark.parametrize(
    ("customers", "slacks"),
    [((5, 5, 4), (0.5952, 0.5952, 0.4762)), ((5, 4, 2), (0.7576, 0.6061, 0.3030))],
)
def test_the_slack_examples_of_asrese(customers, slacks):
    assert slack_times(customers, 8.0, 1.0) == pytest.approx(slacks, abs=5e-5)


def test_the_repair_example_of_asrese():
    depot, at_customer_1 = Place(35, 35), Place(41, 49)
    places = {"12": (50, 35), "3": (55, 45), "4": (55, 20), "25": (65, 20), "10": (30, 60)}
    parcels = [visit(name, Place(*place), load=(1,)) for name, place in places.items()]

    def rest_of_the_round(orders):
        under_way = Progress(at_customer_1, departed=0.0, on_board=frozenset(o.id for o in orders))
        problem = problem_of(orders, van("van", depot, depot))
        problem = replace(problem, routes={"van": steps("12 3 4 25")}, progress={"van": under_way})
        return built(problem, "savings")

    before, after = rest_of_the_round(parcels[:-1]), rest_of_the_round(parcels)
    assert order_ids(after) == [["10", "12", "3", "4", "25"]]
    assert after.distance - before.distance == pytest.approx(30.93, abs=0.005)
