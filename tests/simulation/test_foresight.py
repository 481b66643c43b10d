from dataclasses import replace
from random import Random

import pytest

from milkrun.checker import check_day
from milkrun.dispatch.outputs import OrderChanged
from milkrun.dispatch.records import Decision
from milkrun.forecast import PastDay
from milkrun.forecast.sampling import SAMPLED
from milkrun.model import Place, Reason, StopKind
from milkrun.model.policy import AdmissionRule, Departure
from milkrun.reports import summarise
from milkrun.simulation.running import simulate
from tests.dispatch.random_days import random_day
from tests.forecast.towns import DEPOT, call_outs, kitchen, parcels, without_past

STEPS = 20
_RUNS = {}


def run(scenario, **options):
    key = repr((scenario, options))
    if key not in _RUNS:
        _RUNS[key] = run_afresh(scenario, **options)
    return _RUNS[key]


def run_afresh(scenario, **options):
    said = []
    day = simulate(
        scenario, iterations=STEPS, on_output=lambda out, now: said.append((now, out)), **options
    )
    assert check_day(day).violations == ()
    return day, said


def totals(scenarios, figure):
    """With the past, and without it."""
    days = [[run(s)[0] for s in (each, without_past(each))] for each in scenarios]
    return [
        sum(getattr(summarise(day), figure) for day in side) for side in zip(*days, strict=True)
    ]


def with_policy(scenario, **fields):
    policy = replace(scenario.fleet.policy, **fields)
    return replace(scenario, fleet=replace(scenario.fleet, policy=policy))


@pytest.mark.parametrize("vehicle", [{}, {"reloads": (DEPOT,), "reload_time": 20.0}])
def test_parcels_that_wait_for_company_are_driven_less_and_on_time(vehicle):
    towns = [parcels(seed, **vehicle) for seed in range(3)]
    looking_ahead, blind = totals(towns, "distance")
    assert looking_ahead < 0.9 * blind
    assert totals(towns, "promises_kept") == [72, 72]


def test_an_order_that_waits_says_why_until_it_leaves():
    _, said = run(parcels())
    records = [out.record for _, out in said if isinstance(out, OrderChanged)]
    waiting = [each for each in records if each.deferred]
    assert waiting
    assert all("futures drawn from past days" in each.deferred for each in waiting)
    assert not any(each.deferred for each in {r.order.id: r for r in records}.values())


def test_a_fleet_that_chooses_its_own_departures_defers_nothing():
    _, said = run(with_policy(parcels(), departure=Departure.DRIVE_FIRST))
    assert not any(out.record.deferred for _, out in said if isinstance(out, OrderChanged))


def test_refusing_what_is_not_worthwhile_serves_more():
    choosy, blind = totals([call_outs(seed) for seed in range(2)], "served")
    assert choosy > 1.3 * blind


def refusals(said):
    decisions = (out for _, out in said if isinstance(out, Decision))
    return [each for each in decisions if each.reason is Reason.NOT_WORTHWHILE]


def test_a_refusal_gives_its_figures_and_spares_the_orders_known_at_the_opening():
    town = call_outs()
    long_jobs = [replace(each, task=replace(each.task, service=500.0)) for each in town.orders[:4]]
    refused = refusals(run(replace(town, orders=(*long_jobs, *town.orders[4:])))[1])
    assert refused
    assert all(each.time > 0 and "would crowd out" in each.detail for each in refused)


def test_by_default_whatever_fits_is_accepted():
    assert refusals(run(call_outs(admission=AdmissionRule.FEASIBLE))[1]) == []


@pytest.mark.parametrize("fields", [{"priority": 9}, {"prize": 1e6}])
def test_a_long_job_is_taken_for_its_priority_or_its_prize(fields):
    town = call_outs()
    first = refusals(run(town)[1])[0].order_id
    orders = tuple(replace(each, **fields) if each.id == first else each for each in town.orders)
    assert first not in [each.order_id for each in refusals(run(replace(town, orders=orders))[1])]


def standbys(day):
    return [s.place for route in day.routes for s in route.stops if s.kind is StopKind.STANDBY]


def test_an_idle_courier_waits_where_orders_begin_if_the_fleet_asks():
    moving, still = (run(kitchen(reposition=asked))[0] for asked in (True, False))
    assert standbys(moving) == [Place(0.0, 0.0)] * 3
    assert standbys(still) == []
    assert summarise(moving).mean_wait < summarise(still).mean_wait - 100


@pytest.mark.parametrize("town", [parcels, call_outs, kitchen])
def test_orders_not_yet_released_change_no_earlier_advice(town):
    day = town()
    moment = day.orders[len(day.orders) // 2].released
    kept = [order for order in day.orders if order.released < moment]
    others = [replace(order, released=order.released + 5) for order in town(1).orders]
    changed = replace(
        day, orders=(*kept, *(each for each in others if each.released > moment + 60))
    )
    changed = replace(
        changed, orders=tuple({each.id: each for each in changed.orders[::-1]}.values())[::-1]
    )
    everything, all_other = run(day)[1], run(changed)[1]
    before, other = (
        [each for each in said if each[0] < moment] for said in (everything, all_other)
    )
    assert other == before != []
    assert all_other != everything


@pytest.mark.parametrize("town", [parcels, call_outs])
def test_steps_repeat_exactly_on_any_number_of_threads_and_show_no_sampled_order(town):
    first, again = (run_afresh(town(), threads=2) for _ in range(2))
    assert first == again
    assert SAMPLED.strip() not in repr(first[1])


def test_with_no_search_time_the_past_changes_nothing():
    town = call_outs()
    assert simulate(town, iterations=0).routes == simulate(without_past(town), iterations=0).routes


def test_advice_keeps_every_rule_of_the_engine():
    for seed in range(30):
        day, chance = random_day(seed, stops=9, disruptions=seed % 3), Random(seed)
        past = [
            PastDay(tuple(replace(o, released=chance.uniform(0, 90)) for o in day.orders * 2))
            for _ in range(3)
        ]
        day = with_policy(day, admission=AdmissionRule.WORTHWHILE, reposition=True)
        result = simulate(replace(day, history=tuple(past)), iterations=3)
        assert check_day(result).violations == (), f"seed {seed}"
