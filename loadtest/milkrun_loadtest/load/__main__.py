"""Measure latency, throughput and memory, with the stack and the generator on this machine."""

import argparse
import functools
import gc
import sys
from collections.abc import Awaitable, Callable

import uvloop

from milkrun.cli import options
from milkrun.client import AsyncClient
from milkrun_loadtest.load import trials
from milkrun_loadtest.replay.display import client_of
from milkrun_runtime import SERVICES
from milkrun_runtime.local.stack import Stack, private_servers
from milkrun_runtime.settings import Settings

_Trial = Callable[[Stack, AsyncClient, float], Awaitable[trials.Figures]]
TRIALS: dict[str, _Trial] = {
    "calls": trials.calls_and_pings,
    "topic-500": functools.partial(trials.orders_topic, 500),
    "topic-1000": functools.partial(trials.orders_topic, 1000),
    "large-fleet": trials.large_fleet,
    "added-copies": trials.added_copies,
}
# A scheduler is one interpreter, so it takes two to use both cores.
COPIES = {
    "topic-500": {"scheduler": 2},
    "topic-1000": {"scheduler": 2},
    "added-copies": {"scheduler": 2, "solver": 2},
}
# A first trial goes unreported, while the new broker's code is still being compiled.
WARM_UP_SECONDS = 10.0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m milkrun_loadtest.load", description=__doc__)
    add = parser.add_argument
    add("--trial", choices=TRIALS, action="append", help="may be repeated (default: all)")
    add("--seconds", type=options.number(1, 90), default=20.0, help="of each (default: 20)")
    add("--partitions", type=options.whole_number(1, 64), default=2, help="default: 2")
    arguments = parser.parse_args()
    gc.freeze()
    # Otherwise the thread that sends pings would add its turns to the latencies measured.
    sys.setswitchinterval(0.001)
    with private_servers() as (folder, kafka, redis):
        for number, name in enumerate(["calls", *(arguments.trial or TRIALS)]):
            settings = Settings(
                kafka=kafka.address,
                redis=redis.address,
                prefix=f"trial{number}.",
                partitions=arguments.partitions,
            )
            copies = dict.fromkeys(SERVICES, 1) | COPIES.get(name, {})
            with Stack(settings, folder / f"{number}-{name}", copies=copies) as stack:
                seconds = arguments.seconds if number else min(arguments.seconds, WARM_UP_SECONDS)
                figures = uvloop.run(_measure(TRIALS[name], stack, seconds))
                figures |= trials.memory(stack)
            if not number:
                continue
            print(name)
            for label, value in figures.items():
                print(f"  {label:<34}{round(value, 2):>10g}", flush=True)


async def _measure(trial: _Trial, stack: Stack, seconds: float) -> trials.Figures:
    async with client_of(stack) as client:
        return await trial(stack, client, seconds)


if __name__ == "__main__":
    main()
