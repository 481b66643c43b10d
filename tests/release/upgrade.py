"""Start the last release on real Kafka and Redis, and replace it with today's code in mid-day.

Days are driven throughout, and the fault run's checker judges their history. The status is 1 if
anything is lost or changed, or if a day does not go on.
"""

import argparse
import asyncio
import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
from pathlib import Path

from milkrun.cli import options
from milkrun.model.reasons import OrderStatus
from milkrun_loadtest.chaos import faults
from milkrun_loadtest.chaos.day import run_seed
from milkrun_loadtest.chaos.rig import PARTITIONS, PATIENCE_SECONDS, Rig, keep_every_route
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import name_of, read_letters
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.stack import Service, Stack, private_servers
from milkrun_runtime.settings import Settings
from tests.release import released
from tests.release.standing_fleets import StandingFleets

SERVICES = ("intake", "scheduler", "solver", "tracker", "estimator")  # those of the release
# How many copies of each service run, and the groups of copies that are replaced together.
# The last two ways put each released service beside each of today's, on either side of it.
WAYS = {
    "at-once": (1, [[(name, 0) for name in SERVICES]]),
    "in-turn": (2, [[(name, copy)] for name in SERVICES for copy in (0, 1)]),
    "in-reverse": (1, [[(name, 0)] for name in reversed(SERVICES)]),
}
HOLD_PARTITIONS = ("scheduler", "tracker", "estimator")
log = logging.getLogger("upgrade")


class Upgrade:
    """One upgrade of one stack, as a fault of the fault run. `findings` gathers what went wrong."""

    def __init__(self, rig, groups, logs):
        self.findings = []
        self._rig, self._groups, self._logs = rig, groups, logs
        self._under_way = {}

    async def run(self, duration):
        async with self._rig.client() as client:
            self._client, self._standing = client, StandingFleets(client)
            await self._standing.create()
            known = {"upgrade": faults.Fault(self._strike, SERVICES)}
            outcome = await run_seed(self._rig, 0, ["upgrade"], duration, known)
            self.findings += outcome.violations
            self.findings += [each async for each in self._days_that_stopped()]
            self.findings += await self._standing.changes("after the upgrade")
            await faults.empty_redis(self._scene)
            self.findings += await self._standing.changes("rebuilt from Kafka")
            self.findings += await self._standing.go_on()
        letters = await asyncio.to_thread(list, read_letters(self._rig.stack.settings))
        self.findings += [
            f"{each.service} set {name_of(each)} aside: {each.cause}"
            for each in letters
            if name_of(each) not in self._scene.poisoned
        ]
        exits = self._rig.unplanned_exits
        self.findings += [f"{name} ended by itself {count} times" for name, count in exits.items()]
        return outcome

    async def _strike(self, scene):
        self._scene = scene
        await faults.poison_records(scene)  # so that the release leaves dead letters too
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not await self._in_mid_day(scene.fleet_ids):
                await asyncio.sleep(0.2)
        for group in self._groups:
            await self._replace(group)
            await scene.probe.seconds_to_decide()
            log.info("today's code runs %s", ", ".join(f"{name}-{copy}" for name, copy in group))
            for name, copy in group:
                if name in HOLD_PARTITIONS and self._rig.stack.services[name][copy + 1 :]:
                    await self._hand_back(name, copy)

    async def _hand_back(self, name, copy):
        """Today's copy works and then stays away, so a released copy must read what it stored."""
        stack = self._rig.stack
        await self._scene.linger()
        async with self._scene.ended(signal.SIGTERM, stack.services[name][copy]):
            await asyncio.sleep(stack.settings.session_timeout + 2)
            await self._scene.linger()
        await self._rig.wait_ready([name])
        log.info("the release took over from %s-%d for a while", name, copy)

    async def _in_mid_day(self, fleet_ids):
        """Whether every fleet has served orders, and one has others that it still owes."""
        self._under_way = {name: await self._client.orders(name) for name in list(fleet_ids)}
        statuses = [[each.status for each in day] for day in self._under_way.values()]
        begun = all(day.count(OrderStatus.SERVED) >= 2 for day in statuses)
        return begun and any(status.is_open for day in statuses for status in day)

    async def _replace(self, group):
        services = self._rig.stack.services
        old = [services[name][copy] for name, copy in group]
        self._rig.held.update(old)
        for each in old:
            each.ask_to_stop()
        for each in old:
            await asyncio.to_thread(each.stop, 30)
        await asyncio.to_thread(self._send_order_by_kafka)
        today = released.environment(released.ROOT)
        for name, copy in group:
            settings = services[name][copy].settings
            services[name][copy] = Service(name, settings, self._logs / "today", today)
            services[name][copy].start()
        await self._rig.wait_ready({name for name, _ in group})

    def _send_order_by_kafka(self):
        settings, (fleet_id, order) = self._rig.stack.settings, self._standing.late_order()
        record = json.dumps({"fleet_id": fleet_id, "order": order}).encode()
        with contextlib.closing(clients.producer(settings)) as producer:
            producer.send(settings.topic(Topic.ORDERS), record, fleet_id.encode()).get(60)

    async def _days_that_stopped(self):
        for name, before in self._under_way.items():
            after = {each.order.id: each for each in await self._client.orders(name)}
            for each in before:
                now = after.pop(each.order.id, None)
                if not now or now.decision != each.decision:
                    yield f"{name}: the decision on {each.order.id} is lost or changed"
                elif now.status != (OrderStatus.SERVED if each.status.is_open else each.status):
                    yield f"{name}: {each.order.id} was {each.status}, and ended {now.status}"
            if not any(each.status is OrderStatus.SERVED for each in after.values()):
                yield f"{name}: no order that came after the upgrade began was served"


def compile_engine(tree):
    """Before any day begins. It also shows that these variables do select the code of `tree`."""
    program = """
import milkrun, milkrun_runtime
milkrun.solve(milkrun.read("orders.csv", "fleet.toml").problem, iterations=1)
print(milkrun_runtime.__file__)
"""
    variables = os.environ | released.environment(tree)
    found = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tree / "examples/day", env=variables, text=True
    )
    assert Path(found.strip()).is_relative_to(tree / "services"), found


def main(argv=None):
    parser = argparse.ArgumentParser("python -m tests.release.upgrade", description=__doc__)
    add = parser.add_argument
    add("--way", nargs="+", choices=WAYS, default=list(WAYS), help="default: all")
    add("--duration", type=options.number(10, 3600), default=60.0, help="of a day (default: 60)")
    add("--logs", type=Path, metavar="DIR", help="keep the services' logs here")
    arguments = parser.parse_args(argv)
    try:
        release = released.folder()
    except released.NoHistory as error:
        parser.error(str(error))
    for tree in (release, released.ROOT):
        compile_engine(tree)
    failed = False
    with private_servers() as (folder, kafka, redis):
        for way in arguments.way:
            (copies, groups), logs = WAYS[way], (arguments.logs or folder) / way
            settings = Settings(
                kafka=kafka.address, redis=redis.address, partitions=PARTITIONS, prefix=f"{way}."
            )
            with Stack(
                settings,
                logs / "release",
                copies=dict.fromkeys(SERVICES, copies),
                environment=released.environment(release),
            ) as stack:
                keep_every_route(settings)  # in the topics that the release has just made
                upgrade = Upgrade(Rig(kafka, redis, stack), groups, logs)
                outcome = asyncio.run(upgrade.run(arguments.duration))
            print(
                f"{way}: {len(upgrade.findings)} findings; {outcome.served} orders served, "
                f"{outcome.rejected} rejected, {outcome.failed} failed",
                *upgrade.findings,
                sep="\n  ",
                flush=True,
            )
            failed |= bool(upgrade.findings)
    return int(failed)


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.INFO)
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    sys.exit(main())
