"""One town of deliveries under each of the rules that real fleets have."""

from collections.abc import Collection
from random import Random

from milkrun.model import (
    Break,
    Fleet,
    Order,
    Place,
    Problem,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.travel import Euclidean

HOUR = 3600.0
ORDERS_A_VAN = 16
RULE_SETS = {
    "Windows and capacity": (),
    "A break": ("break",),
    "Driver pay": ("pay",),
    "Soft windows": ("soft",),
    "Two load dimensions": ("dimensions",),
    "Traffic": ("traffic",),
    "Reloads": ("reloads",),
    "Reloads and releases": ("reloads", "releases"),
    "Pay, a break, traffic and uncertain service": ("pay", "break", "traffic", "uncertain"),
}
_RUSH_HOURS = ((0.0, 1.5), (1.5, 1.0), (4.0, 1.2), (5.0, 1.0), (7.5, 1.6), (9.5, 1.0))


def ruled_town(rules: Collection[str], seed: int, orders: int = 400) -> Problem:
    """A square half an hour's drive wide, with two-hour windows in a day of ten hours."""
    random = Random(seed)

    def order(number: int) -> Order:
        place = Place(random.uniform(-900, 900), random.uniform(-900, 900))
        opens, load = random.uniform(0, 7 * HOUR), (random.randint(1, 5), random.randint(1, 5))
        service = Triangle(200, 280, 440) if "uncertain" in rules else 300.0
        return Order(
            str(number),
            Task(place, (Window(opens, opens + 2 * HOUR),), service),
            load=load[: 1 + ("dimensions" in rules)],
            released=max(0.0, opens - HOUR) * ("releases" in rules),
            lateness_weight=1.0 if "soft" in rules else None,
        )

    def van(number: int) -> Vehicle:
        return Vehicle(
            str(number),
            Place(),
            Place(),
            Window(0, 10 * HOUR),
            capacity=(30.0,) if "reloads" in rules else (80.0,) * (1 + ("dimensions" in rules)),
            time_cost=1.0 * ("pay" in rules),
            breaks=(Break(Window(3.5 * HOUR, 5 * HOUR), HOUR / 2),) * ("break" in rules),
            reloads=(Place(),) * ("reloads" in rules),
            reload_time=600.0 * ("reloads" in rules),
        )

    vans = tuple(van(number) for number in range(max(2, orders // ORDERS_A_VAN)))
    traffic = tuple(Traffic(hour * HOUR, factor) for hour, factor in _RUSH_HOURS)
    fleet = Fleet(vans, Euclidean(), traffic=traffic * ("traffic" in rules))
    return Problem(fleet, tuple(order(number) for number in range(orders)))
