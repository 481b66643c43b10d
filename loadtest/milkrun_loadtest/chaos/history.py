"""What one fleet's clients were told and what the logs hold, and the rules that it must obey."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from milkrun.client.record import Story
from milkrun.dispatch.outputs import DrivenLeg, RouteChanged
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.history.entries import OrderEntry
from milkrun.model import StopKind
from milkrun.model.reasons import OrderStatus

_LAST_TASKS = (StopKind.VISIT, StopKind.DELIVERY)
_TURNS = ("accepted", "rejected", "served", "failed", "cancelled")


class Arrival(NamedTuple):
    """A notice that a webhook's receiver took."""

    order_id: str
    kind: str
    sequence: str
    id: str


@dataclass(slots=True)
class FleetHistory:
    """Of a day that is over, and that had no disruption other than the faults."""

    # Seen by clients. Each reader's routes are in the order in which it got them.
    told: list[Decision] = field(default_factory=list)
    readers: dict[str, list[RouteChanged]] = field(default_factory=dict)
    # Done by drivers, as (vehicle, kind, order id).
    driven: list[tuple[str, StopKind, str]] = field(default_factory=list)
    # In Kafka. `plans` holds the routes of each transaction.
    decisions: list[Decision] = field(default_factory=list)
    changes: list[OrderRecord] = field(default_factory=list)
    plans: list[list[RouteChanged]] = field(default_factory=list)
    visit_ids: list[str] = field(default_factory=list)
    # At the end, in Redis.
    shown_routes: list[RouteChanged] = field(default_factory=list)
    shown_orders: list[OrderRecord] = field(default_factory=list)
    visits_learned: int = 0
    # The ids of each order's entries in `history`, and its stories in SQL if there is a recorder.
    entry_ids: dict[str, list[str]] = field(default_factory=dict)
    stories: list[Story] | None = None
    # The Unix time from which the fleet had a webhook, what `decisions` has told since as
    # (order id, kind of notice), and what arrived.
    subscribed: float = inf
    news: list[tuple[str, str]] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)

    @property
    def routes(self) -> list[RouteChanged]:
        return [route for plan in self.plans for route in plan]


def violations(history: FleetHistory) -> list[str]:
    """Each begins with the name of the rule that was broken."""
    rules = [one_decision, none_lost, one_vehicle, commitments, versions, visits, view]
    rules += [stories, webhooks]
    return [f"{rule.__name__}: {finding}" for rule in rules for finding in rule(history)]


def one_decision(history: FleetHistory) -> Iterator[str]:
    counts = Counter(decision.order_id for decision in history.decisions)
    yield from (f"{order} was decided {n} times" for order, n in counts.items() if n > 1)
    logged = set(history.decisions)
    for decision in history.told:
        if decision not in logged:
            yield f"a client was told a decision on {decision.order_id} that is not in the log"


def none_lost(history: FleetHistory) -> Iterator[str]:
    last = {record.order.id: record for record in history.changes}
    done = Counter(order for _, kind, order in history.driven if kind in _LAST_TASKS)
    for decision in history.decisions:
        order, record = decision.order_id, last.get(decision.order_id)
        served = record is not None and record.status is OrderStatus.SERVED
        failed = record is not None and record.status is OrderStatus.FAILED and record.reason
        if decision.accepted and not (served or failed):
            yield f"{order} was accepted, and was neither served nor failed with a reason"
        if done[order] != served:
            yield f"{order} is {'' if served else 'not '}served, and was done {done[order]} times"


def one_vehicle(history: FleetHistory) -> Iterator[str]:
    planned: dict[str, set[str]] = {}
    for plan in history.plans:
        for route in plan:
            planned[route.vehicle] = {stop.order_id for stop in route.stops if stop.order_id}
        counts = Counter(order for orders in planned.values() for order in orders)
        yield from (f"{order} was planned on {n} vehicles" for order, n in counts.items() if n > 1)
    drivers = defaultdict(set)
    for vehicle, _, order in history.driven:
        drivers[order].add(vehicle)
    yield from (f"{order} was driven by {by}" for order, by in drivers.items() if len(by) > 1)


def commitments(history: FleetHistory) -> Iterator[str]:
    """What was sent to a driver never changes, and is what the driver then did, in that order."""
    sent: dict[str, dict[int, tuple[StopKind | None, str]]] = defaultdict(dict)
    called_off = set()
    for route in history.routes:
        for job in route.committed:
            stop = job.kind, job.order_id
            if sent[route.vehicle].setdefault(job.sequence, stop) != stop:
                yield f"assignment {job.sequence} of {route.vehicle} was changed"
            if job.void:
                called_off.add((route.vehicle, job.sequence))
    for vehicle, jobs in sent.items():
        due = [jobs[n] for n in sorted(jobs) if jobs[n][1] and (vehicle, n) not in called_off]
        done = [(kind, order) for driver, kind, order in history.driven if driver == vehicle]
        if due != done:
            yield f"{vehicle} was committed to {due}, and did {done}"
    for record in history.changes:
        if record.promise != record.decision.promise:
            yield f"the promise to {record.order.id} was changed"


def versions(history: FleetHistory) -> Iterator[str]:
    logged = {(route.vehicle, route.version): route for route in history.routes}
    for reader, routes in {"the log": history.routes, **history.readers}.items():
        reached: dict[str, int] = {}
        for route in routes:
            if route.version < reached.get(route.vehicle, 0):
                yield f"{reader} saw {route.vehicle} go back to version {route.version}"
            if (route.vehicle, route.version) not in logged:
                yield f"{reader} saw version {route.version} of {route.vehicle}, which is in no log"
            reached[route.vehicle] = route.version


def visits(history: FleetHistory) -> Iterator[str]:
    distinct = len(set(history.visit_ids))
    if history.visits_learned != distinct:
        yield f"the estimator counted {history.visits_learned} of {distinct} visits"
    if distinct > len(history.driven):
        yield f"{distinct} visits were reported, but {len(history.driven)} were made"


def view(history: FleetHistory) -> Iterator[str]:
    logged = {route.vehicle: route for route in history.routes}
    shown = {route.vehicle: route for route in history.shown_routes}
    for vehicle in logged | shown:
        if logged.get(vehicle) != shown.get(vehicle):
            yield f"Redis and the log differ on the route of {vehicle}"
    orders = {record.order.id: record for record in history.shown_orders}
    if {record.decision for record in orders.values()} != set(history.decisions):
        yield "Redis and the log differ on the decisions"
    for order, record in {record.order.id: record for record in history.changes}.items():
        if orders.get(order) != record:
            yield f"Redis and the log differ on order {order}"


def stories(history: FleetHistory) -> Iterator[str]:
    """Each order has one story, which agrees with `decisions`, the drivers and `history`."""
    if history.stories is None:
        return
    last = {record.order.id: record.status for record in history.changes}
    counts = Counter(story.order.order.id for story in history.stories)
    for order in counts.keys() - {decision.order_id for decision in history.decisions}:
        yield f"{order} is on record, and was never decided"
    by_id = {story.order.order.id: story for story in history.stories}
    for decision in history.decisions:
        if counts[order := decision.order_id] != 1:
            yield f"{order} has {counts[order]} stories"
            continue
        story, status = by_id[order], last.get(order, OrderStatus.REJECTED)
        bodies = [entry.body for entry in story.entries]
        kinds = [each.kind.value for each in bodies if isinstance(each, OrderEntry)]
        turns = [kind for kind in kinds if kind in _TURNS]
        if turns != ["accepted"] * decision.accepted + [status] or story.order.status != status:
            yield f"{order} was {status}, and its story has {turns} and ends {story.order.status}"
        legs = (each for each in bodies if isinstance(each, DrivenLeg))
        worked = [(leg.vehicle, leg.kind, order) for leg in legs if not (leg.void or leg.missed)]
        if worked != [stop for stop in history.driven if stop[2] == order]:
            yield f"the story of {order} has the stops {worked}, which are not those driven"
        if [entry.id for entry in story.entries] != history.entry_ids.get(order):
            yield f"the story of {order} does not have each entry of the topic once"


def webhooks(history: FleetHistory) -> Iterator[str]:
    """A notice may arrive again, but only under the same id, and never before an earlier one."""
    firsts = list({arrival.id: arrival for arrival in history.arrivals}.values())
    arrived = Counter((arrival.order_id, arrival.kind) for arrival in firsts)
    for order, kind in history.news:
        if arrived[order, kind] != 1:
            yield f"the notice that {order} was {kind} arrived under {arrived[order, kind]} ids"
    reached: dict[str, str] = {}
    for arrival in firsts:
        if arrival.sequence < reached.get(arrival.order_id, ""):
            yield f"the notice {arrival.kind} of {arrival.order_id} came after a later one"
        reached[arrival.order_id] = arrival.sequence
