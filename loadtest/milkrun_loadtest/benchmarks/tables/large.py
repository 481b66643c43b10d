"""Large tables, and what reading one takes."""

import csv
import json
import resource
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from time import perf_counter

from milkrun.formats import read
from milkrun.formats.results.sheets import workbook_bytes
from milkrun_loadtest.benchmarks.tables.spellings import FLEET

Row = dict[str, object]


def _own(chance: Random, number: int) -> Row:
    opens = chance.randrange(8, 18)
    return {
        "id": f"K{number}",
        "lat": round(chance.uniform(43.5, 44), 6),
        "lon": round(chance.uniform(7, 7.5), 6),
        "earliest": f"{opens:02}:{chance.randrange(60):02}",
        "latest": f"{opens + 2:02}:{chance.randrange(60):02}",
        "service": chance.randint(2, 30),
        "load": round(chance.uniform(1, 50), 1),
    }


def _foreign(chance: Random, number: int) -> Row:
    headers = ("Order ID", "Latitude", "Longitude", "Time window from", "Time window to")
    row = dict(
        zip((*headers, "Time at stop", "Weight (kg)"), _own(chance, number).values(), strict=True)
    )
    for end in headers[3:]:
        row[end] = f"03/17/2026 {row[end]}"
    return row | {
        "Priority": chance.choice("LMH"),
        "Recipient name": f"Customer {number}",
        "Phone": f"+377 {chance.randrange(10**8):08}",
        "Address": f"{chance.randint(1, 200)} Rue {chance.randrange(5000)}, Monaco",
        "Total": f"{chance.uniform(5, 300):.2f}",
        "Created at": f"2026-03-1{number % 6} {chance.randrange(24):02}:{number % 60:02}:07 +0100",
    }


def _items(chance: Random, number: int) -> Row:
    row = _foreign(chance, number // 2)
    del row["Weight (kg)"]
    row = dict.fromkeys(row, "") | {"Order ID": row["Order ID"]} if number % 2 else row
    return row | {"Lineitem name": f"Item {number % 900}", "Lineitem quantity": number % 5 + 1}


def _stamped(chance: Random, number: int) -> Row:
    def stamp(hour: int) -> str:
        minutes, seconds = divmod(chance.randrange(4 * 3600), 60)
        return f"2026-03-17T{hour + minutes // 60:02}:{minutes % 60:02}:{seconds:02}Z"

    return _own(chance, number) | {"released": stamp(2), "earliest": stamp(8), "latest": stamp(13)}


KINDS: dict[str, tuple[Callable[[Random, int], Row], str]] = {
    "CSV, our own 7 columns": (_own, ".csv"),
    "CSV, another product's 13 columns": (_foreign, ".csv"),
    "CSV, two line items an order": (_items, ".csv"),
    "CSV, three times to the second": (_stamped, ".csv"),
    "JSON, 13 keys": (_foreign, ".json"),
    "xlsx, 13 columns": (_foreign, ".xlsx"),
}


def write_table(kind: str, count: int, folder: Path) -> Path:
    make, suffix = KINDS[kind]
    chance, path = Random(count), folder / f"orders{suffix}"
    rows: Iterator[Row] = (make(chance, number) for number in range(count))
    headers = list(make(Random(0), 0))
    (folder / "fleet.toml").write_text(FLEET.replace("date =", 'time_zone = "UTC"\ndate ='))
    if suffix == ".json":
        path.write_text(json.dumps(list(rows)))
    elif suffix == ".xlsx":
        path.write_bytes(workbook_bytes({"Orders": (headers, (list(r.values()) for r in rows))}))
    else:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([headers, *(row.values() for row in rows)])
    return path


def measure_reading(path: Path) -> tuple[float, float]:
    """The seconds, and the megabytes by which the peak grew. Call it in a new process."""
    before, began = _peak(), perf_counter()
    read(path, path.with_name("fleet.toml"), warn=lambda _: None)
    return perf_counter() - began, _peak() - before


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
