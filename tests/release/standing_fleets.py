"""Fleets that use every feature between them, on a clock that stands still.

Nothing happens to them, so all that the services show of them must outlast an upgrade unchanged.
"""

import asyncio
import time
from dataclasses import replace

from milkrun.client import CallError, Clock
from milkrun.dispatch.events import CancelOrder
from milkrun.dispatch.migration import NEVER
from milkrun.model import Order, Place, Task, Traffic
from tests.release.cases import new_town

MIXES = (
    ("rides", "dimensions", "windows", "fuzzy", "skills", "costs", "breaks", "traffic"),
    ("collections", "several_windows", "setup", "pins", "depots", "matrix", "profiles", "energy"),
    ("soft", "releases", "open_routes", "limits", "waiting", "priorities", "prizes", "horizon"),
    ("split", "reloads", "fewest_vehicles", "promises", "days", "learning"),
    ("stock", "slices", "cutoff", "departure"),
)
SETTLE_SECONDS = 60.0


class StandingFleets:
    def __init__(self, client):
        self._client = client
        self._towns = {f"standing-{n}": new_town("standing", mix) for n, mix in enumerate(MIXES)}
        self._cancelled, self._late = {}, []

    async def create(self):
        for name, town in self._towns.items():
            fleet = replace(town.problem().fleet, id=name)
            await self._client.create_fleet(fleet, clock=Clock(speed=1e-6), search_time=0)
            decisions = [await self._client.submit(name, order) for order in town.orders]
            last = [each.order_id for each in decisions if each.accepted][-1]
            self._cancelled[name] = CancelOrder(last, request=f"cancel-{name}")
            await self._client.send(name, self._cancelled[name])
            await self._client.set_traffic(name, [Traffic(500.0, 1.25)])
        # Orders that are sent during the upgrade go here, to leave the others' plans alone.
        spare = replace(new_town("standing", ()).problem().fleet, id="standing-late")
        await self._client.create_fleet(spare, clock=Clock(speed=1e-6), search_time=0)
        self._before = await self._shown()

    def late_order(self):
        """A fleet's id, and a new order for it as JSON, on which a decision is then expected."""
        self._late.append(f"late-{len(self._late)}")
        return "standing-late", {"id": self._late[-1], "task": {"place": {"x": 1}, "service": 1}}

    async def _shown(self):
        shown = {}
        for name in self._towns:
            info = await self._client.fleet(name)
            # The release has neither rule, and the migration says so by switching both off.
            policy = replace(info.fleet.policy, no_show=NEVER, close_after=NEVER)
            shown[f"the settings of {name}"] = replace(info.fleet, policy=policy), info.clock
            for record in await self._client.orders(name):
                shown[f"{record.order.id} of {name}"] = record
            for route in await self._client.routes(name):
                shown[f"what {route.vehicle} of {name} was sent"] = route.committed
                # The release may show a last reload that serves no order, and drops it on restart.
                shown[f"the stops of {route.vehicle} of {name}"] = [
                    f"{stop.kind} {stop.order_id} at {stop.start:.1f}"
                    for stop in route.stops
                    if stop.order_id
                ]
        return shown

    async def changes(self, when):
        """Redis may still be filling, so a difference counts once it has lasted."""
        deadline = time.monotonic() + SETTLE_SECONDS
        while (found := await self._changes()) and time.monotonic() < deadline:
            await asyncio.sleep(0.5)
        return [f"{when}, {each}" for each in found]

    async def _changes(self):
        try:
            now, late = await self._shown(), await self._client.orders("standing-late")
        except CallError as error:
            return [f"a fleet cannot be read: {error}"]
        found = [
            f"{what} was {self._before.get(what)}, and is {now.get(what)}"
            for what in self._before | now
            if self._before.get(what) != now.get(what)
        ]
        undecided = set(self._late) - {record.order.id for record in late}
        return found + [f"{name}, sent through Kafka, has no decision" for name in undecided]

    async def go_on(self):
        """What the release answered is answered alike, and new orders are taken."""
        found = []
        for name, town in self._towns.items():
            for order in town.orders:
                first = self._before[f"{order.id} of {name}"].decision
                if (again := await self._client.submit(name, order)) != first:
                    found.append(f"{order.id} of {name} was answered {first}, and now {again}")
            await self._client.send(name, self._cancelled[name])
            nearby = Order("new", Task(Place(30, 30, 0), service=1.0))
            if not (decision := await self._client.submit(name, nearby)).accepted:
                found.append(f"{name} refuses a new order: {decision.reason}")
        return found
