from dataclasses import replace
from random import Random

import pytest

from milkrun.errors import InputError
from milkrun.formats import read
from milkrun.model import Break, Objective, Place, Reason, StopKind, Triangle, Window
from milkrun.optimiser import solve
from milkrun.routing import MAX_PLACES, Planner
from tests.routing.building import (
    DEPOT,
    problem_of,
    served,
    shipment,
    solved,
    steps,
    van,
    visit,
)
from tests.shared_data import shared_file


def scattered(count, objective="cost"):
    random = Random(count)

    def spot():
        return Place(random.uniform(-50, 50), random.uniform(-50, 50))

    orders = [shipment(f"s{n}", spot(), spot(), load=(3,)) for n in range(count // 4)]
    orders += [visit(f"v{n}", spot(), load=(1,), service=5) for n in range(count - len(orders))]
    vans = (van(f"van{n}", capacity=(10,), shift=Window(0, 320)) for n in range(count // 3))
    return problem_of(orders, *vans, objective=Objective.named(objective))


@pytest.mark.parametrize("objective", ["cost", "vehicles"])
@pytest.mark.parametrize(("count", "threads"), [(40, 1), (40, 2), (300, 2)])
def test_a_seed_with_iterations_repeats_exactly(count, threads, objective):
    problem = scattered(count, objective)
    first, again = (solved(problem, 1500, seed=3, threads=threads) for _ in range(2))
    assert first == again
    assert not first.unassigned
    built = solved(problem, 0)
    assert (len(first.routes), first.cost) < (len(built.routes), built.cost)


def test_better_plans_are_passed_on_until_cancelled():
    plans = []
    last = solve(
        scattered(300), time_limit=200, on_better=plans.append, cancelled=lambda: len(plans) > 1
    )
    assert plans[0].cost > plans[1].cost >= last.cost - 1e-6
    assert not any(plan.unassigned for plan in plans)


def test_orders_that_there_was_no_time_to_try_say_so():
    assert set(solved(scattered(300), None, time_limit=0).unassigned.values()) == {
        Reason.TIME_LIMIT
    }


def test_too_large_a_problem_is_refused():
    with pytest.raises(InputError, match=str(MAX_PLACES)):
        solve(problem_of([visit(str(n), n) for n in range(MAX_PLACES + 1)]))


@pytest.mark.parametrize("option", [{"time_limit": -1}, {"iterations": -1}, {"threads": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(problem_of([]), **option)


def test_fewest_vehicles_comes_before_distance():
    far = Place(100, 0)
    problem = problem_of([visit("a", 1), visit("b", 99)], van(), van("far", far, far))
    assert solved(problem).distance == 4
    fleet = replace(problem.fleet, objective=Objective.named("vehicles"))
    assert solved(replace(problem, fleet=fleet)).distance == 198


@pytest.mark.parametrize(("weights", "chosen"), [(None, "xyz"), ((1, 1), "ab"), ((10, 1), "xyz")])
def test_the_ratio_weighs_orders_served_against_their_wait(weights, chosen):
    orders = [*(visit(name, -45) for name in "xyz"), *(visit(name, 5, service=10) for name in "ab")]
    objective = Objective(distance=1e-6, waiting=1.0, ratio=weights)
    plan = solved(problem_of(orders, van(shift=Window(0, 100)), objective=objective))
    assert served(plan) == set(chosen)


@pytest.mark.parametrize(("change", "vehicle"), [(0.0, "near"), (5.0, "van")])
def test_a_cost_on_change_keeps_an_order_on_its_published_vehicle(change, vehicle):
    near = van("near", Place(1, 0), Place(1, 0))
    problem = problem_of([visit("a", 10)], van(), near, objective=Objective(change=change))
    plan = solved(replace(problem, routes={"van": steps("a")}))
    assert [route.vehicle for route in plan.routes] == [vehicle]


def test_an_optional_order_is_served_only_if_its_prize_pays():
    plan = solved(problem_of([visit("pays", 10, prize=21.0), visit("costs", -10, prize=19.0)]))
    assert plan.unassigned == {"costs": Reason.NOT_WORTHWHILE}
    assert plan.cost == 39


def test_depot_goods_wait_for_a_trip_that_loads_after_their_release():
    orders = [visit("early", 10, 0, 20, load=(1,)), visit("late", 10, load=(1,), released=100)]
    stops = solved(problem_of(orders, van(reloads=(DEPOT,), reload_time=5))).routes[0].stops
    assert [stop.kind for stop in stops] == [StopKind.VISIT, StopKind.RELOAD, StopKind.VISIT]
    assert stops[2].arrival == 115


def test_a_break_interrupts_a_drive():
    plan = solved(problem_of([visit("a", 100)], van(breaks=(Break(Window(40, 50), 30),))))
    rest, stop = plan.routes[0].stops
    assert (rest.kind, rest.start, stop.arrival) == (StopKind.BREAK, 40, 130)


@pytest.mark.parametrize(("credibility", "fits"), [(0.6, True), (0.9, False)])
def test_caution_decides_whether_an_uncertain_visit_fits(credibility, fits):
    order = visit("a", 10, service=Triangle(10, 20, 70))
    plan = solved(problem_of([order], van(shift=Window(0, 60)), credibility=credibility))
    assert bool(plan.routes) == fits


def test_lc101_reaches_its_best_known_plan():
    plan = solved(read(shared_file("li_lim/100/lc101.txt")).problem, 5000)
    assert (len(plan.routes), round(plan.distance, 2)) == (10, 828.94)


def test_the_published_routes_of_the_service_day_give_the_published_wait():
    routes = (
        "46 12 5 49 10 30 39 33 45 15 40",
        "27 1 22 31 28 3 20 35 36 43",
        "47 4 17 37 44 42 19 41 13 18",
        "32 11 38 9 50 34 21 29 2 16",
        "6 48 8 26 7 23 24 14 25",
    )
    day = read(
        shared_file("service_day/orders-dod0.csv"), fleet=shared_file("service_day/fleet.toml")
    )
    known = tuple(
        replace(order, task=replace(order.task, service=day.actual_service[steps(order.id)[0]]))
        for order in day.problem.orders
    )
    planner, starts = Planner.of(replace(day.problem, orders=known)), []
    for vehicle, route in zip(day.problem.fleet.vehicles, routes, strict=True):
        planner.set_route(vehicle.id, steps(route))
        starts += [stop.start for stop in planner.schedule(vehicle.id).stops]
    assert sum(starts) / 50 / 3600 == pytest.approx(3.8337, abs=1e-4)


@pytest.mark.parametrize(("count_tasks", "expected"), [(False, {"near"}), (True, {"far"})])
def test_a_shipment_counts_twice_where_tasks_are_counted(count_tasks, expected):
    orders = [visit("near", -1, priority=3), shipment("far", 5, 9, priority=2)]
    objective = Objective(count_tasks=count_tasks)
    assert served(solved(problem_of(orders, van(max_stops=2), objective=objective))) == expected
