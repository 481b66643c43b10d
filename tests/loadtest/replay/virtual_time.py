"""A clock that stands still while anything is being worked out, and a fleet that runs on it."""

import asyncio
import selectors
from dataclasses import replace

from milkrun.client import Update
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import SubmitOrder, Tick
from milkrun.dispatch.outputs import OrderChanged, RouteChanged
from milkrun.dispatch.records import Decision
from milkrun_loadtest.replay.live_day import Replay


class _Jumping(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "everything waits, and no timer is set"
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    """Its time jumps to the next timer once every task waits."""

    def __init__(self):
        self._jumping = _Jumping()
        super().__init__(self._jumping)

    def time(self):
        return self._jumping.now


class DistantFleet:
    """The calls that a replay makes, answered by a dispatcher that is `lag` seconds away."""

    def __init__(self, lag):
        self._lag = lag
        self._loop = asyncio.get_running_loop()
        self._updates = asyncio.Queue()
        self._timer = None

    async def create_fleet(self, fleet, *, clock, search_time):
        self._clock = replace(clock, unix_time=self._loop.time())
        self.dispatcher = Dispatcher(fleet, clock.time)
        self._handle(Tick())
        return self._clock

    async def send(self, fleet_id, command):
        await asyncio.sleep(self._lag)
        return self._handle(command)

    async def submit_many(self, fleet_id, orders):
        await asyncio.sleep(self._lag)
        return [self._handle(SubmitOrder(order)) for order in orders]

    async def send_telemetry(self, fleet_id, reports):
        self._loop.call_later(self._lag, lambda: [self._handle(each) for each in reports])
        return []

    async def watch(self, fleet_id, *, with_orders):
        while True:
            arrives, update = await self._updates.get()
            await asyncio.sleep(arrives - self._loop.time())
            yield update

    def _handle(self, event):
        now = self._clock.at(self._loop.time())
        told = self.dispatcher.handle(event, now)
        routes = tuple(each for each in told if isinstance(each, RouteChanged))
        orders = tuple(each.record for each in told if isinstance(each, OrderChanged))
        update = Update(revision=0, now=now, snapshot=False, routes=routes, orders=orders)
        self._updates.put_nowait((self._loop.time() + self._lag, update))
        if self._timer:
            self._timer.cancel()
        if (wake := self.dispatcher.next_wake()) is not None:
            pause = max(1e-6, (wake - now) / self._clock.speed)
            self._timer = self._loop.call_later(pause, self._handle, Tick())
        return next((each for each in told if isinstance(each, Decision)), None)


def replayed(scenario, lag):
    """The day, which takes ten virtual seconds, and its fleet afterwards."""

    async def play():
        fleet, wall = DistantFleet(lag), asyncio.get_running_loop().time
        return await Replay(fleet, scenario, "day", 10, wall=wall).run(), fleet

    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(play())
