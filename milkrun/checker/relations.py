"""The rules that bind several routes: relations between orders, and the price of imbalance."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from math import inf

from milkrun.checker.tour import Tour, expected
from milkrun.checker.verdict import Findings, Rule, exceeds
from milkrun.model import Objective, Order, Route, Step, Stop, StopKind, Window


class Visits:
    """Each order's vehicle, with its first and its last stop. A ride under way has no first."""

    def __init__(self, routes: Iterable[tuple[str, Iterable[Stop]]]) -> None:
        self.vehicle: dict[str, str] = {}
        self.first: dict[str, Stop] = {}
        self.last: dict[str, Stop] = {}
        for name, stops in routes:
            for stop in (each for each in stops if each.order):
                self.vehicle[stop.order] = name
                if stop.kind is not StopKind.DELIVERY:
                    self.first[stop.order] = stop
                if stop.kind is not StopKind.PICKUP:
                    self.last[stop.order] = stop

    @staticmethod
    def of(routes: Iterable[Route]) -> "Visits":
        return Visits((route.vehicle, route.stops) for route in routes)


def _teams(orders: Mapping[str, Order]) -> list[set[str]]:
    teams: list[set[str]] = []
    for order in orders.values():
        if order.together_with:
            team = {order.id, order.together_with}
            joined = team.union(*(each for each in teams if each & team))
            teams = [*(each for each in teams if not each & team), joined]
    return teams


def _pairs(
    orders: Mapping[str, Order], visits: Visits
) -> Iterator[tuple[Stop, Stop, Order | None]]:
    """Two stops, with the later one's order if it follows, or None if they are served together."""
    for order in orders.values():
        for name in sorted(order.after) if order.id in visits.first else ():
            if name in visits.last:
                yield visits.last[name], visits.first[order.id], order
    for team in _teams(orders):
        for one, other in combinations(sorted(team & visits.last.keys()), 2):
            yield visits.last[one], visits.last[other], None


def check_relations(
    orders: Mapping[str, Order], visits: Visits, findings: Findings, *, all_or_none: bool = True
) -> None:
    """Without `all_or_none`, an order needs only the one that it names, as in a live day."""
    for order in orders.values():
        needed = order.after if order.id in visits.first else frozenset()
        if order.together_with and order.id in visits.last:
            needed |= {order.together_with}
        for name in sorted(needed & orders.keys() - visits.last.keys()):
            findings.add(Rule.RELATION, f"is served, and {name} is not", order.id)
        unaccompanied = order.together_with in visits.last and order.id not in visits.last
        if all_or_none and unaccompanied:
            findings.add(Rule.RELATION, f"is served, and {order.id} is not", order.together_with)
    for one, other, follower in _pairs(orders, visits):
        if follower:
            what, gap = f"the gap after {one.order}", other.start - one.end
            findings.at_least(Rule.RELATION, what, gap, follower.min_gap, other.order)
            findings.at_most(Rule.RELATION, what, gap, follower.max_gap, other.order)
            continue
        apart = abs(one.start - other.start)
        findings.at_most(Rule.RELATION, f"the time from {one.order}", apart, 0.0, other.order)
        if visits.vehicle[one.order] == visits.vehicle[other.order]:
            findings.add(Rule.RELATION, f"is on the vehicle of {one.order}", other.order)


def check_groups(tours: Sequence[Tour], findings: Findings) -> None:
    """Goods on board stay there, whichever vehicle has begun their group."""
    claimed = {group for tour in tours for group in tour.progress.groups}
    routes: dict[str, set[int]] = {}
    for number, tour in enumerate(tours):
        for order in (call.order for call in tour.calls if call.order and call.order.group):
            if order.group not in claimed:
                routes.setdefault(order.group, set()).add(number)
            elif order.group not in tour.progress.groups and order not in tour.aboard:
                findings.add(Rule.RELATION, "is not on the vehicle that began its group", order.id)
    for group, numbers in routes.items():
        if len(numbers) > 1:
            findings.add(Rule.RELATION, f"group {group} is on {len(numbers)} routes")


def appointments(orders: Mapping[str, Order], visits: Visits) -> dict[Step, Window]:
    """The stated start of each stop that is tied to another."""
    stops = (stop for one, other, _ in _pairs(orders, visits) for stop in (one, other))
    return {stop.step: Window(stop.start, stop.start) for stop in stops}


def later_starts(orders: Mapping[str, Order], visits: Visits) -> Iterator[tuple[Step, float]]:
    """The stops that begin too soon for their relations, each with the start that it needs."""
    for one, other, follower in _pairs(orders, visits):
        needs = [(one, other.start), (other, one.start)]
        if follower:
            latest_gap = other.start - follower.max_gap - (one.end - one.start)
            needs = [(one, latest_gap), (other, one.end + follower.min_gap)]
        yield from ((stop.step, start) for stop, start in needs if exceeds(start, stop.start))


def held_to(tour: Tour, times: Mapping[Step, Window]) -> Tour:
    """The tour with these stops' windows narrowed, or replaced where nothing would be left."""
    calls = list(tour.calls)
    for position, call in enumerate(calls):
        if held := times.get(call.step):
            windows = tuple(
                Window(max(each.earliest, held.earliest), each.latest)
                for each in call.windows
                if not exceeds(held.earliest, each.latest) and held.latest == inf
            )
            calls[position] = replace(call, windows=windows or (held,))
    return replace(tour, calls=tuple(calls))


def imbalance(objective: Objective, tours: Sequence[Tour]) -> float:
    shares = [_shares(tour) for tour in tours if tour.used]
    weights = objective.balance_time, objective.balance_stops, objective.balance_load
    return sum(
        weight * sum(max(0.0, each - sum(column) / len(column)) for each in column)
        for weight, column in zip(weights, zip(*shares, strict=True), strict=False)
        if weight
    )


def _shares(tour: Tour) -> tuple[float, float, float]:
    done = tour.progress
    tasks = [(call.order, call.step.kind) for call in tour.calls if call.order]
    time = sum(way.seconds for way in tour.legs) + sum(expected(call.work) for call in tour.calls)
    handled = sum(
        sum(order.load[:1]) + sum(order.collect[:1])
        for order, kind in tasks
        if kind is not StopKind.PICKUP
    )
    return done.busy + time, done.stops + len(tasks), done.handled + handled
