"""Run `milkrun up`, and feed it the README's orders from another library's compressing producer.

python live_orders.py ORDERS FLEET
"""

import subprocess
import sys
import time
from datetime import date, timedelta
from itertools import cycle, takewhile
from pathlib import Path

from confluent_kafka import Producer
from kafka.record import MemoryRecords

from milkrun import v1, wire
from milkrun.client import Client
from milkrun.formats.submission import Submission
from milkrun.formats.text import Hints

MILKRUN = Path(sys.executable).with_name("milkrun")
CODECS = ("gzip", "snappy", "lz4", "zstd")
PATIENCE_SECONDS = 120


def produce(kafka, day):
    """A share of the orders with each codec, in batches large enough to be worth compressing."""
    settings = {"bootstrap.servers": kafka, "linger.ms": 500}
    producers = [Producer({**settings, "compression.type": codec}) for codec in CODECS]
    for order, producer in zip(day.orders, cycle(producers)):
        request = v1.SubmitOrderRequest(fleet_id=day.fleet.id, order=wire.encode(order, v1.Order))
        producer.produce("milkrun.orders", request.SerializeToString(), day.fleet.id)
    assert not any(each.flush(PATIENCE_SECONDS) for each in producers), "Kafka took too few orders"


def codecs_on_disk():
    """A producer sends a batch plain when that is smaller, so ask the broker's own files."""
    found = set()
    for segment in Path(".milkrun").rglob("milkrun.orders-*/*.log"):
        batches = MemoryRecords(segment.read_bytes())
        found.update(batch.compression_type for batch in iter(batches.next_batch, None))
    return {CODECS[number - 1] for number in found if number}


def check_planned(client, day):
    wanted, deadline = {order.id for order in day.orders}, time.monotonic() + PATIENCE_SECONDS
    while True:
        routes = client.routes(day.fleet.id)
        missing = wanted - {stop.order_id for route in routes for stop in route.stops}
        if not missing:
            return
        assert time.monotonic() < deadline, f"on no route: {sorted(missing)}"
        time.sleep(0.2)


def main(orders, fleet):
    # A fixed date, since "tomorrow" may move on between the two submissions. The one after the
    # machine's own tomorrow is ahead in any zone.
    when = str(date.today() + timedelta(2))
    submission = Submission(Path(orders), Path(fleet), Hints(), None, when)
    day = submission.for_new_fleet(submission.fleet_id)
    with subprocess.Popen([MILKRUN, "up", "--free-ports"], stdout=subprocess.PIPE, text=True) as up:
        try:
            lines = takewhile(lambda line: "is up" not in line, up.stdout)
            addresses = dict(line.split()[:2] for line in lines)
            assert addresses, "`milkrun up` did not start"
            with Client(addresses["intake"], timeout=PATIENCE_SECONDS) as client:
                client.create_fleet(day.fleet)
                produce(addresses["kafka"], day)
                check_planned(client, day)
            # The README's own command must find the same orders there, already answered.
            again = ["--fleet", fleet, "--date", when, "--address", addresses["intake"]]
            said = subprocess.check_output([MILKRUN, "submit", orders, *again], text=True)
            assert f"{len(day.orders)} accepted, 0 rejected, 0 refused" in said, said
        finally:
            up.terminate()
    assert up.returncode == 0, f"`milkrun up` ended with status {up.returncode}"
    assert codecs_on_disk() == set(CODECS), f"only {codecs_on_disk()} were used"
    print(f"{len(day.orders)} orders, sent with {', '.join(CODECS)}, are on routes")


if __name__ == "__main__":
    main(*sys.argv[1:])
