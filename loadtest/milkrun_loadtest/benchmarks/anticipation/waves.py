"""Same-day delivery in eight waves (Lan, van Doorn, Wouda, Rijal and Bhulai, 2024)."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from milkrun.forecast import PastDay
from milkrun.model import Fleet, Order, Place, Task, Vehicle, Window
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun.travel import Matrix
from milkrun_loadtest.benchmarks.anticipation.cases import Case, DaySuite, rows

HOME_BY = 4_800.0
VEHICLES = 200  # the rules allow any number; a day that refuses an order is a fault


def _published(data: Path) -> dict[str, dict[str, str]]:
    table = rows(data / "waves" / "published_results.csv")
    return {f"{row['town']}/{row['kind']}/{row['day']}": row for row in table}


def names(data: Path) -> list[str]:
    return list(_published(data))


def case(data: Path, name: str, past_town: str | None = None) -> Case:
    """The published figure is the driving time of the authors' conditional dispatch."""
    row = _published(data)[name]
    town, kind, folder = row["town"], row["kind"], data / "waves"
    places = past_places = _places(folder / town, 0)
    if past_town:
        past_places = _places(folder / past_town, len(places))
    travel = _legs(places + past_places if past_town else places, Fraction(row["scale"]))
    vehicles = tuple(
        Vehicle(f"van-{n}", places[0], places[0], Window(0.0, HOME_BY), (float(row["capacity"]),))
        for n in range(1, VEHICLES + 1)
    )
    past = sorted((folder / (past_town or town) / kind / "past").glob("*.csv"))
    scenario = Scenario(
        f"waves-{name.replace('/', '-')}",
        Fleet(vehicles, travel),
        _orders(folder / town / kind / f"day-{row['day']}.csv", places),
        history=tuple(PastDay(_orders(path, past_places)) for path in past),
    )
    return Case(scenario, float(row["conditional_dispatch"]))


def strangers(data: Path, name: str) -> Case:
    towns = sorted({row["town"] for row in _published(data).values()})
    return case(data, name, towns[towns.index(name.partition("/")[0]) - 1])


def driving(day: Day) -> float:
    """The matrix has no distances of its own, so a route's distance is its driving time."""
    return sum(route.distance for route in day.routes)


def _places(town: Path, first: int) -> list[Place]:
    table = rows(town / "places.csv")
    return [Place(float(row["x"]), float(row["y"]), first + int(row["index"])) for row in table]


def _legs(places: list[Place], scale: Fraction) -> Matrix:
    x, y = np.array([(place.x, place.y) for place in places]).T
    whole = np.hypot(x[:, None] - x, y[:, None] - y).astype(np.int64)
    return Matrix(-(-whole * scale.denominator // scale.numerator))


def _orders(path: Path, places: list[Place]) -> tuple[Order, ...]:
    def order(row: dict[str, str]) -> Order:
        window = Window(float(row["earliest"]), float(row["latest"]))
        task = Task(places[int(row["index"])], (window,), float(row["service"]))
        return Order(row["id"], task, load=(float(row["load"]),), released=float(row["released"]))

    return tuple(map(order, rows(path)))


SUITE = DaySuite(names, case, driving, more_is_better=False, strangers=strangers)
