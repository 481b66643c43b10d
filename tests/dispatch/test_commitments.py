"""Commitments hold, whatever is said to the dispatcher. The desk's auditor makes the checks."""

import os
from dataclasses import replace

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from milkrun.dispatch import events
from milkrun.dispatch.events import Phase, Proposal, ProposedRoute, Report
from milkrun.dispatch.records import Assignment, VehicleStatus
from milkrun.fuzzy import Estimate
from milkrun.model import Order, Place, Step, StopKind, Task, Traffic, Triangle, Window
from tests.dispatch.desk import Desk, fleet_of, proposal_for, van
from tests.dispatch.random_days import random_policy

SHIFT = Window(0, 400)
places = st.builds(Place, st.integers(-15, 15), st.integers(-15, 15))
vehicle_ids = st.sampled_from("abc")
windows = st.none() | st.tuples(st.integers(0, 60), st.integers(0, 90))
services = st.sampled_from([0.0, 5.0, Triangle(2, 5, 20), None])
picks = st.integers(0, 20)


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


TestLiveDay = LiveDay.TestCase
TestLiveDay.settings = settings(
    max_examples=int(os.environ.get("MILKRUN_TEST_LIVE_DAYS", "60")),
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
