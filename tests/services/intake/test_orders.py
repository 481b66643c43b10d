import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf, nan

import grpc
import pytest

from milkrun import v1
from milkrun.client import AsyncClient, CallError
from milkrun.model import Order, Place, Policy, Reason, Task, Traffic, Window
from milkrun.model.reasons import OrderStatus
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from tests.live_fleets import DAWN, new_fleet, orders_by_vehicle, refusal, van, visit
from tests.waiting import eventually


def decided(stack, fleet_id):
    records = read_topic(stack.settings, Topic.DECISIONS)
    notices = (v1.Notice.FromString(each.value) for each in records)
    return [
        n.decision.order_id for n in notices if n.fleet_id == fleet_id and n.HasField("decision")
    ]


def test_an_accepted_order_can_be_read_at_once(client, fleet_id):
    order = visit("a", windows=(Window(DAWN, DAWN + 500),))
    decision = client.submit(fleet_id, order)
    assert (decision.accepted, decision.vehicle) == (True, "west")
    assert decision.promise == Window(DAWN, DAWN + 500)
    record = client.order(fleet_id, "a")
    assert (record.order, record.decision, record.status) == (order, decision, OrderStatus.PLANNED)
    assert orders_by_vehicle(client.routes(fleet_id)) == {"east": [], "west": ["a"]}


def test_a_rejection_is_a_decision_with_a_reason(client, fleet_id):
    decision = client.submit(fleet_id, visit("early", windows=(Window(0, 5),)))
    assert (decision.accepted, decision.reason) == (False, Reason.TIME_WINDOW)
    assert decision.earliest_offer == pytest.approx(DAWN + 10)


def test_an_order_has_one_decision_however_often_it_is_sent(client, stack, fleet_id):
    with ThreadPoolExecutor(8) as pool:
        answers = set(pool.map(lambda _: client.submit(fleet_id, visit("a")), range(16)))
    assert len(answers) == 1
    assert refusal(client.submit, fleet_id, visit("a", x=11))[0] == "ALREADY_EXISTS"
    assert decided(stack, fleet_id) == ["a"]


@pytest.mark.parametrize(
    ("order", "field"),
    [
        (visit(""), "order.id"),
        (visit("x" * 257), "order.id"),
        (visit("a", x=nan), "order.task.place.x"),
        (visit("a", y=inf), "order.task.place.y"),
        (visit("a", windows=(Window(9, 3),)), "order.task.windows[0]"),
        (visit("a", load=(1, -1)), "order.load[1]"),
        (visit("a", released=1.7e12), "order.released"),
        (Order("a", Task(Place(), service=-1.0)), "order.task.service"),
    ],
)
def test_an_invalid_order_is_refused_by_field(client, fleet_id, order, field):
    assert refusal(client.submit, fleet_id, order) == ("INVALID_ARGUMENT", field)


def test_what_does_not_exist_is_not_found(client, fleet_id):
    assert refusal(client.submit, "nobody", visit("a")) == ("NOT_FOUND", "fleet_id")
    assert refusal(client.order, "nobody", "a") == ("NOT_FOUND", "fleet_id")
    assert refusal(client.order, fleet_id, "a") == ("NOT_FOUND", "order_id")
    assert refusal(client.cancel, fleet_id, "a")[0] == "NOT_FOUND"


@pytest.mark.parametrize(
    ("request_bytes", "code"),
    [(b"\xff\xff\xff", "INVALID_ARGUMENT"), (bytes(65 << 20), "RESOURCE_EXHAUSTED")],
    ids=["not protobuf", "too large"],
)
def test_a_request_that_cannot_be_read_is_refused(stack, request_bytes, code):
    with grpc.insecure_channel(stack.address()) as channel, pytest.raises(grpc.RpcError) as failed:
        channel.unary_unary("/milkrun.v1.IntakeService/SubmitOrder")(request_bytes, timeout=60)
    assert failed.value.code().name == code


def test_a_stream_answers_in_order_and_outlives_a_bad_order(client):
    fleet = new_fleet(van("a", capacity=(50,)))
    client.create_fleet(fleet, search_time=0)
    orders = [visit(str(n), x=n % 50, load=(n * 100,)) for n in range(1_200)]
    orders[70] = replace(orders[70], priority=-1)
    outcomes = client.submit_many(fleet.id, orders)
    assert isinstance(outcomes[70], CallError)
    assert outcomes.pop(70).field == "order.priority"
    del orders[70]
    assert [outcome.order_id for outcome in outcomes] == [order.id for order in orders]
    assert {record.order for record in client.orders(fleet.id)} == set(orders)


def test_a_quote_changes_nothing_and_booking_checks_again(client):
    fleet = new_fleet(van("a"))
    client.create_fleet(fleet, search_time=0)
    first, second = Window(DAWN + 100, DAWN + 110), Window(DAWN + 900, DAWN + 910)
    before = client.routes(fleet.id)
    assert [o.slot for o in client.quote(fleet.id, visit("a"), [first, second])] == [first, second]
    assert (client.routes(fleet.id), client.orders(fleet.id)) == (before, [])
    assert client.submit(fleet.id, visit("b"), first).promise == first
    assert [o.slot for o in client.quote(fleet.id, visit("a"), [first, second])] == [second]
    assert not client.submit(fleet.id, visit("a"), first).accepted
    assert refusal(client.quote, fleet.id, visit("c"), []) == ("INVALID_ARGUMENT", "slots")


def test_an_order_is_moved_changed_and_cancelled(client, fleet_id):
    client.submit(fleet_id, visit("a"))
    client.move_order(fleet_id, "a", "east")
    client.change_order(fleet_id, "a", place=Place(20, 0))
    (stop,) = client.routes(fleet_id, "east")[0].stops
    assert (stop.order_id, stop.place) == ("a", Place(20, 0))
    too_soon = refusal(client.change_order, fleet_id, "a", windows=[Window(0, 1)])
    assert too_soon[0] == "FAILED_PRECONDITION"
    client.cancel(fleet_id, "a")
    assert client.order(fleet_id, "a").status is OrderStatus.CANCELLED
    assert orders_by_vehicle(client.routes(fleet_id)) == {"east": [], "west": []}


def test_the_solver_improves_what_insertion_built(client):
    """The first order takes the only van that the second could have used cheaply."""
    fleet = new_fleet(van("west", max_stops=1), van("east", 1_000, max_stops=1))
    client.create_fleet(fleet, search_time=0.05)
    client.submit_many(fleet.id, [visit("middle", x=490), visit("near", x=1)])
    best = {"west": ["near"], "east": ["middle"]}
    assert eventually(lambda: orders_by_vehicle(client.routes(fleet.id)) == best)


def test_a_fleet_names_its_method(client):
    policy = Policy(method="fuzzy-sa", method_parameters=(("no-such", "1"),))
    assert refusal(client.create_fleet, new_fleet(policy=policy))[0] == "INVALID_ARGUMENT"
    unknown = new_fleet(policy=Policy(method="guesswork"))
    assert refusal(client.create_fleet, unknown) == ("INVALID_ARGUMENT", "fleet.policy.method")
    fleet = new_fleet(policy=Policy(method="savings"))
    client.create_fleet(fleet, search_time=0)
    assert client.fleet(fleet.id).fleet.policy == fleet.policy


def test_a_large_fleet_is_improved_in_every_district(client):
    """As above, in 25 places, among enough other orders that no one search holds them all."""
    towns = [100_000 * n for n in range(25)]
    pairs = [van(f"{x}+{dx}", x + dx, max_stops=1) for x in towns for dx in (0, 1_000)]
    others = [van(f"other-{n}", -50_000, skills=frozenset("s"), max_stops=10) for n in range(40)]
    fleet = new_fleet(*pairs, *others, policy=Policy(change_cost=0))
    client.create_fleet(fleet, search_time=0.2)
    orders = [visit(f"other-{n}", -50_000, n, skills=frozenset("s")) for n in range(400)]
    orders += [
        visit(f"{name}-{x}", x + dx) for name, dx in (("mid", 490), ("near", 1)) for x in towns
    ]
    assert all(each.accepted for each in client.submit_many(fleet.id, orders))

    def planned():
        routes = orders_by_vehicle(client.routes(fleet.id))
        return [routes[f"{x}+0"] for x in towns]

    assert eventually(lambda: planned() == [[f"near-{x}"] for x in towns])


def test_a_promise_under_threat_is_published_once(stack, client):
    fleet = new_fleet(van("only"))
    client.create_fleet(fleet, search_time=0)
    client.submit(fleet.id, visit("a", x=500, windows=(Window(DAWN, DAWN + 600),)))
    for factor in (2.0, 2.1):
        client.set_traffic(fleet.id, [Traffic(0, factor)])
    assert client.order(fleet.id, "a").at_risk
    notices = (v1.Notice.FromString(r.value) for r in read_topic(stack.settings, Topic.DECISIONS))
    warned = [n for n in notices if n.fleet_id == fleet.id and n.HasField("promise_at_risk")]
    assert [notice.promise_at_risk.order_id for notice in warned] == ["a"]


def test_the_async_client_does_the_same(stack):
    async def run():
        fleet = new_fleet()
        async with AsyncClient(stack.address(), timeout=90) as client:
            await client.create_fleet(fleet, search_time=0)
            updates = client.watch(fleet.id, with_orders=True)
            assert (await anext(updates)).snapshot
            decision = await client.submit(fleet.id, visit("a"))
            while not (update := await anext(updates)).decisions:
                continue
            assert update.decisions == (decision,)
            await updates.aclose()
            again, bad = await client.submit_many(fleet.id, [visit("a"), visit("")])
            assert (again, bad.field) == (decision, "order.id")
            assert [record.decision for record in await client.orders(fleet.id)] == [decision]
            with pytest.raises(CallError, match="NOT_FOUND"):
                await client.cancel(fleet.id, "b")

    asyncio.run(run())
