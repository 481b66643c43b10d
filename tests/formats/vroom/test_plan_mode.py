import random

import pytest

from milkrun.errors import InputError
from milkrun_loadtest.benchmarks.vroom import their_answer
from milkrun_loadtest.benchmarks.vroom.requests import random_request
from tests.formats.vroom_requests import job, on_a_line, ours, picked, shipment

PLAN_MODE = {"options": {"c": True}}
TIMING = ("delay", "lead_time")


def step(kind, number=None, **more):
    return {"type": kind, "id": number, **more}


def causes(entry):
    return {each["cause"]: each.get("duration") for each in entry["violations"]}


def test_every_rule_that_is_broken_is_named_where_it_is_broken():
    steps = [step("start", service_at=90), step("delivery", 2), step("break", 1), step("job", 4)]
    van = {"capacity": [2], "time_window": [100, 500], "steps": steps, "max_tasks": 1}
    van |= {"max_travel_time": 400, "max_distance": 1500}
    van["breaks"] = [{"id": 1, "max_load": [1]}, {"id": 2, "time_windows": [[0, 1]]}]
    jobs = [job(4, delivery=[3], skills=[1], time_windows=[[0, 300]]), job(1)]
    answer = ours(
        on_a_line([van, {"capacity": [2]}], jobs, [shipment(3, 2, amount=[1])], **PLAN_MODE)
    )
    (route,) = answer["routes"]
    assert [(each["arrival"], causes(each)) for each in route["steps"]] == [
        (90, {"lead_time": 10, "load": None}),
        (210, {"precedence": None}),
        (210, {"max_load": None}),
        (330, {"delay": 30, "skills": None, "max_tasks": None, "max_distance": None}),
        (570, {"delay": 70, "max_travel_time": None, "max_distance": None}),
    ]
    assert causes(answer["summary"]) == causes(route)
    assert causes(route)["delay"] == 100 and "missing_break" in causes(route)
    assert picked(answer["unassigned"], "type", "id") == [["job", 1], ["pickup", 3]]


def test_a_vehicle_leaves_early_once_to_spare_two_delays():
    van = {"time_window": [1000, 9000], "steps": [step("job", 1), step("job", 2)]}
    jobs = [job(1, time_windows=[[0, 1040]]), job(2, time_windows=[[0, 1100]])]
    assert causes(ours(on_a_line([van], jobs, **PLAN_MODE))["summary"]) == {"lead_time": 20}


def test_the_window_that_makes_the_route_shortest_is_chosen():
    epoch = 1_700_000_000
    first = job(1, time_windows=[[epoch, epoch + 10], [epoch + 900, epoch + 910]])
    jobs = [first, job(2, time_windows=[[epoch + 1000, epoch + 2000]])]
    van = {"steps": [step("job", 1), step("job", 2)]}
    (route,) = ours(on_a_line([van], jobs, **PLAN_MODE))["routes"]
    assert (route["steps"][0]["arrival"], route["waiting_time"]) == (epoch + 850, 30)


def test_forced_times_that_cannot_be_kept_are_a_fault():
    van = {"steps": [step("job", 1, service_after=500), step("job", 2, service_before=559)]}
    with pytest.raises(InputError, match=r"vehicles\[0\].steps: cannot keep their service_at"):
        ours(on_a_line([van], [job(1), job(2)], **PLAN_MODE))


def with_shuffled_steps(seed):
    request, chance = random_request(seed, 10) | PLAN_MODE, random.Random(seed)
    tasks = [("job", each["id"]) for each in request["jobs"]]
    tasks += [(k, each[k]["id"]) for each in request["shipments"] for k in ("pickup", "delivery")]
    chance.shuffle(tasks)
    for at, van in enumerate(request["vehicles"]):
        own = tasks[at :: len(request["vehicles"])]
        for rest in van.get("breaks", ()) if own else ():
            own.insert(chance.randint(0, len(own)), ("break", rest["id"]))
        van["steps"] = [step(*key) for key in own]
    return request


def figures(route):
    """The time outside windows, the time away, and the other violations of each step."""
    missed = sum(causes(route).get(cause, 0) for cause in TIMING)
    others = [
        causes(each).keys() - set(TIMING) for each in route["steps"] if each["type"] != "break"
    ]
    return missed, route["steps"][-1]["arrival"] - route["steps"][0]["arrival"], others


@pytest.mark.parametrize("seed", range(30))
def test_given_routes_get_vrooms_violations_or_less(seed):
    request = with_shuffled_steps(seed)
    routes = zip(ours(request)["routes"], their_answer(request)["routes"], strict=True)
    for our_route, their_route in routes:
        (missed, away, others), theirs = figures(our_route), figures(their_route)
        rounding = len(our_route["steps"])
        assert others == theirs[2]
        assert missed <= theirs[0] + rounding
        assert missed < theirs[0] - rounding or away <= theirs[1] + rounding
        assert our_route["cost"] == pytest.approx(their_route["cost"], abs=rounding)
