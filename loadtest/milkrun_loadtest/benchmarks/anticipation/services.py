"""A `waves` day through the services, beside the same day simulated."""

import asyncio
from dataclasses import replace
from pathlib import Path

from milkrun.checker import check_day
from milkrun.reports import Day, summarise
from milkrun_loadtest.benchmarks.anticipation import waves
from milkrun_loadtest.benchmarks.anticipation.report import verdict
from milkrun_loadtest.benchmarks.anticipation.runs import NONE, OWN, PastRun, case_of, results_of
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables
from milkrun_loadtest.replay.display import client_of
from milkrun_loadtest.replay.live_day import Replay, new_fleet_id
from milkrun_runtime.local.stack import Stack, private_stack

CASE = "r2/tw8/1"
MOST_MORE = 0.03


async def _replayed(stack: Stack, data: Path, run: PastRun, duration: float) -> Day:
    scenario = case_of(data, run).scenario
    async with client_of(stack) as client:
        return await Replay(client, scenario, new_fleet_id(scenario), duration).run()


def through_services(bench: Bench, name: str) -> Tables:
    """The replays come last, when the machine has nothing else to do."""
    given = bench.options
    bench.file("waves/published_results.csv")
    run = PastRun("waves", name, OWN, bench.seconds(given.seconds[0]))
    runs = [replace(run, past=past) for past in (NONE, OWN) if past in given.past]
    rows: list[Row] = []
    simulated = results_of(bench, runs)
    with private_stack() as stack:
        for alone in simulated:
            day = asyncio.run(_replayed(stack, given.data, alone.run, given.duration))
            bench.faults.extend(f"{alone.run}: {each}" for each in check_day(day).violations)
            served, more = summarise(day).served, waves.driving(day) / alone.figure - 1
            met = more <= MOST_MORE and served >= alone.served
            past = "With history" if alone.run.past == OWN else "No history"
            figures = f"{alone.figure:.0f}", f"{waves.driving(day):.0f}", f"{more:+.1%}"
            target = verdict(f"+{MOST_MORE:.0%}", met) if alone.run.past == OWN else ""
            rows.append((past, *figures, f"{served} of {alone.served}", target))
    title = f"The day `{name}` through the services in {given.duration:g} s: driving time."
    yield ResultTable(title, ("Fleet", "Simulated", "Replayed", "More", "Served", "Target"), rows)
