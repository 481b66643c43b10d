import pytest

from milkrun import v1
from milkrun.client import CallError, Client
from milkrun.errors import InputError
from milkrun_runtime.access import caller, guard, keys
from milkrun_runtime.access.guard import Guard
from milkrun_runtime.access.keys import KeyRole
from milkrun_runtime.access.settings import AccessSettings

OK, DENIED = "OK", "PERMISSION_DENIED"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "REREAD_SECONDS", 0)
    return tmp_path / "keys.json"


def verdict(checker, key, method="GetFleet", **fields):
    try:
        checker.admit(method, getattr(v1, f"{method}Request")(**fields), key)
    except CallError as error:
        return error.code.name
    return OK


def pings(*vehicles, **fields):
    return [v1.Telemetry(vehicle_id=vehicle, **fields) for vehicle in vehicles]


@pytest.mark.parametrize(
    ("role", "method", "fields", "expected"),
    [
        ("read", "GetRoutes", {}, OK),
        ("read", "GetRoutes", {"fleet_id": "south"}, DENIED),
        ("read", "GetRoutes", {"fleet_id": "nort"}, DENIED),
        ("read", "SubmitOrder", {}, DENIED),
        ("read", "SendTelemetry", {}, DENIED),
        ("orders", "SubmitOrders", {}, OK),
        ("orders", "CancelOrder", {}, OK),
        ("orders", "HoldSlot", {}, OK),
        ("orders", "ListSlots", {}, OK),
        ("orders", "ChangeFleet", {}, DENIED),
        ("read", "HoldSlot", {}, DENIED),
        ("driver", "ChangeRoster", {"vehicle_id": "van"}, DENIED),
        ("driver", "GetFrame", {}, OK),
        ("driver", "GetFrame", {"fleet_id": "south"}, DENIED),
        ("orders", "MoveOrder", {}, DENIED),
        ("orders", "GetPositions", {}, DENIED),
        ("driver", "WatchRoutes", {"vehicle_id": "van"}, OK),
        ("driver", "WatchRoutes", {}, DENIED),
        ("driver", "ReportBreakdown", {"vehicle_id": "other"}, DENIED),
        ("driver", "GetOrder", {}, DENIED),
        ("driver", "SendTelemetry", {"telemetry": pings("van", "van")}, OK),
        ("driver", "SendTelemetry", {"telemetry": pings("van", "other")}, DENIED),
        ("driver", "SendTelemetry", {"telemetry": pings("van", fleet_id="south")}, DENIED),
        ("admin", "RemoveVehicle", {}, OK),
        ("admin", "DeleteFleet", {"fleet_id": "south"}, DENIED),
        ("admin", "CreateFleet", {"fleet": {"id": "north"}}, OK),
        ("admin", "CreateFleet", {"fleet": {}}, DENIED),
        ("admin", "ListPartitions", {}, DENIED),
        ("service", "Solve", {}, OK),
        ("service", "SolveVroom", {}, OK),
        ("service", "PlayFutures", {}, OK),
        ("orders", "PlayFutures", {}, DENIED),
        ("service", "GetRoutes", {}, DENIED),
        ("service", "ReadPastDays", {"fleet_id": "south"}, OK),
        ("read", "SearchOrders", {"vehicle_id": "van"}, OK),
        ("read", "SearchOrders", {"detail": "Ana"}, DENIED),
        ("read", "SearchOrders", {"detail_key": "phone"}, DENIED),
        ("orders", "SearchOrders", {"detail": "Ana"}, OK),
    ],
)
def test_a_key_for_one_fleet_allows_its_role_there(path, role, method, fields, expected):
    key = keys.create(path, KeyRole(role), ("north",), "van" if role == "driver" else "")
    if hasattr(getattr(v1, f"{method}Request")(), "fleet_id"):
        fields = {"fleet_id": "north", **fields}
    assert verdict(Guard(AccessSettings(str(path))), key, method, **fields) == expected


@pytest.mark.parametrize(
    ("methods", "roles"),
    [
        ("GetStory SearchOrders", "read orders admin"),
        ("GetReport ReadDay", "read admin"),
        ("ReadPastDays", "read admin service"),
        ("EraseDetails", "orders admin"),
        ("AddPastDay CreateWebhook ListWebhooks ChangeWebhook DeleteWebhook", "admin"),
        ("ListNotices ResendNotices", "admin"),
    ],
)
def test_who_may_use_the_record_and_only_for_which_fleet(path, methods, roles):
    made = {
        role: keys.create(path, role, ("north",), "van" if role == "driver" else "")
        for role in KeyRole
    }
    checker = Guard(AccessSettings(str(path)))
    for method in methods.split():
        north, south = (
            {
                role
                for role, key in made.items()
                if verdict(checker, key, method, fleet_id=name) == OK
            }
            for name in ("north", "south")
        )
        assert (north, south) == (set(roles.split()), set(roles.split()) & {"service"}), method


@pytest.mark.parametrize(
    ("role", "details", "seen"),
    [
        ("read", False, ""),
        ("read", True, "customer driver link"),
        ("orders", False, "customer link"),
        ("admin", False, "customer driver link"),
    ],
)
def test_who_sees_whose_personal_data(path, role, details, seen):
    key = keys.create(path, KeyRole(role), None, details=details)
    checker = Guard(AccessSettings(str(path)))
    order = {"details": {"name": "customer"}}
    outcome = {"outcome": {"reason": "gate", "photos": ["link"]}}
    answers = {
        "GetFleet": v1.GetFleetResponse(fleet={"vehicles": [{"details": {"name": "driver"}}]}),
        "GetOrder": v1.GetOrderResponse(record={"order": order, "outcomes": [outcome]}),
    }
    shown = str([checker.release(method, each, key) for method, each in answers.items()])
    assert [each for each in ("customer", "driver", "link") if each in shown] == seen.split()
    assert "gate" in shown


def test_a_caller_is_named_by_its_key_and_no_name_passes_for_a_topic(path):
    named = keys.create(path, KeyRole.READ, None, name="topic:orders")
    nameless = keys.create(path, KeyRole.READ, None)

    def asked_by(keys_file, key):
        verdict(Guard(AccessSettings(keys_file)), key)
        return caller.asked_by()

    assert asked_by(str(path), named) == "key:topic:orders" != caller.sender_on("orders")
    assert asked_by(str(path), nameless) == f"key:{keys.id_of(nameless)}"
    assert asked_by("", named) == "call"


def test_a_producer_cannot_pass_for_a_key_by_a_header_of_its_own(path):
    key = keys.create(path, KeyRole.READ, None, name="app")
    checker = Guard(AccessSettings(str(path)))
    verdict(checker, key)
    seal, key_id = caller.seal(b"report"), keys.id_of(key).encode()

    def sender(header, value=b"report"):
        return caller.sealed_by(header, value, "telemetry", checker.grant_of)

    assert sender(seal) == "key:app"
    others = {sender(each) for each in (None, b"key:app", key_id, key_id + b":00", b"\xff")}
    assert others | {sender(seal, b"another report")} == {"topic:telemetry"}


def test_only_the_very_key_is_known_and_only_until_it_is_revoked(path):
    key = keys.create(path, KeyRole.READ, None)
    checker = Guard(AccessSettings(str(path)))
    stored = keys.read(path)[keys.id_of(key)].sha256
    others = [None, "", key[:-43] + "A" * 43, key + "A", stored, "é"]
    assert {verdict(checker, other) for other in others} == {"UNAUTHENTICATED"}
    assert verdict(checker, key) == OK
    later = keys.create(path, KeyRole.READ, None)
    keys.revoke(path, key)
    assert (verdict(checker, key), verdict(checker, later)) == ("UNAUTHENTICATED", OK)


def test_without_its_file_a_service_lets_nobody_in(path):
    key = keys.create(path, KeyRole.READ, None)
    checker, text = Guard(AccessSettings(str(path))), path.read_text()
    path.unlink()
    assert verdict(checker, key) == "UNAVAILABLE"
    with pytest.raises(InputError, match="No such file"):
        Guard(AccessSettings(str(path)))
    path.write_text(text)
    assert verdict(checker, key) == OK


def test_each_key_has_its_own_rate(path, monkeypatch):
    busy, quiet = (keys.create(path, KeyRole.READ, None) for _ in range(2))
    monkeypatch.setattr(guard.time, "monotonic", lambda: now)
    now = 100.0
    checker = Guard(AccessSettings(str(path), max_calls_per_second=5))
    assert [verdict(checker, busy) for _ in range(6)] == [OK] * 5 + ["RESOURCE_EXHAUSTED"]
    assert verdict(checker, quiet) == OK
    now += 0.21
    assert [verdict(checker, busy) for _ in range(2)] == [OK, "RESOURCE_EXHAUSTED"]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "dispatch.example", "127.example"])
def test_a_wider_address_needs_keys_or_the_flag(host):
    with pytest.raises(InputError, match="MILKRUN_ALLOW_UNAUTHENTICATED=true"):
        AccessSettings().check_exposure(host)
    AccessSettings(keys_file="keys.json").check_exposure(host)
    AccessSettings(allow_unauthenticated=True).check_exposure(host)


def test_half_a_tls_setup_or_a_bad_file_is_refused_by_name(tmp_path):
    (junk := tmp_path / "junk.pem").write_text("junk")
    with pytest.raises(InputError, match="MILKRUN_TLS_CLIENT_CA_FILE: needs"):
        AccessSettings(tls_client_ca_file=str(junk))
    with pytest.raises(InputError, match="MILKRUN_TLS_CERT_FILE: must be PEM"):
        AccessSettings(tls_cert_file=str(junk), tls_key_file=str(junk)).server_context()


@pytest.mark.parametrize(
    "use", [lambda key: AccessSettings(api_key=key), lambda key: Client(key=key)]
)
def test_a_malformed_key_is_not_quoted_in_its_error(use):
    with pytest.raises(InputError) as refused:
        use("secret\n")
    assert "secret" not in str(refused.value)
