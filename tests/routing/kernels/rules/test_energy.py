"""Load-dependent cost, against the flow model in Vehicle Routing Problem (2008), chapter 6."""

from dataclasses import replace
from itertools import permutations
from math import dist
from pathlib import Path
from random import Random

import highspy
import pytest

from milkrun.checker import energy
from milkrun.model import Objective, Place
from tests.cli.running import run
from tests.routing.building import DEPOT, problem_of, solved, van, visit

ENERGY = Objective(distance=0.0, energy=1.0)
EXAMPLE = Path(__file__).resolve().parents[4] / "examples" / "energy"


def least_energy(places, weights, vehicles, tare, capacity, collecting):
    """Place 0 is the depot. Each arc carries a flow: the weight of the truck that drives it."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    sites = range(len(places))
    arcs = list(permutations(sites, 2))
    driven = {arc: model.addBinary() for arc in arcs}
    flow = {arc: model.addVariable() for arc in arcs}
    for site in sites:
        others = [other for other in sites if other != site]
        leaving, entering = [(site, o) for o in others], [(o, site) for o in others]
        if site == 0:
            model.addConstr(sum(driven[arc] for arc in leaving) <= vehicles)
            for arc in leaving if collecting else entering:
                model.addConstr(flow[arc] == tare * driven[arc])
            continue
        model.addConstr(sum(driven[arc] for arc in leaving) == 1)
        model.addConstr(sum(driven[arc] for arc in entering) == 1)
        gained = sum(flow[arc] for arc in leaving) - sum(flow[arc] for arc in entering)
        model.addConstr(gained == (weights[site] if collecting else -weights[site]))
    for arc in arcs:
        lighter, heavier = arc if collecting else arc[::-1]
        model.addConstr(flow[arc] <= (tare + capacity - weights[heavier]) * driven[arc])
        model.addConstr(flow[arc] >= (tare + weights[lighter]) * driven[arc])
    model.minimize(sum(dist(places[a], places[b]) * flow[a, b] for a, b in arcs))
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


@pytest.mark.parametrize("collecting", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_small_instances_match_the_exact_model(seed, collecting):
    random = Random(seed)
    places = [(0, 0), *((random.randint(-50, 50), random.randint(-50, 50)) for _ in range(8))]
    weights = [0, *(random.randint(3, 25) for _ in range(8))]
    tare, side = random.choice([0, 15, 200]), "collect" if collecting else "load"
    orders = [visit(str(n), Place(*places[n]), **{side: (weights[n],)}) for n in range(1, 9)]
    trucks = [van(f"v{number}", capacity=(70,), tare=tare) for number in range(3)]
    plan = solved(problem_of(orders, *trucks, objective=ENERGY), iterations=20_000)
    exact = least_energy(places, weights, 3, tare, 70, collecting)
    assert plan.cost == pytest.approx(exact, rel=1e-6)


def test_a_heavy_load_is_dropped_first_and_collected_last():
    square = {"a": Place(0, 10), "b": Place(10, 10), "heavy": Place(10, 0)}
    for side, position in (("load", 0), ("collect", -1)):
        orders = [visit(n, at, **{side: (50 if n == "heavy" else 1,)}) for n, at in square.items()]
        problem = problem_of(orders, van(tare=2), objective=ENERGY)
        plan = solved(problem)
        assert plan.routes[0].stops[position].order == "heavy"
        assert plan.cost == energy(problem, plan) == 2 * 40 + 50 * 10 + 1 * 20 + 1 * 30


def test_unit_loads_and_no_tare_give_the_least_total_waiting():
    random = Random(1)
    spots = [Place(random.randint(-30, 30), random.randint(-30, 30)) for _ in range(7)]
    orders = [visit(str(n), spot, load=(1,)) for n, spot in enumerate(spots)]
    waiting = Objective(distance=0.0, waiting=1.0)
    by_waiting = solved(problem_of(orders, van("a"), van("b"), objective=waiting))
    by_energy = solved(problem_of(orders, van("a"), van("b"), objective=ENERGY))
    assert by_energy.cost == pytest.approx(by_waiting.cost)


def test_riders_as_loads_and_no_tare_give_the_least_total_ride():
    riders = {"near": (4, 5), "far": (10, 1), "behind": (-3, 2)}
    orders = [visit(name, x, collect=(count,)) for name, (x, count) in riders.items()]
    (route,) = solved(problem_of(orders, van(start=DEPOT), objective=ENERGY)).routes
    rides = sum(riders[stop.order][1] * (route.returned - stop.end) for stop in route.stops)
    assert [stop.order for stop in route.stops] == ["far", "behind", "near"]
    assert route.cost == rides == 1 * 24 + 2 * 11 + 5 * 4


def test_energy_is_reported_under_any_objective():
    problem = problem_of([visit("a", 10, load=(3,))], van(tare=1))
    plan = solved(problem)
    assert (plan.cost, energy(problem, plan)) == (20, 4 * 10 + 1 * 10)
    priced = replace(problem.fleet, objective=Objective(energy=0.5))
    assert solved(replace(problem, fleet=priced)).cost == 20 + 25


def test_solve_sets_energy_saved_against_distance_added(capsys):
    files = EXAMPLE / "orders.csv", "--fleet", EXAMPLE / "fleet.toml"
    status, out, _ = run(capsys, "solve", *files, "--objective", "energy", "--iterations", 3000)
    (line,) = (line for line in out.splitlines() if line.startswith("energy"))
    saved, added = (float(word[:-1]) for word in line.split() if word.endswith("%"))
    assert status == 0
    assert saved > 0 and added >= 0
