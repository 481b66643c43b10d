"""Decision latency in one stack, whose recorder is frozen and resumed in turns."""

import asyncio
import signal
import statistics
from collections import defaultdict

import psutil

from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.load.traffic import Latencies, Town, time_calls
from milkrun_loadtest.replay.display import client_of
from milkrun_runtime.local.stack import Stack, private_servers
from milkrun_runtime.settings import Settings

FLEETS = [f"fleet-{number}" for number in range(20)]
ORDERS_A_SECOND = 50
TURN_SECONDS, WARM_UP_SECONDS = 4.0, 15.0
# Plans grow as the trial goes on, so neither side may come first every time.
TURNS = (True, False, False, True) * 5


def latency(bench: Bench) -> Tables:
    with private_servers() as (folder, kafka, redis):
        settings = Settings(kafka=kafka.address, redis=redis.address, partitions=2)
        with Stack(settings, folder / "logs") as stack:
            turns, spent = asyncio.run(_take_turns(bench, stack))
    rows = []
    for recording in (False, True):
        own = turns[recording]
        pooled = Latencies([s for each in own for s in each.seconds], sum(e.failed for e in own))
        medians = [each.milliseconds(50) for each in own]
        rows.append(
            [
                "Running" if recording else "Frozen",
                *(f"{pooled.milliseconds(percentile):.1f} ms" for percentile in (50, 90, 99)),
                f"{min(medians):.1f} to {max(medians):.1f} ms",
                f"{statistics.fmean(spent[recording]):.0%}",
            ]
        )
        bench.faults.extend([f"{pooled.failed} calls failed"] if pooled.failed else [])
    head = ["Recorder", "p50", "p90", "p99", "p50 of each turn", "Recorder's share of a core"]
    title = f"Call to decision, at {ORDERS_A_SECOND} orders a second over {len(FLEETS)} fleets."
    yield ResultTable(title, head, rows)


async def _take_turns(
    bench: Bench, stack: Stack
) -> tuple[dict[bool, list[Latencies]], dict[bool, list[float]]]:
    town, [recorder], seconds = Town(1), stack.services["recorder"], bench.seconds(TURN_SECONDS)
    process, turns, spent = psutil.Process(recorder.pid), defaultdict(list), defaultdict(list)
    async with client_of(stack) as client:
        await asyncio.gather(*(client.create_fleet(town.fleet(name, 25, 20)) for name in FLEETS))

        async def submit(number: int) -> None:
            await client.submit(FLEETS[number % len(FLEETS)], town.order())

        await time_calls(ORDERS_A_SECOND, bench.seconds(WARM_UP_SECONDS), submit)
        for recording in TURNS[: 2 if bench.options.quick else None]:
            recorder.send(signal.SIGCONT if recording else signal.SIGSTOP)
            # A report waits until the recorder has caught up, which is no part of a turn.
            for name in FLEETS if recording else ():
                await client.report(name)
            before = sum(process.cpu_times()[:2])
            turns[recording].append(await time_calls(ORDERS_A_SECOND, seconds, submit))
            spent[recording].append((sum(process.cpu_times()[:2]) - before) / seconds)
    return turns, spent
