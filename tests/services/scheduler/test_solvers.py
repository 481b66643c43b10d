"""Real solvers on two loopback addresses, behind one name."""

import asyncio
import contextlib
import queue
import threading
import time

import grpc
import pytest

from milkrun.client import CallError
from milkrun.client.channel import Endpoint
from milkrun.dispatch.events import SubmitOrder
from milkrun.v1.solver_pb2_grpc import SolverServiceStub
from milkrun_intake.forwarding import Forwarding
from milkrun_runtime.local.process import free_port
from milkrun_runtime.local.stack import Service
from milkrun_runtime.settings import Settings
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.searches import Searches, SearchSettings
from milkrun_scheduler.solvers import Solvers
from tests.live_fleets import new_fleet
from tests.name_server import NameServer
from tests.services.scheduler.harness import Harness, call, create
from tests.services.solver.test_service import PROBLEM, request
from tests.waiting import eventually

SMALL, LARGE = "127.0.0.1", "127.0.0.2"
SEARCHES = {SMALL: 1, LARGE: 3}
QUICK = request(iterations=1, time_limit=60)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    port, logs = free_port(), tmp_path_factory.mktemp("solvers")
    with contextlib.ExitStack() as running:
        for host, searches in SEARCHES.items():
            settings = Settings(host=host, port=port, metrics_port=free_port(), instance=host)
            own = {"MILKRUN_SOLVER_SEARCHES": str(searches), "MILKRUN_CONNECTION_AGE": "1"}
            solver = Service("solver", settings, logs, own)
            solver.start()
            running.callback(solver.stop, 15)
        for host in SEARCHES:
            with Endpoint(f"{host}:{port}").channel() as channel:
                grpc.channel_ready_future(channel).result(timeout=600)
        yield port


@contextlib.contextmanager
def occupied(host, port):
    """Takes up all the searches of one solver."""
    with Endpoint(f"{host}:{port}").channel() as channel:
        stub = SolverServiceStub(channel)

        def start():
            stream = stub.Solve(request(time_limit=500))
            with contextlib.suppress(grpc.RpcError):  # The last test's search is still ending.
                next(stream)
                return stream

        streams = [eventually(start) for _ in range(SEARCHES[host])]
        yield
        for stream in streams:
            stream.cancel()


def capacity_after_a_search(solvers):
    with contextlib.suppress(CallError):
        solvers.ask(QUICK, lambda _: None)
    return solvers.capacity


def test_an_added_solver_gets_work_and_a_removed_one_is_forgotten(port):
    now = [0.0]
    with NameServer(SMALL) as names:
        solvers = Solvers([Endpoint(names.target(port))], lambda: now[0])
        assert solvers.capacity == 2
        assert capacity_after_a_search(solvers) == 1
        names.addresses.append(LARGE)
        eventually(lambda: capacity_after_a_search(solvers) == 4)
        names.addresses.remove(SMALL)

        def only_the_large_one_is_heard():
            now[0] += 61
            return [capacity_after_a_search(solvers) for _ in range(4)] == [3] * 4

        eventually(only_the_large_one_is_heard)


def test_a_search_outlives_the_age_of_its_connection(port):
    # The age has a tenth of jitter, so the connection is told to end well within the search.
    began = time.monotonic()
    last = Solvers([Endpoint(f"{LARGE}:{port}")]).ask(request(time_limit=3), lambda _: None)
    assert last.final
    assert time.monotonic() - began > 2


def test_a_busy_solver_is_passed_over_until_all_are_busy(port):
    async def forwarded(target):
        forwarding = Forwarding(Settings(solver=target))
        try:
            return [(await forwarding.call("Solve", QUICK, None)).final for _ in range(4)]
        finally:
            await forwarding.close()

    with occupied(SMALL, port):
        # A list, since behind a name the free solver might not be connected yet.
        assert asyncio.run(forwarded(f"{SMALL}:{port},{LARGE}:{port}")) == [True] * 4
        with NameServer(SMALL, LARGE) as names:
            solvers = Solvers([Endpoint(names.target(port))])
            eventually(lambda: capacity_after_a_search(solvers) == 4)
            with occupied(LARGE, port), pytest.raises(CallError, match="busy"):
                solvers.ask(QUICK, lambda _: None)


def test_a_scheduler_runs_as_many_searches_as_the_solvers_behind_a_name_can(port, monkeypatch):
    harness, errands, stopping = Harness(), queue.SimpleQueue(), threading.Event()
    for _ in range(12):
        fleet = new_fleet(*PROBLEM.fleet.vehicles)
        harness.feed(create(fleet), *(call(fleet, SubmitOrder(o)) for o in PROBLEM.orders[:3]))
    ask, at_once = Solvers.ask, []

    def ask_and_hold(solvers, search, on_response):
        """Once both solvers are known, no search ends."""
        last = ask(solvers, search, on_response)
        if solvers.capacity == 4 and known.is_set():
            at_once.append(search)
            stopping.wait()
        if solvers.capacity < 4:
            raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, "to be asked for again")
        known.set()
        return last

    def pump():
        while not errands.empty():
            errands.get()(Batch())
        searches.start_due(harness.partition, errands.put)
        return len(at_once) == 4

    known = threading.Event()
    monkeypatch.setattr(Solvers, "ask", ask_and_hold)
    with NameServer(SMALL, LARGE) as names:
        searches = Searches([Endpoint(names.target(port))], SearchSettings(), stopping)
        try:
            eventually(pump)
        finally:
            stopping.set()
