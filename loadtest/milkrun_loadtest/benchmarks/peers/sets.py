"""The benchmark sets, their time limits and their records."""

from dataclasses import dataclass
from pathlib import Path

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
}
VEHICLES_FIRST = ("li_lim/100", "li_lim/400", "li_lim/1000", "sartori_buriol")


@dataclass(frozen=True, slots=True)
class SetInstance:
    set_name: str
    path: Path
    best_vehicles: int
    best_cost: float


def instances(bench: Bench, set_name: str) -> list[SetInstance]:
    """The files of a set that have a record in its `best_known.csv`."""
    records = f"{set_name.partition('/')[0]}/best_known.csv"
    if not (bench.options.data / records).exists():
        return []
    best = {name.lower(): record for name, record in bench.records(records).items()}
    return [
        SetInstance(set_name, path, *record)
        for path in sorted((bench.options.data / set_name).glob("*"))
        if path.suffix in (".txt", ".vrp") and (record := best.get(path.stem.lower()))
    ]
