"""Whole fronts, judged by the independent checker and by brute force."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import pytest

from milkrun.checker import check, timed
from milkrun.checker.fronts import check_front, is_no_worse, objectives
from milkrun.errors import InputError
from milkrun.fronts.front_settings import CROSSOVERS, OBJECTIVES
from milkrun.fronts.pareto_front import solve_front
from milkrun.model import Place, Problem, Reason, Step, StopKind
from milkrun.optimiser import solve
from milkrun.routing.earlier_plan import routes_of
from milkrun.travel import Haversine, Matrix
from tests.methods.problems import mixed_problems, town
from tests.routing.building import DEPOT, problem_of, steps, van, visit

EARLIER = [{"v0": steps("o0 o1"), "v1": steps("o2")}, {"gone": steps("o3 o2 o0")}]


def front_of(problem, names, earlier=(), iterations=5, seed=0, time_limit=None, **parameters):
    parameters = {"objectives": names, "population": 20, "neighbours": 3, **parameters}
    budget = {"iterations": iterations, "seed": seed, "time_limit": time_limit}
    points = solve_front(problem, parameters, earlier, **budget)
    assert check_front(problem, [(p.plan, p.figures) for p in points], earlier, 3) == ()
    return points


def small_day():
    day = town(5, vehicles=3, seed=1)
    vans = tuple(replace(each, capacity=(20,)) for each in day.fleet.vehicles)
    return replace(day, fleet=replace(day.fleet, vehicles=vans))


@cache
def every_plan():
    """The objectives of each feasible plan of the small day."""
    problem, seen, found = small_day(), set(), []
    for words in permutations([*(order.id for order in problem.orders), "/", "/"]):
        routes = [steps(text) for text in " ".join(words).split("/")]
        if frozenset(routes) not in seen:
            seen.add(frozenset(routes))
            plan = timed(problem, {f"v{n}": route for n, route in enumerate(routes)})
            if check(problem, plan).ok:
                found.append(objectives(problem, plan, OBJECTIVES, EARLIER, 3))
    return found


def rounded(figures, names):
    return tuple(round(figures[name], 4) for name in names)


@pytest.mark.parametrize("crossover", CROSSOVERS)
@pytest.mark.parametrize(
    "names",
    [
        "distance,longest",
        "longest,vehicles,similarity",
        "distance,waiting",
        "distance,compactness,connectivity",
        ",".join(OBJECTIVES),
    ],
)
def test_the_front_is_that_of_brute_force(names, crossover):
    names = names.split(",")
    plans = [{name: round(each[name], 6) for name in names} for each in every_plan()]
    exact = {
        rounded(one, names)
        for one in plans
        if not any(other != one and is_no_worse(other, one) for other in plans)
    }
    assert len(exact) > 1
    points = front_of(
        small_day(), ",".join(names), EARLIER, 100, population=200, crossover=crossover
    )
    assert {rounded(point.figures, names) for point in points} == exact


@pytest.mark.parametrize("crossover", CROSSOVERS)
@pytest.mark.parametrize("plain", [False, True])
def test_fronts_are_valid_under_any_mix_of_features(plain, crossover):
    for seed, problem in enumerate(mixed_problems(40)):
        given = routes_of(solve(problem, iterations=10, seed=seed))
        if seed % 2:
            fixed = {name: min(len(each), seed % 3) for name, each in given.items()}
            problem = replace(problem, routes=given, fixed=fixed)
        mapped = any(order.task.place.x for order in problem.orders)
        names = ",".join(name for name in OBJECTIVES if mapped or name != "compactness")
        front_of(problem, names, [given], seed=seed, plain=plain, crossover=crossover, population=6)


def test_compactness_on_the_globe_is_in_metres():
    orders = [visit("a", Place(10, 60)), visit("b", Place(10.02, 60))]
    home = Place(10, 60.01)
    problem = problem_of(orders, van(start=home, end=home), travel=Haversine(), geographic=True)
    assert front_of(problem, "compactness")[0].figures["compactness"] == pytest.approx(1112, abs=1)


def test_a_seed_repeats_and_seeds_differ():
    fronts = [front_of(town(), "distance,longest", seed=seed) for seed in (1, 1, 2)]
    assert fronts[0] == fronts[1] != fronts[2]


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("seconds", [0, 0.002, 0.05])
def test_a_time_limit_ends_the_search_with_a_front(seconds, plain):
    points = front_of(town(), "distance,longest", (), 10**9, time_limit=seconds, plain=plain)
    assert set(points[0].plan.unassigned.values()) <= {Reason.TIME_LIMIT}


@pytest.mark.parametrize("crossover", CROSSOVERS)
def test_generations_improve_on_random_plans(crossover):
    first, later = (
        front_of(town(), "distance,vehicles", (), count, plain=True, crossover=crossover)[0]
        for count in (0, 100)
    )
    assert later.plan.distance < 0.8 * first.plan.distance


def test_the_peak_day_begins_from_the_normal_days_plans():
    peak, settings = town(14), {"plain": True, "crossover": "edge-exchange"}
    normal = front_of(
        replace(peak, orders=peak.orders[:10]), "longest,vehicles", (), 50, **settings
    )
    earlier = [routes_of(point.plan) for point in normal]
    cold, warm = (
        front_of(peak, "similarity", earlier, 0, warm=warm, **settings)[0].figures["similarity"]
        for warm in (False, True)
    )
    assert warm > cold + 0.15


def test_the_similarity_search_finds_the_earlier_legs_sooner():
    problem = town(20, vehicles=4)
    earlier = [routes_of(solve(problem, iterations=100))]
    without, with_it = (
        front_of(problem, "similarity", earlier, 2, plain=True, warm=False, imitate=imitate)[0]
        for imitate in (False, True)
    )
    assert with_it.figures["similarity"] > without.figures["similarity"] + 0.2


def test_one_plan_is_the_best_of_the_front_or_better():
    parameters = {"objectives": "longest,distance", "population": 20}
    plan = solve(town(), method="nsga2", parameters=parameters, iterations=5)
    assert plan.cost <= min(p.plan.cost for p in front_of(town(), "longest,distance")) + 1e-5


@pytest.mark.parametrize("crossover", CROSSOVERS)
def test_one_plan_can_share_an_order_among_vehicles(crossover):
    day = town(8)
    large = (replace(order, load=(25,), splittable=True) for order in day.orders)
    day = replace(day, orders=tuple(large))
    plan = solve(day, method="nsga2", parameters={"crossover": crossover}, iterations=5)
    assert check(day, plan).violations == ()
    assert not plan.unassigned


def test_empty_and_hopeless_days_have_one_plan():
    heavy = problem_of([visit("a", 1, load=(9,))], van(capacity=(1,)))
    no_fleet = Problem(replace(heavy.fleet, vehicles=()), heavy.orders)
    for problem in (problem_of([]), heavy, no_fleet):
        (point,) = front_of(problem, "distance,longest,waiting,connectivity")
        assert point.plan.routes == ()


def matrix_day():
    home, table = Place(index=0), [[0, 1], [1, 0]]
    orders = [visit("a", Place(index=1))]
    return problem_of(orders, van(start=home, end=home), travel=Matrix(table, table))


@pytest.mark.parametrize(
    ("problem", "names", "message"),
    [
        (problem_of([visit("a", 1)], van(reloads=(DEPOT,))), "distance", "cannot handle reloads"),
        (problem_of([visit("a", 1, splittable=True)]), "distance", "cannot handle split orders"),
        (town(3), "distance,similarity", "similarity needs an earlier plan"),
        (town(3), "distance,speed", "not one or more of distance, vehicles"),
        (town(3), ",", "not one or more of"),
        (matrix_day(), "compactness", "compactness needs coordinates"),
    ],
)
def test_a_refusal_names_its_cause(problem, names, message):
    with pytest.raises(InputError, match=message):
        front_of(problem, names)


def test_the_checker_finds_a_wrong_figure_a_beaten_plan_and_a_short_one():
    problem = problem_of([visit(name, x) for name, x in (("a", 1), ("b", 2), ("c", 3))])
    direct, winding, short = (
        timed(problem, {"van": [Step(StopKind.VISIT, name) for name in names]})
        for names in ("abc", "bac", "a")
    )
    front = [(direct, {"longest": 5.0}), (winding, {"longest": 8.0})]
    assert [each.message for each in check_front(problem, front)] == [
        "plan 1's longest is stated as 5, but is 6",
        "plan 2 is in no way better than plan 1",
    ]
    found = check_front(problem, [(short, {"longest": 2.0}), (direct, {"longest": 6.0})])
    assert found[0].message == "plan 1 serves fewer orders than plan 2"
