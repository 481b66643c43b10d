from urllib.parse import quote

import pytest

from milkrun_intake.http.routes import ROUTES
from milkrun_intake.operations import METHODS
from tests.http_api import events_of, order_json, van_json
from tests.live_fleets import DAWN, refusal, visit
from tests.waiting import eventually


def test_every_public_method_has_one_route():
    assert sorted(route.method for route in ROUTES) == sorted(METHODS)


def test_an_order_from_quote_to_cancellation(api, fleet):
    slots = [{"earliest": 0, "latest": 5}, {"earliest": DAWN, "latest": DAWN + 2_000}]
    [offer] = api("POST", f"{fleet}/quotes", order_json("a") | {"slots": slots})["offers"]
    decision = api("POST", f"{fleet}/orders", order_json("a") | {"slot": offer["slot"]})["decision"]
    assert (decision["vehicle_id"], decision["promise"]) == ("west", slots[1])

    api("POST", f"{fleet}/orders/a/change", {"place": {"x": 20}})
    api("POST", f"{fleet}/orders/a/move", {"vehicle_id": "east"})
    [route] = api("GET", f"{fleet}/routes?vehicle_id=east")["routes"]
    assert [(stop["order_id"], stop["place"]["x"]) for stop in route["stops"]] == [("a", 20)]

    api("POST", f"{fleet}/orders/a/cancel")
    [record] = api("GET", f"{fleet}/orders")["records"]
    assert record == api("GET", f"{fleet}/orders/a")["record"]
    assert record["status"] == "ORDER_STATUS_CANCELLED"


def test_a_fleet_from_creation_to_deletion(api, fleet):
    api("POST", f"{fleet}/vehicles", {"vehicle": van_json("north", 5)})
    api("PUT", f"{fleet}/vehicles/north", {"vehicle": {"start": {"x": 7}}})
    api("DELETE", f"{fleet}/vehicles/east?request_id=once")
    api("POST", f"{fleet}/vehicles/west/breakdown")
    api("POST", f"{fleet}/traffic", {"periods": [{"start": DAWN, "factor": 2}]})
    found = api("GET", fleet)["fleet"]
    assert {van["id"]: van["start"]["x"] for van in found["vehicles"]} == {"west": 0, "north": 7}
    assert found["traffic"] == [{"start": DAWN, "factor": 2}]
    assert found["id"] in api("GET", "/v1/fleets")["fleet_ids"]
    api("POST", f"{fleet}/end-day")
    api("DELETE", fleet)
    assert api.refusal("GET", fleet)[:2] == (404, "NOT_FOUND")


def test_a_rejection_is_a_decision_that_says_false(api, fleet):
    decision = api("POST", f"{fleet}/orders", order_json("a", skills=["crane"]))["decision"]
    assert (decision["accepted"], decision["reason"]) == (False, "REASON_SKILLS")


def test_a_batch_is_answered_in_order_and_a_bad_order_does_not_end_it(api, fleet):
    batch = [order_json(f"order-{number}", number) for number in range(70)]
    batch[3]["order"]["load"] = [-1]
    outcomes = api("POST", f"{fleet}/order-batches", batch)
    assert [each["order_id"] for each in outcomes] == [each["order"]["id"] for each in batch]
    assert outcomes.pop(3)["failure"]["field"] == "order.load[0]"
    assert all(each["decision"]["accepted"] for each in outcomes)


def test_a_drivers_reports_serve_an_order_and_teach_the_estimator(api):
    fleet = api.new_fleet(opens=0)
    api("POST", f"{fleet}/orders", order_json("a", 1))
    west = f"{fleet}/routes?vehicle_id=west"
    [stop] = eventually(lambda: api("GET", west)["routes"][0]["committed"])
    report = {"vehicle_id": "west", "sequence": stop["sequence"], "place": {"x": 1}}
    began = stop["not_before"] + 1
    reports = [
        report | {"phase": "PHASE_STARTED", "time": began},
        report | {"phase": "PHASE_FINISHED", "time": began + 2},
    ]
    api("POST", f"{fleet}/telemetry", {"telemetry": reports})
    eventually(lambda: api("GET", f"{fleet}/orders/a")["record"]["status"].endswith("SERVED"))
    [position] = eventually(lambda: api("GET", f"{fleet}/positions")["positions"])
    assert (position["vehicle_id"], position["place"]["x"]) == ("west", 1)
    [estimate] = eventually(lambda: api("GET", f"{fleet}/estimates")["estimates"])
    assert (estimate["scope"], estimate["count"]) == ("fleet", "1")


def test_routes_arrive_as_server_sent_events(api, fleet):
    with api.send("GET", f"{fleet}/routes/events?with_orders=true", stream=True) as response:
        assert response.headers["Content-Type"] == "text/event-stream"
        events = events_of(response)
        name, first = next(events)
        assert (name, first["snapshot"]) == ("message", True)
        api("POST", f"{fleet}/orders", order_json("a"))
        change = next(data for _, data in events if data["decisions"])
        assert change["decisions"][0]["order_id"] == "a"
        assert int(change["revision"]) > int(first["revision"])


def test_a_stream_that_fails_says_why_in_its_last_event(api, fleet):
    with api.send("GET", f"{fleet}/routes/events", stream=True) as response:
        events = events_of(response)
        next(events)
        api("DELETE", fleet)
        *_, (name, error) = events
    assert (name, error["code"]) == ("failure", "NOT_FOUND")


@pytest.mark.parametrize("name", ["a/b", "50% {off}?#", "é 東京+", "<b>&amp;", "a%2Fb"])
def test_any_id_can_stand_in_a_path(api, name):
    fleet = api.new_fleet(name)
    api("POST", f"{fleet}/orders", order_json(name))
    assert api("GET", f"{fleet}/orders/{quote(name, safe='')}")["record"]["order"]["id"] == name


def test_errors_are_those_of_grpc(api, fleet, client):
    fleet_id = fleet.rpartition("/")[2]
    api("POST", f"{fleet}/orders", order_json("a"))
    for status, body, order in [
        (400, order_json("b", priority=101), visit("b", priority=101)),
        (409, order_json("a", 11), visit("a", 11)),
    ]:
        expected = refusal(client.submit, fleet_id, order)
        assert api.refusal("POST", f"{fleet}/orders", body) == (status, *expected)
    assert api.refusal("DELETE", fleet) == (409, *refusal(client.delete_fleet, fleet_id))
    missing = refusal(client.routes, "absent")
    assert api.refusal("GET", "/v1/fleets/absent/routes/events") == (404, *missing)
