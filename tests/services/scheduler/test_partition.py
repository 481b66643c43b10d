import random

import pytest

from milkrun import v1
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import AddVehicle, CancelOrder, SubmitOrder
from milkrun.wire.clock import Clock
from milkrun_runtime.kafka.topics import Topic
from milkrun_scheduler import publication
from tests.live_fleets import new_fleet, van, visit
from tests.services.scheduler.harness import Harness, call, create

FLEET, OTHER = new_fleet(), new_fleet()


def submit(name, fleet=FLEET, **fields):
    return call(fleet, SubmitOrder(visit(name, **fields)))


def decided(harness):
    notices = harness.published(Topic.DECISIONS, v1.Notice)
    return [notice.decision.order_id for notice in notices if notice.HasField("decision")]


@pytest.fixture
def poison(monkeypatch):
    """Makes a dispatcher raise after it has taken in any order whose id begins with `poison`."""
    handle = Dispatcher.handle

    def failing(self, event, now):
        told = handle(self, event, now)
        if isinstance(event, SubmitOrder) and event.order.id.startswith("poison"):
            raise RuntimeError("a bug")
        return told

    monkeypatch.setattr(Dispatcher, "handle", failing)


def test_a_restored_partition_remembers_its_orders_and_shows_the_same_routes():
    first = Harness()
    first.feed(create(FLEET), submit("a"), submit("b", x=990))
    second = Harness(first.state)
    assert second.feed(submit("a"), submit("b")) == ["OK", "ALREADY_EXISTS"]
    assert decided(second) == []

    def stops(harness):
        updates = harness.published(Topic.ROUTES, v1.RouteUpdate)
        return {update.route.vehicle_id: list(update.route.stops) for update in updates}

    assert stops(second) == stops(first)


def test_a_batch_publishes_each_changed_route_once_and_no_other():
    harness = Harness()
    harness.feed(create(FLEET))
    harness.records.clear()
    harness.feed(*(submit(str(n)) for n in range(5)))
    (update,) = harness.published(Topic.ROUTES, v1.RouteUpdate)
    assert (update.route.vehicle_id, len(update.route.stops)) == ("west", 5)


def test_no_record_grows_with_the_fleet():
    def largest(size):
        fleet = new_fleet(*(van(f"{n:03}", n * 100, max_stops=2) for n in range(size)))
        harness = Harness()
        harness.feed(create(fleet), *(submit(f"{n:03}", fleet, x=n * 100) for n in range(size)))
        # The entry that opens its history holds the whole fleet, and is cut into pieces if need be.
        others = [value for _, key, value in harness.records if b"/opened/" not in key]
        return max(map(len, [*harness.state.values(), *others]))

    assert largest(150) < largest(3) + 50


def test_a_route_too_long_for_a_record_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(publication, "PART_BYTES", 1_000)
    harness = Harness()
    harness.feed(create(new_fleet(van("a"), id=FLEET.id)), *(submit(str(n)) for n in range(30)))
    (update,) = harness.published(Topic.ROUTES, v1.RouteUpdate)
    assert update.ByteSize() <= 1_000
    assert len(update.route.stops) + update.stops_left_out == 30


def test_an_event_that_breaks_the_dispatcher_leaves_no_trace(poison):
    harness = Harness()
    harness.feed(create(FLEET), submit("a"))
    assert harness.feed(submit("b"), submit("poison"), submit("c")) == ["OK", "INTERNAL", "OK"]
    assert decided(harness) == ["a", "b", "c"]
    assert not [key for key, value in harness.state.items() if b"poison" in key.encode() + value]


def test_a_fleet_that_keeps_failing_rests_while_the_others_go_on(poison):
    harness = Harness()
    harness.feed(create(FLEET), create(OTHER))
    answers = harness.feed(*(submit(f"poison{n}") for n in range(4)), submit("a", OTHER))
    assert answers == ["INTERNAL"] * 3 + ["UNAVAILABLE", "OK"]


def test_a_fleet_with_a_damaged_record_does_not_stop_its_partition():
    first = Harness()
    first.feed(create(FLEET), create(OTHER))
    second = Harness(first.state | {f"v1/fleet/{FLEET.id}/ledger": b"\xff"})
    assert second.feed(submit("a"), submit("a", OTHER)) == ["INTERNAL", "OK"]


def test_state_of_a_later_format_is_not_guessed_at():
    with pytest.raises(ValueError, match="this version cannot read"):
        Harness({"v2/fleet/a/ledger": b""})


def test_a_full_fleet_refuses_new_orders_and_vehicles_but_answers_a_repeat():
    harness = Harness(max_open_orders=1, max_vehicles=2)
    harness.feed(create(FLEET), submit("a"))
    refused = harness.feed(submit("b"), call(FLEET, AddVehicle(van("third"))), submit("a"))
    assert refused == ["RESOURCE_EXHAUSTED", "RESOURCE_EXHAUSTED", "OK"]
    assert harness.feed(call(FLEET, CancelOrder("a")), submit("b")) == ["OK", "OK"]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (b"\xff", "not protobuf"),
        (v1.Event(fleet_id=FLEET.id), "body: is missing"),
        (v1.Event(fleet_id="other", end_day={}), "fleet_id: is not the record's key"),
        (v1.Event(fleet_id=FLEET.id, report={"vehicle_id": "west"}), "phase: is required"),
        (
            v1.Event(fleet_id=FLEET.id, estimate={"scope": "fleet", "service": {"low": 1}}),
            "service",
        ),
        (v1.Event(fleet_id=FLEET.id, part={"number": 2, "count": 2}), "part.number"),
    ],
)
def test_an_unusable_event_becomes_a_dead_letter(event, cause):
    harness = Harness()
    harness.feed(create(FLEET))
    assert harness.feed(event, submit("a"), key=FLEET.id) == ["OK"]
    (letter,) = harness.published(Topic.DEAD_LETTERS, v1.DeadLetter)
    assert cause in letter.cause


def test_mangled_events_never_raise_nor_break_the_fleet(caplog):
    chance, harness = random.Random(0), Harness()
    harness.feed(create(FLEET))
    sound = [create(FLEET), submit("a", load=(1,)), call(FLEET, AddVehicle(van("x")))]
    for _ in range(1_000):
        value = bytearray(chance.choice(sound).SerializeToString())
        for _ in range(chance.randint(1, 3)):
            value[chance.randrange(len(value))] = chance.randrange(256)
        harness.feed(bytes(value), key=FLEET.id)
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []
    assert Harness(harness.state).feed(submit("sound")) == ["OK"]


def test_the_parts_of_an_event_outlive_their_scheduler():
    whole = create(FLEET).SerializeToString()
    head, tail = (
        v1.Event(fleet_id=FLEET.id, call_id="c", part=v1.Part(number=n, count=2, data=data))
        for n, data in enumerate((whole[:30], whole[30:]))
    )
    first = Harness()
    first.feed(head)
    second = Harness(first.state)
    assert second.feed(tail, submit("a")) == ["OK", "OK"]
    assert not [key for key in second.state if "/part/" in key]


def test_a_fleet_far_behind_its_clock_catches_up_in_turns(monkeypatch):
    monkeypatch.setattr("milkrun_scheduler.fleet._CATCH_UP_SECONDS", 0.0)
    harness, fleet = Harness(), new_fleet()
    harness.feed(create(fleet), call(fleet, SubmitOrder(visit("a"))))
    live = harness.partition.fleets[fleet.id]
    live.clock = Clock(1e9)
    assert harness.feed(call(fleet, SubmitOrder(visit("b")))) == ["OK"]
    assert live.dispatcher.order("b").decision.time < 1e9
    assert live.seconds_to_wake() <= 0


def test_the_call_that_took_the_last_place_can_be_repeated():
    harness = Harness(max_vehicles=3, max_open_orders=1)
    joins, orders = call(FLEET, AddVehicle(van("third"), request="once")), submit("a")
    assert harness.feed(create(FLEET), joins, joins, orders, orders) == ["OK"] * 5
