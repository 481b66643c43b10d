"""A fleet is advised from the recorder's past days, by whichever solvers are able to."""

import contextlib
import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from random import Random

import grpc
import pytest

from milkrun import v1, wire
from milkrun.client.channel import Endpoint
from milkrun.dispatch.events import SubmitOrder
from milkrun.errors import InputError
from milkrun.forecast import PastDay
from milkrun.forecast.futures import Futures
from milkrun.forecast.tasks import Effort, Poll
from milkrun.model import Problem, Window
from milkrun.travel import Osrm
from milkrun.v1 import forecast_pb2_grpc, recorder_pb2_grpc, solver_pb2_grpc
from milkrun.wire.problems import futures_request
from milkrun_runtime.limits import Limits
from milkrun_scheduler import past_days
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.searches import Searches, SearchSettings
from milkrun_solver.futures import played_out
from tests.live_fleets import client_of, new_fleet, van, visit
from tests.services.scheduler.harness import Harness, call, create
from tests.waiting import eventually

SHIFT = Window(0, 20_000)


def parcel(name, x, y=0.0, released=0.0):
    return replace(visit(name, x, y, load=(1,)), released=released)


def busy_day(seed, orders=40):
    chance = Random(seed)
    places = ((chance.uniform(900, 1_100), chance.uniform(-99, 99)) for _ in range(orders))
    return PastDay(tuple(parcel(f"p{n}", *at, 300.0 + 100 * n) for n, at in enumerate(places)))


def parcel_fleet():
    return new_fleet(*(van(str(n), capacity=(10,), shift=SHIFT) for n in range(6)))


class Recorder(recorder_pb2_grpc.RecorderServiceServicer):
    def __init__(self):
        self.days, self.calls = {}, 0

    def give(self, count, orders=40):
        first = len(self.days)
        for n in range(first, first + count):
            self.days[str(date(2026, 1, 1) + timedelta(n))] = busy_day(n, orders)

    def ReadPastDays(self, request, context):
        self.calls += 1
        dates = [each for each in self.days if request.after < each < (request.before or "9")]
        for each in dates[-request.limit :]:
            orders = self.days[each].orders
            sent = [wire.encode(order, v1.Order) for order in orders]
            yield v1.ReadPastDaysResponse(
                date=each, orders=sent, known=[o.released for o in orders]
            )


class Solver(solver_pb2_grpc.SolverServiceServicer, forecast_pb2_grpc.ForecastServiceServicer):
    def __init__(self):
        self.searches, self.tasks = 0, []

    def Solve(self, request, context):
        self.searches += 1
        yield v1.SolveResponse(final=True, processor_time=request.time_limit)

    def PlayFutures(self, request, context):
        self.tasks.append(request.SerializeToString())
        return played_out(request, Limits())


class Rig:
    """This thread stands in for the partition's."""

    def __init__(self, running):
        self._running, self._errands, self.harness = running, queue.SimpleQueue(), Harness()
        self._stopping, self.recorder = threading.Event(), Recorder()
        running.callback(self._stopping.set)
        fleet = parcel_fleet()
        creation = create(fleet)
        creation.create_fleet.search_time = 0.02
        order = replace(parcel("first", 1_000), details=(("name", "Ada Quill"),))
        self.harness.feed(creation, call(fleet, SubmitOrder(order)))
        self.live = self.harness.partition.fleets[fleet.id]

    def serve(self, servicer, *adders):
        server = grpc.server(ThreadPoolExecutor(4))
        for add in adders:
            add(servicer, server)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        self._running.callback(server.stop, None)
        return Endpoint(f"127.0.0.1:{port}")

    def start(self, new=(), released=(), recording=True):
        search = solver_pb2_grpc.add_SolverServiceServicer_to_server
        play = forecast_pb2_grpc.add_ForecastServiceServicer_to_server
        solvers = [self.serve(each, search) for each in released]
        solvers += [self.serve(each, search, play) for each in new]
        record = [recorder_pb2_grpc.add_RecorderServiceServicer_to_server] * recording
        recorder = self.serve(self.recorder, *record)
        self.searches = Searches(solvers, SearchSettings(), self._stopping, [recorder])

    def run_until(self, condition):
        def turn():
            while not self._errands.empty():
                self._errands.get()(Batch())
            self.searches.start_due(self.harness.partition, self._errands.put)
            return condition()

        eventually(turn)

    def advised(self):
        return not self.live.dispatcher.wants_advice


@pytest.fixture
def rig():
    with contextlib.ExitStack() as running:
        yield Rig(running)


def test_futures_are_spread_over_the_solvers_and_hold_no_details(rig):
    solvers = [Solver(), Solver()]
    rig.recorder.give(4)
    rig.start(solvers)
    rig.run_until(rig.advised)
    assert all(solver.tasks for solver in solvers)
    assert not any(b"Quill" in task for solver in solvers for task in solver.tasks)
    assert "futures drawn from past days" in rig.live.dispatcher.order("first").deferred


def test_days_that_are_given_later_are_noticed(rig):
    rig.start([solver := Solver()])
    rig.run_until(lambda: rig.recorder.calls > 1 and solver.searches)
    assert not solver.tasks
    rig.recorder.give(4)
    rig.run_until(rig.advised)


def test_a_released_solver_is_passed_over(rig):
    rig.recorder.give(4)
    rig.start([Solver()], released=[Solver()])
    rig.run_until(rig.advised)


@pytest.mark.parametrize("recording", [True, False])
def test_searches_go_on_with_released_solvers_alone_or_with_no_recorder(rig, recording, caplog):
    rig.recorder.give(4)
    rig.start(released=[solver := Solver()], recording=recording)
    rig.run_until(lambda: ("an advice failed" if recording else "past days could") in caplog.text)
    rig.run_until(lambda: not rig.live.turns[True].taken)
    searches, fleet = solver.searches, rig.live.dispatcher.fleet
    assert rig.harness.feed(call(fleet, SubmitOrder(parcel("second", 500)))) == ["OK"]
    rig.run_until(lambda: solver.searches > searches)
    assert not rig.advised()


@pytest.mark.parametrize(("orders", "kept"), [(1, 91), (10, 20), (100, 7)])
def test_a_busy_fleet_keeps_fewer_of_the_latest_days(rig, monkeypatch, orders, kept):
    monkeypatch.setattr(past_days, "MOST_ORDERS", 200)
    monkeypatch.setattr(past_days, "Forecast", lambda days: days)
    recorder = rig.serve(rig.recorder, recorder_pb2_grpc.add_RecorderServiceServicer_to_server)
    days = past_days.PastDays([recorder], threading.Event())
    for more in (100, 1):
        rig.recorder.give(more, orders)
        latest = [day.orders for day in rig.recorder.days.values()][-kept:]
        eventually(lambda want=latest: [d.orders for d in days.forecast_of(rig.live) or ()] == want)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"effort": Effort(steps=10)}, "poll.effort.seconds"),
        ({"effort": Effort(600.0)}, "poll.effort.seconds"),
        ({"count": 10_000}, "poll.count"),
        ({"futures": Futures((parcel("", 1),))}, r"poll.futures.orders\[0\].id"),
        ({"problem": Problem(new_fleet(travel=Osrm("http://127.0.0.1:9")), ())}, "osrm.url"),
    ],
)
def test_a_solver_names_what_is_wrong_with_a_task(changes, field):
    task = replace(Poll(Problem(parcel_fleet(), ()), Effort(0.1), 0, 10.0), **changes)
    with pytest.raises(InputError, match=field):
        played_out(futures_request(task), Limits())


def test_the_services_hold_an_order_for_the_company_that_given_days_promise(stack):
    fleet = parcel_fleet()
    with client_of(stack) as client:
        client.create_fleet(fleet, search_time=0.05)
        client.add_past_days(fleet.id, {date(2020, 1, n): busy_day(n) for n in range(1, 5)})
        assert client.submit(fleet.id, parcel("first", 1_000)).accepted
        eventually(lambda: client.order(fleet.id, "first").deferred)
