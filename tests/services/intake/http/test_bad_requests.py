import pytest

from milkrun_intake.http.routes import MAX_BATCH, SMALL_BODY
from tests.http_api import order_json


@pytest.fixture(scope="module")
def fleet(api):
    return api.new_fleet()


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (b"{", "body"),
        (b"[]", "body"),
        (b"\xff\xfe{}", "body"),
        pytest.param(b"[" * 100_000, "body", id="deep"),
        pytest.param(b'{"order": {"priority": ' + b"9" * 5_000 + b"}}", "body", id="long number"),
        (b'{"order": {"id": "\\ud800"}}', "body"),
        (b'{"order": {"id": "a", "id": "b"}}', "id"),
        (b"", "order"),
        (b'{"fleet_id": "another", "order": {}}', "fleet_id"),
        (b'{"order": {"id": "a", "task": {"place": {"x": NaN}}}}', "order.task.place.x"),
    ],
)
def test_a_bad_body_is_refused_by_field(api, fleet, body, field):
    assert api.refusal("POST", f"{fleet}/orders", data=body) == (400, "INVALID_ARGUMENT", field)


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("vehicle=west", "vehicle"),
        ("vehicle_id=west&vehicle_id=east", "vehicle_id"),
        ("with_orders=maybe", "with_orders"),
    ],
)
def test_a_bad_query_is_refused_by_name(api, fleet, query, field):
    assert api.refusal("GET", f"{fleet}/routes/events?{query}") == (400, "INVALID_ARGUMENT", field)


def test_sizes_are_limited(api, fleet):
    assert api.refusal("POST", f"{fleet}/orders", data=b" " * (SMALL_BODY + 1))[0] == 413
    unannounced = (b" " * SMALL_BODY for _ in range(2))
    assert api.refusal("POST", f"{fleet}/orders", data=unannounced)[0] == 413
    assert api.refusal("POST", f"{fleet}/order-batches", [{}] * (MAX_BATCH + 1))[0] == 400


def test_wrong_paths_and_verbs_get_json_too(api):
    assert api.refusal("GET", "/v1/lorries")[:2] == (404, "NOT_FOUND")
    assert api.refusal("PATCH", "/v1/fleets")[:2] == (405, "UNIMPLEMENTED")


@pytest.mark.parametrize(
    "headers",
    [{"Origin": "https://elsewhere.example"}, {"Origin": "null"}, {"Host": "elsewhere.example"}],
)
def test_another_sites_page_cannot_use_the_api(api, fleet, headers):
    refused = api.refusal("POST", f"{fleet}/orders", order_json("forged"), headers=headers)
    assert refused[:2] == (403, "PERMISSION_DENIED")
    assert api("GET", f"{fleet}/orders", headers={"Origin": api.address})["records"] == []
