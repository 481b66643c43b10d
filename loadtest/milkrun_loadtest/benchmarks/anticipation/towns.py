"""Generated days on which the fleet is the limit. A case's name ends in the seed of its town."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from random import Random

from milkrun.forecast import PastDay
from milkrun.model import Fleet, Order, Place, Policy, Task, Vehicle, Window
from milkrun.scenario import Booking, Scenario
from milkrun.simulation.generating import DAY, HOUR, Recipe, generate
from milkrun.travel import Euclidean
from milkrun_loadtest.benchmarks.anticipation.cases import Case, DaySuite, choosy, served

TOWNS, PAST_DAYS = 5, 10
RUSH = Recipe(
    orders=160,
    vehicles=5,
    days=PAST_DAYS + 1,
    dynamism=0.85,
    rush=0.6,
    shipments=0.3,
    disruptions=0,
)
ELSEWHERE_KM = 6.0

REQUESTS, VANS, SIDE = 100, 2, 12_000.0
HOURS = Window(7.5 * HOUR, 14.5 * HOUR)
SLOTS = {8: 3, 10: 2, 12: 1}  # the hour at which a slot of two hours opens, and how it is liked


def _changed(order: Order, change: Callable[[Task], Task]) -> Order:
    return replace(order, task=change(order.task), pickup=order.pickup and change(order.pickup))


def _delayed(order: Order, by: float) -> Order:
    def later(task: Task) -> Task:
        windows = tuple(Window(each.earliest + by, each.latest + by) for each in task.windows)
        return replace(task, windows=windows)

    return replace(_changed(order, later), released=order.released + by)


def _rush_town(seed: int) -> Scenario:
    """The first of the generated days is run, and the others are its past."""
    town = generate(RUSH, seed)
    today, *past = (
        tuple(_delayed(order, -day * DAY) for order in town.orders if order.released // DAY == day)
        for day in range(RUSH.days)
    )
    ids = {order.id for order in today}
    return replace(
        town,
        fleet=replace(town.fleet, policy=Policy()),
        orders=today,
        actual_service={step: t for step, t in town.actual_service.items() if step.order in ids},
        history=tuple(map(PastDay, past)),
    )


def rush(_: Path, name: str) -> Case:
    admission, seed = name.split("/")
    town = _rush_town(int(seed))
    return Case(choosy(town) if admission == "worthwhile" else town)


def rush_with_strangers(data: Path, name: str) -> Case:
    """The other town has its own neighbourhoods, lies to the east, and orders an hour later."""

    def moved(task: Task) -> Task:
        return replace(task, place=Place(task.place.x + ELSEWHERE_KM, task.place.y))

    other = _rush_town(TOWNS + int(name.split("/")[1])).history
    past = (tuple(_changed(_delayed(o, HOUR), moved) for o in day.orders) for day in other)
    return Case(replace(rush(data, name).scenario, history=tuple(map(PastDay, past))))


def _requests(town: int, day: int) -> tuple[Order, ...]:
    """Each is released when it is asked for, on the day before, so at a time below 0."""
    layout, chance = Random(f"town/{town}"), Random(f"town/{town}/{day}")
    estates = [(layout.uniform(0, SIDE), layout.uniform(0, SIDE)) for _ in range(4)]
    orders = []
    for number, asked in enumerate(sorted(chance.uniform(-16, -2) for _ in range(REQUESTS))):
        place = Place(chance.uniform(0, SIDE), chance.uniform(0, SIDE))
        if chance.random() < 0.6:
            x, y = chance.choice(estates)
            place = Place(chance.gauss(x, 800.0), chance.gauss(y, 800.0))
        opens = chance.choices(list(SLOTS), list(SLOTS.values()))[0] * HOUR
        task = Task(place, (Window(opens, opens + 2 * HOUR),), service=300.0)
        orders.append(Order(f"o{number}", task, released=float(round(asked * HOUR))))
    return tuple(orders)


def slots(_: Path, name: str, past_town: int | None = None) -> Case:
    """More customers ask for tomorrow's slots than two vans can serve."""
    town, depot = int(name), Place(SIDE / 2, SIDE / 2)
    vans = tuple(Vehicle(f"van-{number + 1}", depot, depot, HOURS) for number in range(VANS))
    asked = [_delayed(order, DAY) for order in _requests(town, 0)]
    past = (_requests(past_town or town, day + 1) for day in range(PAST_DAYS))
    scenario = Scenario(
        f"slots-{town}",
        Fleet(vans, Euclidean(4.8), policy=Policy(day_length=DAY)),
        tuple(replace(order, released=DAY) for order in asked),
        bookings={order.id: Booking(order.released, slot=True) for order in asked},
        history=tuple(map(PastDay, past)),
    )
    return Case(choosy(scenario))


RUSH_SUITE = DaySuite(
    lambda _: [f"{way}/{seed}" for way in ("feasible", "worthwhile") for seed in range(TOWNS)],
    rush,
    served,
    more_is_better=True,
    strangers=rush_with_strangers,
)
SLOTS_SUITE = DaySuite(
    lambda _: [str(seed) for seed in range(TOWNS)],
    slots,
    served,
    more_is_better=True,
    strangers=lambda data, name: slots(data, name, TOWNS + int(name)),
)
