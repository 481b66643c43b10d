"""TSPLIB's tours, and VRPLIB's prizes, trips and sites."""

import numpy as np
import pytest

from milkrun import InputError, check, solve
from milkrun.checker import score
from milkrun.formats.results.sol import read_sol
from milkrun.model import Place, StopKind
from tests.formats.samples import VRPLIB


def tour(weights, *points):
    rows = "\n".join(f"{number} {point}" for number, point in enumerate(points, 1))
    head = f"NAME: walk\nTYPE: TSP (by hand)\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {weights}"
    return f"{head}\nEDGE_WEIGHT_FORMAT: FUNCTION\nNODE_COORD_SECTION\n{rows}\nEOF\n"


def with_sections(kind, sections, vehicles=2):
    text = VRPLIB.replace("CVRP", f"{kind}\nVEHICLES: {vehicles}")
    return text.replace("DEPOT_SECTION", f"{sections}\nDEPOT_SECTION")


@pytest.mark.parametrize(
    ("weights", "origin", "point", "leg"),
    [
        ("EUC_2D", "0.0 0.0", "1.0e+01 1.0", 10),
        ("CEIL_2D", "0 0", "10 1", 11),
        ("ATT", "0 0", "10 1", 4),
        ("MAN_2D", "0 0", "10 -1.6", 12),
        ("MAX_2D", "0 0", "10.4 1", 10),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_3D", "0 0 0", "2 3 6", 11),
        ("MAX_3D", "0 0 0", "2 3 6", 6),
        ("GEO", "0.00 0.00", "0.00 1.30", 167),  # a degree and a half of the equator
        ("GEO", "-0.30 10.00", "0.30 10.00", 112),
    ],
)
def test_a_tour_is_one_vehicle_s_round_trip_by_the_file_s_metric(load, weights, origin, point, leg):
    problem = load(tour(weights, origin, point), None).problem
    assert len(problem.fleet.vehicles) == 1
    assert solve(problem, iterations=10).cost == 2 * leg


@pytest.mark.parametrize(
    ("layout", "cells"),
    [
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6 9999"),
    ],
)
def test_a_table_of_legs_may_be_listed_by_columns(load, layout, cells):
    head = "NAME: walk\nTYPE: ATSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT"
    scenario = load(f"{head}\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{cells}\n", None)
    points = np.array([(0, 0, index) for index in range(4)], float)
    table = scenario.fleet.travel.measure(points, points)[0].tolist()
    assert table == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_a_tour_file_may_begin_at_any_node(load):
    scenario = load(tour("EUC_2D", "0 0", "3 0", "3 4", "0 4"), None)
    text = "NAME : walk.opt.tour\nTYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n3\n4 1\n2\n-1\nEOF\n"
    read = read_sol(text, "walk.tour", scenario)
    assert [step.order for step in read.steps["1"]] == ["1", "2", "3"]
    assert score(read.problem, read.steps).cost == 14
    with pytest.raises(InputError, match="line 7: 5 is not a whole number from 1 to 4"):
        read_sol(text.replace("\n2\n", "\n5\n"), "walk.tour", scenario)
    with pytest.raises(InputError, match="passes the depot 0 times"):
        read_sol(text.replace("4 1", "4"), "walk.tour", scenario)


def test_an_order_with_a_prize_is_optional_and_one_with_none_is_required(load):
    scenario = load(with_sections("PCVRPTW", "PRIZE_SECTION\n1 0\n2 0\n3 2"), None)
    assert [order.prize for order in scenario.orders] == [None, 2]
    assert scenario.fleet.travel.rounding == "tenth"


def test_a_vehicle_reloads_at_the_depots_that_the_file_names(load):
    sections = "SERVICE_TIME_SECTION\n1 7\n2 1\n3 1\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1"
    text = with_sections("MTVRPTWR\nVEHICLES_MAX_RELOADS: 3", sections, vehicles=1)
    problem = load(text.replace("CAPACITY : 10", "CAPACITY : 5"), None).problem
    (van,) = problem.fleet.vehicles
    assert (van.reloads, van.reload_time, van.max_reloads) == ((Place(0, 0),), 7, 3)
    plan = solve(problem, iterations=50)
    assert check(problem, plan).ok
    assert [stop.kind for stop in plan.routes[0].stops].count(StopKind.RELOAD) == 1


def test_one_service_time_for_all_is_the_customers_and_not_a_reload_s(load):
    text = with_sections("MTVRPTWR\nSERVICE_TIME: 90", "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 1")
    assert {van.reload_time for van in load(text, None).fleet.vehicles} == {0}


def test_an_order_goes_only_on_a_vehicle_that_is_allowed_there(load):
    text = with_sections("SDVRPTW", "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 2")
    plan = solve(load(text, None).problem, iterations=50)
    assert {route.vehicle: route.stops[0].order for route in plan.routes} == {"1": "2", "2": "1"}


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 3", "names 3, which is no depot"),
        ("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 3 9", "names 9, which is no node"),
        ("FIXED_EDGES_SECTION\n1 2\n-1", "FIXED_EDGES_SECTION is not supported"),
    ],
)
def test_a_section_that_makes_no_sense_is_refused(load, section, message):
    with pytest.raises(InputError, match=message):
        load(with_sections("CVRP", section), None)
