"""How many orders a day takes when more customers ask than fit, and each is answered in turn."""

from dataclasses import replace
from random import Random

from milkrun.checker import check
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import SubmitOrder
from milkrun.model import Fleet, Order, Plan, Problem, Window
from milkrun.optimiser import solve, warm_up
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.operation import grocer

DAYS, VANS, REQUESTS = 2, 2, 100
SOLVE_SECONDS, IDLE_SECONDS = 1.0, 0.5  # the second is the default search time of a live fleet
TARGET = 0.97
_HOURS = Window(grocer.DAY + 7.5 * grocer.HOUR, grocer.DAY + 14.5 * grocer.HOUR)


def _day(seed: int, requests: int, vans: int) -> tuple[Fleet, list[Order]]:
    """Three slots of two hours, tomorrow. Time runs out before the room in the vans does."""
    chance, fleet = Random(seed), grocer.fleet_of(vans, 14)
    working = (replace(each, shift=_HOURS, capacity=(), roster=None) for each in fleet.vehicles)
    opens = (grocer.DAY + chance.choice((8, 10, 12)) * grocer.HOUR for _ in range(requests))
    slots = (Window(each, each + 2 * grocer.HOUR) for each in opens)
    orders = [grocer.basket(chance, f"o{number}", slot) for number, slot in enumerate(slots)]
    slow = (replace(each, speed_factor=0.6) for each in working)
    return replace(fleet, vehicles=tuple(slow), slots=()), orders


def by_solving(fleet: Fleet, orders: list[Order], seconds: float) -> tuple[int, list[str]]:
    """A request is accepted if a search from the last plan serves it with all those before it."""
    warm_up()
    accepted, plan = Problem(fleet, ()), Plan((), {})
    for seed, order in enumerate(orders):
        routes = {route.vehicle: route.steps for route in plan.routes}
        problem = Problem(fleet, (*accepted.orders, order), routes)
        if not (found := solve(problem, time_limit=seconds, seed=seed)).unassigned:
            accepted, plan = problem, found
    return len(accepted.orders), list(map(str, check(accepted, plan).violations))


def by_booking(fleet: Fleet, orders: list[Order], seconds: float) -> tuple[int, list[str]]:
    """The dispatcher decides, and has one search of that length after each booking."""
    warm_up()
    dispatcher = Dispatcher(fleet)
    for seed, order in enumerate(orders):
        dispatcher.handle(SubmitOrder(order), 0.0)
        if seconds and dispatcher.wants_search:
            snapshot = dispatcher.snapshot()
            plan = solve(snapshot.problem, time_limit=seconds, seed=seed)
            dispatcher.handle(snapshot.searched, 0.0)
            dispatcher.handle(snapshot.proposal(plan), 0.0)
    on_time = sum(
        bool(stop.promise and stop.start <= stop.promise.latest + 1e-3)
        for route in dispatcher.booked_routes()
        for stop in route.stops
    )
    accepted = dispatcher.open_orders
    return accepted, [f"{accepted} accepted, {on_time} planned in time"] * (accepted != on_time)


def oversubscribed(bench: Bench) -> Tables:
    requests, vans = (30, 1) if bench.options.quick else (REQUESTS, VANS)
    days = [_day(seed, requests, vans) for seed in range(bench.options.days)]
    ways = {
        "A second of `solve` for each request": (by_solving, SOLVE_SECONDS, True, ""),
        "milkrun": (by_booking, IDLE_SECONDS, True, f"{TARGET:.0%} or more"),
        "milkrun with no idle time": (by_booking, 0.0, True, ""),
        "Insertion only": (by_booking, 0.0, False, ""),
    }
    jobs = {
        name: [
            bench.workers.submit(way, _with(fleet, repairs), orders, bench.seconds(seconds))
            for fleet, orders in days
        ]
        for name, (way, seconds, repairs, _) in ways.items()
    }
    results = {name: [job.result() for job in own] for name, own in jobs.items()}
    counts = {name: [count for count, _ in own] for name, own in results.items()}
    bench.faults.extend(fault for own in results.values() for _, found in own for fault in found)
    reference = sum(next(iter(counts.values())))
    yield ResultTable(
        f"Orders accepted of {requests} requests for {vans} vans, on each of {len(days)} days.",
        ["Decided by", "Accepted", "Share", "Target"],
        (
            [name, ", ".join(map(str, own)), f"{sum(own) / reference:.1%}", ways[name][-1]]
            for name, own in counts.items()
        ),
    )


def _with(fleet: Fleet, repairs: bool) -> Fleet:
    return fleet if repairs else replace(fleet, policy=replace(fleet.policy, repair_iterations=0))
