import random
from dataclasses import replace

import grpc
import pytest

from milkrun import optimiser, v1, wire
from milkrun.client import CallError
from milkrun.model import Plan, Problem
from milkrun.travel import Osrm
from milkrun.v1.solver_pb2_grpc import SolverServiceStub
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.settings import Settings
from tests.live_fleets import new_fleet, van, visit
from tests.waiting import eventually

UNLISTED_ROADS = new_fleet(travel=Osrm("http://127.0.0.1:9"))
_random = random.Random(1)
PROBLEM = Problem(
    new_fleet(*(van(str(n), capacity=(10,)) for n in range(8))),
    tuple(
        visit(str(n), _random.uniform(-99, 99), _random.uniform(-99, 99), load=(1,))
        for n in range(60)
    ),
)


@pytest.fixture(scope="module")
def solver(tmp_path_factory):
    one_at_a_time = {"MILKRUN_SOLVER_SEARCHES": "1", "MILKRUN_SOLVER_NICE": "0"}
    logs = tmp_path_factory.mktemp("solver")
    with (
        Stack(Settings(), logs, copies={"solver": 1}, environment=one_at_a_time) as stack,
        grpc.insecure_channel(stack.address("solver")) as channel,
    ):
        yield SolverServiceStub(channel)


def request(problem=PROBLEM, **fields):
    return v1.SolveRequest(problem=wire.encode(problem, v1.Problem), **fields)


def status_of(stream):
    try:
        list(stream)
    except grpc.RpcError as error:
        refused = CallError.received(error)
        return refused.code.name, refused.field
    return "OK", ""


def test_it_gives_the_plan_that_the_library_gives(solver):
    (response,) = solver.Solve(request(iterations=300, seed=7, final_only=True))
    assert response.final
    assert response.processor_time > 0
    assert wire.decode(response.plan, Plan) == optimiser.solve(PROBLEM, iterations=300, seed=7)


def test_it_streams_better_plans_and_ends_before_the_deadline(solver):
    responses = list(solver.Solve(request(time_limit=500), timeout=4))
    assert [response.final for response in responses] == [False] * (len(responses) - 1) + [True]
    costs = [response.plan.cost for response in responses]
    assert len(costs) > 1
    assert costs[-1] == min(costs)


def test_a_busy_solver_refuses_and_cancelling_frees_it(solver):
    running = solver.Solve(request(time_limit=500))
    next(running)
    assert status_of(solver.Solve(request(iterations=1)))[0] == "RESOURCE_EXHAUSTED"
    running.cancel()
    eventually(lambda: status_of(solver.Solve(request(iterations=1)))[0] == "OK")


def test_a_search_in_idle_time_gives_way_to_any_other(solver):
    idle = solver.Solve(request(time_limit=500, idle=True))
    next(idle)
    assert status_of(solver.Solve(request(iterations=1, idle=True)))[0] == "RESOURCE_EXHAUSTED"
    assert status_of(solver.Solve(request(iterations=1)))[0] == "OK"
    assert status_of(idle)[0] == "RESOURCE_EXHAUSTED"


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (request(), "time_limit"),
        (request(time_limit=-1), "time_limit"),
        (v1.SolveRequest(iterations=1), "problem.fleet"),
        (request(Problem(UNLISTED_ROADS, ()), iterations=1), "problem.fleet.travel.osrm.url"),
        (request(replace(PROBLEM, orders=(visit(""),)), iterations=1), "problem.orders[0].id"),
    ],
)
def test_a_bad_request_is_refused_by_field(solver, bad, field):
    assert status_of(solver.Solve(bad)) == ("INVALID_ARGUMENT", field)
