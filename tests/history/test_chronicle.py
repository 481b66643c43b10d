"""Stories on a line, where a unit of distance takes a second."""

from dataclasses import replace
from pathlib import Path

from milkrun.dispatch import events
from milkrun.dispatch.events import Phase, Report, StopOutcome, SubmitOrder
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.history.chronicle import Chronicle
from milkrun.history.details import with_details
from milkrun.history.entries import (
    DriverDetails,
    Erasure,
    FleetEntry,
    OrderDetails,
    OrderEntry,
    QuestionEntry,
)
from milkrun.model import Place, StopKind, Traffic, Window
from tests import manual
from tests.dispatch.desk import fleet_of, shipment, van, visit
from tests.history.desk import MARKER, RecordingDesk, own, with_text


def test_an_order_is_accepted_missed_promised_again_and_served():
    desk = RecordingDesk.of(policy={"retry_after": 50.0, "max_attempts": 3})
    desk.submit(visit("o", 100, (0, 5_000)))
    desk.tick()
    sequence = desk.committed("a")[0].sequence
    outcome = StopOutcome("nobody_home")
    desk.tell(Report("a", Phase.MISSED, 110, sequence, outcome=outcome), 110)
    desk.drive("a")
    assert desk.story("o") == [
        *("accepted", "on_the_way", "missed", "promised", "on_the_way", "served")
    ]
    accepted, _, missed, promised, _, served = desk.bodies(OrderEntry)
    assert (accepted.order, accepted.eta.mode) == (visit("o", 100, (0, 5_000)), 100)
    assert (missed.detail, missed.attempts) == ("nobody_home", 1)
    assert promised.eta.mode == promised.promise.earliest == served.started == 160


def test_a_leg_has_its_planned_times_beside_those_that_were_reported():
    desk = RecordingDesk.of(van(), traffic=(Traffic(0, 2.0),))
    desk.submit(visit("o", 100, (0, 220), job_type="boiler"))
    desk.tick()
    for phase, time in zip(Phase, (15, 240, 245, 300), strict=False):
        desk.report("a", phase, time)
    (leg,) = desk.bodies(DrivenLeg)
    planned = leg.planned_set_off, leg.planned_arrival, leg.planned_start, leg.planned_end
    assert planned == (0, 200, 200, 210)
    assert (leg.set_off, leg.arrived, leg.started, leg.ended) == (15, 240, 245, 300)
    assert (leg.origin, leg.place, leg.distance, leg.drive) == (Place(0), Place(100), 100, 100)
    assert (leg.order_id, leg.decided, leg.job_type, leg.due) == ("o", 0, "boiler", 220)
    assert desk.story("o")[-2:] == ["at_risk", "served"]


def test_each_entry_names_its_cause_and_whoever_asked_and_a_timer_has_nobody():
    chronicle = Chronicle(fleet_of(van("a"), van("b", 50)))
    chronicle.handle(SubmitOrder(visit("o", 10)), 0, "key:shop")
    chronicle.handle(events.ReportBreakdown("a"), 1, "key:office")
    told = [(e.body.kind, e.cause, e.asked_by) for e in chronicle.entries() if e.cause != "opened"]
    assert told == [
        ("accepted", "submit_order", "key:shop"),
        ("on_the_way", "time", ""),
        ("broke_down", "report_breakdown", "key:office"),
        ("moved", "report_breakdown", "key:office"),
    ]


def test_holds_are_told_until_they_are_booked_lapse_or_give_way():
    desk = RecordingDesk.of(van(shift=Window(1_000, 9_000), capacity=(5,)))
    for name in ("booked", "lapsed", "replaced"):
        desk.tell(SubmitOrder(visit(name, 10), hold=60))
    desk.tell(SubmitOrder(visit("heavy", 10, load=(9,)), hold=60))
    desk.tell(SubmitOrder(visit("booked", 10)), 5)
    desk.tell(SubmitOrder(visit("replaced", 10, load=(9,))), 6)
    desk.tell(SubmitOrder(visit("replaced", 20)), 7)
    desk.tick(100)
    assert desk.story("booked") == ["held", "accepted"]
    assert desk.story("lapsed") == ["held", "hold_ended"]
    assert desk.story("heavy") == ["hold_refused"]
    assert desk.story("replaced") == ["held", "refused", "hold_ended", "accepted"]
    decided = [each.decided for each in desk.bodies(OrderEntry) if each.order_id == "replaced"]
    assert decided == [0, 0, 0, 7]


def test_a_split_order_ends_after_its_last_part():
    desk = RecordingDesk.of(van("a", capacity=(3,)), van("b", capacity=(3,)))
    desk.submit(visit("sand", 10, (0, 10), load=(5,), splittable=True))
    desk.tick()
    for name in "ab":
        desk.report(name, Phase.FINISHED, 20)
    story = desk.story("sand")
    assert story[:3] == ["accepted", "split sand#1", "split sand#2"]
    assert sorted(story[-3:-1]) == ["served sand#1", "served sand#2"]
    assert story[-1] == "served"
    assert {(leg.order_id, leg.part) for leg in desk.bodies(DrivenLeg)} == {
        ("sand", "sand#1"),
        ("sand", "sand#2"),
    }


def test_an_inferred_end_is_marked_and_the_drivers_word_follows_it():
    desk = RecordingDesk.of(policy={"horizon": 1_000.0})
    desk.submit(visit("x", 10), visit("y", 20))
    desk.tick()
    stops = {stop.order_id: stop.sequence for stop in desk.committed("a")}
    for sequence in stops.values():
        desk.tell(Report("a", Phase.FINISHED, 50, sequence, inferred=True), 50)
    desk.tell(Report("a", Phase.FINISHED, 50, stops["x"], outcome=StopOutcome(note="left")), 60)
    assert desk.order("x").outcomes[0].outcome.note == "left"
    desk.tell(Report("a", Phase.MISSED, 50, stops["y"]), 60)
    assert desk.story("x")[-2:] == ["served", "confirmed"]
    assert desk.story("y")[-3:] == ["served", "missed", "failed"]
    ends = [each.inferred for each in desk.bodies(OrderEntry) if each.closed]
    assert ends == [True, True, False, False, False]


def test_repeats_and_dry_runs_leave_no_entry_and_a_refusal_says_what_was_asked():
    desk = RecordingDesk.of(van(shift=Window(1_000, 9_000)))
    desk.submit(visit("o", 10))
    change = events.ChangeOrder("o", windows=(Window(0, 1),), request="r1")
    traffic = events.SetTraffic((Traffic(0, 2.0),), "r2")
    desk.tell(change)
    desk.tell(traffic)
    told = list(desk.entries)
    for event in (SubmitOrder(visit("o", 10)), change, traffic):
        desk.tell(event)
    desk.tell(events.CancelOrder("o", dry_run=True))
    assert desk.entries == told
    refused = desk.bodies(OrderEntry)[-1]
    assert (refused.kind, refused.order.task.windows) == ("refused", (Window(0, 1),))
    assert [each.kind for each in desk.bodies(FleetEntry)] == ["opened", "round", "traffic"]


def test_a_question_is_told_without_its_details_and_changes_no_record():
    chronicle = Chronicle(fleet_of())
    chronicle.entries(), chronicle.changes()
    slots = [Window(0, 1), Window(100, 200)]
    chronicle.quote(with_text(visit("o", 10)), slots, 0, "key:shop")
    (entry,) = chronicle.entries()
    assert entry.body == QuestionEntry(visit("o", 10), tuple(slots), offers=1)
    assert (entry.asked_by, chronicle.changes()) == ("key:shop", {})


def test_details_have_an_entry_of_their_own_whose_place_an_erasure_takes():
    desk, order = RecordingDesk.of(), with_text(shipment("o", 10, 20))
    desk.submit(order)
    assert with_details(desk.bodies(OrderEntry)[0].order, desk.bodies(OrderDetails)[0]) == order
    desk.drive("a")
    assert desk.committed("a")[0].kind is StopKind.DELIVERY
    outcome = StopOutcome(received_by=MARKER)
    desk.tell(Report("a", Phase.FINISHED, 50, order_id="o", outcome=outcome), 50)
    assert desk.bodies(OrderDetails)[-1].outcomes[0].outcome == outcome
    desk.tell(events.EraseDetails("o"))
    compacted = {entry.id: entry for entry in desk.entries}
    assert "marker" not in repr(compacted) + repr(desk.store)
    assert desk.entries[-1].body == Erasure("o", 0.0)


def test_a_former_driver_is_kept_apart_from_the_present_one():
    desk = RecordingDesk.of(van(details=own("Ada")))
    desk.tell(events.ChangeVehicle(replace(van(), details=own("Bo"))), 10)
    desk.tell(events.RemoveVehicle("a"), 20)
    desk.tick()
    kept = {entry.id: entry.body for entry in desk.entries}.values()
    assert [each for each in kept if isinstance(each, DriverDetails)] == [
        DriverDetails("a", own("Ada"), until=10),
        DriverDetails("a", own("Bo"), until=20),
    ]


def test_the_manuals_example_prints_what_it_says(capsys):
    example = manual.blocks(Path(__file__).parents[2] / "docs/reference/history.md", "python")[0]
    exec(example, {})
    said = [line.removeprefix("# ") for line in example.splitlines() if line.startswith("# ")]
    assert [line.strip() for line in capsys.readouterr().out.splitlines()] == said
