"""VROOM requests on their way to real solvers."""

import asyncio
import io
import json
import signal

import pytest

from milkrun import v1, wire
from milkrun.client import CallError
from milkrun.travel import Osrm
from milkrun_intake.forwarding import Forwarding
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.settings import Settings
from tests.formats.vroom_requests import city, street
from tests.travel.servers import FakeOsrm
from tests.waiting import eventually


@pytest.fixture(scope="module")
def roads():
    with FakeOsrm() as server:
        yield server


@pytest.fixture(scope="module")
def solvers(tmp_path_factory, roads):
    own = {"MILKRUN_SOLVER_NICE": "0", "MILKRUN_OSRM_SERVERS": roads.url}
    logs = tmp_path_factory.mktemp("solvers")
    with Stack(Settings(), logs, copies={"solver": 2}, environment=own) as stack:
        yield stack


def answer_to(addresses, body, **options):
    """The first address is tried first."""

    async def ask():
        forwarding = Forwarding(Settings(solver=addresses))
        try:
            return await forwarding.solve_vroom(v1.SolveVroomRequest(**options), body, None)
        finally:
            await forwarding.close()

    return json.loads(asyncio.run(ask()))


class Interrupted(io.BytesIO):
    """Calls `mishap` once, as the reader passes that share of the body."""

    def __init__(self, data, share, mishap):
        super().__init__(data)
        self._after, self._mishaps = share * len(data), [mishap]

    def read(self, size):
        if self._mishaps and self.tell() >= self._after:
            self._mishaps.pop()()
        return super().read(size)


def test_a_request_goes_to_another_solver_if_the_first_dies_under_it(solvers):
    solvers.start()
    first = solvers.services["solver"][0]

    def kill():
        first.send(signal.SIGKILL)
        eventually(lambda: not first.running)

    body = Interrupted(b"".join(street(1500)), 0.3, kill)
    answer = answer_to(solvers.settings.solver, body, time_limit=0.1)
    assert (answer["code"], answer["summary"]["unassigned"], first.running) == (0, 0, False)


def test_a_solver_that_stops_gives_no_answer_for_its_unfinished_search(solvers):
    solvers.start()
    first = solvers.services["solver"][0]
    body = Interrupted(json.dumps(city(300)).encode(), 1, first.ask_to_stop)
    with pytest.raises(CallError, match=r"UNAVAILABLE|CANCELLED"):
        answer_to(first.address, body, time_limit=60)
    first.stop()


def test_a_solver_measures_on_a_road_server_only_if_it_is_listed(solvers, roads):
    def answer(url):
        body, address = io.BytesIO(json.dumps(city(5)).encode()), solvers.services["solver"][1]
        return answer_to(address.address, body, roads=wire.encode(Osrm(url), v1.Osrm))

    assert "estimated" not in answer(roads.url)["summary"]
    assert roads.tables == [(5, 5)]
    with pytest.raises(CallError, match="MILKRUN_OSRM_SERVERS"):
        answer(f"{roads.url}/other")
    assert len(roads.tables) == 1
