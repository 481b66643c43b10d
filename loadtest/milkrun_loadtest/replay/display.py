"""A replay as a person sees it: a progress bar, and then the day's figures."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tqdm import tqdm

from milkrun.client import AsyncClient, CallError, Client
from milkrun.reports import Day, describe, summarise
from milkrun.reports.figures import FleetReport
from milkrun.scenario import Scenario
from milkrun_loadtest import scraping
from milkrun_loadtest.replay.latencies import latency_table
from milkrun_loadtest.replay.live_day import Replay, run_together
from milkrun_runtime.local.stack import Stack, private_stack

MOST_READINGS = 60


class Rehearsal(NamedTuple):
    """A day that takes `duration` wall seconds, for each of these new fleets at once."""

    scenario: Scenario
    fleet_ids: list[str]
    duration: float


def client_of(stack: Stack, timeout: float = 30.0) -> AsyncClient:
    tracker, estimator = stack.address("tracker"), stack.address("estimator")
    return AsyncClient(stack.address(), tracker=tracker, estimator=estimator, timeout=timeout)


@contextlib.contextmanager
def own_services(fleet_id: str) -> Iterator[Stack]:
    """A stack that is gone afterwards."""
    _say("Starting Kafka, Redis and the services (the first start compiles the engine)")
    with private_stack() as stack:
        _say(f"Watch it live at {stack.http}/console/?fleet={fleet_id}")
        try:
            yield stack
        except OSError:
            stack.check()
            raise


def replay_with(connect: Callable[[], AsyncClient], rehearsal: Rehearsal) -> Day:
    """Returns the first fleet's day. Each fleet has a connection of its own."""
    scenario, fleet_ids, duration = rehearsal

    async def play() -> list[Replay]:
        async with contextlib.AsyncExitStack() as clients:
            replays = []
            for name in fleet_ids:
                client = await clients.enter_async_context(connect())
                replays.append(Replay(client, scenario, name, duration, copies=len(fleet_ids)))
            running = asyncio.create_task(run_together(replays))
            pace, total = 0.2 if sys.stderr.isatty() else 5.0, len(scenario.orders) * len(replays)
            with tqdm(total=total, desc="closed", unit=" orders") as bar:
                while not running.done():
                    await asyncio.wait([running], timeout=pace)
                    bar.update(sum(each.world.progress()[0] for each in replays) - bar.n)
            running.result()
            return replays

    try:
        replays = asyncio.run(play())
    except CallError as error:
        raise ConnectionError(f"the services failed the replay: {error}") from error
    days = [each.world.day() for each in replays]
    print(latency_table(each.latencies for each in replays), end="\n\n")
    print(describe(days[0]))
    if len(days) > 1:
        print(f"{f'all {len(days)} copies':<18}{_ranges(days)}")
    return days[0]


def report_from_record(client: Client, fleet_id: str) -> FleetReport:
    """Drivers' last reports may still be on their way, so this waits until the figures stand."""
    try:
        first = next((each.date for each in client.search(fleet_id, limit=1)), None)
        report = client.report(fleet_id, first)
        for _ in range(MOST_READINGS):
            time.sleep(0.5)
            before, report = report, client.report(fleet_id, first)
            if report == before:
                break
        return report
    except CallError as error:
        raise ConnectionError(f"the recorder gave no report of {fleet_id}: {error}") from error


def solve_latency(stack: Stack) -> str:
    (scheduler,) = stack.services["scheduler"]
    count = scraping.total(scheduler, "milkrun_solve_latency_seconds_count")
    seconds = scraping.total(scheduler, "milkrun_solve_latency_seconds_sum")
    mean = f"{1000 * seconds / count:.0f} ms mean, over {count:.0f} re-plans" if count else "none"
    return f"{'solve latency':<18}{mean}"


def _ranges(days: list[Day]) -> str:
    served, distance = zip(*((s.served, s.distance) for s in map(summarise, days)), strict=True)
    driven = f"distance {min(distance):.2f} to {max(distance):.2f}"
    return f"served {min(served)} to {max(served)}, {driven}"


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
