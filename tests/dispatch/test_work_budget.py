"""No command or quote may do more than its budget of work, and a refused one changes nothing."""

from contextlib import suppress
from dataclasses import replace

import pytest

from milkrun import v1, wire
from milkrun.dispatch import events, work
from milkrun.dispatch.refusal import Refused
from milkrun.errors import InputError
from milkrun.model import Break, Place, Policy, Reason, Traffic, Window
from milkrun.model.policy import validate_policy
from milkrun.model.reasons import OrderStatus, Refusal
from milkrun.wire import requests
from milkrun_loadtest.benchmarks.hostile.fleets import HostileFleet, Quote
from tests.dispatch.desk import Desk, fleet_of, van, visit
from tests.services.scheduler.harness import Harness, create


def lorries(count=90):
    return [van(str(n), capacity=(10.0,)) for n in range(count)]


def bulk(load):
    return visit("bulk", 50, load=(load,), splittable=True)


def test_a_quote_for_80_vanloads_in_100_slots_is_refused_alike_each_time():
    desk, slots = Desk.of(*lorries()), [Window(50 * n, 50 * n + 500) for n in range(100)]
    for _ in range(2):
        with pytest.raises(Refused, match="budget") as refused:
            desk.dispatcher.quote(bulk(800.0), slots, 0.0)
        assert refused.value.refusal is Refusal.TOO_MUCH_WORK
        assert desk.dispatcher.changes() == {}
    assert len(desk.dispatcher.quote(bulk(800.0), slots[:1], 0.0)) == 1
    assert desk.submit(bulk(800.0)).accepted
    assert len(desk.order("bulk").parts) == 80


def test_the_scheduler_words_that_refusal_and_counts_no_fault():
    fleet, harness = fleet_of(*lorries()), Harness()
    quote = v1.QuoteOrderRequest(
        order=wire.encode(bulk(800.0), v1.Order), slots=[wire.encode(Window(), v1.Window)] * 100
    )
    asked = v1.Event(fleet_id=fleet.id, reply_to="test", quote_order=quote)
    assert harness.feed(create(fleet), *[asked] * 4) == ["OK", *["FAILED_PRECONDITION"] * 4]


def test_a_load_that_no_number_of_parts_could_carry_is_rejected_without_trying(monkeypatch):
    desk = Desk.of(*lorries())
    monkeypatch.setattr(work, "BUDGET", 200_000)
    assert desk.submit(bulk(1e9)).reason is Reason.CAPACITY


def test_an_order_that_is_too_much_work_is_rejected_and_leaves_no_trace(monkeypatch):
    desk = Desk.of(*lorries())
    desk.submit(visit("small", 5, load=(1.0,)))
    before = desk.dispatcher.snapshot().problem
    monkeypatch.setattr(work, "BUDGET", 1_000_000)
    assert desk.submit(bulk(800.0)).reason is Reason.TIME_LIMIT
    assert desk.dispatcher.snapshot().problem == before


def test_a_change_that_is_too_much_work_is_refused_and_may_be_sent_again(monkeypatch):
    desk = Desk.of(*lorries())
    desk.submit(bulk(800.0))
    before, change = dict(desk.store), events.ChangeOrder("bulk", Place(60), request="once")
    with monkeypatch.context() as patch:
        patch.setattr(work, "BUDGET", 1_000_000)
        assert desk.tell(change).refusal is Refusal.TOO_MUCH_WORK
    assert {key for key in desk.store if desk.store[key] != before.get(key)} == {"ledger"}
    assert desk.tell(change).refusal is None


def test_work_on_a_whole_fleet_is_spread_over_ticks_and_all_gets_done():
    desk = Desk.of(*(van(str(n), 10 * n) for n in range(300)))
    while desk.dispatcher.next_wake() == 0:
        desk.tick()
    desk.said.clear()
    desk.tell(events.SetTraffic((Traffic(0, 2.0),)))
    assert 0 < len({getattr(each, "vehicle", "") for each in desk.said} - {""}) < 300
    desk.crash()
    desk.tick(1.0)
    assert len({getattr(each, "vehicle", "") for each in desk.said} - {""}) == 300


def test_the_orders_that_a_breakdown_has_no_work_left_for_wait_one_tick(monkeypatch):
    desk = Desk.of(van("a", max_stops=30), van("b", 1_000, max_stops=20))
    desk.submit(*(visit(str(n), n, (5_000, 9_000)) for n in range(30)))
    monkeypatch.setattr(work, "LAST_SHARE", 300_000)
    monkeypatch.setattr(work, "SHARE", 300_000)
    desk.tell(events.ReportBreakdown("a"))
    records = [desk.order(str(n)) for n in range(30)]
    assert (OrderStatus.WAITING, Reason.BREAKDOWN) in {(r.status, r.reason) for r in records}
    desk.tick(1.0)
    fates = [(desk.order(str(n)).status, desk.order(str(n)).reason) for n in range(30)]
    assert fates.count((OrderStatus.PLANNED, None)) == 20
    assert fates.count((OrderStatus.FAILED, Reason.BREAKDOWN)) == 10


def test_settings_that_would_make_every_event_slow_are_refused():
    with pytest.raises(InputError, match=r"policy\.interval"):
        validate_policy(Policy(interval=1e-6))
    restless = van(breaks=(Break(Window(0, 9_000), 1.0),) * 17)
    with pytest.raises(InputError, match=r"vehicles\[0\]\.breaks"):
        requests.fleet_from(create(fleet_of(restless)).create_fleet, 0.0)
    with pytest.raises(InputError, match=r"vehicle\.breaks"):
        requests.event_from(wire.encode(events.AddVehicle(restless), v1.AddVehicleRequest))


@pytest.mark.parametrize("seed", range(12))
def test_a_small_hostile_fleet_keeps_its_commitments(seed):
    hostile = HostileFleet(seed, scale=0.01)
    fleet = hostile.fleet()
    desk = Desk(replace(fleet, traffic=fleet.traffic[:20]))
    for booking in hostile.bookings():
        desk.tell(booking)
    for now, blow in hostile.blows():
        if isinstance(blow, Quote):
            with suppress(Refused):
                desk.dispatcher.quote(blow.order, blow.slots[:5], now)
            assert desk.dispatcher.changes() == {}
        else:
            desk.tell(blow, now)
