"""Measure how fast large tables are read, and how generated headers and layouts are."""

import multiprocessing
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables
from milkrun_loadtest.benchmarks.tables.large import KINDS, measure_reading, write_table
from milkrun_loadtest.benchmarks.tables.spellings import spelt_table, try_table

SIZES = (25_000, 50_000, 100_000)
SEEDS = 3_000


def _sizes(bench: Bench) -> Tables:
    sizes = [100] if bench.options.quick else SIZES

    def rows() -> Iterator[Row]:
        # Each task has a new process, so that no peak of memory is an earlier one's.
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
            for kind in list(KINDS)[: 1 if bench.options.quick else None]:
                cells = []
                for size in sizes:
                    with TemporaryDirectory() as folder:
                        path = pool.submit(write_table, kind, size, Path(folder)).result()
                        seconds, megabytes = pool.submit(measure_reading, path).result()
                    cells.append(f"{seconds:.1f} s, {megabytes:.0f} MB")
                yield kind, *cells

    yield ResultTable("Reading a table", ("Table", *(f"{n:,} rows" for n in sizes)), rows())


def _spellings(bench: Bench) -> Tables:
    seeds = bench.count(SEEDS)
    with TemporaryDirectory() as folder:
        outcomes = [try_table(spelt_table(seed), Path(folder)) for seed in range(seeds)]
    bench.faults.extend(f"table {n} is misread" for n, o in enumerate(outcomes) if o == "misread")
    counts = Counter(outcomes)
    head = ("Tables", "Read as meant", "After a remedy offered", "Refused otherwise", "Misread")
    row = (seeds, counts["read"], counts["settled"], counts["refused"], counts["misread"])
    yield ResultTable("Generated spellings and layouts", head, [row])


STUDIES = {"sizes": _sizes, "spellings": _spellings}
