"""Each key has VROOM's meaning, and what VROOM lets pass is no fault."""

import json

import pytest

from milkrun.formats import vroom
from milkrun.model import Plan
from tests.formats.vroom_requests import city, job, on_a_line, ours, picked, shipment


def totals(document, *keys):
    return picked([ours(document)["summary"]], *keys)[0]


def test_waiting_costs_nothing_under_a_limit_on_distance():
    vans = [{"max_distance": 9000, "costs": {"fixed": 900}}] * 2
    jobs = [job(1, time_windows=[[0, 100]]), job(2, time_windows=[[30_000, 31_000]])]
    assert totals(on_a_line(vans, jobs), "routes", "cost") == [1, 900 + 240]


def test_high_priorities_are_compared_exactly():
    jobs = [job(1, priority=7), job(4, priority=8)]
    request = on_a_line([{"max_tasks": 3}], jobs, [shipment(1, 2, priority=99)])
    assert totals(request, "priority") == [2 * 99 + 8]


def test_a_shipment_counts_as_two_tasks():
    request = on_a_line([{"max_tasks": 2}], [job(1, priority=6)], [shipment(3, 4, priority=3)])
    assert picked(ours(request)["unassigned"], "type") == [["job"]]


@pytest.mark.parametrize(("jobs", "ends"), [((3, 4), (1, 2)), ((1, 2), (3, 4))])
def test_cost_decides_between_a_shipment_and_two_jobs(jobs, ends):
    request = on_a_line([{"max_tasks": 2}], map(job, jobs), [shipment(*ends)])
    assert totals(request, "unassigned", "cost") == [2, 240]


def test_jobs_that_can_be_reached_only_through_each_other_are_served():
    request = on_a_line([{"time_window": [0, 50]}], map(job, range(1, 5)))
    ring = [[0 if a == b else 7 if b == (a + 1) % 5 else 9999 for b in range(5)] for a in range(5)]
    request["matrices"] = {"car": {"durations": ring}}
    assert totals(request, "unassigned", "cost") == [0, 35]


@pytest.mark.parametrize(
    ("seconds", "metres", "farthest"), [(240, 9000, 2), (9000, 1000, 1), (360, 3000, 3)]
)
def test_both_limits_hold_beside_every_rate(seconds, metres, farthest):
    costs = {"fixed": 5, "per_hour": 7200, "per_km": 10, "per_task_hour": 1800}
    van = {"max_travel_time": seconds, "max_distance": metres, "costs": costs}
    request = on_a_line([van], (job(place, service=40) for place in range(1, 5)))
    assert totals(request, "unassigned", "cost") == [4 - farthest, 5 + farthest * (240 + 10 + 20)]


def test_the_rate_for_tasks_covers_breaks_and_chooses_the_vehicle():
    paid = {"costs": {"per_task_hour": 3600}, "breaks": [{"id": 1, "service": 100}]}
    request = on_a_line([paid, {"costs": {"fixed": 60}}], [job(1, service=10)])
    assert picked(ours(request)["routes"], "vehicle", "cost") == [[2, 180]]


@pytest.mark.parametrize(("limit", "cost"), [(300, 3), (299, 15)])
def test_a_costs_matrix_goes_with_a_limit_on_distance(limit, cost):
    request = on_a_line([{"max_distance": limit}], [job(1), job(2)])

    def ring(ahead, back):
        return [[0, ahead, back], [back, 0, ahead], [ahead, back, 0]]

    tables = {"durations": ring(9, 9), "distances": ring(100, 10), "costs": ring(1, 5)}
    assert totals(request | {"matrices": {"car": tables}}, "unassigned", "cost") == [0, cost]


def test_breaks_are_sorted_and_keep_their_windows_and_loads():
    late = {"id": 1, "service": 9, "time_windows": [[900, 910]]}
    empty = {"id": 2, "service": 9, "time_windows": [[400, 410], [10, 20]], "max_load": [0]}
    request = on_a_line([{"capacity": [3], "breaks": [late, empty]}], [job(2, delivery=[2])])
    steps = ours(request)["routes"][0]["steps"]
    rests = [step for step in steps if step["type"] == "break"]
    assert [(s["id"], s["arrival"] + s["waiting_time"]) for s in rests] == [(2, 410), (1, 900)]


def test_types_differ_by_case_and_select_service_and_setup():
    vans = [{"type": name, "time_window": [0, 150]} for name in ("van", "Van", "")]
    task = job(1, service=99, service_per_type={"Van": 8, "bus": 0}, setup_per_type={"Van": 3})
    routes = ours(on_a_line(vans, [task]))["routes"]
    assert picked(routes, "vehicle", "service", "setup") == [[2, 8, 3]]


def test_a_vehicle_leaves_late_enough_not_to_wait_further_on():
    jobs = [job(1, time_windows=[[0, 4000]]), job(2, time_windows=[[5000, 6000]])]
    (route,) = ours(on_a_line([{"end_index": 4}], jobs))["routes"]
    assert (route["steps"][0]["arrival"], route["waiting_time"]) == (3940, 940)


def test_of_two_plans_of_one_cost_that_with_fewer_vehicles_wins():
    vans = [{"costs": {"per_hour": 0}}] * 4
    assert totals(on_a_line(vans, map(job, range(1, 5))), "routes", "duration") == [1, 480]


@pytest.mark.parametrize(
    ("van", "task", "more", "noted"),
    [
        ({"plate": "X"}, {}, {}, "vehicles[].plate"),
        ({}, {"servce": 5}, {}, "jobs[].servce"),
        ({"profile": ""}, {"location": [652_000, 6_860_000, 35]}, {}, None),
        ({"time_window": [0, 999, 5]}, {"time_windows": []}, {}, None),
        ({"capacity": [1]}, {"amount": [5], "pickup": [0]}, {}, "jobs[].amount"),
        ({"steps": [{"type": "job", "id": 1, "service_at": 7}]}, {}, {}, None),
        ({}, {}, {"matrix": [[0]]}, "matrix"),
        ({}, {}, {"options": {"l": 0.5, "t": 2, "x": 1, "g": False, "c": False}}, None),
        ({}, {}, {"options": {"l": "5"}}, "options.l"),
        ({}, {}, {"options": []}, "options"),
    ],
)
def test_what_vroom_lets_pass_changes_nothing(van, task, more, noted):
    summary = ours(on_a_line([van], [job(1, **task), job(2, **task)], **more))["summary"]
    assert (summary["cost"], summary["unassigned"]) == (240, 0)
    assert [note.split()[0] for note in summary.get("notes", ())] == [noted] * bool(noted)


def test_matrices_may_differ_in_size_and_those_of_no_vehicle_play_no_part():
    request = on_a_line([{}], [job(1)])
    request["matrices"]["car"]["distances"] = [[0, 8], [8, 0]]
    request["matrices"] |= {"bus": {"durations": [[0]]}, "version": 3}
    assert totals(request, "cost", "distance") == [120, 16]


def test_a_large_matrix_under_an_unknown_key_is_no_fault():
    request = on_a_line([{}], [job(1)], cache={"durations": [[123_456] * 100] * 100})
    reader = vroom.DocumentReader()
    reader.feed(json.dumps(request).encode())
    assert totals(reader.document(), "cost") == [120]


def test_heights_and_indices_without_matrices_play_no_part():
    plain, request = city(4), city(4)
    for at, task in enumerate(request["jobs"]):
        task |= {"location": [*task["location"], 120], "location_index": 7 + at}
    assert totals(request, "cost", "distance") == totals(plain, "cost", "distance")


def test_what_matrices_lack_is_measured_from_the_coordinates():
    van = {"start": [7.0, 45.0], "end": [7.0, 45.0], "costs": {"per_km": 1}}
    request = on_a_line([van, van | {"profile": "bike"}], [job(3, location=[7.0, 45.01])])
    del request["matrices"]["car"]["distances"]
    assert totals(request, "duration", "distance", "estimated") == [360, 2892, True]
    request["vehicles"][0]["max_tasks"] = 0
    assert totals(request, "duration") == [2 * 344]


@pytest.mark.parametrize(("options", "limit"), [({}, 1), ({"l": 7}, 7), ({"l": 900}, 60)])
def test_a_requests_own_limit_replaces_that_of_the_service(options, limit):
    asked = []

    def search(_, seconds):
        asked.append(seconds)
        return Plan((), {})

    vroom.answered(vroom.parse(on_a_line([{}], [job(1)], options=options)), search, 1)
    assert sum(asked) == pytest.approx(limit)


def test_a_shipment_is_reached_through_jobs_where_there_is_no_direct_way():
    request = on_a_line([{}], [job(1), job(3)], [shipment(2, 4)])
    ring = [[0 if a == b else 7 if b == (a + 1) % 5 else None for b in range(5)] for a in range(5)]
    request["matrices"] = {"car": {"durations": ring}}
    assert totals(request, "unassigned", "cost") == [0, 35]
