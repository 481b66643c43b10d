"""The receiver of the fault run's webhooks, on loopback. It fails a tenth of its calls."""

import contextlib
import random
from collections.abc import AsyncIterator, Mapping

from aiohttp import web

from milkrun_loadtest.chaos.history import Arrival, FleetHistory
from milkrun_runtime.local.process import LOOPBACK

# For the recorder. Twenty failures in a row, which would set a notice aside, do not happen.
RECEIVER_SETTINGS = {
    "MILKRUN_WEBHOOK_ADDRESSES": f"http://{LOOPBACK}:*",
    "MILKRUN_WEBHOOK_RETRIES": ",".join(["0.5"] * 19),
}


@contextlib.asynccontextmanager
async def receiving(histories: Mapping[str, FleetHistory], seed: int) -> AsyncIterator[str]:
    """Gives its URL, and notes each notice that it takes in the history of that fleet."""
    chance = random.Random(seed)

    async def take(request: web.Request) -> web.Response:
        notice = await request.json()
        if chance.random() < 0.1:
            return web.Response(status=503)
        data, kind = notice["data"], notice["type"].removeprefix("order.")
        arrival = Arrival(data["order_id"], kind, data["sequence"], request.headers["webhook-id"])
        if history := histories.get(data["fleet_id"]):
            history.arrivals.append(arrival)
        return web.Response(status=204)

    application = web.Application()
    application.router.add_post("/", take)
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, LOOPBACK, 0).start()
        yield f"http://{LOOPBACK}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()
