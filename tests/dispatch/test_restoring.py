"""A dispatcher that is restored and questioned at any moment says what an undisturbed one says."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest

from milkrun import v1, wire
from milkrun.checker import check_day
from milkrun.dispatch import work
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Phase, Report, SubmitOrder, Tick
from milkrun.dispatch.records import Answer, Record
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.replan.searches import DistrictSizes
from milkrun.fuzzy import Estimate
from milkrun.model import Triangle, Window
from milkrun.simulation.world import World
from tests.dispatch import random_weeks as weeks
from tests.dispatch.auditor import Auditor
from tests.dispatch.desk import is_settled, proposal_for
from tests.dispatch.random_days import random_day

SIZES = DistrictSizes(above=5, orders=3)


class Twins:
    def __init__(self, fleet, orders, chance):
        self.orders, self.chance, self.stored = orders, chance, {}
        self.calm, self.harried = Dispatcher(fleet), Dispatcher(fleet)
        self.compare_records()

    def tell(self, event, now):
        self.harry(now)
        outputs = self.calm.handle(event, now)
        assert self.harried.handle(event, now) == outputs, event
        self.compare_records()
        assert self.harried.next_wake() == self.calm.next_wake()
        assert self.harried.wants_search == self.calm.wants_search
        assert self.harried.search_is_urgent == self.calm.search_is_urgent
        return outputs

    def harry(self, now):
        chance = self.chance
        if chance.random() < 0.4:
            stored = [self.stored[key] for key in sorted(self.stored)]
            self.harried = Dispatcher.restore(wire.decode(each, Record) for each in stored)
        if chance.random() < 0.3:
            order = replace(chance.choice(self.orders), splittable=chance.random() < 0.3)
            slots = [Window(now, now + 100), Window(now + 450, now + 700)]
            with suppress(Refused):
                self.harried.quote(order, slots, now + chance.choice([0, 0, 30]))
        if chance.random() < 0.2:
            assert self.harried.snapshot(SIZES) == self.calm.snapshot(SIZES)
            self.harried.routes()
        assert self.harried.changes() == {}

    def compare_records(self):
        changes = self.calm.changes()
        assert self.harried.changes() == changes
        for key, record in changes.items():
            if record is None:
                self.stored.pop(key, None)
            else:
                self.stored[key] = wire.encode_member(record, v1.StateRecord)


class WeeklyTwins(Twins):
    """One of them is also given dry runs, and asked what is open and what is booked."""

    def harry(self, now):
        super().harry(now)
        chance, wake = self.chance, self.harried.next_wake()
        if chance.random() < 0.3 and (wake is None or wake >= now):
            command = weeks.some_command(chance, self.orders, "tried", now)
            [answer] = self.harried.handle(replace(command, dry_run=True), now)
            assert isinstance(answer, Answer)
        if chance.random() < 0.1:
            self.harried.open_slots(chance.choice(self.orders), Window(now, now + 1_500), now)
        if chance.random() < 0.1:
            self.harried.booked_routes()
        assert self.harried.changes() == {}


def with_unknown_service_times(scenario):
    orders = (replace(each, task=replace(each.task, service=None)) for each in scenario.orders)
    return replace(scenario, orders=tuple(orders))


def run_twins(seed):
    chance, scenario = Random(seed), random_day(seed, stops=10, disruptions=5)
    if seed % 3 == 0:
        scenario = with_unknown_service_times(scenario)
    twins, world = Twins(scenario.fleet, scenario.orders, chance), World(scenario)
    auditor, now = Auditor(scenario.fleet), 0.0

    def deliver(event):
        outputs = twins.tell(event, now)
        auditor.hear(event, outputs, now, is_settled(twins.calm))
        for output in outputs:
            world.receive(output, now)

    for turn in range(3_000):
        if world.finished:
            return world.day()
        due = (world.next_time(), twins.calm.next_wake())
        now = max(now, min(time for time in due if time is not None))
        for event in world.advance(now) or [Tick()]:
            deliver(event)
        if chance.random() < 0.1:
            mode = chance.choice([2.0, 2.01, 6.0])
            deliver(Estimate("fleet", Triangle(mode - 1, mode, mode + 2), turn))
        if twins.calm.wants_search and chance.random() < 0.3:
            snapshot = twins.calm.snapshot(SIZES)
            deliver(snapshot.searched)
            deliver(proposal_for(snapshot, iterations=10))
    raise AssertionError("the day does not end")


def run_weekly_twins(seed, turns=100):
    """Drivers end each stop when it is due, but for those who say nothing on that day."""
    chance, now = Random(seed), 0.0
    fleet, bookings = weeks.rostered_fleet(chance), [weeks.some_booking(chance, "first", now)]
    twins, auditor = WeeklyTwins(fleet, [bookings[0].order], chance), Auditor(fleet)

    def deliver(event):
        auditor.hear(event, twins.tell(event, now), now, is_settled(twins.calm))

    for turn in range(turns):
        now += chance.choice([0, 0, 0, 10, 30, 90])
        if chance.random() < 0.1:
            deliver(weeks.some_follow_up(chance, chance.choice(bookings[-3:]), now))
        deliver(command := weeks.some_command(chance, twins.orders, f"o{turn}", now))
        if isinstance(command, SubmitOrder):
            bookings.append(command)
            twins.orders.append(command.order)
        for name, route in list(auditor.routes.items()):
            speaks = Random(f"{seed} {name} {route.day}").random() < 0.8
            due = route.stops[0].end if route.stops else route.returned
            if speaks and route.committed and due <= now:
                deliver(Report(name, Phase.FINISHED, now, route.committed[0].sequence))
        if chance.random() < 0.7:
            deliver(Tick())
        for _ in range(chance.choice([0, 0, 2]) * twins.calm.wants_search):
            snapshot = twins.calm.snapshot(SIZES)
            deliver(snapshot.searched)
            deliver(proposal_for(snapshot, iterations=10))
    assert auditor.decisions


@pytest.mark.parametrize("seed", range(60))
def test_restoring_and_asking_change_no_later_output(seed):
    assert check_day(run_twins(seed)).violations == ()


@pytest.mark.parametrize("seed", range(60, 100))
def test_nor_while_nearly_all_work_waits_for_later_ticks(monkeypatch, seed):
    monkeypatch.setattr(work, "SHARE", 1)
    monkeypatch.setattr(work, "LAST_SHARE", 30_000)
    assert check_day(run_twins(seed)).violations == ()


@pytest.mark.parametrize("seed", range(6))
def test_nor_over_a_week_of_rosters_holds_and_dry_runs(monkeypatch, seed):
    if seed % 3 == 0:
        monkeypatch.setattr(work, "SHARE", 1)
        monkeypatch.setattr(work, "LAST_SHARE", 30_000)
    run_weekly_twins(seed)
