"""Small seeded days that mix the engine's features with policies, surprises and disruptions."""

from dataclasses import replace
from math import inf
from random import Random

from milkrun.dispatch.events import Tick
from milkrun.model import Policy, Step, StopKind, Triangle, Window
from milkrun.model.policy import Departure, PromiseRule
from milkrun.scenario import Disruption, DisruptionKind, DriverHabits, Scenario
from milkrun.simulation.world import World
from milkrun.travel import Matrix
from tests.dispatch.desk import Desk, proposal_for
from tests.routing.random_problems import random_problem


def random_policy(chance):
    return Policy(
        replan_every=chance.choice([1, 1, 3]),
        interval=chance.choice([None, None, 25.0]),
        repair_iterations=chance.choice([0, 10]),
        cutoff=chance.choice([None, None, 50.0]),
        horizon=chance.choice([0.0, 0.0, 20.0]),
        departure=chance.choice(list(Departure)),
        promise=chance.choice(list(PromiseRule)),
        promise_margin=10.0,
        promise_period=30.0,
        promise_at_departure=chance.random() < 0.3,
        grace=chance.choice([0.0, 20.0]),
        retry_after=10.0,
        pass_on=chance.random() < 0.3,
        day_length=chance.choice([None, None, None, 500.0]),
    )


def random_day(seed, stops, disruptions):
    """With no `disruptions`, every true service time is the expected one."""
    chance = Random(seed)
    problem = random_problem(seed, stops, vehicles=chance.randint(2, 3))
    fleet = replace(problem.fleet, policy=random_policy(chance))
    if disruptions:
        fleet = _with_all_roads(fleet)
    orders = tuple(
        replace(order, released=float(chance.choice([0, chance.randint(0, 60)])))
        for order in problem.orders
    )
    actual = {
        Step(StopKind.DELIVERY if order.pickup else StopKind.VISIT, order.id): (
            Triangle.of(order.task.service).expected + chance.randint(0, 25)
        )
        for order in orders
        if disruptions and chance.random() < 0.3
    }
    mishaps = (_disruption(chance, fleet, orders, number) for number in range(disruptions))
    ordered = tuple(sorted(mishaps, key=lambda each: each.time))
    return Scenario(f"random-{seed}", fleet, orders, actual, disruptions=ordered)


def careless_day(seed, stops, disruptions):
    """Any mix of bad habits, with stops often sent far ahead so that there is much to get wrong."""
    chance, day = Random(seed), random_day(seed, stops, disruptions)
    shares = [chance.choice([0.0, 0.1, 0.5]) for _ in range(5)]
    habits = DriverHabits(chance.choice([0.2, 0.8]), *shares, delay=chance.choice([10.0, 60.0]))
    ahead = {
        "horizon": chance.choice([0.0, 20.0, 200.0]),
        "notice": chance.choice([0.0, 0.0, 15.0]),
    }
    fleet = replace(_with_all_roads(day.fleet), policy=replace(day.fleet.policy, **ahead))
    return replace(day, fleet=fleet, drivers=habits)


def _with_all_roads(fleet):
    """A stop that is called off could leave its vehicle where no road leads home."""
    profiles = {name: _connected(travel) for name, travel in fleet.profiles.items()}
    return replace(fleet, travel=_connected(fleet.travel), profiles=profiles)


def _connected(travel):
    if isinstance(travel, Matrix):
        return Matrix(travel.durations.clip(max=60), travel.distances)
    return travel


def _disruption(chance, fleet, orders, number):
    kind, time = chance.choice(list(DisruptionKind)), float(chance.randint(0, 100))
    order, vehicle = chance.choice(orders), chance.choice(fleet.vehicles)
    match kind:
        case DisruptionKind.CHANGE if chance.random() < 0.5:
            return Disruption(time, kind, order.id, place=chance.choice(orders).task.place)
        case DisruptionKind.CHANGE:
            opens = time + chance.choice([0, 40, 500])
            return Disruption(time, kind, order.id, window=Window(opens, opens + 60))
        case DisruptionKind.BREAKDOWN | DisruptionKind.LEAVE:
            return Disruption(time, kind, vehicle=vehicle.id)
        case DisruptionKind.JOIN:
            return Disruption(time, kind, joining=replace(vehicle, id=f"extra-{number}"))
        case DisruptionKind.TRAFFIC:
            return Disruption(time, kind, factor=chance.choice([0.7, 1.5, 4.0]))
        case DisruptionKind.PIN | DisruptionKind.MOVE:
            return Disruption(time, kind, order.id, vehicle.id)
    return Disruption(time, kind, order.id)


def run_audited(scenario, seed, fault_rate=0.0, search_rate=0.0):
    """Drive the day. A fault is a crash before or after a commit, or an old message again."""
    chance, world, desk = Random(seed), World(scenario, seed), Desk(scenario.fleet)
    log, proposal = [], None

    def deliver(event):
        log.append(event)
        desk.tell(event)
        for output in desk.latest:
            world.receive(output, desk.now)

    def fault(upcoming):
        kind = chance.randrange(4)
        if kind == 0:
            desk.dispatcher.handle(upcoming, desk.now)
        if kind <= 1:
            desk.crash()
        elif kind == 2 and log:
            deliver(chance.choice(log))
        elif desk.said:
            world.receive(chance.choice(desk.said), desk.now)

    while not world.finished:
        times = (world.next_time(), desk.dispatcher.next_wake())
        desk.now = max(desk.now, min((time for time in times if time is not None), default=inf))
        assert desk.now < inf and len(log) < 2_000, "the day does not end"
        for event in world.advance(desk.now) or [Tick()]:
            if chance.random() < fault_rate:
                fault(event)
            deliver(event)
        if desk.dispatcher.wants_search and chance.random() < search_rate:
            stale, proposal = proposal, proposal_for(desk.take_snapshot(), iterations=10)
            deliver(chance.choice([proposal, stale or proposal]))
    return world.day()
