from dataclasses import fields, is_dataclass, replace
from math import inf, nan

import pytest

from milkrun.errors import InputError
from milkrun.model import (
    Fleet,
    Order,
    Place,
    Progress,
    Step,
    StopKind,
    Task,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.measures import Measure, names_measuring
from milkrun.model.validation import validate_order, validate_problem
from milkrun.travel import Euclidean, Haversine, Matrix
from tests.model.every_field import FLEET, PROBLEM, ROSTERED, TASK, VAN
from tests.model.every_field import SHIPMENT as ORDER

LIMITS = (Measure.LIMIT, Measure.DURATION_LIMIT, Measure.DISTANCE_LIMIT)
UNLIMITED = ("latest", "capacity[0]", "max_load[0]", *names_measuring(LIMITS, Order, Vehicle))
SIGNED = (".x", ".y", "released", "earliest", "start", "origin", "ready", "departed", "up[0][1]")


def spoilt(value, bad, path=""):
    """For each number or text inside `value`: its path, and the whole with `bad` in its place."""
    if isinstance(value, Step):
        return  # these are checked against the orders
    if is_dataclass(value):
        for name in (field.name for field in fields(value)):
            for where, part in spoilt(getattr(value, name), bad, f"{path}.{name}".lstrip(".")):
                yield where, replace(value, **{name: part})
    elif isinstance(value, tuple):
        for at, item in enumerate(value):
            for where, part in spoilt(item, bad, f"{path}[{at}]"):
                yield where, (*value[:at], part, *value[at + 1 :])
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{key}" if path.endswith("profiles") else f"{path}[{key!r}]"
            for where, part in spoilt(item, bad, inner):
                yield where, value | {key: part}
    elif isinstance(value, frozenset) and isinstance(bad, str):
        yield path, frozenset([bad])
    elif type(value) in ((str,) if isinstance(bad, str) else (int, float)):
        yield path, bad


def refused_field(problem):
    try:
        validate_problem(problem)
    except InputError as error:
        return error.field
    return None


@pytest.mark.parametrize(
    ("bad", "allowed"), [(nan, ()), (-inf, ()), (inf, UNLIMITED), (-1, SIGNED)]
)
def test_every_number_of_a_problem_is_checked_by_field(bad, allowed):
    assert validate_problem(PROBLEM) == PROBLEM
    cases = dict(spoilt(PROBLEM, bad))
    assert len(cases) > 60
    for path, problem in cases.items():
        field = refused_field(problem)
        overlaps = ("breaks[0].window.latest", "later_windows[0].earliest")
        if path.endswith(allowed) and path.endswith(overlaps):
            assert field == "fleet.vehicles[0].breaks[0].later_windows[0]", path
        elif path.endswith(allowed):
            assert field is None, path
        else:
            assert field and field in (path, path.rpartition(".")[0]), path


@pytest.mark.parametrize("bad", [nan, -inf])
def test_every_number_of_a_roster_and_a_calendar_is_checked_by_field(bad):
    problem = replace(PROBLEM, fleet=ROSTERED)
    assert validate_problem(problem) == problem
    own = ("fleet.vehicles[0].roster", "fleet.holidays", "fleet.slots")
    cases = {path: case for path, case in spoilt(problem, bad) if path.startswith(own)}
    assert len(cases) > 25
    assert {path: refused_field(case) for path, case in cases.items()} == {p: p for p in cases}


def test_every_text_of_a_problem_is_checked_by_field():
    own = ("orders", "fleet.vehicles", "fleet.id", "fleet.time_zone")
    cases = {path: case for path, case in spoilt(PROBLEM, "a\0") if path.startswith(own)}
    assert len(cases) > 10
    for path in [path for path in cases if ".details[" in path]:  # these go by their keys
        assert refused_field(cases.pop(path)).startswith(path.rpartition("details")[0] + "details")
    assert {path: refused_field(case) for path, case in cases.items()} == {p: p for p in cases}


def visit(place=TASK.place, windows=(), **fields):
    return Order("a", Task(place, windows), **fields)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (visit(windows=(Window(9, 8),)), r"task.windows\[0\]: closes before it opens"),
        (visit(windows=(Window(0, 9), Window(8, 12))), r"windows\[1\]: opens before the one"),
        (visit(windows=(Window(0, 1.7e12),)), "latest: .* milliseconds"),
        (visit(released=1.7e18), "released: .* nanoseconds"),
        (visit(priority=101), "priority: is 101"),
        (visit(load=(1,) * 17), "load: has 17 entries"),
        (visit(skills="cold"), "skills: must be a set"),
        (replace(ORDER, id=" "), "id: is empty"),
        (replace(ORDER, id="a\nb"), "id: .* control character"),
        (replace(ORDER, id="a" * 257), "id: has 257 characters"),
        (replace(ORDER, collect=(1,)), "collect: is for visits"),
        (Order("a", Task(Place(), service=Triangle(3, 2, 4))), "service: must have low <= mode"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(order, message):
    with pytest.raises(InputError, match=message):
        validate_order(order)


def test_the_largest_integers_mean_no_limit():
    order = validate_order(visit(windows=(Window(0, 2**63 - 1),), max_ride=2**53))
    assert (order.task.windows, order.max_ride) == ((Window(0, inf),), inf)


def fleet_at(lat, lon):
    return Fleet((Vehicle("van", Place(lon, lat)),), Haversine(), geographic=True)


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        (52.52, 13.4),
        (40.71, -74.0),
        (-33.87, 151.2),
        (-23.55, -46.63),
        (51.5, -0.12),
        (1.35, 103.8),
    ],
    ids=["Berlin", "New York", "Sydney", "São Paulo", "London", "Singapore"],
)
def test_swapped_latitude_and_longitude_are_refused_with_a_hint(lat, lon):
    nearby = Place(lon + 0.1, lat - 0.1)
    assert validate_order(visit(nearby), fleet_at(lat, lon))
    with pytest.raises(InputError, match=r"order.task.place: .* swapped\?"):
        validate_order(visit(Place(nearby.y, nearby.x)), fleet_at(lat, lon))


def test_a_long_haul_is_no_swap_but_a_failed_address_lookup_is_refused():
    assert validate_order(visit(Place(-3.7, 40.4)), fleet_at(52.52, 13.4))
    with pytest.raises(InputError, match="was the address not found"):
        validate_order(visit(Place(0, 0)), fleet_at(52.52, 13.4))


PICKUP = Step(StopKind.PICKUP, "a")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"fleet": replace(FLEET, vehicles=(VAN, VAN))}, "fleet.vehicles[1].id"),
        ({"fleet": replace(FLEET, time_zone="../etc")}, "fleet.time_zone"),
        ({"fleet": replace(FLEET, travel=Matrix([[0]]))}, "fleet.vehicles[0].start.index"),
        ({"fleet": replace(FLEET, traffic=FLEET.traffic * 2)}, "fleet.traffic[1].start"),
        ({"fleet": Fleet((replace(VAN, profile="x"),), Euclidean())}, "fleet.vehicles[0].profile"),
        ({"orders": (ORDER, ORDER)}, "orders[1].id"),
        ({"routes": {"bus": ()}}, "routes"),
        ({"routes": {"van": (PICKUP, PICKUP)}}, "routes['van'][1]"),
        ({"routes": {"van": (Step(StopKind.VISIT, "a"),)}}, "routes['van'][0]"),
        ({"routes": {"van": (Step(StopKind.BREAK, "a"),)}}, "routes['van'][0]"),
        ({"routes": {"van": (Step(StopKind.RELOAD, index=1),)}}, "routes['van'][0]"),
        ({"fixed": {"van": 2}}, "fixed['van']"),
        ({"progress": {"van": Progress(on_board=frozenset("z"))}}, "progress['van'].on_board"),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(change, field):
    assert refused_field(replace(PROBLEM, **change)) == field
