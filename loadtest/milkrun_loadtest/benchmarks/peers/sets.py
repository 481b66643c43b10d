"""The benchmark sets, their time limits and their records."""

from dataclasses import dataclass
from pathlib import Path

from milkrun.formats import read
from milkrun.model import Problem
from milkrun_loadtest.benchmarks.anticipation import waves
from milkrun_loadtest.benchmarks.anticipation.cases import rows
from milkrun_loadtest.benchmarks.bench import Bench

SECONDS = {
    "li_lim/100": 2.0,
    "li_lim/400": 10.0,
    "li_lim/1000": 10.0,
    "sartori_buriol": 2.0,
    "solomon": 2.0,
    "homberger": 10.0,
    "uchoa_x": 10.0,
    "cmt": 5.0,
    "multi_depot": 10.0,
    "mixed_fleet": 10.0,
    "prizes": 10.0,
    "trips": 10.0,
    "site_dependent": 10.0,
    "waves": 8.0,
}
VEHICLES_FIRST = ("li_lim/100", "li_lim/400", "li_lim/1000", "sartori_buriol")
# The sets that a solver is spared: it lacks their rules, or its adapter does. PyVRP 0.14 hangs on
# `site_dependent`.
_RICH = ("prizes", "trips", "site_dependent", "waves")
SPARED = {
    "pyvrp": ("site_dependent",),
    "commiv": ("cmt", "multi_depot", "mixed_fleet", *_RICH),
    "vroom": _RICH,
    "ortools": _RICH,
}


@dataclass(frozen=True, slots=True)
class SetInstance:
    """`path` is the instance's file or, for a day of waves, the folder of all data sets."""

    set_name: str
    name: str
    path: Path
    best_vehicles: int
    best_cost: float

    def problem(self) -> Problem:
        if self.set_name == "waves":
            return waves.case(self.path, self.name).scenario.problem
        return read(self.path).problem


def instances(bench: Bench, set_name: str) -> list[SetInstance]:
    """The instances of a set that have a published record."""
    data = bench.options.data
    table = "published_results.csv" if set_name == "waves" else "best_known.csv"
    if not (records := data / set_name.partition("/")[0] / table).exists():
        return []
    if set_name == "waves":
        days = zip(waves.names(data), rows(records), strict=True)
        return [SetInstance(set_name, name, data, 0, float(row["hindsight"])) for name, row in days]
    best = {
        row["instance"].lower(): (
            int(row.get("vehicles", 0)),
            float(row.get("cost") or row["distance"]),
        )
        for row in rows(records)
    }
    return [
        SetInstance(set_name, path.stem, path, *record)
        for path in sorted((data / set_name).glob("*"))
        if path.suffix in (".txt", ".vrp") and (record := best.get(path.stem.lower()))
    ]
