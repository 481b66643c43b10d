"""A replay as a person sees it: a progress bar, and then the day's figures."""

import asyncio
import sys
from collections.abc import Callable

from tqdm import tqdm

from milkrun.client import AsyncClient, CallError
from milkrun.reports import Day, describe
from milkrun.scenario import Scenario
from milkrun_loadtest import scraping
from milkrun_loadtest.replay.live_day import Replay, new_fleet_id
from milkrun_runtime.local.stack import Stack, private_stack


def client_of(stack: Stack, timeout: float = 30.0) -> AsyncClient:
    tracker, estimator = stack.address("tracker"), stack.address("estimator")
    return AsyncClient(stack.address(), tracker=tracker, estimator=estimator, timeout=timeout)


def replay_privately(scenario: Scenario, duration: float) -> Day:
    """On a stack of its own, which is gone afterwards."""
    _say("Starting Kafka, Redis and the five services (the first start compiles the engine)")
    with private_stack() as stack:
        fleet_id = new_fleet_id(scenario)
        _say(f"Watch it live at {stack.http}/console/?fleet={fleet_id}")
        try:
            day = replay_with(lambda: client_of(stack), scenario, fleet_id, duration)
        except OSError:
            stack.check()
            raise
        print(f"{'solve latency':<18}{_solve_latency(stack)}")
    return day


def replay_with(
    connect: Callable[[], AsyncClient], scenario: Scenario, fleet_id: str, duration: float
) -> Day:
    async def play() -> Day:
        async with connect() as client:
            replay = Replay(client, scenario, fleet_id, duration)
            running = asyncio.create_task(replay.run())
            pace = 0.2 if sys.stderr.isatty() else 5.0
            with tqdm(total=len(scenario.orders), desc="closed", unit=" orders") as bar:
                while not running.done():
                    await asyncio.wait([running], timeout=pace)
                    bar.update(replay.world.progress()[0] - bar.n)
            return running.result()

    try:
        day = asyncio.run(play())
    except CallError as error:
        raise ConnectionError(f"the services failed the replay: {error}") from error
    print(describe(day))
    return day


def _solve_latency(stack: Stack) -> str:
    (scheduler,) = stack.services["scheduler"]
    count = scraping.total(scheduler, "milkrun_solve_latency_seconds_count")
    seconds = scraping.total(scheduler, "milkrun_solve_latency_seconds_sum")
    return f"{1000 * seconds / count:.0f} ms mean, over {count:.0f} re-plans" if count else "none"


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
