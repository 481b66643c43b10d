"""What a study is given, and the tables that it gives back."""

import csv
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from milkrun.errors import InputError

Item = TypeVar("Item")
Row = Sequence[object]
QUICK_SHARE = 1 / 50


class ResultTable(NamedTuple):
    """`rows` may be lazy, and each is then shown as soon as it is measured."""

    title: str
    head: Row
    rows: Iterable[Row]

    def lines(self) -> Iterator[str]:
        yield f"{self.title}\n"
        for row in chain([self.head, ["---"] * len(self.head)], self.rows):
            yield f"| {' | '.join(map(str, row))} |"
        yield ""


Tables = Iterator[ResultTable]


class BestKnown(NamedTuple):
    vehicles: int
    distance: float


@dataclass(frozen=True, slots=True)
class Bench:
    """A study adds to `faults` what should fail the benchmark without stopping it."""

    options: Namespace
    workers: Executor
    faults: list[str] = field(default_factory=list)

    def some(self, items: Sequence[Item]) -> Sequence[Item]:
        """All of them, or with `--quick` the first and the last."""
        return items[:: max(1, len(items) - 1)] if self.options.quick else items

    def seconds(self, full: float) -> float:
        return full * QUICK_SHARE if self.options.quick else full

    def budget(self, seconds: float) -> dict[str, Any]:
        """For a search that must serve every order, which a sliver of time would not ensure."""
        return {"iterations": 2} if self.options.quick else {"time_limit": seconds}

    def count(self, full: int) -> int:
        return int(full * QUICK_SHARE) + bool(full) if self.options.quick else full

    def file(self, name: str) -> Path:
        data: Path = self.options.data
        if not (data / name).exists():
            raise InputError("--data", f"{data} has no {name}")
        return data / name

    def files(self, folder: str, every: int = 1, pattern: str = "*.txt") -> Sequence[Path]:
        if not (found := sorted(self.file(folder).glob(pattern))):
            raise InputError("--data", f"{self.options.data} has no {folder}/{pattern}")
        return self.some(found[::every])

    def records(self, name: str) -> dict[str, BestKnown]:
        vehicles, distances = (column(self.file(name), each) for each in BestKnown._fields)
        return {key: BestKnown(int(vehicles[key]), distances[key]) for key in distances}

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


def column(path: Path, name: str) -> dict[str, float]:
    """One column of a table of published results, by instance."""
    with path.open(encoding="utf-8", newline="") as file:
        return {row["instance"]: float(row[name]) for row in csv.DictReader(file)}
