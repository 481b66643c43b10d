"""On random days and weeks, the entries tell all that the records come to hold, and no more."""

from dataclasses import replace
from random import Random

import pytest

from milkrun import v1, wire
from milkrun.dispatch import events
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Phase, Report, StopOutcome, SubmitOrder, Tick
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.dispatch.records import OrderRecord
from milkrun.history.chronicle import Chronicle
from milkrun.history.entries import DriverDetails, Entry, OrderDetails, OrderEntry
from milkrun.simulation.running import simulate
from milkrun.simulation.world import World
from tests.dispatch import random_weeks as weeks
from tests.dispatch.desk import proposal_for
from tests.dispatch.random_days import careless_day, random_day
from tests.history.desk import MARKER, own, with_text

STANDING = ("status", "vehicle", "attempts", "closed", "inferred", "reason")


def with_personal_data(event):
    match event:
        case SubmitOrder(order) | events.ChangeOrder(order=order) if order:
            return replace(event, order=with_text(order))
        case events.AddVehicle(vehicle) | events.ChangeVehicle(vehicle):
            return replace(event, vehicle=replace(vehicle, details=own()))
        case Report(phase=phase) if phase.is_final:
            return replace(event, outcome=StopOutcome("code", note=MARKER))
    return event


class Scribes:
    """Two chronicles, one often restored, and a dispatcher that is given no personal data."""

    def __init__(self, fleet, chance):
        driven = replace(fleet, vehicles=tuple(replace(v, details=own()) for v in fleet.vehicles))
        self.calm, self.harried, self.plain = (
            Chronicle(driven),
            Chronicle(driven),
            Dispatcher(fleet),
        )
        self.chance, self.stored, self.entries, self.told = chance, {}, [], {}
        self.compare()

    def tell(self, event, now):
        if self.chance.random() < 0.2:
            self.harried = Chronicle.restore(self.stored[key] for key in sorted(self.stored))
        self.both(with_personal_data(event), now)
        return self.plain.handle(event, now)

    def restate(self, now):
        """Change or erase some details. The plain dispatcher takes a step that does nothing."""
        known = [each for each in self.stored.values() if isinstance(each, OrderRecord)]
        known = [each for each in known if not (each.part_of or each.fetched or each.lapses)]
        if known:
            record = self.chance.choice(sorted(known, key=lambda each: each.order.id))
            self.both(events.EraseDetails(record.order.id), now)
            self.plain.handle(events.EraseDetails("unknown"), now)

    def both(self, event, now):
        assert self.harried.handle(event, now, "key:k") == self.calm.handle(event, now, "key:k")
        self.compare()

    def compare(self):
        entries, changes = self.calm.entries(), self.calm.changes()
        assert (self.harried.entries(), self.harried.changes()) == (entries, changes)
        self.entries += entries
        self.stored = {key: each for key, each in (self.stored | changes).items() if each}
        for step in (each.body for each in entries if isinstance(each.body, OrderEntry)):
            self.told[step.part or step.order_id, step.decided] = step
        for record in (each for each in changes.values() if isinstance(each, OrderRecord)):
            if record.lapses is None:
                last = self.told[record.order.id, record.decision.time]
                # An end that a driver only dates anew is not told again.
                names = STANDING if not record.parts else ("status", "reason")
                assert [getattr(last, n) for n in names] == [getattr(record, n) for n in names]
                assert (
                    not record.promise
                    or not record.status.is_open
                    or last.promise == record.promise
                )

    def search(self, deliver):
        assert self.calm.wants_search == self.plain.wants_search
        snapshot = self.calm.snapshot()
        assert snapshot == self.plain.snapshot()
        deliver(snapshot.searched)
        deliver(proposal_for(snapshot, iterations=10))

    def check(self):
        def bare(route):
            stops = (replace(each, details=(), task_details=()) for each in route.committed)
            return replace(route, committed=tuple(stops))

        assert list(map(bare, self.calm.routes())) == self.plain.routes()
        assert self.calm.booked_routes() == self.plain.booked_routes()
        places = [(entry.version, entry.number) for entry in self.entries]
        assert places == sorted(set(places))
        ordinary = [e for e in self.entries if not isinstance(e.body, OrderDetails | DriverDetails)]
        assert "marker" not in repr(ordinary)
        ids = [entry.id for entry in ordinary if not entry.id.startswith(("details/", "driver/"))]
        assert len(ids) == len(set(ids))
        for entry in self.entries:
            assert wire.decode(wire.encode(entry, v1.Entry), Entry) == entry
        legs = [
            (e.body.vehicle, e.body.sequence) for e in ordinary if isinstance(e.body, DrivenLeg)
        ]
        assert len(legs) == len(set(legs))


@pytest.mark.parametrize("seed", range(24))
def test_a_day(seed):
    chance, now = Random(seed), 0.0
    scenario = (careless_day if seed % 2 else random_day)(seed, stops=8, disruptions=4)
    scribes, world = Scribes(scenario.fleet, chance), World(scenario, seed)

    def deliver(event):
        for output in scribes.tell(event, now):
            world.receive(output, now)

    while not world.finished:
        due = (world.next_time(), scribes.plain.next_wake())
        now = max(now, min(time for time in due if time is not None))
        for event in world.advance(now) or [Tick()]:
            deliver(event)
        if scribes.calm.wants_search and chance.random() < 0.3:
            scribes.search(deliver)
    scribes.check()
    assert {name for name, _ in scribes.told} >= {order.id for order in scenario.orders}


@pytest.mark.parametrize("seed", range(4))
def test_a_week_with_holds_splits_and_erasures(seed):
    chance, now = Random(seed), 0.0
    scribes = Scribes(weeks.rostered_fleet(chance), chance)
    bookings = [weeks.some_booking(chance, "first", now)]
    for turn in range(80):
        now += chance.choice([0, 0, 10, 30, 90])
        if chance.random() < 0.1:
            scribes.tell(weeks.some_follow_up(chance, chance.choice(bookings[-3:]), now), now)
        command = weeks.some_command(chance, [each.order for each in bookings], f"o{turn}", now)
        scribes.tell(command, now)
        bookings += [command] * isinstance(command, SubmitOrder)
        if chance.random() < 0.3:
            scribes.restate(now)
        for route in scribes.plain.routes():
            due = route.stops[0].end if route.stops else route.returned
            if route.committed and due <= now and chance.random() < 0.8:
                phase = chance.choice([Phase.FINISHED] * 4 + [Phase.MISSED])
                scribes.tell(Report(route.vehicle, phase, now, route.committed[0].sequence), now)
        scribes.tell(Tick(), now)
        if scribes.calm.wants_search and chance.random() < 0.2:
            scribes.search(lambda event, now=now: scribes.tell(event, now))
    scribes.check()


def test_a_simulation_tells_the_day_that_it_drove_and_drives_the_same_day_untold():
    scenario, entries = random_day(3, stops=10, disruptions=0), []
    day = simulate(scenario, iterations=20, on_entry=entries.append)
    assert day.routes == simulate(scenario, iterations=20).routes
    legs = [each.body for each in entries if isinstance(each.body, DrivenLeg)]
    worked = {(s.order, s.kind, s.end) for route in day.routes for s in route.stops if s.order}
    assert worked == {
        (leg.part or leg.order_id, leg.kind, leg.ended) for leg in legs if leg.order_id
    }
    assert worked
    assert sum(leg.distance for leg in legs) == pytest.approx(sum(r.distance for r in day.routes))
