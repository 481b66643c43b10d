"""The intake: the public API over gRPC and HTTP, and the reader of the `orders` topic."""

import asyncio
import gc
import sys

from milkrun.v1 import intake_pb2_grpc
from milkrun.v1.recorder_pb2_grpc import add_RecorderServiceServicer_to_server
from milkrun.v1.webhooks_pb2_grpc import add_WebhookServiceServicer_to_server
from milkrun_intake.http import serve_http
from milkrun_intake.operations import Operations
from milkrun_intake.order_feed import OrderFeed
from milkrun_intake.servicer import Intake, RecorderDoor
from milkrun_runtime.access.settings import AccessSettings
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import from_environment


async def serve(host: Host) -> None:
    settings, limits = host.settings, from_environment(Limits)
    operations = Operations(settings, host.kafka, limits)
    add = intake_pb2_grpc.add_IntakeServiceServicer_to_server
    door = RecorderDoor(operations)
    await host.listen(
        add,
        Intake(operations),
        "milkrun.v1.IntakeService",
        (add_RecorderServiceServicer_to_server, door, "milkrun.v1.RecorderService"),
        (add_WebhookServiceServicer_to_server, door, "milkrun.v1.WebhookService"),
    )
    gc.freeze()
    # Each call passes through the producer's thread, which waits this long for a busy event loop.
    sys.setswitchinterval(0.001)
    feed = OrderFeed(settings, host.kafka, limits)
    async with serve_http(operations, settings, from_environment(AccessSettings).server_context()):
        feeding = asyncio.create_task(asyncio.to_thread(feed.run, host.stopping))
        while not (host.stopping.is_set() or feeding.done()):
            host.set_ready(operations.ready)
            await asyncio.sleep(0.1)
        await operations.drain()
    await operations.close()
    await feeding
