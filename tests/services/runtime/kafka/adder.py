"""The smallest stream with a table."""

import asyncio
import contextlib

from milkrun.errors import InputError
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.streams import TableStream
from milkrun_runtime.kafka.topics import Topic


def add_up(settings, until, then=lambda stream: True):
    """Run a stream that keeps a sum, until the sum is `until` and `then` is true."""

    async def main():
        host = Host("adder", settings)
        host.kafka.check()
        stream = TableStream(host, Topic.VISITS, Topic.ESTIMATOR_STATE, lambda n: b"%d" % n, int)

        async def handle(message):
            if not message.value.isdigit():
                raise InputError("value", "is not a number")
            if not stream.forward_if_misplaced(message, "north"):
                total = (stream.get("north", "sum") or 0) + int(message.value)
                stream.put("north", "sum", total)
                stream.send(Topic.EVENTS, "north", b"%d" % total)

        running = asyncio.create_task(stream.run(handle))
        async with asyncio.timeout(90):
            while not running.done():
                if stream.get("north", "sum") == until and await asyncio.to_thread(then, stream):
                    break
                await asyncio.sleep(0.05)
            host.stop()
            await running

    asyncio.run(main())


def send(settings, *values, partition=None):
    with contextlib.closing(clients.producer(settings)) as producer:
        for value in values:
            topic = settings.topic(Topic.VISITS)
            producer.send(topic, value, key=b"north", partition=partition).get(30)
