"""All the services behind mutual TLS and keys."""

import contextlib
import functools
import http.client
import ssl
from types import SimpleNamespace

import grpc
import pytest
import trustme
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc

from milkrun import v1
from milkrun.client import CallError, Tls
from milkrun.client.channel import Endpoint
from milkrun.dispatch.events import Phase, Report
from milkrun.model import Window
from milkrun.v1 import (
    estimator_pb2,
    forecast_pb2,
    intake_pb2,
    recorder_pb2,
    scheduler_pb2,
    solver_pb2,
    tracker_pb2,
    webhooks_pb2,
)
from milkrun_runtime.access import keys
from milkrun_runtime.access.keys import KeyRole
from milkrun_runtime.access.roles import METHODS_OF
from milkrun_runtime.local.stack import Stack
from tests.live_fleets import client_of, new_fleet, refusal, van, visit
from tests.waiting import eventually

METHODS = [
    method
    for module in (
        intake_pb2,
        scheduler_pb2,
        solver_pb2,
        tracker_pb2,
        estimator_pb2,
        recorder_pb2,
        webhooks_pb2,
        forecast_pb2,
    )
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
]


def issue(authority, folder, name):
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
    issued.private_key_pem.write_to_path(folder / f"{name}.key")
    return Tls(folder / "ca.pem", folder / f"{name}.pem", folder / f"{name}.key")


@pytest.fixture(scope="module")
def secured(new_settings, tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    own, path = issue(authority, folder, "service"), folder / "keys.json"
    made = {
        "service": keys.create(path, KeyRole.SERVICE, ()),
        "admin": keys.create(path, KeyRole.ADMIN, None),
        "south": keys.create(path, KeyRole.ADMIN, ("south",)),
        "orders": keys.create(path, KeyRole.ORDERS, ("north",), name="shop"),
        "driver": keys.create(path, KeyRole.DRIVER, ("east",), "van", name="app"),
        "read": keys.create(path, KeyRole.READ, ("north",)),
        "revoked": keys.create(path, KeyRole.READ, ("north",)),
    }
    environment = {
        "MILKRUN_KEYS_FILE": str(path),
        "MILKRUN_API_KEY": made["service"],
        "MILKRUN_TLS_CERT_FILE": str(own.cert_file),
        "MILKRUN_TLS_KEY_FILE": str(own.key_file),
        "MILKRUN_TLS_CA_FILE": str(own.ca_file),
        "MILKRUN_TLS_CLIENT_CA_FILE": str(own.ca_file),
    }
    tls = issue(authority, folder, "client")
    with Stack(new_settings(partitions=1), folder, environment=environment) as stack:
        with client_of(stack, key=made["admin"], tls=tls) as admin:
            for name in ("north", "south"):
                admin.create_fleet(new_fleet(id=name), search_time=0.05)
            yield SimpleNamespace(stack=stack, keys=made, path=path, tls=tls, admin=admin)
        logs = "".join(service.log.read_text() for service in stack)
    assert [name for name, key in made.items() if key[-43:] in logs] == []


def doors_to(method):
    name = method.containing_service.name.removesuffix("Service").lower()
    both = ["recorder", "intake"]
    return {"recorder": both, "webhook": both, "forecast": ["solver"]}.get(name, [name])


def status_of(secured, door, method, key, **fields):
    service, address = method.containing_service, secured.stack.address(door)
    endpoint = Endpoint(address, key, secured.tls)
    request = GetMessageClass(method.input_type)(**fields).SerializeToString()
    with endpoint.channel() as channel:
        call = channel.stream_stream(f"/{service.full_name}/{method.name}")
        try:
            list(call(iter([request]), metadata=endpoint.metadata, timeout=60))
        except grpc.RpcError as error:
            return error.code().name
    return "OK"


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_call_of_every_service_checks_its_key(secured, method):
    assert method.name in METHODS_OF[KeyRole.ADMIN]
    for door in doors_to(method):
        status = functools.partial(status_of, secured, door, method)
        assert status(None) == "UNAUTHENTICATED"
        assert status(secured.keys["admin"]) in ("OK", "INVALID_ARGUMENT")
        if "fleet_id" in method.input_type.fields_by_name:
            assert status(secured.keys["south"], fleet_id="north") == "PERMISSION_DENIED"


def test_the_record_names_the_key_that_asked_and_hides_details_from_one_that_only_reads(secured):
    def connected(name):
        return client_of(secured.stack, key=secured.keys[name], tls=secured.tls)

    details = (("phone", "0612"),)
    with connected("orders") as shop, connected("read") as board:
        shop.submit("north", visit("single", details=details))
        shop.submit_many("north", [visit("streamed")])
        secured.admin.cancel("north", "single")
        admin = f"key:{keys.id_of(secured.keys['admin'])}"
        asked = [each.asked_by for each in shop.story("north", "single").entries]
        assert (asked[0], asked[-1]) == ("key:shop", admin)
        assert shop.story("north", "streamed").entries[0].asked_by == "key:shop"

        def all_seen_by(client):
            live = client.order("north", "single"), next(client.watch("north", with_orders=True))
            recorded = client.story("north", "single"), client.search("north")
            return ["0612" in repr(each) for each in (*live, *recorded, client.history("north"))]

        assert (all_seen_by(secured.admin), all_seen_by(board)) == ([True] * 5, [False] * 5)
        assert refusal(board.search, "north", detail="0612") == ("PERMISSION_DENIED", "detail")


def test_a_driver_sees_the_details_of_its_stop_and_is_named_for_its_report(secured):
    admin, details = secured.admin, (("phone", "0612"),)
    admin.create_fleet(new_fleet(van("van", shift=Window()), id="east"), search_time=0)
    admin.submit("east", visit("a", details=details))
    with client_of(secured.stack, key=secured.keys["driver"], tls=secured.tls) as app:
        (stop,) = eventually(lambda: app.routes("east", "van")[0].committed)
        now = admin.fleet("east").clock.now()
        app.send_telemetry("east", [Report("van", Phase.FINISHED, now, stop.sequence)])
    eventually(lambda: admin.order("east", "a").closed is not None)
    assert (stop.details, admin.story("east", "a").entries[-1].asked_by) == (details, "key:app")


def test_the_scheduler_reaches_the_solver_with_its_own_key_and_certificate(secured):
    assert secured.admin.submit("north", visit("solved")).accepted
    (solver,) = secured.stack.services["solver"]
    eventually(lambda: 'code="OK",method="Solve"' in solver.get("/metrics")[1])


def test_a_key_sees_only_its_fleets_and_cannot_leave_them_in_mid_stream(secured):
    key = secured.keys["orders"]
    with client_of(secured.stack, key=key, tls=secured.tls) as client:
        assert client.fleet_ids() == ["north"]
    order = {"id": "smuggled", "task": {"place": {}}}
    requests = [v1.SubmitOrdersRequest(fleet_id=name, order=order) for name in ("north", "south")]
    endpoint = Endpoint(secured.stack.address(), key, secured.tls)
    with endpoint.channel() as channel:
        call = channel.stream_stream("/milkrun.v1.IntakeService/SubmitOrders")
        stream = call((each.SerializeToString() for each in requests), metadata=endpoint.metadata)
        assert v1.SubmitOrdersResponse.FromString(next(stream)).decision.accepted
        with pytest.raises(grpc.RpcError, match="PERMISSION_DENIED"):
            next(stream)
    assert secured.admin.orders("south") == []


def test_revoking_a_key_ends_its_watch(secured):
    def is_refused():
        with contextlib.suppress(CallError):
            return not client.fleet_ids()
        return True

    with client_of(secured.stack, key=secured.keys["revoked"], tls=secured.tls) as client:
        updates = client.watch("north")
        next(updates)
        keys.revoke(secured.path, secured.keys["revoked"])
        eventually(is_refused)
        secured.admin.submit("north", visit("unseen"))
        seen = []
        assert refusal(seen.extend, updates)[0] == "UNAUTHENTICATED"
    assert "unseen" not in str(seen)


def health_of(secured, tls):
    with Endpoint(secured.stack.address(), tls=tls).channel() as channel:
        try:
            health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=60)
        except grpc.RpcError as error:
            return error.code().name
    return "OK"


def test_only_a_certificate_from_the_authority_gets_a_connection(secured):
    stranger = issue(trustme.CA(), secured.path.parent, "stranger")
    assert health_of(secured, secured.tls) == "OK"
    for tls in (None, Tls(secured.tls.ca_file), stranger):
        assert health_of(secured, tls) == "UNAVAILABLE"


def test_http_is_no_way_round(secured):
    def status(path, key, with_certificate=True):
        context = ssl.create_default_context(cafile=secured.tls.ca_file)
        if with_certificate:
            context.load_cert_chain(secured.tls.cert_file, secured.tls.key_file)
        port = secured.stack.settings.http_port
        with contextlib.closing(
            http.client.HTTPSConnection("127.0.0.1", port, context=context)
        ) as web:
            web.request("GET", path, headers={"Authorization": f"Bearer {key}"})
            return web.getresponse().status

    for name in ("routes", "positions", "report?format=csv", "history?times=seconds", "webhooks"):
        path = f"/v1/fleets/north/{name}"
        named = ("admin", "south", "orders")
        assert [status(path, secured.keys[name]) for name in named] == [200, 403, 403]
        assert status(path, "none") == 401
    with pytest.raises(OSError):
        status("/v1/fleets", secured.keys["admin"], with_certificate=False)
