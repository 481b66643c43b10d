import dataclasses
import gzip
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import grpc
import pytest

from milkrun.v1 import solver_pb2_grpc
from milkrun_runtime.local.process import free_port
from milkrun_runtime.local.stack import Stack
from tests.formats.vroom_requests import city, street
from tests.http_api import Api, order_json

# Four places in a row, 100 s apart. The van cannot carry job 3.
REQUEST = {
    "vehicles": [{"id": 7, "start_index": 0, "end_index": 3, "capacity": [2]}],
    "jobs": [
        {"id": 1, "location_index": 2, "delivery": [1], "service": 5},
        {"id": 2, "location_index": 1, "delivery": [1]},
        {"id": 3, "location_index": 1, "delivery": [3]},
    ],
    "matrices": {"car": {"durations": [[100 * abs(a - b) for b in range(4)] for a in range(4)]}},
}


def test_a_request_is_answered_in_vrooms_format(api):
    answer = api("POST", "/v1/vroom?time_limit=0.2", REQUEST)
    assert (answer["code"], answer["summary"]["cost"]) == (0, 300)
    [route] = answer["routes"]
    steps = [(step["type"], step.get("id"), step["arrival"]) for step in route["steps"]]
    assert steps == [("start", None, 0), ("job", 2, 100), ("job", 1, 200), ("end", None, 305)]
    assert [task["id"] for task in answer["unassigned"]] == [3]


@pytest.mark.parametrize(
    ("query", "change", "named"),
    [("", {"jobs": 1}, "jobs"), ("?time_limit=nan", {}, "time_limit"), ("?x=5", {}, "x")],
)
def test_what_is_wrong_is_refused_by_name(api, query, change, named):
    response = api.send("POST", f"/v1/vroom{query}", REQUEST | change)
    assert (response.status_code, response.json()["code"]) == (400, 2)
    assert response.json()["error"].startswith(named)


def test_options_and_unknown_keys_are_taken_as_vroom_express_takes_them(api):
    van = REQUEST["vehicles"][0] | {"steps": [{"type": "job", "id": 3, "service_at": 500}]}
    options = {"c": True, "l": 1, "t": 4, "x": 5}
    answer = api("POST", "/v1/vroom", REQUEST | {"vehicles": [van], "options": options, "tag": 1})
    assert [step["arrival"] for step in answer["routes"][0]["steps"]] == [400, 500, 700]
    assert answer["summary"]["violations"] == [{"cause": "load"}]
    assert answer["summary"]["notes"] == ["tag is not a key of the format, and is ignored"]


def served(answer):
    steps = (step for route in answer["routes"] for step in route["steps"])
    return sorted(step["id"] for step in steps if step["type"] == "job")


def test_five_thousand_coordinates_are_all_planned(api):
    answer = api("POST", "/v1/vroom", city(5000))
    assert (answer["code"], served(answer)) == (0, list(range(1, 5000)))


def test_five_thousand_rows_are_all_planned_and_other_calls_go_on_meanwhile(api, fleet):
    def body():
        for number, piece in enumerate(street(5000)):
            if number == 2500:
                assert api("POST", f"{fleet}/orders", order_json("a"))["decision"]["accepted"]
            yield piece

    answer = api("POST", "/v1/vroom", data=body())
    assert (answer["code"], served(answer)) == (0, list(range(1, 5000)))
    for route in answer["routes"]:
        path = [step["location_index"] for step in route["steps"]]
        assert route["duration"] == sum(10 * abs(a - b) for a, b in pairwise(path))


def test_a_limit_too_short_to_try_every_job_still_gives_a_whole_plan(api):
    assert served(api("POST", "/v1/vroom?time_limit=0.000001", city(300))) == list(range(1, 300))


def test_a_compressed_request_is_unpacked(api):
    packed = gzip.compress(b"".join(street(300)))
    answer = api("POST", "/v1/vroom", data=packed, headers={"Content-Encoding": "gzip"})
    assert len(served(answer)) == 299


def test_a_fault_early_in_a_long_request_is_named(api):
    body = b"".join(street(2000)).replace(b"[10,0,10,", b'[10,0,"far",')
    response = api.send("POST", "/v1/vroom", data=body)
    assert (response.status_code, response.json()["code"]) == (400, 2)
    assert response.json()["error"].startswith("durations[1]")


def test_a_request_that_would_not_fit_in_a_solver_is_refused_with_the_setting(api):
    rates = [{"costs": {"per_km": rate}} for rate in (1, 2, 3)]
    request = city(5000)
    request["vehicles"] = [
        van | rate for van, rate in zip(request["vehicles"], rates, strict=False)
    ]
    response = api.send("POST", "/v1/vroom", request)
    assert (response.status_code, response.json()["code"]) == (400, 2)
    assert "MILKRUN_SOLVER_VROOM_MIB" in response.json()["error"]


class ReleasedSolver(solver_pb2_grpc.SolverServiceServicer):
    """Passes on `Solve`, and knows no other call."""

    def __init__(self, channel):
        self.Solve = lambda request, _: solver_pb2_grpc.SolverServiceStub(channel).Solve(request)


def test_a_request_is_answered_while_the_solvers_are_still_the_released_ones(stack, tmp_path):
    server = grpc.server(ThreadPoolExecutor(2))
    port = server.add_insecure_port("127.0.0.1:0")
    ports = {"solver": (port, free_port())}
    with grpc.insecure_channel(stack.address("solver")) as channel:
        solver_pb2_grpc.add_SolverServiceServicer_to_server(ReleasedSolver(channel), server)
        server.start()
        settings = dataclasses.replace(stack.settings, prefix=f"{stack.settings.prefix}old.")
        with Stack(settings, tmp_path, copies={"intake": 1}, ports=ports) as upgraded:
            answer = Api(upgraded.http)("POST", "/v1/vroom", REQUEST)
            van = REQUEST["vehicles"][0] | {"breaks": [{"id": 1, "max_load": [0]}]}
            newer = Api(upgraded.http).send("POST", "/v1/vroom", REQUEST | {"vehicles": [van]})
        server.stop(0).wait()
    assert (answer["code"], answer["summary"]["cost"]) == (0, 300)
    assert (newer.status_code, newer.json()["code"]) == (503, 1)
