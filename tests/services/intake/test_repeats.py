"""Every call that changes something, sent again because its answer was lost."""

import asyncio
import contextlib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from milkrun.client import AsyncClient, Client
from milkrun.model import Objective, Place, Policy, RosterException, Slot, Traffic, Window
from milkrun.tracking import Ping
from milkrun_intake.events import BODIES
from milkrun_intake.http.routes import ROUTES
from tests.http_api import Api, order_json, van_json
from tests.live_fleets import DAWN, new_fleet, refusal, van, visit

DAY = 86_400
WRITES = {*BODIES, "HoldSlot", "SubmitOrders", "SendTelemetry"}


class LossyLink(grpc.GenericRpcHandler):
    """Passes every call on, and loses the answer to each request the first time that it comes."""

    def __init__(self, intake, tracker):
        self._intake, self._tracker = intake, tracker
        self.sent = Counter()

    def service(self, details):
        channel = self._tracker if "Tracker" in details.method else self._intake

        def pass_on(requests, context):
            requests = tuple(requests)
            try:
                answers = list(channel.stream_stream(details.method)(iter(requests)))
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())
            call = details.method.rpartition("/")[2], requests
            self.sent[call] += 1
            if self.sent[call] == 1:
                yield from answers[:-1]
                context.abort(grpc.StatusCode.UNAVAILABLE, "the answer was lost")
            yield from answers

        return grpc.stream_stream_rpc_method_handler(pass_on)


@pytest.fixture
def link(stack):
    with contextlib.ExitStack() as opened:
        channels = (grpc.insecure_channel(stack.address(name)) for name in ("intake", "tracker"))
        lossy = LossyLink(*map(opened.enter_context, channels))
        server = grpc.server(ThreadPoolExecutor(2), [lossy])
        lossy.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        yield lossy
        server.stop(0).wait()


@pytest.fixture(params=[Client, AsyncClient], ids=lambda kind: kind.__name__)
def call(request, link):
    """Calls a method of either client over the lossy link."""

    async def connect():
        return request.param(link.address, tracker=link.address, timeout=90)

    def call(method, *arguments, **options):
        result = getattr(client, method)(*arguments, **options)
        return runner.run(result) if asyncio.iscoroutine(result) else result

    with asyncio.Runner() as runner:
        client = runner.run(connect())
        yield call
        call("close")


def test_both_clients_repeat_each_call_and_it_takes_effect_once(call, link, client):
    fleet = new_fleet(policy=Policy(day_length=DAY), slots=(Slot(DAWN, DAWN + 900),))
    name = fleet.id
    assert call("create_fleet", fleet, search_time=0) == client.fleet(name).clock
    call("add_vehicle", name, van("north", 5))
    call("change_vehicle", name, van("north", 7))
    call("remove_vehicle", name, "east")
    call("set_traffic", name, [Traffic(DAWN, 2)])
    assert call("quote", name, visit("a"), [Window(DAWN, DAWN + 900)])
    call("change_fleet", name, objective=Objective(duration=1))
    call("change_roster", name, "west", RosterException(DAY))
    assert call("slots", name, visit("a"), Window(0, DAY))
    assert call("hold", name, visit("a")).lapses == client.order(name, "a").lapses
    assert call("submit", name, visit("a")) == client.order(name, "a").decision
    decisions = call("submit_many", name, [visit("b"), visit("c")])
    assert decisions == [client.order(name, order).decision for order in "bc"]
    call("change_order", name, "a", place=Place(20, 0))
    assert client.submit(name, visit("a")).accepted
    call("move_order", name, "a", "west")
    call("report_breakdown", name, "north")
    assert call("send_telemetry", name, [Ping("west", 1.0, Place(1, 0))]) == []
    assert {each.vehicle for each in client.orders(name)} == {"west"}
    call("return_to_service", name, "north")
    for order in "abc":
        call("cancel", name, order)
    call("erase_details", name, "a")
    call("end_day", name)
    call("delete_fleet", name)
    assert name not in client.fleet_ids()
    assert refusal(client.delete_fleet, name) == ("NOT_FOUND", "fleet_id")  # not a repeat
    assert {method for (method, _), count in link.sent.items() if count == 2} == WRITES


def test_each_http_request_gets_its_first_answer_again(stack):
    api, name, repeated = Api(stack.http), new_fleet().id, set()

    def twice(method, body=None, **ids):
        (route,) = (each for each in ROUTES if each.method == method)
        path = route.path.format(fleet_id=name, **ids)
        named = (
            {"request_id": method} if "request_id" in map(field_name, route.other_fields) else {}
        )
        sent = {"body": body} if isinstance(body, list) else {"body": (body or {}) | named}
        first, again = (
            api(route.verb, path, **(sent if route.has_body else {"params": named})) for _ in "12"
        )
        if method in ("QuoteOrder", "ListSlots"):
            assert len(first["offers"]) == len(again["offers"]) == 1
        elif method in ("HoldSlot", "SubmitOrder"):
            assert first["decision"].pop("effects")["orders"] == []
            assert again["decision"] == first["decision"] | {"status": "ORDER_STATUS_PLANNED"}
        else:
            assert again == first
        repeated.add(method)

    def field_name(field):
        return field.name

    vans = [van_json("west", 0), van_json("east", 1_000)]
    fleet = {"id": name, "travel": {"euclidean": {}}, "policy": {"day_length": DAY}}
    twice("CreateFleet", {"fleet": fleet | {"vehicles": vans}})
    twice("ChangeFleet", {"calendar": {"slots": [{"opens": DAWN, "closes": DAWN + 900}]}})
    twice("ChangeRoster", {"exception": {"first": DAY}}, vehicle_id="west")
    twice("AddVehicle", {"vehicle": van_json("north", 5)})
    twice("ChangeVehicle", {"vehicle": van_json("north", 7)}, vehicle_id="north")
    twice("RemoveVehicle", vehicle_id="east")
    twice("SetTraffic", {"periods": [{"start": DAWN, "factor": 2}]})
    twice("QuoteOrder", order_json("a") | {"slots": [{"earliest": DAWN, "latest": DAWN + 900}]})
    twice("ListSlots", order_json("a") | {"dates": {"latest": DAY}})
    twice("HoldSlot", order_json("a"))
    twice("SubmitOrder", order_json("a"))
    twice("SubmitOrders", [order_json("a"), order_json("a", 11)])
    twice("ChangeOrder", {"place": {"x": 20}}, order_id="a")
    twice("MoveOrder", {"vehicle_id": "west"}, order_id="a")
    twice("ReportBreakdown", vehicle_id="north")
    twice("SendTelemetry", {"telemetry": [{"vehicle_id": "west", "place": {"x": 1}}]})
    twice("CancelOrder", order_id="a")
    twice("EraseDetails", order_id="a")
    twice("ReturnToService", vehicle_id="north")
    twice("EndDay")
    twice("DeleteFleet")
    assert repeated == WRITES


@pytest.mark.parametrize("request_id", ["", "first"])
def test_only_a_request_id_keeps_a_late_delete_from_a_fleet_made_anew(stack, client, request_id):
    fleet, api = new_fleet(), Api(stack.http)

    def delete():
        api("DELETE", f"/v1/fleets/{fleet.id}", params={"request_id": request_id})

    client.create_fleet(fleet)
    delete()
    delete()
    client.create_fleet(fleet)
    delete()
    assert (fleet.id in client.fleet_ids()) == bool(request_id)
