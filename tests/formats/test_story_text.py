from datetime import datetime
from pathlib import Path

from milkrun.client.record import RecordedOrder, Story
from milkrun.dispatch.events import Phase, Report, StopOutcome, SubmitOrder, Tick
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.formats.story_text import story_text
from milkrun.history.chronicle import Chronicle
from milkrun.history.entries import OrderEntry
from milkrun.model import Fleet, Order, Place, Task, Vehicle, Window
from milkrun.reports.figures import LateStop
from milkrun.travel import Euclidean
from milkrun.wire.frame import FleetFrame
from tests.manual import blocks

HOUR = 3600.0
GUIDE = Path(__file__).parents[2] / "docs/guides/record.md"


def test_a_late_order_is_told_as_the_guide_shows():
    van = Vehicle("van-2", Place(), shift=Window(8 * HOUR, 17 * HOUR))
    origin = datetime.fromisoformat("2026-03-17T00:00+01:00").timestamp()
    fleet = Fleet((van,), Euclidean(), origin=origin, time_zone="Europe/Paris")
    task = Task(Place(1200.0, 0.0), (Window(8 * HOUR, 8.5 * HOUR),), 600.0)
    chronicle = Chronicle(fleet, -6 * HOUR)
    order = Order("4711", task, details=(("name", "Bakery"),))
    chronicle.handle(SubmitOrder(order), -6 * HOUR, "key:shop")
    chronicle.handle(Tick(), 8 * HOUR)
    (stop,) = chronicle.routes()[0].committed
    for phase, minutes in (("set_off", 9), ("arrived", 36), ("started", 36), ("finished", 45)):
        time = 8 * HOUR + 60 * minutes
        outcome = StopOutcome(received_by="Reception") if phase == "finished" else None
        report = Report("van-2", Phase(phase), time, stop.sequence, outcome=outcome)
        chronicle.handle(report, time, "key:drivers")
    record = chronicle.order("4711")
    found = RecordedOrder(
        order, "2026-03-17", record.status, -6 * HOUR, vehicle="van-2", lateness=360.0,
        outcomes=record.outcomes, frame=FleetFrame.of(fleet),
    )  # fmt: skip
    entries = [e for e in chronicle.entries() if isinstance(e.body, OrderEntry | DrivenLeg)]
    late = LateStop("2026-03-17", "van-2", "4711", 360.0, 202.5, 157.5, 0.0)
    text = story_text(Story(found, tuple(entries), (late,)))
    assert f"{text}\n" in blocks(GUIDE, "text")
