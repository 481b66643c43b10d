"""The dispatcher learns how long drives take, and plans with that."""

from dataclasses import replace
from datetime import datetime
from random import Random
from zoneinfo import ZoneInfo

import pytest

from milkrun.checker import check_day
from milkrun.dispatch.events import Phase, SetTraffic, Tick
from milkrun.dispatch.plan import pace_learning
from milkrun.dispatch.plan.paced_traffic import local_hour
from milkrun.fuzzy import pace_fit
from milkrun.model import Traffic, Window
from milkrun.scenario import NAMED_HABITS, Disruption, DisruptionKind
from milkrun.simulation.generating import DAY, HOUR, Recipe, generate
from milkrun.simulation.running import simulate
from milkrun.simulation.world import World
from milkrun.travel.drives import leg
from milkrun.travel.paced import curve_of
from tests.dispatch.desk import Desk, fleet_of, van, visit
from tests.dispatch.test_restoring import Twins, run_twins

LEG = 600.0


def desk_of(**fields):
    vehicle = van(shift=Window(8 * HOUR, 20 * HOUR), end=None)
    return Desk.of(vehicle, policy={"day_length": DAY}, **fields)


def drive(desk, day, took, legs=(LEG,) * 12, phases=(Phase.SET_OFF, Phase.ARRIVED)):
    """Along the line from 08:00, one order at a time. Gives where the van ends."""
    x = 0.0
    desk.tick(day * DAY + 8 * HOUR)
    for number, length in enumerate(legs):
        x += length
        assert desk.submit(visit(f"{day}/{number}", x)).accepted
        desk.tick()
        arrives = desk.now + took(length)
        for phase in phases:
            desk.report("a", phase, desk.now if phase is Phase.SET_OFF else arrives)
        desk.report("a", Phase.FINISHED, arrives + 10)
    return x


def eta_in(desk, x, at=None):
    """Of a new order, from now."""
    eta = desk.submit(visit(f"asked/{x}", x), at=at).eta
    return [time - desk.now for time in (eta.low, eta.mode, eta.high)]


@pytest.mark.parametrize(
    "phases", [(Phase.SET_OFF, Phase.ARRIVED), (Phase.ARRIVED,), (Phase.STARTED,)]
)
def test_slow_legs_move_the_etas_of_the_same_day_and_of_the_next(phases):
    desk = desk_of()
    x = drive(desk, 0, lambda free: 1.5 * free, phases=phases)
    assert eta_in(desk, x + LEG)[1] == pytest.approx(1.5 * LEG, rel=0.1)
    desk.drive("a")
    assert eta_in(desk, LEG, DAY + 8 * HOUR)[1] == pytest.approx(1.5 * LEG, rel=0.02)


def test_a_learned_pace_refuses_what_cannot_be_reached_in_time():
    desk = desk_of()
    drive(desk, 0, lambda free: 1.5 * free)
    opens = DAY + 8 * HOUR
    assert not desk.submit(visit("soon", LEG, (opens, opens + 1.2 * LEG)), at=opens).accepted
    assert desk.submit(visit("later", LEG, (opens, opens + 1.6 * LEG))).accepted


def test_a_later_day_is_booked_at_the_usual_pace():
    desk = desk_of()
    drive(desk, 0, lambda free: 1.5 * free)
    opens = 9 * DAY + 8 * HOUR
    decision = desk.submit(visit("ahead", LEG, (opens, opens + HOUR)), at=DAY + HOUR)
    assert decision.eta.mode - opens == pytest.approx(1.5 * LEG, rel=0.02)


@pytest.mark.parametrize(("credibility", "accepted"), [(0.5, True), (0.95, False)])
def test_scattered_legs_give_fuzzy_etas_that_credibility_weighs(credibility, accepted):
    desk, chance = desk_of(credibility=credibility), Random(1)
    for day in range(2):
        drive(desk, day, lambda free: free * chance.lognormvariate(0, 0.25), (LEG,) * 20)
    low, likely, high = eta_in(desk, LEG, opens := 2 * DAY + 8 * HOUR)
    assert low < 0.85 * likely < 1.15 * likely < high
    tight = visit("tight", LEG, (opens, opens + 1.1 * likely))
    assert desk.submit(tight).accepted == accepted
    desk.tick()
    assert desk.committed("a")[0].drive == pytest.approx(LEG)


def test_short_legs_get_their_own_pace_and_solvers_are_told():
    desk = desk_of()
    for day in range(3):
        drive(desk, day, lambda free: free + 120, (60.0, 1_200.0) * 12)
    assert eta_in(desk, 60.0, 3 * DAY + 8 * HOUR)[1] == pytest.approx(180, rel=0.05)
    desk.crash()
    assert eta_in(desk, 1_260.0)[1] == pytest.approx(180 + 10 + 1_320, rel=0.05)
    assert curve_of(desk.dispatcher.snapshot().problem.fleet)
    assert curve_of(desk.dispatcher.fleet) is None


def test_traffic_that_was_told_is_not_counted_twice():
    desk = desk_of()
    desk.tell(SetTraffic((Traffic(0.0, 1.5), Traffic(DAY, 1.0))))
    x = drive(desk, 0, lambda free: 1.5 * free)
    assert eta_in(desk, x + LEG) == pytest.approx([1.5 * LEG] * 3)
    desk.drive("a")
    assert eta_in(desk, LEG, DAY + 8 * HOUR) == pytest.approx([LEG] * 3)


def test_traffic_that_is_told_replaces_what_was_learned_of_it():
    desk = desk_of()
    drive(desk, 0, lambda free: 1.5 * free)
    desk.tell(SetTraffic((Traffic(DAY, 1.6),)), at=DAY)
    assert eta_in(desk, LEG, DAY + 8 * HOUR)[1] == pytest.approx(1.6 * LEG)
    assert desk.dispatcher.fleet.traffic == (Traffic(DAY, 1.6),)


def test_hours_follow_the_local_clock_through_a_change_of_clocks():
    zone = ZoneInfo("Europe/Berlin")
    origin = datetime(2027, 3, 27, tzinfo=zone).timestamp()
    fleet = fleet_of(origin=origin, time_zone=zone.key, policy={"day_length": DAY})
    monday = datetime(2027, 3, 29, 8, 30, tzinfo=zone).timestamp()
    assert local_hour(fleet, 8 * HOUR) % 168 == 5 * 24 + 8
    assert local_hour(fleet, monday - origin) % 168 == 8.5


@pytest.mark.parametrize("seed", range(2))
def test_careless_drivers_on_true_roads_teach_nothing(seed, monkeypatch):
    town = generate(Recipe(orders=30, vehicles=2, days=2, disruptions=0), seed)
    town = replace(town, drivers=NAMED_HABITS["careless"])
    learning = simulate(town, iterations=0, seed=seed)
    monkeypatch.setattr("milkrun.dispatch.plan.pace_learning.note_leg", lambda *_: None)
    assert simulate(town, iterations=0, seed=seed).routes == learning.routes


def test_a_restored_dispatcher_has_learned_the_same():
    town, chance = generate(Recipe(orders=14, vehicles=2, days=3, hours=4, ahead=1), 0), Random(0)
    jams = (
        Disruption(hour * HOUR, DisruptionKind.TRAFFIC, factor=chance.uniform(1, 2), reported=False)
        for hour in range(72)
    )
    town = replace(town, disruptions=tuple(jams))
    twins, world, now = Twins(town.fleet, town.orders, chance), World(town), 0.0
    while not world.finished:
        due = (world.next_time(), twins.calm.next_wake())
        now = max(now, min(time for time in due if time is not None))
        for event in world.advance(now) or [Tick()]:
            for output in twins.tell(event, now):
                world.receive(output, now)
    assert twins.stored["estimate/pace"].estimate.pace.clear.week
    assert check_day(world.day()).violations == ()


@pytest.mark.parametrize("seed", range(8))
def test_a_pace_that_moves_with_every_leg_breaks_no_rule(seed, monkeypatch):
    chance = Random(seed)

    def slower(*arguments):
        distance, seconds = leg(*arguments)
        return distance, seconds * chance.uniform(1, 1.5)

    monkeypatch.setattr("milkrun.simulation.driver.leg", slower)
    monkeypatch.setattr(pace_learning, "SHORTEST_DRIVE", 1)
    monkeypatch.setattr(pace_learning, "PAUSE", 0)
    monkeypatch.setattr(pace_fit, "ENOUGH_LEGS", 1)
    assert check_day(run_twins(seed)).violations == ()
