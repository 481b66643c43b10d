"""Grubhub's small days (Reyes, Erera, Savelsbergh, Sahasrabudhe and O'Neil, 2018).

All eight are variants of one real day, so none can be another's past. The past is drawn from a
pattern that reads none of the day's orders. Orders come in step with the couriers on duty, from
any restaurant alike. The large day, of another town, gives the orders to a courier's hour, the
cooking times, and where a door lies from its restaurant.
"""

import csv
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from milkrun.forecast import PastDay
from milkrun.formats.grubhub import read_grubhub
from milkrun.reports import Day, summarise
from milkrun_loadtest.benchmarks.anticipation.cases import Case, DaySuite, rows
from milkrun_loadtest.benchmarks.bench import column

PAST_DAYS = 5
LARGE_DAY = "7o100t100s1p100"
_COLUMNS = ("order", "x", "y", "placement_time", "restaurant", "ready_time")


def names(data: Path) -> list[str]:
    return sorted(_published(data))


def _published(data: Path) -> dict[str, float]:
    return column(data / "grubhub" / "published_results.csv", "heuristic_mean_click_to_door")


def case(data: Path, name: str) -> Case:
    """The published figure is the authors' rolling-horizon heuristic's."""
    folder = data / "grubhub" / name
    today = rows(folder / "orders.txt")
    past = [list(_drawn(folder, data / "grubhub" / LARGE_DAY, day)) for day in range(PAST_DAYS)]
    # Read as one day, the past doors get their rows of the matrix by the same rules as today's.
    with TemporaryDirectory() as temporary:
        for each in ("instance_parameters.txt", "restaurants.txt", "couriers.txt"):
            shutil.copyfile(folder / each, Path(temporary, each))
        with Path(temporary, "orders.txt").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, _COLUMNS, delimiter="\t")
            writer.writeheader()
            writer.writerows(row for day in (today, *past) for row in day)
        both = read_grubhub(Path(temporary))
    by_id = {order.id: order for order in both.orders}
    orders, *history = (tuple(by_id[row["order"]] for row in day) for day in (today, *past))
    scenario = replace(both, name=name, orders=orders, history=tuple(map(PastDay, history)))
    return Case(scenario, _published(data)[name])


def click_to_door(day: Day) -> float:
    return summarise(day).mean_wait


def _shifts(folder: Path) -> list[range]:
    return [
        range(int(row["on_time"]), int(row["off_time"])) for row in rows(folder / "couriers.txt")
    ]


def _drawn(folder: Path, pattern: Path, day: int) -> Iterator[dict[str, str]]:
    chance, meals = Random(day), rows(pattern / "orders.txt")
    their_kitchens = {row["restaurant"]: row for row in rows(pattern / "restaurants.txt")}
    kitchens = rows(folder / "restaurants.txt")
    on_duty = [minute for shift in _shifts(folder) for minute in shift]
    count = round(len(on_duty) * len(meals) / sum(map(len, _shifts(pattern))))
    for number, ready in enumerate(sorted(chance.choices(on_duty, k=count))):
        meal, kitchen = chance.choice(meals), chance.choice(kitchens)
        theirs = their_kitchens[meal["restaurant"]]
        x, y = (float(kitchen[a]) + float(meal[a]) - float(theirs[a]) for a in "xy")
        placed = max(0, ready - (int(meal["ready_time"]) - int(meal["placement_time"])))
        cells = (f"past-{day}-{number}", x, y, placed, kitchen["restaurant"], ready)
        yield dict(zip(_COLUMNS, map(str, cells), strict=True))


SUITE = DaySuite(names, case, click_to_door, more_is_better=False)
