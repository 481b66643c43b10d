"""The chapters' worked examples, and what the operators must keep."""

from itertools import pairwise

import numpy as np
import pytest

from milkrun.checker import fronts, timed
from milkrun.fronts.evolution import Evolution
from milkrun.fronts.kernels import crossover, population_arrays
from milkrun.fronts.survival import fittest_first
from milkrun.method_registry import choose
from milkrun.methods.method_run import MethodRun
from milkrun.model import Place
from milkrun.routing import earlier_plan
from milkrun.routing.budget import Budget
from milkrun.routing.planner import Planner
from tests.routing.building import problem_of, steps, van, visit

ON_A_LINE = [Place(x, 0) for x in range(1, 9)]


class Nursery:
    """Single births on a problem whose orders are named by the digits from 1."""

    def __init__(self, places, earlier=(), seed=0, vehicle=None, **parameters):
        orders = [visit(str(n), place, load=(1,)) for n, place in enumerate(places, 1)]
        self.problem = problem_of(orders, *(van(str(n), **(vehicle or {})) for n in range(5)))
        run = MethodRun(
            Planner.of(self.problem, seed=seed).editor, Budget.from_now(None, 1), seed, False
        )
        quiet = {"plain": True, "reversal": 0, "recut": 0, "objectives": "similarity"}
        settings = choose("nsga2", quiet | parameters).settings
        self.evolution = Evolution(run, settings, [list(enumerate(nodes(e))) for e in earlier])
        self.members = self.evolution._members

    def child(self, origin, mother, father=None, **details):
        for slot, text in enumerate((mother, father or mother)):
            routes = nodes(text)
            self.members.genes[slot] = [node for route in routes for node in route]
            self.members.sizes[slot] = [*map(len, routes), *[0] * (5 - len(routes))]
        birth = self.evolution._births(1, population_arrays.GENES)
        self.evolution._breed(birth)  # so that the mother has scores
        birth["origin"], birth["father"], birth["child"] = origin, 1, 2
        for name, value in details.items():
            birth[name] = value
        self.evolution._breed(birth)
        routes = self.evolution._tours_of(2).values()
        return "/".join("".join(str(node + 1) for node in route) for route in routes)


def nodes(text):
    return [[int(digit) - 1 for digit in route] for route in text.split("/")]


def routes(text):
    return {str(n): steps(" ".join(route)) for n, route in enumerate(text.split("/"))}


def legs(text):
    return {frozenset(pair) for pair in pairwise(text + text[0])}


@pytest.mark.parametrize(
    ("earlier", "expected"),
    [(["213"], 0.0), (["12/3"], 0.8), (["1/3/2"], 0.5), (["213", "12/3", "1/3/2"], 0.8)],
)
def test_the_worked_example_of_similarity(earlier, expected):
    nursery = Nursery(ON_A_LINE[:6], earlier)
    nursery.child(population_arrays.GENES, "5/12/36/4")
    assert nursery.members.scores[2, population_arrays.SIMILARITY] == -expected
    plan, before = timed(nursery.problem, routes("5/12/36/4")), list(map(routes, earlier))
    assert (
        fronts.objectives(nursery.problem, plan, ["similarity"], before)["similarity"] == expected
    )
    assert max(earlier_plan.similarity(plan, each) for each in before) == expected


def test_the_worked_example_of_edge_exchange(monkeypatch):
    for name in ("_locate", "_swap", "_turn_towards", "exchange_edges"):
        kernel = getattr(crossover, name)
        monkeypatch.setattr(crossover, name, getattr(kernel, "py_func", kernel))
    one, other = np.array(nodes("12345678/25416738"))
    crossover.exchange_edges(one, other, 1, *np.zeros((2, 8), int))
    assert [one.tolist(), other.tolist()] == nodes("12543876/73281456")


def test_edge_exchange_keeps_the_cuts_and_takes_every_edge_from_a_parent():
    nursery = Nursery(ON_A_LINE)
    children = {
        nursery.child(population_arrays.EXCHANGE_EDGES, "123/45678", "2541/6738") for _ in range(60)
    }
    assert "125/43876" in children
    for child in children:
        assert child.index("/") == 3
        assert legs(child.replace("/", "")) <= legs("12345678") | legs("25416738")


@pytest.mark.parametrize(("earlier", "expected"), [("34", "34152"), ("34/12", "34125")])
def test_the_worked_example_of_the_similarity_search(earlier, expected):
    assert Nursery(ON_A_LINE[:5], [earlier]).child(population_arrays.IMITATE, "31452") == expected


def test_the_similarity_search_follows_the_most_similar_plan():
    assert (
        Nursery(ON_A_LINE[:5], ["543", "312"]).child(population_arrays.IMITATE, "31452") == "31254"
    )


def test_route_inheritance_gives_the_smallest_fragment_to_the_nearest_route():
    west, east = [Place(-50, y) for y in range(3)], [Place(50, y) for y in range(3)]
    nursery = Nursery(west + east)
    children = {
        nursery.child(population_arrays.INHERIT_ROUTES, "123/456", "21/6/354") for _ in range(30)
    }
    assert {frozenset(child.split("/")) for child in children} == {
        frozenset(["123", "546"]),
        frozenset(["456", "213"]),
    }


def test_an_overloaded_route_is_cut_where_its_capacity_runs_out():
    assert Nursery(ON_A_LINE, vehicle={"capacity": (3,)}).child(
        population_arrays.GENES, "81726354"
    ) == ("817/263/54")


def test_the_depot_goes_where_it_adds_least_to_a_cycle():
    square = [Place(1, 1), Place(1, 9), Place(-1, 9), Place(-1, 1)]
    assert Nursery(square, objectives="distance").child(population_arrays.GENES, "3412") == "1234"


@pytest.mark.parametrize(
    ("mutation", "example", "route_counts"),
    [
        (population_arrays.SWAP_TAILS, "16/4523", {1, 2}),
        (population_arrays.MOVE_SEGMENT, "312/456", {2}),
        (population_arrays.RELOCATE, "13/4526", {2}),
        (population_arrays.EXCHANGE, "153/426", {2}),
        (population_arrays.MERGE, "456123", {1}),
        (population_arrays.DIVIDE, "1/456/23", {2, 3}),
        (population_arrays.TURN_SEGMENT, "321/456", {2}),
        (population_arrays.SWAP_VEHICLES, "456/123", {2}),
    ],
)
def test_a_mutation(mutation, example, route_counts):
    nursery = Nursery(ON_A_LINE[:6])
    children = {
        nursery.child(population_arrays.COPY, "123/456", mutation=mutation, mutations=1)
        for _ in range(150)
    }
    assert example in children
    assert {child.count("/") + 1 for child in children} == route_counts
    assert all(sorted(child.replace("/", "")) == list("123456") for child in children)


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [("reversal", {"21/34", "12/43"}), ("recut", {"1/234", "12/34", "123/4"})],
)
def test_the_mutations_that_keep_the_fleets_size(parameter, expected):
    nursery = Nursery(ON_A_LINE[:4], crossover="edge-exchange", **{parameter: 1})
    assert {nursery.child(population_arrays.COPY, "12/34") for _ in range(60)} == expected


def test_compactness_and_connectivity_by_hand():
    places = [Place(x, 0) for x in (1, 3, 6, 10)]
    nursery = Nursery(places, objectives="compactness,connectivity", neighbours=2)
    nursery.child(population_arrays.GENES, "12/34")
    # 1, 2 and 4 are parted from their second nearest, and 3 from its nearest.
    expected = {"compactness": 1 + 1 + 2 + 2, "connectivity": 1 / 2 + 1 / 2 + 1 + 1 / 2}
    assert nursery.members.scores[2, population_arrays.COMPACTNESS :].tolist() == list(
        expected.values()
    )
    plan = timed(nursery.problem, routes("12/34"))
    assert fronts.objectives(nursery.problem, plan, expected, neighbours=2) == expected


def test_survival_goes_by_front_then_by_room_and_a_repeat_comes_last():
    scores = [(0, 1, 9), (0, 2, 8), (0, 5, 5), (0, 9, 1), (0, 6, 6), (1, 0, 0), (0, 1, 9)]
    order, undominated = fittest_first(np.array(scores, float))
    assert (order.tolist(), undominated) == ([0, 3, 2, 1, 4, 5, 6], 4)
    order, undominated = fittest_first(np.array(scores, float), repeats_last=False)
    assert (order.tolist(), undominated) == ([0, 3, 2, 1, 6, 4, 5], 4)


@pytest.mark.parametrize("objectives", [1, 2, 4])
def test_the_first_front_is_what_nothing_dominates(objectives):
    random = np.random.default_rng(objectives)
    for _ in range(30):
        scores = np.c_[np.zeros(40), random.integers(6, size=(40, objectives))]
        order, undominated = fittest_first(scores)
        beaten = [((scores <= row).all(1) & (scores < row).any(1)).any() for row in scores]
        expected = {tuple(row) for row, lost in zip(scores, beaten, strict=True) if not lost}
        assert sorted(map(tuple, scores[order[:undominated]])) == sorted(expected)
