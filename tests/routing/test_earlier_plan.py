"""The default engine, kept close to an earlier plan."""

from dataclasses import replace

import pytest

from milkrun.checker import check
from milkrun.checker.fronts import similarity
from milkrun.model import Objective, Place, Reason
from milkrun.optimiser import solve
from milkrun.routing.earlier_plan import routes_of, solve_like
from tests.methods.problems import town
from tests.routing.building import problem_of, served, steps, van, visit
from tests.routing.random_problems import random_problem


def like(problem, earlier, stickiness, iterations=300, **options):
    plan = solve_like(problem, earlier, stickiness, iterations=iterations, **options)
    assert check(problem, plan).violations == ()
    return plan


@pytest.mark.parametrize(
    "objective", [Objective(), Objective.named("waiting"), Objective(distance=0, duration=1)]
)
def test_stickiness_buys_similarity_with_cost(objective):
    today = town(40, objective=objective)
    earlier = routes_of(solve(replace(today, orders=today.orders[:30]), iterations=0))
    loose, tight = (like(today, earlier, stickiness, 1500) for stickiness in (0, 20))
    assert similarity(routes_of(tight), earlier) > similarity(routes_of(loose), earlier) + 0.15
    assert tight.cost > loose.cost
    assert not tight.unassigned


def test_a_habit_is_kept_until_it_costs_more_than_its_legs_are_worth():
    corners = {"a": Place(0, 10), "b": Place(10, 10), "c": Place(10, 0)}
    problem = problem_of([visit(name, place) for name, place in corners.items()])
    # Uncrossing saves 8.28 and takes three new legs, where the mean leg is 12.07.
    earlier = {"van": steps("a c b")}
    assert routes_of(like(problem, earlier, 0.24)) == earlier
    assert like(problem, earlier, 0.22).cost == pytest.approx(40)


def test_drivers_keep_their_routes_and_that_of_a_vehicle_that_has_gone_passes_on():
    orders = [visit(name, x, load=(1,)) for name, x in (("a", 5), ("b", 6), ("c", -5), ("d", -6))]
    problem = problem_of(orders, *(van(name, capacity=(2,)) for name in ("new", "idle", "old")))
    plan = like(problem, {"old": steps("b a"), "gone": steps("d c")}, 0.5)
    assert routes_of(plan) == {"new": steps("d c"), "old": steps("b a")}


def test_the_surcharge_does_not_use_up_a_limit_on_distance():
    problem = problem_of([visit("a", 5), visit("b", 10)], van(max_distance=20))
    assert served(like(problem, {"van": steps("a")}, 5)) == {"a", "b"}


def test_plans_are_valid_and_truly_priced_under_any_mix_of_features():
    for seed in range(80):
        problem = replace(random_problem(seed, 12, 3), progress={}, routes={}, fixed={})
        other = replace(problem, fleet=replace(problem.fleet, objective=Objective.named("waiting")))
        earlier = routes_of(solve(other, iterations=0))
        like(problem, earlier, 2, 40, seed=seed)


def test_a_seed_repeats_exactly():
    earlier = routes_of(solve(town(20), iterations=0))
    assert like(town(), earlier, 0.5, seed=4) == like(town(), earlier, 0.5, seed=4)


def test_with_no_time_the_earlier_routes_still_come_back():
    before = solve(town(10), iterations=0)
    plan = like(town(70, vehicles=20), routes_of(before), 0.5, None, time_limit=0)
    assert served(plan) >= served(before)
    assert set(plan.unassigned.values()) == {Reason.TIME_LIMIT}
