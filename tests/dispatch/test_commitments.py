"""Commitments hold, whatever is said to the dispatcher. The desk's auditor makes the checks."""

import os
import sys
from dataclasses import replace
from random import Random

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from milkrun.dispatch import events
from milkrun.dispatch.events import Phase, Proposal, ProposedRoute, Report
from milkrun.dispatch.records import Assignment, VehicleStatus
from milkrun.fuzzy import Estimate
from milkrun.model import Order, Place, Step, StopKind, Task, Traffic, Triangle, Window
from tests.dispatch import random_weeks as weeks
from tests.dispatch.desk import Desk, fleet_of, is_settled, proposal_for, van
from tests.dispatch.random_days import random_policy

SHIFT = Window(0, 400)
places = st.builds(Place, st.integers(-15, 15), st.integers(-15, 15))
vehicle_ids = st.sampled_from("abc")
windows = st.none() | st.tuples(st.integers(0, 60), st.integers(0, 90))
services = st.sampled_from([0.0, 5.0, Triangle(2, 5, 20), None])
picks = st.integers(0, 20)
seeds = st.integers(0, 2**32)


def vehicle(name):
    return van(name, shift=SHIFT, capacity=(3,), reloads=(Place(),) if name == "a" else ())


class LiveDay(RuleBasedStateMachine):
    @initialize(chance=st.randoms(use_true_random=False))
    def open_the_day(self, chance):
        fleet = fleet_of(vehicle("a"), vehicle("b"), service_history=(3.0, 5.0, 9.0))
        policy = random_policy(chance)
        if chance.random() < 0.5:
            policy = replace(policy, horizon=200.0, notice=chance.choice([0.0, 30.0]))
        self.desk = Desk(replace(fleet, policy=policy))
        self.sent, self.snapshots = [], []

    def tell(self, event):
        self.sent.append(event)
        self.desk.tell(event)

    def command(self, kind, *arguments):
        self.tell(kind(*arguments, request=f"request-{len(self.sent)}"))

    def from_now(self, window):
        now = self.desk.now
        return (Window(now + window[0], now + sum(window)),) if window else ()

    def some_order(self, pick):
        known = list(self.desk.auditor.orders) or ["nobody"]
        return known[pick % len(known)]

    @rule(
        asked=st.lists(
            st.tuples(places, windows, services, st.none() | places, st.integers(0, 2)),
            min_size=1,
            max_size=3,
        )
    )
    def submit(self, asked):
        for place, window, service, source, load in asked:
            task, pickup = Task(place, self.from_now(window), service), source and Task(source)
            order = Order(f"o{len(self.sent)}", task, pickup, (load,), released=self.desk.now)
            self.tell(events.SubmitOrder(order))

    @rule(seconds=st.integers(0, 60))
    def wait(self, seconds):
        self.desk.tick(self.desk.now + seconds)

    @rule(name=vehicle_ids, phases=st.lists(st.sampled_from(Phase), min_size=1, max_size=3))
    def drive(self, name, phases):
        for phase in phases:
            self.wait(5)
            if name in self.desk.auditor.routes and (committed := self.desk.committed(name)):
                self.tell(Report(name, phase, self.desk.now, committed[0].sequence))

    @rule(
        name=vehicle_ids,
        words=st.lists(
            st.tuples(
                st.sampled_from(Phase),
                picks,
                st.sampled_from(["sequence", "order", "both", "mismatch", "nothing", "old"]),
                st.sampled_from([0, 0, -20, -500, 500]),
                st.booleans(),
            ),
            min_size=1,
            max_size=4,
        ),
    )
    def report_carelessly(self, name, words):
        """Any phase of any stop, sent or not, named in any way, by any clock, or from pings."""
        for phase, pick, naming, clock_error, inferred in words:
            self.wait(3)
            route = self.desk.auditor.routes.get(name)
            stops = [*route.committed, *route.stops] if route else []
            stop = stops[pick % len(stops)] if stops else Assignment(pick, None)
            sequence, order_id = {
                "sequence": (stop.sequence, ""),
                "order": (0, stop.order_id),
                "both": (stop.sequence, stop.order_id),
                "mismatch": (stop.sequence, self.some_order(pick)),
                "nothing": (0, ""),
                "old": (max(0, stop.sequence - 1 - pick % 3), ""),
            }[naming]
            time = max(0, self.desk.now + clock_error)
            self.tell(Report(name, phase, time, sequence, order_id, inferred))

    @rule(name=vehicle_ids)
    def finish(self, name):
        self.drive(name, [Phase.FINISHED])

    @rule(pick=picks, place=st.none() | places, window=windows, pickup=st.booleans())
    def cancel_or_change(self, pick, place, window, pickup):
        if place or window:
            arguments = self.some_order(pick), place, self.from_now(window), pickup
            self.command(events.ChangeOrder, *arguments)
        else:
            self.command(events.CancelOrder, self.some_order(pick))

    @rule(pick=picks, name=vehicle_ids, pin=st.booleans())
    def move(self, pick, name, pin):
        self.command(events.MoveOrder, self.some_order(pick), name, pin)

    @rule(
        name=vehicle_ids,
        kind=st.sampled_from(
            [events.AddVehicle, events.ChangeVehicle, events.RemoveVehicle, events.ReportBreakdown]
        ),
    )
    def change_the_roster(self, name, kind):
        described = kind in (events.AddVehicle, events.ChangeVehicle)
        self.command(kind, vehicle(name) if described else name)

    @rule(factor=st.sampled_from([0.5, 1.0, 3.0]), longest=st.integers(5, 40))
    def slow_down(self, factor, longest):
        self.command(events.SetTraffic, (Traffic(self.desk.now, factor),))
        self.tell(Estimate("fleet", Triangle(1, 5, longest), len(self.sent)))

    @rule(pick=picks)
    def search(self, pick):
        """The proposal may be for any snapshot so far."""
        self.snapshots.append(self.desk.dispatcher.snapshot())
        self.desk.tell(self.snapshots[-1].searched)
        self.tell(proposal_for(self.snapshots[-1 - pick % len(self.snapshots)], iterations=10))

    @rule(name=vehicle_ids, steps=st.lists(st.tuples(st.sampled_from(StopKind), picks), max_size=6))
    def propose_nonsense(self, name, steps):
        route = ProposedRoute(name, tuple(Step(kind, self.some_order(n)) for kind, n in steps))
        self.tell(Proposal(self.desk.dispatcher.version, (route,)))

    @rule(pick=st.integers(0, 200))
    def repeat(self, pick):
        if self.sent:
            self.desk.tell(self.sent[pick % len(self.sent)])

    @rule()
    def crash(self):
        self.desk.crash()

    def teardown(self):
        """Once the drivers have done all they are sent, every accepted order has an outcome."""
        if not hasattr(self, "desk"):
            return
        desk = self.desk
        for _ in range(400):
            if not desk.dispatcher.open_orders:
                break
            desk.tick(max(desk.now, desk.dispatcher.next_wake() or 0))
            for name, route in list(desk.auditor.routes.items()):
                if route.committed and route.status is not VehicleStatus.BROKEN:
                    desk.report(name, Phase.FINISHED, desk.now)
        assert not [each for each in desk.auditor.orders.values() if each.status.is_open]


class LiveWeek(LiveDay):
    """With rosters and a grid of slots. Every command is first given as a dry run."""

    @initialize(seed=seeds)
    def open_the_day(self, seed):
        self.desk = Desk(weeks.rostered_fleet(Random(seed)))
        self.sent, self.snapshots, self.drivers_speak = [], [], seed % 2

    def tell(self, event):
        desk, foreseen = self.desk, None
        if isinstance(event, events.Command):
            stored = dict(desk.store)
            foreseen = desk.tell(replace(event, dry_run=True))
            assert (desk.latest, desk.store) == ([foreseen], stored), "a dry run changed something"
        self.sent.append(event)
        assert desk.tell(event) == foreseen, "the dry run gave another answer"

    def ask(self, command):
        self.tell(replace(command, request=f"request-{len(self.sent)}"))

    def some_booking(self, chance):
        earlier = [each for each in self.sent if isinstance(each, events.SubmitOrder)]
        return chance.choice(earlier or [weeks.some_booking(chance, "first", self.desk.now)])

    @rule(seed=seeds, count=st.integers(1, 6))
    def book(self, seed, count):
        chance = Random(seed)
        for _ in range(count):
            self.tell(weeks.some_booking(chance, f"o{len(self.sent)}", self.desk.now))
            if self.sent[-1].hold and chance.random() < 0.5:
                self.follow_up(chance.random(), self.sent[-1])

    @rule(seed=seeds)
    def follow_up(self, seed, booking=None):
        chance = Random(seed)
        self.tell(weeks.some_follow_up(chance, booking or self.some_booking(chance), self.desk.now))

    @rule(seed=seeds)
    def book_what_is_open(self, seed):
        chance, now = Random(seed), self.desk.now
        order = weeks.some_order(chance, f"o{len(self.sent)}", now)
        self.settle()
        if offers := self.desk.dispatcher.open_slots(order, Window(now, now + 3 * weeks.DAY), now):
            slot = chance.choice(offers).slot
            self.tell(events.SubmitOrder(order, slot))
            decision = self.desk.auditor.decisions[order.id]
            assert decision.accepted, "an open slot could not be booked"
            assert slot.earliest <= decision.promise.earliest <= slot.latest

    @rule(seed=seeds)
    def edit(self, seed):
        chance = Random(seed)
        self.ask(weeks.some_edit(chance, self.some_booking(chance).order, self.desk.now))

    @rule(seed=seeds)
    def upset(self, seed):
        self.ask(weeks.some_upset(Random(seed), self.desk.now))

    @rule(seed=seeds)
    def change_hours(self, seed):
        """Earlier days are untouched, unless an order that had no place finds one there."""
        chance, orders = Random(seed), self.desk.auditor.orders
        date = weeks.some_date(chance, self.desk.now)
        self.settle()

        def earlier():
            return {
                key: (each.status, each.vehicle, each.promise, each.at_risk)
                for key, each in orders.items()
                if each.day * weeks.DAY < date > self.desk.now and each.vehicle
            }

        before = earlier()
        self.ask(weeks.some_change_from(chance, date))
        assert earlier() == before or earlier().keys() > before.keys()

    @rule(seconds=st.integers(50, 600))
    def say_nothing(self, seconds):
        self.wait(seconds)

    @rule(seconds=st.integers(50, 600))
    def work(self, seconds):
        """Drivers report the end of each stop when it was expected."""
        desk, until = self.desk, self.desk.now + seconds
        while desk.now < until:
            self.wait(15)
            for name, route in list(desk.auditor.routes.items()):
                due = route.stops[0].end if route.stops else route.returned
                if route.committed and desk.committed(name) and due <= desk.now:
                    desk.report(name, Phase.FINISHED, desk.now)

    def settle(self):
        self.desk.tick()
        while not is_settled(self.desk.dispatcher):
            self.desk.tick()

    def teardown(self):
        """No order or round stays open past its day, even if no driver ever speaks again."""
        if not hasattr(self, "desk") or sys.exc_info()[0]:
            return
        if self.drivers_speak:
            super().teardown()
        desk, since = self.desk, self.desk.now
        for _ in range(2_000):
            routes, orders = desk.auditor.routes.values(), desk.auditor.orders.values()
            days = [each.day for each in routes if each.committed]
            days += [each.day for each in orders if each.status.is_open]
            if not days:
                return
            # A round over midnight closes on the next day, and a driver's clock may be a day fast.
            assert desk.now < max(since, min(days) * weeks.DAY) + 3 * weeks.DAY, "open past its day"
            wake = desk.dispatcher.next_wake()
            assert wake is not None, "nothing would ever close it"
            desk.tick(max(desk.now, wake))
        raise AssertionError("the week does not end")


def _settings(variable, examples, steps):
    return settings(
        max_examples=int(os.environ.get(variable, examples)),
        stateful_step_count=steps,
        deadline=None,
        derandomize=True,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


TestLiveDay, TestLiveWeek = LiveDay.TestCase, LiveWeek.TestCase
TestLiveDay.settings = _settings("MILKRUN_TEST_LIVE_DAYS", examples=60, steps=30)
TestLiveWeek.settings = _settings("MILKRUN_TEST_LIVE_WEEKS", examples=60, steps=40)
