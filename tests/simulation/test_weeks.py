import json
from dataclasses import replace
from pathlib import Path

import pytest

import milkrun
from milkrun.checker import Rule, check_day
from milkrun.dispatch.outputs import ProposalJudged, RouteChanged
from milkrun.formats.results.day_json import day_document
from milkrun.formats.results.saved_day import read_day
from milkrun.model import RosterException, Shift, Window
from milkrun.model.reasons import OrderStatus, Refusal
from milkrun.scenario import Booking, Disruption
from milkrun.scenario import DisruptionKind as Kind
from milkrun.simulation.protocol import with_patience
from milkrun.simulation.running import simulate
from tests.simulation.weeks import DAY, FAR, H, job, midnight, random_week, van, week

SPLIT = (Shift(8 * H, 12 * H), Shift(14 * H, 18 * H, start=FAR, end=FAR))


def driven(scenario, **options):
    day = simulate(scenario, **{"iterations": 0} | options)
    assert check_day(day).violations == ()
    saved = read_day(json.loads(json.dumps(day_document(day))), "day.json", scenario)
    assert check_day(saved).violations == ()
    return day


def outcomes(day):
    return {each.order.id: (each.status, each.vehicle) for each in day.orders}


def broken_rules(day, **changes):
    return {
        v.rule
        for v in check_day(replace(day, scenario=replace(day.scenario, **changes))).violations
    }


@pytest.mark.parametrize("seed", range(24))
def test_any_week_is_sound_and_every_order_ends(seed):
    day = driven(random_week(seed), iterations=10 * (seed % 2), seed=seed)
    assert any(each.status is OrderStatus.SERVED for each in day.orders)


def test_a_second_shift_starts_from_its_own_place():
    day = driven(week([van("van", *SPLIT)], [job("am", 1, 9, 10), job("pm", 1, 15, 16, x=35)]))
    assert [route.distance for route in day.routes] == [20, 10]


def test_a_night_shift_is_an_hour_shorter_when_the_clocks_go_forward():
    orders = [job("in", 0, 28, 28.2), job("out", 0, 29.1, 29.5)]
    day = driven(week([van("van", Shift(22 * H, 30 * H))], orders, **midnight(2026, 3, 28)))
    assert [each.status for each in day.orders] == [OrderStatus.SERVED, OrderStatus.REJECTED]


def test_a_hold_takes_the_last_place_until_it_is_abandoned_and_lapses():
    orders = [job(name, 1) for name in ("left", "early", "late")]
    bookings = {"left": Booking(0, True, 60, True), "early": Booking(600), "late": Booking(2000)}
    day = driven(week([van(max_stops=1)], orders, bookings=bookings))
    assert [each.status for each in day.orders] == ["cancelled", "rejected", "served"]


def test_an_order_beyond_the_horizon_is_accounted_for():
    day = driven(week([van()], [job("far", 9)], policy={"booking_days": 3}))
    assert (day.orders[0].status, day.orders[0].reason) == ("rejected", Refusal.OUT_OF_RANGE)


def test_a_changed_policy_applies_from_then_on():
    longer = Disruption(H, Kind.POLICY, edits=(("booking_days", 9),))
    bookings = {"far": Booking(2 * H)}
    scenario = week([van()], [job("far", 9)], longer, bookings=bookings, policy={"booking_days": 3})
    assert driven(scenario).orders[0].status is OrderStatus.SERVED


@pytest.mark.parametrize(
    "mishap",
    [
        Disruption(DAY, Kind.ROSTER, vehicle="near", exception=RosterException(DAY)),
        Disruption(DAY, Kind.BREAKDOWN, vehicle="near", until=2 * DAY),
        Disruption(DAY, Kind.ABSENT, vehicle="near"),
    ],
    ids=lambda each: each.kind,
)
def test_another_van_stands_in_for_a_day(mishap):
    vans = [van("near"), van("dear", distance_cost=5)]
    scenario = week(vans, [job("a", 1), job("b", 2)], mishap, policy={"departure": "drive_first"})
    assert outcomes(driven(scenario)) == {"a": ("served", "dear"), "b": ("served", "near")}


def test_a_broken_van_works_again_once_it_returns():
    mishaps = (
        Disruption(8.1 * H, Kind.BREAKDOWN, vehicle="van"),
        Disruption(10 * H, Kind.RETURN, vehicle="van"),
    )
    orders = [job("a", 0, 8, 8.5), job("b", 0, released=11 * H)]
    day = driven(week([van()], orders, *mishaps))
    assert [each.status for each in day.orders] == ["failed", "served"]
    assert broken_rules(day, disruptions=mishaps[:1]) == {Rule.SHIFT}


def test_the_run_ends_when_the_only_driver_never_comes():
    routes = []
    scenario = week([van()], [job("a", 0)], Disruption(0, Kind.ABSENT, vehicle="van"))
    day = driven(scenario, on_output=lambda output, _: routes.append(output))
    assert any(isinstance(each, RouteChanged) and each.absent for each in routes)
    assert (day.orders[0].status, day.routes) == (OrderStatus.FAILED, ())


def test_an_edit_keeps_what_earlier_changes_did():
    changes = (
        Disruption(H, Kind.CHANGE, "a", window=Window(DAY + 9 * H, DAY + 10 * H)),
        Disruption(2 * H, Kind.CHANGE, "a", edits=(("service", 60.0), ("priority", 9))),
    )
    day = driven(week([van()], [job("a", 2)], *changes, bookings={"a": Booking(0, slot=True)}))
    (stop,) = day.routes[0].stops
    assert (stop.start, stop.end - stop.start, day.orders[0].order.priority) == (DAY + 9 * H, 60, 9)


@pytest.mark.parametrize("budget", [{"iterations": 30}, {"iterations": None, "time_limit": 0.5}])
def test_later_days_are_searched_before_they_begin(budget):
    searched = []
    scenario = week([van()], [job(str(n), 2 + n % 2, x=n) for n in range(12)])
    driven(scenario, on_output=lambda output, now: searched.append((type(output), now)), **budget)
    assert (ProposalJudged, 0.0) in searched


@pytest.mark.parametrize(
    "change",
    [
        {"holidays": (DAY,)},
        {"vehicles": (van("van", Shift(8 * H, 16 * H, (0, 2))),)},
        {"vehicles": (van("van", Shift(10 * H, 16 * H)),)},
        {"vehicles": (van("van", Shift(5 * H, 8.2 * H)),)},
        midnight(2026, 10, 24),
    ],
)
def test_the_checker_finds_a_round_outside_its_hours(change):
    day = driven(week([van()], [job("a", 1, 8, 9)]))
    assert broken_rules(day, fleet=replace(day.scenario.fleet, **change)) == {Rule.SHIFT}


def test_a_plan_covers_the_shifts_of_the_first_date():
    vans = [van("van", *SPLIT), van("off", Shift(8 * H, 16 * H, (3,)))]
    orders = [job("am", 0, 9, 10), job("noon", 0, 12.5, 13), job("pm", 0, 15, 16, vehicle="van")]
    problem = week(vans, orders).problem
    plan = milkrun.solve(problem, iterations=20)
    assert {r.vehicle: r.stops[0].order for r in plan.routes} == {"van": "am", "van#2": "pm"}
    assert milkrun.check(problem, plan).ok
    holiday = replace(problem, fleet=replace(problem.fleet, holidays=(H,)))
    assert not milkrun.check(holiday, plan).ok
    assert milkrun.solve(holiday, iterations=20).routes == ()


def test_a_replay_allows_for_a_stall_even_after_a_change_of_policy():
    stricter = Disruption(H, Kind.POLICY, edits=(("no_show", 60.0),))
    patient = with_patience(week([van()], [], stricter), DAY)
    assert min(patient.fleet.policy.no_show, patient.fleet.policy.close_after) > DAY
    assert patient.disruptions[0].edits == (("no_show", DAY + 60),)


def test_the_example_week_ends_as_its_guide_says():
    folder = Path(__file__).parents[2] / "examples/field_service"
    day = driven(milkrun.read(folder / "orders.csv", folder / "fleet.toml"), iterations=20)
    left = {each.order.id: each.reason or each.status for each in day.orders if not each.promise}
    assert left == {"J14": "cancelled", "late": "cut_off", "summer": "out_of_range"}
    failed = [each for each in day.orders if each.status is OrderStatus.FAILED]
    assert len(day.orders) == 31
    assert 0 < len(failed) <= 5
    assert all(each.order.skills for each in failed)
