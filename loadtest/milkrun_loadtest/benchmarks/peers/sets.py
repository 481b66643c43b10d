"""The benchmark sets, their time limits and their records."""

import csv
from dataclasses import dataclass
from pathlib import Path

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
class Instance:
    set_name: str
    path: Path
    best_vehicles: int
    best_cost: float


def instances(data: Path, set_name: str) -> list[Instance]:
    """The files of a set that have a record in its `best_known.csv`."""
    records = data / set_name.partition("/")[0] / "best_known.csv"
    if not records.exists():
        return []
    with records.open(newline="", encoding="utf-8") as file:
        best = {row["instance"].lower(): row for row in csv.DictReader(file)}
    return [
        Instance(set_name, path, int(row["vehicles"]), float(row["distance"]))
        for path in sorted((data / set_name).glob("*"))
        if path.suffix in (".txt", ".vrp") and (row := best.get(path.stem.lower()))
    ]
