from dataclasses import replace

import pytest

from milkrun.errors import InputError
from milkrun.model import (
    Objective,
    Place,
    Progress,
    Reason,
    Step,
    StopKind,
    Traffic,
    Triangle,
    Window,
)
from milkrun.routing import Planner
from milkrun.travel import Euclidean
from tests.routing.building import problem_of, shipment, steps, van, visit


def carrying(*order_ids, ready=10.0):
    return Progress(Place(10, 0), ready, departed=0.0, on_board=frozenset(order_ids))


def test_asking_for_the_best_insertion_changes_nothing():
    planner = Planner.of(problem_of([visit("a", 10)]))
    assert planner.best_insertion("a").added_cost == 20
    assert planner.unplaced() == ["a"]


def test_an_idle_vehicle_is_a_last_resort_when_vehicles_count():
    vans = van("near", Place(50, 0), Place(50, 0)), van("busy")
    orders = [visit("a", 1), visit("b", 49), visit("c", 48, vehicle="near")]
    planner = Planner.of(problem_of(orders, *vans, objective=Objective.named("vehicles")))
    planner.set_route("busy", steps("a"))
    assert planner.best_insertion("b").vehicle == "busy"
    assert planner.best_insertion("c").added_cost == pytest.approx(4, abs=1e-5)


def test_goods_on_board_stay_on_their_vehicle_and_take_room():
    orders = [shipment("x", 10, 50, load=(8,)), shipment("new", 11, 51, load=(5,))]
    planner = Planner.of(problem_of(orders, van(capacity=(10,)), van("far", fixed_cost=1e3)))
    planner.set_vehicle(van(capacity=(10,)), carrying("x"))
    assert planner.best_insertion("new").vehicle == "far"
    assert planner.insert("x").steps == steps("-x")
    assert planner.insert("new").steps == steps("-x +new -new")


def test_the_clock_holds_vehicles_back():
    planner = Planner.of(problem_of([visit("a", 10, 0, 50)]))
    planner.insert("a")
    planner.set_clock(30)
    assert planner.schedule("van").stops[0].arrival == 40
    planner.set_clock(45)
    assert not planner.feasible("van")
    planner.improve(iterations=10)
    assert planner.reason("a") is Reason.TIME_WINDOW


def test_new_traffic_retimes_the_routes():
    planner = Planner.of(problem_of([visit("a", 10)]))
    planner.insert("a")
    planner.set_traffic([Traffic(0, 2.0)])
    assert planner.schedule("van").returned == 40


def test_each_clock_adds_up_its_own_durations():
    orders = [visit("a", 10, service=Triangle(10, 20, 50)), visit("b", 20)]
    planner = Planner.of(problem_of(orders, credibility=0.9))
    planner.set_vehicle(van(), carrying(ready=Triangle(10, 10, 30)))
    planner.set_route("van", steps("a b"))
    clocks = ("low", "mode", "expected", "credible", "high")
    arrivals = [planner.schedule("van", clock).stops[1].arrival for clock in clocks]
    assert arrivals == pytest.approx([30, 40, 50, 80, 90])


def test_the_orders_of_a_removed_vehicle_become_unplaced():
    planner = Planner.of(problem_of([visit("a", 10), visit("pinned", 5, vehicle="van")]))
    planner.improve(iterations=10)
    planner.remove_vehicle("van")
    assert planner.unplaced() == ["a", "pinned"]
    planner.set_vehicle(van("relief", shift=Window(100, 200)))
    assert planner.insert("a").vehicle == "relief"
    assert planner.reason("pinned") is Reason.NO_VEHICLE


def test_the_slot_of_a_dropped_reload_serves_a_new_order():
    reloading = van(capacity=(10,), reloads=(Place(0, 0),))
    orders = [visit("a", 10, load=(8,)), visit("b", 10, load=(8,))]
    planner = Planner.of(problem_of(orders, reloading, van("other", fixed_cost=1e3)))
    planner.improve(iterations=50)
    planner.set_order(visit("b", 10, load=(1,)))
    planner.improve(iterations=50)
    planner.remove_vehicle("van")
    for name in "cd":
        planner.set_order(visit(name, 5))
        assert planner.insert(name).vehicle == "other"


def test_a_new_order_measures_only_its_own_legs():
    measured = []

    class Counting(Euclidean):
        def measure(self, sources, targets):
            measured.append(len(sources) * len(targets))
            return Euclidean.measure(self, sources, targets)

    planner = Planner.of(problem_of([visit(str(n), n) for n in range(1, 50)], travel=Counting()))
    measured.clear()
    planner.set_order(visit("new", 100))
    assert sum(measured) <= 2 * 51


@pytest.mark.parametrize("route", ["+s", "-s +s", "a a", "ghost"])
def test_a_malformed_route_is_refused(route):
    problem = problem_of([visit("a", 1), shipment("s", 1, 2)])
    with pytest.raises(InputError, match="routes"):
        Planner.of(replace(problem, routes={"van": steps(route)}))


def test_a_full_vehicle_unloads_before_it_takes_a_shipment():
    full = Progress(Place(5), departed=0.0, collected=(10,))
    problem = problem_of([shipment("s", 6, 7, load=(4,))], van(capacity=(10,), reloads=(Place(),)))
    planner = Planner.of(replace(problem, progress={"van": full}))
    assert planner.insert("s").steps == (Step(StopKind.RELOAD), *steps("+s -s"))
    assert planner.feasible("van")


def test_the_search_for_a_reason_keeps_to_the_allowance_and_forgets_what_it_cut_short():
    vans = [van(str(number), capacity=(number / 100,)) for number in range(100)]
    planner = Planner.of(problem_of([visit("a", 1, load=(5,))], *vans))
    planner.allow_work(2000)
    assert planner.reason("a") is Reason.NO_ROOM
    assert planner.work_done < 3000
    planner.allow_work(1e9)
    assert planner.reason("a") is Reason.CAPACITY
