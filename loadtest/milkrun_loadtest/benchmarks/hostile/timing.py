"""The processor time of each event of a hostile fleet, with the encoding of all that it wrote."""

import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import process_time
from typing import NamedTuple

from milkrun import v1, wire
from milkrun.dispatch import events
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.outputs import OrderChanged, RouteChanged
from milkrun.dispatch.refusal import Refused
from milkrun.optimiser import warm_up
from milkrun_loadtest.benchmarks.hostile.fleets import HostileFleet, Quote

MAX_BYTES = 6 << 30
ENCODED_EVERY = 25  # bookings; encoding all of them would take most of the run


class Slowest(NamedTuple):
    """`seconds` holds the slowest event of each kind."""

    fleet: str
    open_orders: int
    seconds: dict[str, float]
    megabytes: float


class _Stopwatch:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher, self.now = dispatcher, 0.0
        self.slowest: dict[str, float] = {}

    @contextmanager
    def timing(self, kind: str) -> Iterator[None]:
        began = process_time()
        yield
        self.slowest[kind] = max(self.slowest.get(kind, 0.0), process_time() - began)

    def tell(self, event: events.Event, *, encoded: bool = True) -> None:
        with self.timing(type(event).__name__):
            outputs, changes = self.dispatcher.handle(event, self.now), self.dispatcher.changes()
            for output in outputs if encoded else ():
                if isinstance(output, RouteChanged):
                    wire.encode(output, v1.RouteChanged).SerializeToString()
                elif isinstance(output, OrderChanged):
                    wire.encode(output.record, v1.OrderRecord).SerializeToString()
            for record in filter(None, changes.values() if encoded else ()):
                wire.encode_member(record, v1.StateRecord).SerializeToString()

    def catch_up(self, until: float, deadline: float) -> None:
        """Tick as a scheduler does, which lets other events in between."""
        while (wake := self.dispatcher.next_wake()) is not None and wake <= until:
            if process_time() > deadline:
                return
            self.now = max(self.now, wake)
            self.tell(events.Tick())
        self.now = until


def slowest_events(seed: int, scale: float, seconds: float) -> Slowest:
    """Booking stops after `seconds`, and so does catching up after all the blows together."""
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    warm_up()
    hostile = HostileFleet(seed, scale)
    watch = _Stopwatch(dispatcher := Dispatcher(hostile.fleet()))
    deadline = process_time() + seconds
    watch.catch_up(0.0, deadline)
    for number, booking in enumerate(hostile.bookings()):
        if process_time() > deadline:
            break
        watch.tell(booking, encoded=number % ENCODED_EVERY == 0)
    booked, deadline = dispatcher.open_orders, process_time() + seconds
    with watch.timing("Snapshot"):
        dispatcher.snapshot()
    for now, blow in hostile.blows():
        watch.catch_up(now, deadline)
        if isinstance(blow, Quote):
            with watch.timing("Quote"), suppress(Refused):
                dispatcher.quote(*blow, watch.now)
        else:
            watch.tell(blow)
    watch.catch_up(watch.now, deadline)
    name = f"{hostile.vehicles:,} vehicles: {', '.join(hostile.features)}"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Slowest(name, booked, watch.slowest, peak)
