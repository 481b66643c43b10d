"""Service requests on Vienna's streets (Zhang, Luo, Florio and Van Woensel, 2022)."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from milkrun.forecast import PastDay
from milkrun.model import Fleet, Order, Place, Task, Vehicle, Window
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun.travel import Matrix
from milkrun_loadtest.benchmarks.anticipation.cases import Case, DaySuite, choosy, rows
from milkrun_loadtest.benchmarks.anticipation.streets import shortest_paths

MINUTE = 60.0
DEPOT = 15_824
HOME_BY = 600 * MINUTE
METRES_A_SECOND = 20 / 3.6
_OTHER_PATTERN = {"uti": "ctd", "ctd": "uti"}


def _published(data: Path) -> dict[str, float]:
    return {
        "{rate}/{pattern}/{vehicles}/{day}".format_map(row): float(row["potential_based"])
        for row in rows(data / "vienna" / "published_results.csv")
    }


def names(data: Path) -> list[str]:
    """Rate, pattern, vehicles and day, as in `0.4/uti/3/1`."""
    return sorted(_published(data))


def case(data: Path, name: str, past_pattern: str | None = None) -> Case:
    """The past is the folder's other days. The published figure is the authors' best policy's."""
    rate, pattern, vehicles, day = name.split("/")
    today = data / "vienna" / f"{rate}-{pattern}" / f"day-{day}.csv"
    others = (data / "vienna" / f"{rate}-{past_pattern or pattern}").glob("day-*.csv")
    past = sorted(path for path in others if path.name != today.name)
    places, travel = _network(data / "vienna", frozenset((today, *past)))
    depot = places[DEPOT]
    vans = tuple(
        Vehicle(f"van-{number + 1}", depot, depot, Window(0.0, HOME_BY))
        for number in range(int(vehicles))
    )
    scenario = Scenario(
        f"vienna-{name.replace('/', '-')}",
        Fleet(vans, travel, geographic=True),
        _orders(today, places),
        time_unit=MINUTE,
        history=tuple(PastDay(_orders(path, places)) for path in past),
    )
    return Case(choosy(scenario), _published(data)[name])


def strangers(data: Path, name: str) -> Case:
    """The data has one city, so the past is that of its other pattern of places and hours."""
    return case(data, name, _OTHER_PATTERN[name.split("/")[1]])


def accepted(day: Day) -> float:
    """The requests served of those that came after time 0."""
    return sum(each.status is OrderStatus.SERVED and each.order.released > 0 for each in day.orders)


@lru_cache(maxsize=2)
def _network(folder: Path, days: frozenset[Path]) -> tuple[dict[int, Place], Matrix]:
    used = sorted({DEPOT, *(int(row["junction"]) for path in days for row in rows(path))})
    streets = np.loadtxt(folder / "streets.csv", delimiter=",", skiprows=1, ndmin=2)
    tails, heads = streets[:, :2].T.astype(np.int64)
    metres = shortest_paths(tails, heads, streets[:, 2], np.array(used))
    junctions = {int(row["junction"]): row for row in rows(folder / "junctions.csv")}
    places = {
        each: Place(
            index=index, lat=float(junctions[each]["lat"]), lon=float(junctions[each]["lon"])
        )
        for index, each in enumerate(used)
    }
    return places, Matrix(metres / METRES_A_SECOND, metres)


def _orders(path: Path, places: Mapping[int, Place]) -> tuple[Order, ...]:
    return tuple(
        Order(
            row["id"],
            Task(places[int(row["junction"])], service=float(row["service"]) * MINUTE),
            released=float(row["released"]) * MINUTE,
        )
        for row in rows(path)
    )


SUITE = DaySuite(names, case, accepted, more_is_better=True, strangers=strangers)
