"""A search that did not really run is asked for again."""

import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from milkrun import v1
from milkrun.client.channel import Endpoint
from milkrun.dispatch.events import SubmitOrder
from milkrun.model import Policy, Window
from milkrun.v1 import solver_pb2_grpc
from milkrun_scheduler import searches
from milkrun_scheduler.batch import Batch
from tests.live_fleets import new_fleet, van, visit
from tests.services.scheduler.harness import Harness, call, create
from tests.waiting import eventually

SEARCH_TIME = 0.01


class ScriptedSolver(solver_pb2_grpc.SolverServiceServicer):
    """Each call meets the next mishap, and after the last all goes well. No plan is proposed."""

    def __init__(self):
        self.mishaps, self.limits, self.searched = [], [], set()
        self.idling, self.idle_may_end = threading.Event(), threading.Event()

    def Solve(self, request, context):
        if request.idle:
            self.idling.set()
            self.idle_may_end.wait()
        mishap = self.mishaps.pop(0) if self.mishaps else None
        self.limits.append(request.time_limit)
        if mishap == "busy":
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "busy")
        time.sleep(request.time_limit)
        if not mishap:
            self.searched.update(order.id for order in request.problem.orders)
        yield v1.SolveResponse(final=True, processor_time=0 if mishap else request.time_limit)


class Rig:
    """Twelve vans with an order each, and this thread in place of the partition's."""

    def __init__(self, solver, address, stopping):
        self.solver, self.address, self.stopping = solver, address, stopping
        self.harness, self.errands = Harness(), queue.SimpleQueue()
        self.fleet = new_fleet(*(van(str(n), 100 * n, max_stops=1) for n in range(13)))
        creation = create(self.fleet)
        creation.create_fleet.search_time = SEARCH_TIME
        self.harness.feed(creation)
        self.orders = set()
        for n in range(12):
            self.submit(n)

    def submit(self, n):
        self.orders.add(f"order-{n}")
        self.harness.feed(call(self.fleet, SubmitOrder(visit(f"order-{n}", 100 * n))))

    def start(self, **settings):
        chosen = searches.SearchSettings(**settings)
        self.searches = searches.Searches([Endpoint(self.address)], chosen, self.stopping)
        self.searches.start_due(self.harness.partition, self.errands.put)

    def run_until_quiet(self):
        live = self.harness.partition.fleets[self.fleet.id]
        turns = live.turns.values()
        self.run_until(lambda: not (live.dispatcher.wants_search or any(t.taken for t in turns)))

    def run_until(self, condition):
        def met():
            while not self.errands.empty():
                self.errands.get()(Batch())
            self.searches.start_due(self.harness.partition, self.errands.put)
            return condition()

        eventually(met)


@pytest.fixture
def rig():
    solver, stopping = ScriptedSolver(), threading.Event()
    server = grpc.server(ThreadPoolExecutor(2))
    solver_pb2_grpc.add_SolverServiceServicer_to_server(solver, server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    yield Rig(solver, f"127.0.0.1:{port}", stopping)
    stopping.set()
    solver.idle_may_end.set()
    server.stop(0).wait()


@pytest.mark.parametrize("mishap", ["busy", "starved"])
@pytest.mark.parametrize("district_above", [1, 400])
def test_every_order_is_searched_after_a_mishap(rig, mishap, district_above):
    rig.solver.mishaps = [mishap]
    rig.start(district_above=district_above, district_orders=4)
    rig.run_until_quiet()
    assert rig.solver.searched == rig.orders


def test_a_snapshot_that_comes_too_late_is_taken_again(rig, monkeypatch):
    monkeypatch.setattr(searches, "_SNAPSHOT_WAIT_SECONDS", 0.3)
    rig.start()
    eventually(lambda: rig.errands.qsize() == 2)  # the snapshot, and the end of the wait for it
    rig.run_until_quiet()
    assert rig.solver.searched == rig.orders


def test_a_starved_search_gets_longer_up_to_a_limit_and_until_the_fleet_changes(rig, monkeypatch):
    monkeypatch.setattr(searches, "_LONGEST_RETRIED_SECONDS", 0.1)
    rig.solver.mishaps = ["starved"] * 3
    rig.start()
    rig.run_until_quiet()
    assert rig.solver.limits == pytest.approx([SEARCH_TIME, 4 * SEARCH_TIME, 0.1])
    rig.submit(12)
    rig.run_until_quiet()
    assert rig.solver.limits[3:] == [SEARCH_TIME]


def test_the_search_of_a_later_day_holds_up_none_of_today(rig):
    daily = new_fleet(policy=Policy(day_length=86_400))
    creation = create(daily)
    creation.create_fleet.search_time = SEARCH_TIME
    tomorrow = SubmitOrder(visit("tomorrow"), Window(100_000, 110_000))
    assert rig.harness.feed(creation, call(daily, tomorrow)) == ["OK", "OK"]
    rig.start(scheduler_searches=1)
    rig.run_until(rig.solver.idling.is_set)
    rig.submit(12)
    rig.harness.feed(call(daily, SubmitOrder(visit("today"))))
    rig.run_until(lambda: rig.solver.searched == {*rig.orders, "today"})
    rig.solver.idle_may_end.set()
    rig.run_until(lambda: "tomorrow" in rig.solver.searched)
