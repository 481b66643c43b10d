"""A new kind of event, or a new field of one, fails here until it travels and is checked."""

from dataclasses import fields, replace
from math import nan
from typing import get_args, get_type_hints

import pytest

from milkrun import v1, wire
from milkrun.dispatch import events
from milkrun.dispatch.events import Phase, ReportCause
from milkrun.errors import InputError
from milkrun.fuzzy import Estimate
from milkrun.fuzzy.pace import DrivenHour, Pace
from milkrun.model import Objective, Place, Policy, RosterException, Slot, Traffic, Triangle, Window
from milkrun.wire.members import CLASS_OF
from milkrun.wire.requests import event_from
from tests.dispatch.desk import Desk, van, visit

EXAMPLES = [
    events.SubmitOrder(visit("x", 5), Window(0, 50)),
    events.CancelOrder("x"),
    events.EraseDetails("x"),
    events.ChangeOrder("x", Place(6)),
    events.MoveOrder("x", "a"),
    events.AddVehicle(van("b")),
    events.ChangeVehicle(van("a")),
    events.ChangeRoster("a", RosterException(0)),
    events.ReturnToService("a"),
    events.ChangeFleet(Policy(grace=5)),
    events.RemoveVehicle("a"),
    events.ReportBreakdown("a"),
    events.SetTraffic((Traffic(0, 2),)),
    events.EndDay(),
    events.Report("a", Phase.STARTED, 5, 1),
    events.UnusedReport("a", ReportCause.INVALID, 5),
    events.Delay("a", 1, 20, 5),
    events.Silence("a", True, 5),
    Estimate("fleet", Triangle(1, 2, 3), 5),
]
BAD = {
    str: "x" * 5_000,
    int: -1,
    float: nan,
    float | None: nan,
    RosterException: RosterException(5, 1 - 86_400),
    Policy | None: Policy(grace=-1),
    Objective | None: Objective(distance=nan),
    events.FleetCalendar | None: events.FleetCalendar(slots=(Slot(5, 1),)),
    type(visit("x", 5)) | None: visit("x", nan),
    events.StopOutcome | None: events.StopOutcome(note="x" * 9_000),
    DrivenHour | None: DrivenHour(1),
    Pace | None: Pace(1),
    Triangle: Triangle(3, 2, 1),
    Place | None: Place(nan),
    Window | None: Window(5, 1),
    tuple[Window, ...]: (Window(5, 1),),
    tuple[Traffic, ...]: (Traffic(0, -1),),
    type(visit("x", 5)): visit("x", nan),
    type(van()): van(x=nan),
}
CANNOT_BE_BAD = (bool, Phase, Phase | None, ReportCause)
# An order is known by its own id, and an invalid report is shown as it came.
NOT_CHECKED = {(events.SubmitOrder, "request"), (events.UnusedReport, "sequence")}
each_example = pytest.mark.parametrize("event", EXAMPLES, ids=lambda each: type(each).__name__)


def received(event):
    logged = v1.Event.FromString(wire.encode_member(event, v1.Event).SerializeToString())
    return event_from(getattr(logged, logged.WhichOneof("body")))


def test_every_kind_has_an_example_here():
    assert {type(each) for each in EXAMPLES} == {*get_args(events.Command | events.Fact)}


def test_the_log_carries_nothing_that_the_scheduler_does_not_know():
    kinds = v1.Event.DESCRIPTOR.oneofs_by_name["body"].fields
    bodies = {each.message_type.name for each in kinds if each.message_type}
    of_the_partition = {"CreateFleetRequest", "DeleteFleetRequest", "Part"}
    of_the_partition |= {"QuoteOrderRequest", "ListSlotsRequest"}
    assert {CLASS_OF[getattr(v1, name)] for name in bodies - of_the_partition} == {
        type(each) for each in EXAMPLES
    }


@each_example
def test_it_comes_through_the_log_and_a_dispatcher_acts_on_it(event):
    desk = Desk.of(van("a"))
    desk.submit(visit("x", 5))
    desk.tick()
    before = dict(desk.store, ledger=None)
    assert received(event) == event
    desk.tell(event)
    assert desk.latest or dict(desk.store, ledger=None) != before


@each_example
def test_each_of_its_fields_is_checked(event):
    hints, unchecked = get_type_hints(type(event)), []
    for name in (each.name for each in fields(event)):
        if hints[name] not in CANNOT_BE_BAD and (type(event), name) not in NOT_CHECKED:
            try:
                received(replace(event, **{name: BAD[hints[name]]}))
                unchecked.append(name)
            except InputError:
                pass
    assert unchecked == []
