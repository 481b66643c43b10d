"""A driver who is told where to wait."""

from dataclasses import replace

from milkrun.checker import check_day
from milkrun.dispatch.events import Phase, Report
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.records import Assignment, VehicleStatus
from milkrun.model import Fleet, Place, Policy, StopKind, Vehicle, Window
from milkrun.scenario import Scenario
from milkrun.simulation.world import World
from milkrun.travel import Euclidean


def test_the_drive_to_a_waiting_place_counts_and_needs_the_policy():
    van = Vehicle("van", Place(), Place(), Window(0.0, 3600.0))
    fleet = Fleet((van,), Euclidean(), policy=Policy(reposition=True))
    world = World(Scenario("day", fleet, ()))
    sent = (
        Assignment(1, StopKind.STANDBY, place=Place(30.0, 40.0)),
        Assignment(2, None, place=Place(), not_before=600.0),
    )
    world.receive(RouteChanged("van", 1, 0.0, VehicleStatus.ACTIVE, sent), 0.0)
    reports = [(e.phase, e.time) for e in world.advance(3600.0) if isinstance(e, Report)]
    assert reports[:2] == [(Phase.SET_OFF, 0.0), (Phase.FINISHED, 50.0)]
    day = world.day()
    assert day.routes[0].distance == 100.0 and check_day(day).violations == ()
    unasked = replace(day.scenario, fleet=replace(fleet, policy=Policy()))
    assert [each.rule for each in check_day(replace(day, scenario=unasked)).violations] == [
        "unknown"
    ]
