import pytest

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
    [("", {"depots": []}, "depots"), ("?time_limit=nan", {}, "time_limit"), ("?x=5", {}, "x")],
)
def test_what_is_not_honoured_is_refused_by_name(api, query, change, named):
    response = api.send("POST", f"/v1/vroom{query}", REQUEST | change)
    assert (response.status_code, response.json()["code"]) == (400, 2)
    assert response.json()["error"].startswith(named)
