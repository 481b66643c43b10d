import pickle
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from milkrun import v1, wire
from milkrun.client import CallError
from milkrun.client.requests import request_of, settled
from milkrun.errors import InputError
from milkrun.model import Order, Place, Roster, Shift, Task, Triangle, Vehicle, Window
from milkrun.wire.frame import FleetFrame

ZONE = ZoneInfo("Europe/Paris")
FRAME = FleetFrame(datetime(2026, 10, 25, tzinfo=ZONE).timestamp(), ZONE.key, geographic=True)
HOUR = 3600


def test_a_request_that_needs_no_fleet_is_ready_at_once():
    minutes = [timedelta(minutes=each) for each in (1, 2, 3)]
    order = Order("a", Task(Place(1, 2), (Window(0, 9),), Triangle(*minutes), minutes[0]))
    plain = replace(order, task=replace(order.task, service=Triangle(60, 120, 180), setup=60))
    expected = v1.SubmitOrderRequest(fleet_id="f", order=wire.encode(plain, v1.Order))
    assert request_of(v1.SubmitOrderRequest, fleet_id="f", order=plain) == expected
    assert request_of(v1.SubmitOrderRequest, fleet_id="f", order=order) == expected


def test_durations_by_type_of_vehicle_may_be_timedeltas():
    task = Task(Place(), service_by_type=(("bike", timedelta(minutes=2)), ("van", 5.0)))
    request = request_of(v1.SubmitOrderRequest, order=Order("a", task))
    assert dict(request.order.task.service_by_type) == {"bike": 120, "van": 5}


def test_a_time_of_day_is_a_time_a_text_or_a_timedelta():
    week = Shift(time(22), "06:00"), Shift(timedelta(hours=8), time(9, 30))
    request = request_of(v1.AddVehicleRequest, vehicle=Vehicle("a", roster=Roster(week)))
    hours = [(each.opens / HOUR, each.closes / HOUR) for each in request.vehicle.roster.week]
    assert hours == [(22, 30), (8, 9.5)]


def test_fold_says_which_of_a_repeated_time_is_meant():
    twice = datetime(2026, 10, 25, 2, 30, tzinfo=ZONE)
    slots = [Window(twice, twice.replace(fold=1)), Window(date(2026, 10, 25), date(2026, 10, 25))]
    request = settled(request_of(v1.QuoteOrderRequest, slots=slots), FRAME)
    found = [(each.earliest, each.latest) for each in request.slots]
    assert found == [(2.5 * HOUR, 3.5 * HOUR), (0, 25 * HOUR - 1)]
    assert FRAME.datetime(3.5 * HOUR).isoformat() == "2026-10-25T02:30:00+01:00"


def test_a_window_with_no_end_can_be_read_and_sent_back():
    never = FRAME.datetime(Window().latest)
    assert never > datetime.now(UTC)
    request = settled(request_of(v1.SubmitOrderRequest, slot=Window(0, never)), FRAME)
    assert wire.decode(request.slot, Window) == Window()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"released": datetime(2026, 10, 25, 8)}, "no time zone"),
        ({"released": datetime(2027, 3, 28, 2, 30, tzinfo=ZONE)}, "skips it"),
        ({"released": timedelta(hours=1)}, "is a moment, so it cannot be a timedelta"),
        ({"max_ride": date(2026, 10, 25)}, "is a duration in seconds, so it cannot be a date"),
    ],
)
def test_a_fault_is_a_call_error_with_its_field(fields, cause):
    with pytest.raises(CallError, match=cause) as raised:
        settled(request_of(v1.SubmitOrderRequest, order=Order("a", Task(Place()), **fields)), FRAME)
    assert (raised.value.code.name, raised.value.field) == (
        "INVALID_ARGUMENT",
        f"order.{next(iter(fields))}",
    )


def test_a_place_by_lat_and_lon_is_the_same_place():
    place = Place(lat=48.85, lon=2.35)
    assert place == Place(2.35, 48.85) == pickle.loads(pickle.dumps(place))
    assert (hash(place), place.lat, place.lon) == (hash(Place(2.35, 48.85)), 48.85, 2.35)
    assert replace(place, index=3) == Place(2.35, 48.85, 3)
    assert wire.encode(place, v1.Place) == v1.Place(x=2.35, y=48.85)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"x": 3.0, "lat": 1, "lon": 2}, "not both"),
        ({"lon": 2}, r"place\.lat: is missing"),
        ({"lat": 139.7, "lon": 35.7}, r"place\.lat: must be a number from -90 to 90"),
    ],
)
def test_a_place_takes_one_whole_form(given, cause):
    with pytest.raises(InputError, match=cause):
        Place(**given)


@pytest.mark.parametrize("place", [Place(lat=1, lon=2), Place(lat=0, lon=0)])
def test_lat_and_lon_need_a_geographic_fleet(place):
    request = request_of(v1.SubmitOrderRequest, order=Order("a", Task(place)))
    with pytest.raises(CallError, match=r"order\.task\.place: has lat and lon"):
        settled(request, FleetFrame())
