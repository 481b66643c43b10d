"""Generated days, each with one rule. All times are whole seconds, as OR-Tools needs."""

from dataclasses import replace
from random import Random

from milkrun.model import Fleet, Objective, Order, Place, Problem, Task, Vehicle, Window
from milkrun.travel import Euclidean

HOUR = 3600
DAY = 12 * HOUR
# Each case, with the ways in which it is put to OR-Tools. The better result counts.
CASES = {
    "Balance of stops": ("insertion", "arcs"),
    "Balance of time": ("insertion", "arcs"),
    "Groups of three on one vehicle": ("insertion", "arcs"),
    "One after another, 30 to 120 minutes later": ("insertion", "arcs"),
    "Two vehicles together": ("insertion", "arcs"),
    "45 minutes' rest after 4.5 hours, 9 hours of driving": ("breaks", "slower"),
}


def town(case: str, seed: int, count: int) -> Problem:
    """Half the orders have a window of four hours. A third of them are in a relation, if any is."""
    random, rule = Random(seed), list(CASES).index(case)
    reach = 2 * HOUR if rule == 5 else HOUR // 3

    def order(number: int) -> Order:
        place = Place(random.uniform(-reach, reach), random.uniform(-reach, reach))
        opens = random.randint(HOUR, 6 * HOUR)
        windows = (Window(opens, opens + 4 * HOUR),) * (random.random() < 0.5)
        task = Task(place, windows, 60.0 * random.randint(5, 15))
        return Order(str(number), task, load=(random.randint(1, 9),))

    orders = [order(number) for number in range(count)]
    for number in range(count // 3):
        own, before = orders[number], orders[number - 1]
        if rule == 2:
            orders[number] = replace(own, group=str(number // 3))
        elif rule in (3, 4) and number % 2:
            orders[number] = replace(own, task=replace(before.task, windows=()))
            if rule == 3:
                gaps = replace(orders[number], min_gap=HOUR / 2, max_gap=2 * HOUR)
                orders[number] = replace(gaps, after=frozenset([before.id]))
            else:
                orders[number] = replace(orders[number], together_with=before.id)
    van = Vehicle("", Place(), Place(), Window(0, DAY), capacity=(90,))
    if rule == 5:
        van = replace(van, rest_after=4.5 * HOUR, rest_time=0.75 * HOUR, max_driving=9 * HOUR)
    vans = tuple(replace(van, id=str(n)) for n in range(2 + count // (6 if rule == 5 else 12)))
    objective = Objective(balance_stops=600.0 * (rule == 0), balance_time=1.0 * (rule == 1))
    return Problem(Fleet(vans, Euclidean(rounding="nearest"), objective=objective), tuple(orders))
