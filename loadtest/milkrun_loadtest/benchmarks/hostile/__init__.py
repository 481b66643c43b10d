"""Search for the slowest single events, on seeded fleets at the documented limits."""

from statistics import median

from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.hostile.timing import slowest_events

FLEETS = 24
SECONDS = 10.0  # for booking a fleet's orders, and again for catching up with its events
TARGET = 0.25


def slowest(bench: Bench) -> Tables:
    scale = 0.01 if bench.options.quick else 1.0
    jobs = [
        bench.workers.submit(slowest_events, seed, scale, bench.seconds(SECONDS))
        for seed in range(bench.count(FLEETS))
    ]
    fleets = [job.result() for job in jobs]
    rows = []
    for kind in sorted({kind for fleet in fleets for kind in fleet.seconds}):
        times = [fleet.seconds[kind] for fleet in fleets]
        worst = fleets[times.index(max(times))]
        figures = (f"{1000 * seconds:.0f}" for seconds in (median(times), max(times)))
        over = sum(seconds > TARGET for seconds in times)
        rows.append([kind, *figures, over, f"{worst.open_orders:,} orders, {worst.fleet}"])
    peak = max(fleet.megabytes for fleet in fleets)
    yield ResultTable(
        f"The slowest event of each kind, in ms, on {len(fleets)} fleets. Peak {peak:.0f} MB.",
        ["Event", "Median fleet", "Worst fleet", f"Fleets over {TARGET} s", "The worst"],
        rows,
    )


STUDIES = {"slowest": slowest}
