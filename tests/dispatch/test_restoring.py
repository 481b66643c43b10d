"""A dispatcher that is restored and questioned at any moment says what an undisturbed one says."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest

from milkrun import v1, wire
from milkrun.checker import check_day
from milkrun.dispatch import work
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Tick
from milkrun.dispatch.records import Record
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.replan.searches import DistrictSizes
from milkrun.fuzzy import Estimate
from milkrun.model import Triangle, Window
from milkrun.simulation.world import World
from tests.dispatch.auditor import Auditor
from tests.dispatch.desk import is_settled, proposal_for
from tests.dispatch.random_days import random_day

SIZES = DistrictSizes(above=5, orders=3)


class Twins:
    def __init__(self, scenario, chance):
        self.scenario, self.chance, self.stored = scenario, chance, {}
        self.calm, self.harried = Dispatcher(scenario.fleet), Dispatcher(scenario.fleet)
        self.compare_records()

    def tell(self, event, now):
        self.harry(now)
        outputs = self.calm.handle(event, now)
        assert self.harried.handle(event, now) == outputs, event
        self.compare_records()
        assert self.harried.next_wake() == self.calm.next_wake()
        assert self.harried.wants_search == self.calm.wants_search
        return outputs

    def harry(self, now):
        chance = self.chance
        if chance.random() < 0.4:
            stored = [self.stored[key] for key in sorted(self.stored)]
            self.harried = Dispatcher.restore(wire.decode(each, Record) for each in stored)
        if chance.random() < 0.3:
            order = replace(chance.choice(self.scenario.orders), splittable=chance.random() < 0.3)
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


def with_unknown_service_times(scenario):
    orders = (replace(each, task=replace(each.task, service=None)) for each in scenario.orders)
    return replace(scenario, orders=tuple(orders))


def run_twins(seed):
    chance, scenario = Random(seed), random_day(seed, stops=10, disruptions=5)
    if seed % 3 == 0:
        scenario = with_unknown_service_times(scenario)
    twins, world, auditor, now = (
        Twins(scenario, chance),
        World(scenario),
        Auditor(scenario.fleet),
        0.0,
    )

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


@pytest.mark.parametrize("seed", range(60))
def test_restoring_and_asking_change_no_later_output(seed):
    assert check_day(run_twins(seed)).violations == ()


@pytest.mark.parametrize("seed", range(60, 100))
def test_nor_while_nearly_all_work_waits_for_later_ticks(monkeypatch, seed):
    monkeypatch.setattr(work, "SHARE", 1)
    monkeypatch.setattr(work, "LAST_SHARE", 30_000)
    assert check_day(run_twins(seed)).violations == ()
