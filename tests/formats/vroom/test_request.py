import copy
import json

import pytest

from milkrun.checker import check, timed
from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.optimiser import solve
from milkrun_loadtest.benchmarks.vroom import their_answer
from milkrun_loadtest.benchmarks.vroom.audit import faults, rank
from milkrun_loadtest.benchmarks.vroom.requests import random_request
from tests.formats.samples import VROOM
from tests.formats.vroom_requests import ours, picked
from tests.shared_data import shared_file

TOWN = {
    "vehicles": [{"id": 1, "start": [-120.2, 38.5]}],
    "jobs": [{"id": 1, "location": [-120.95, 40.7]}, {"id": 2, "location": [-126.453, 43.252]}],
}


def changed(path, value, base=VROOM):
    document = target = copy.deepcopy(base)
    *parents, last = [int(key) if key.isdecimal() else key for key in path.split(".")]
    for key in parents:
        target = target[key]
    target[last] = value
    return document


def test_an_answer_worked_by_hand():
    answer = ours(VROOM)
    (route,) = answer["routes"]
    keys = ("type", "id", "arrival", "waiting_time", "setup", "service", "duration", "load")
    assert picked(route["steps"], *keys) == [
        ["start", None, 1900, 0, 0, 0, 0, [2]],
        ["job", 1, 2000, 0, 10, 20, 100, [1]],
        ["break", 3, 2150, 0, 0, 60, 220, [1]],
        ["pickup", 1, 2290, 110, 0, 0, 300, [4]],
        ["delivery", 2, 2500, 0, 0, 5, 400, [1]],
        ["end", None, 2905, 0, 0, 0, 800, [1]],
    ]
    assert picked([answer["summary"]], "cost", "distance", "priority") == [[50 + 800 + 80, 8000, 9]]
    assert picked(answer["unassigned"], "id", "type", "reason") == [[2, "job", "skills"]]


def test_the_documented_example_gets_the_documented_answer():
    request, documented = (
        json.loads(shared_file(f"vroom/example_2{end}.json").read_text()) for end in ("", "_sol")
    )
    answer = ours(request)
    keys = ("type", "id", "location_index", "arrival", "duration")
    assert picked(answer["routes"][0]["steps"], *keys) == picked(
        documented["routes"][0]["steps"], *keys
    )
    assert answer["summary"]["cost"] == documented["summary"]["cost"]


@pytest.mark.parametrize("seed", range(25))
def test_vrooms_routes_pass_our_checker_with_its_own_figures(seed):
    document = random_request(seed, 12)
    request, given = vroom.parse(document), their_answer(document)
    saved = vroom.read_answer(request, given)
    plan = timed(saved.problem, saved.steps)
    assert check(saved.problem, plan).ok
    retold = vroom.answer(request, plan)
    totals = ("routes", "unassigned", "setup", "service", "distance", "priority")
    totals += ("delivery", "amount", "pickup")
    assert picked([retold["summary"]], *totals) == picked([given["summary"]], *totals)
    assert retold["summary"].keys() == given["summary"].keys()
    assert not faults(document, retold) + faults(document, given)
    # Each wait rounds the driving before it down, and a break can change where the waits are.
    for key, rounding in (("duration", 3), ("cost", 6)):
        assert retold["summary"][key] == pytest.approx(given["summary"][key], abs=rounding)
    for our_route, their_route in zip(retold["routes"], given["routes"], strict=True):
        assert their_route.keys() == our_route.keys()
        our_steps, their_steps = (
            [step for step in route["steps"] if step["type"] != "break"]
            for route in (our_route, their_route)
        )
        keys = {key for step in their_steps for key in step} - {
            "arrival",
            "waiting_time",
            "duration",
        }
        assert picked(our_steps, *keys) == picked(their_steps, *keys)


@pytest.mark.parametrize("seed", range(25))
def test_vroom_takes_our_routes_as_valid_and_finds_none_better(seed):
    document = random_request(seed, 12)
    answer = ours(document)
    assert not faults(document, answer)
    assert rank(answer) <= rank(their_answer(document))
    for vehicle in document["vehicles"]:
        vehicle.pop("breaks", None)  # VROOM places them greedily, and can miss a way that fits.
    for route in answer["routes"]:
        tasks = [step for step in route["steps"] if step["type"] in ("job", "pickup", "delivery")]
        steps = [{"type": step["type"], "id": step["id"]} for step in tasks]
        document["vehicles"][route["vehicle"] - 1]["steps"] = steps
    assert their_answer(document)["code"] == 0


def test_initial_steps_are_where_the_search_starts():
    document = changed("vehicles.0.steps", [{"type": "job", "id": n} for n in (2, 1)], TOWN)
    request = vroom.parse(document)
    (route,) = solve(request.problem, iterations=0).routes
    assert [step.order for step in route.steps] == ["2", "1"]
    assert [step.get("id") for step in ours(document)["routes"][0]["steps"]] == [None, 1, 2, None]


def test_without_roads_the_answer_says_that_it_is_an_estimate():
    answer = ours(TOWN | {"options": {"g": True}})
    assert answer["summary"]["estimated"]
    # The worked example of the encoded polyline format.
    assert answer["routes"][0]["geometry"] == "_p~iF~ps|U_ulLnnqC_mqNvxq`@"


def test_a_job_with_no_way_to_it_is_left_out_by_id():
    answer = ours(
        {
            "vehicles": [{"id": 1, "start_index": 0}],
            "jobs": [{"id": n, "location_index": n} for n in (1, 2)],
            "matrix": [[0, 5, None], [5, 0, None], [None, None, 0]],
        }
    )
    assert picked(answer["unassigned"], "id", "reason") == [[2, "unreachable"]]
    assert answer["summary"]["cost"] == 5


def test_each_profile_has_its_own_matrix_and_a_vehicles_type_its_own_service():
    answer = ours(
        {
            "vehicles": [
                {"id": 1, "start_index": 0, "type": "fast"},
                {"id": 2, "start_index": 0, "type": "fast", "profile": "bike"},
            ],
            "jobs": [{"id": 1, "location_index": 1, "service_per_type": {"fast": 3, "slow": 8}}],
            "matrices": {
                "car": {"durations": [[0, 9], [9, 0]]},
                "bike": {"durations": [[0, 4], [4, 0]]},
            },
        }
    )
    assert picked(answer["routes"], "vehicle", "cost", "service") == [[2, 4, 3]]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("options", {"g": True}, r"options.g: needs \[lon, lat\] for every place"),
        ("vehicles.0.profile", "boat", "start: is missing, and start_index has no matrices"),
        ("vehicles.0.breaks.0.max_load", [1, 1], r"breaks\[0\].max_load: has 2 amounts"),
        ("vehicles.0.breaks.0.time_windows", [[1, 2]], "breaks: have one that cannot be taken"),
        ("vehicles.0.steps.0", {"type": "job", "id": 1}, r"steps\[1\]: names job 1 again"),
        ("vehicles.0.steps.0", {"type": "break", "id": 9}, "there is no 'break' with id 9"),
        ("matrices.car.distances", None, "per_km: needs distances in matrices, or coordinates"),
        ("vehicles.0.steps.1.id", 2, r"vehicles\[0\].steps: are not a valid route: skills"),
        ("vehicles.0.steps.1.id", 8, "there is no 'job' with id 8"),
        ("vehicles.0.time_window", [9, 1], r"vehicles\[0\].time_window: closes before it opens"),
        ("jobs.0.time_windows", [[0, 1.7e12]], r"time_windows\[0\].latest: .* milliseconds"),
        ("jobs.0.time_windows", [[0, 9], [5, 20]], r"jobs\[0\].time_windows\[1\]: opens before"),
        ("jobs.0.service", -1, r"jobs\[0\].service: is -1"),
        ("jobs.0.service", float("nan"), "service: is not a number"),
        ("jobs.0.priority", 1.5, "priority: must be a whole number"),
        ("jobs.0.delivery", [1, 1], "delivery: has 2 amounts"),
        ("jobs.0.location_index", 5, "location_index: is 5, but must be at most 4"),
        ("jobs.1.id", 1, r"jobs\[1\].id: 1 is the id of another job"),
        ("matrices.car.durations.1.2", -4, r"matrices.car.durations\[1\]\[2\]: is -4"),
        ("matrices.car.durations.1.2", "4", "matrices.car.durations: must be rows of numbers"),
    ],
)
def test_what_is_wrong_is_refused_by_name(path, value, message):
    with pytest.raises(InputError, match=message):
        ours(changed(path, value))


def test_swapped_coordinates_are_refused():
    paris = changed("vehicles.0.start", [2.35, 48.86], TOWN)
    with pytest.raises(InputError, match=r"jobs\[0\].location: .* swapped"):
        vroom.parse(changed("jobs", [{"id": 1, "location": [48.85, 2.37]}], paris))
