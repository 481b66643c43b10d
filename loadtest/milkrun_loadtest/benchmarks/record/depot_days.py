"""A large fleet's history: one depot's days, as the dispatch core tells them, many times over."""

import random
import time
from collections.abc import Iterator
from dataclasses import replace

from milkrun import v1, wire
from milkrun.dispatch.events import Event, Tick
from milkrun.history.chronicle import Chronicle
from milkrun.model import Fleet, Order, Place, Policy, Step, StopKind, Task, Vehicle, Window
from milkrun.scenario import Scenario
from milkrun.simulation.world import World
from milkrun.travel import Euclidean

FLEET_ID = "year"
HOUR, DAY = 3600.0, 86_400.0
_VANS = 10
_JOB_TYPES = ("parcel", "boiler", "meter", "survey", "return")


def depot_days(days: int, orders: int, depots: int) -> list[list[v1.HistoryRecord]]:
    """The records of each day, with that many orders at each depot. The last day was yesterday."""
    origin = (time.time() // DAY - days) * DAY
    scenario = _scenario(days, orders, origin)
    core, world, now = Chronicle(scenario.fleet), World(scenario), 0.0
    while not world.finished:
        now = max(now, min(at for at in (world.next_time(), core.next_wake()) if at is not None))
        events: list[Event] = [*world.advance(now)]
        for event in events or [Tick()]:
            for output in core.handle(event, now, "key:shop"):
                world.receive(output, now)
    heading = {"fleet_id": FLEET_ID, "life": round(1000 * origin), "unix_time": time.time()}
    by_day: list[list[v1.HistoryRecord]] = [[] for _ in range(days)]
    for entry in core.entries():
        for copy in _at_each_depot(wire.encode(entry, v1.Entry), depots):
            record = v1.HistoryRecord(**heading, entry=copy)  # type: ignore[arg-type]
            by_day[min(entry.day, days - 1)].append(record)
    by_day[0][0].clock.CopyFrom(v1.Clock(time=0, unix_time=origin))
    return by_day


def _scenario(days: int, count: int, origin: float) -> Scenario:
    """Calls with two-hour windows, a name, an address and a phone. Many run longer than planned."""
    chance, orders, lengths = random.Random(0), [], {}
    for day in range(days):
        for _ in range(count):
            name, released = (
                f"{chance.getrandbits(40):010x}",
                day * DAY + chance.uniform(6, 13) * HOUR,
            )
            opens = max(released, day * DAY + 8 * HOUR) + chance.uniform(0, 2) * HOUR
            place = Place(chance.uniform(-5000, 5000), chance.uniform(-5000, 5000))
            details = {
                "address": f"{chance.randint(1, 200)} Station Road, flat {chance.randint(1, 30)}",
                "name": f"Customer {name}",
                "phone": f"07700 9{chance.randrange(100_000):05}",
            }
            task = Task(place, (Window(opens, opens + 2 * HOUR),), 600.0)
            order = Order(name, task, released=released, job_type=chance.choice(_JOB_TYPES))
            orders.append(replace(order, details=tuple(details.items())))
            lengths[Step(StopKind.VISIT, name)] = chance.uniform(300, 1200)
    hours = Window(8 * HOUR, 18 * HOUR)
    vans = tuple(Vehicle(f"van-{n}", Place(), Place(), hours) for n in range(_VANS))
    policy = Policy(day_length=DAY)
    fleet = Fleet(vans, Euclidean(8.0), id=FLEET_ID, policy=policy, origin=origin)
    return Scenario("depot", fleet, tuple(orders), lengths)


def _at_each_depot(entry: v1.Entry, depots: int) -> Iterator[v1.Entry]:
    """What is about the whole fleet comes once."""
    kind = entry.body.WhichOneof("kind") or ""
    if kind == "fleet" and not entry.body.fleet.vehicle_id:
        yield entry
        return
    for depot in range(depots):
        copy = v1.Entry.FromString(entry.SerializeToString())
        body = getattr(copy.body, kind)
        copy.id += f"@{depot}"
        for name in ("order_id", "vehicle_id"):
            if getattr(body, name, ""):
                setattr(body, name, f"{depot}-{getattr(body, name)}")
        if kind == "order" and body.HasField("order"):
            body.order.id = body.order_id
        yield copy
