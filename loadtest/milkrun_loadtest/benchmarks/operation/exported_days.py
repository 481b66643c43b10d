"""Days that are driven through the services, exported from the record, and simulated."""

import asyncio
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from milkrun.checker import check_day
from milkrun.client import Client
from milkrun.export.day import recorded_day
from milkrun.formats.day_folder import read_folder, write_folder
from milkrun.reports import Day, summarise
from milkrun.scenario import Scenario
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.running import simulate
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables
from milkrun_loadtest.replay.display import client_of
from milkrun_loadtest.replay.live_day import Replay
from milkrun_runtime.local.stack import Stack, private_stack

SECONDS_A_DAY, SECONDS_OF_SEARCH, SEEDS = 30.0, 5.0, 3
_TOWN = Recipe(orders=200, disruptions=0.1)
# Each with the number of the day that is exported.
DAYS = {
    "Orders through the day": (_TOWN, 0),
    "Too few vans": (replace(_TOWN, vehicles=6), 0),
    "The second day of rosters and slots": (replace(_TOWN, days=2, ahead=1), 1),
}


def exported(bench: Bench) -> Tables:
    head = ["Day", "Served live", "Simulated", "Distance live", "Simulated, over live"]
    title = f"Exported days, simulated with {SEEDS} seeds: the mean, and the range"
    with private_stack() as stack:
        yield ResultTable(title, head, _rows(bench, stack))


def _rows(bench: Bench, stack: Stack) -> Iterator[Row]:
    for seed, (name, (recipe, number)) in enumerate(bench.some(list(DAYS.items()))):
        town = generate(replace(recipe, orders=bench.count(recipe.orders)), seed)
        seconds = max(5.0, bench.seconds(SECONDS_A_DAY)) * recipe.days
        live, again = _driven(stack, town, f"town-{seed}", seconds, number, bench)
        limit, driven = bench.seconds(SECONDS_OF_SEARCH), summarise(live)
        days = [simulate(again, time_limit=limit, seed=each) for each in range(SEEDS)]
        bench.faults.extend(f"{name}: {v}" for day in days for v in check_day(day).violations)
        served = [summarise(day).served for day in days]
        ratios = [summarise(day).distance / (driven.distance or 1.0) for day in days]
        yield [
            name,
            f"{driven.served} of {len(live.orders)}",
            f"{fmean(served):.1f} ({min(served)} to {max(served)})",
            f"{driven.distance:.0f} km",
            f"{fmean(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f})",
        ]


def _driven(
    stack: Stack, town: Scenario, fleet_id: str, seconds: float, number: int, bench: Bench
) -> tuple[Day, Scenario]:
    """That day as the record has it, and as its exported files read."""

    async def play() -> None:
        async with client_of(stack) as client:
            await Replay(client, town, fleet_id, seconds).run()

    asyncio.run(play())
    with Client(stack.address(), timeout=60) as client:
        history = client.history(fleet_id, number * 86_400.0 + 43_200.0)
    live = recorded_day(history.entries, history.day, history.hours, bench.note)
    with tempfile.TemporaryDirectory() as folder:
        write_folder(live, Path(folder))
        return live, read_folder(Path(folder), bench.note)
