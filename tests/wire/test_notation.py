import copy
import math
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from milkrun import v1
from milkrun.errors import InputError
from milkrun.wire.frame import FleetFrame
from milkrun.wire.notation import Unsettled, take_out, to_json, write_dates
from milkrun.wire.requests import event_from
from milkrun_intake.http.messages import fill

HOUR, DAY = 3600, 86_400


def midnight(day, zone):
    return datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).timestamp()


# In Paris, the clocks go forward on 29 March 2026 and back on 25 October.
PARIS = FleetFrame(midnight("2026-03-28", "Europe/Paris"), "Europe/Paris", geographic=True)


def unsettled(kind, document):
    document, message = copy.deepcopy(document), kind()
    notation = take_out(document, kind.DESCRIPTOR)
    fill(message, document)
    return Unsettled(message, notation)


def read(kind, document, frame=PARIS):
    return unsettled(kind, document).settle(frame)


def created(known=None, clock=None, **fleet):
    document = {"fleet": {"time_zone": "Europe/Paris", **fleet}, "clock": clock}
    return read(v1.CreateFleetRequest, document, known)


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        (90, 90),
        ("2026-03-28T08:30:00+01:00", 8.5 * HOUR),
        ("2026-03-28t07:30:00.25z", 8.5 * HOUR + 0.25),
        ("2026-03-28T07:30:00.000000001Z", 8.5 * HOUR),
        ("2026-03-28 08:30", 8.5 * HOUR),
        ("2026-03-28T00:00:00-0500", 6 * HOUR),
        ("2026-03-27T22:59:60Z", -1),  # a leap second
        ("2026-03-29", DAY),
        ("2026-03-29T08:30", DAY + 7.5 * HOUR),  # the night was an hour short
        ("2026-03-29T02:30:00+01:00", DAY + 2.5 * HOUR),  # an offset says which instant
        ("2026-03-30", 2 * DAY - HOUR),
    ],
)
def test_a_moment_is_read_in_the_fleets_time_zone(written, seconds):
    assert read(v1.Telemetry, {"time": written}).time == seconds


def test_a_window_of_one_date_is_that_whole_day():
    window = read(v1.Window, {"earliest": "2026-03-29", "latest": "2026-03-29"})
    assert (window.earliest, window.latest) == (DAY, DAY + 23 * HOUR - 1)
    assert not read(v1.Window, {"latest": "9999-12-31T23:59:59Z"}).HasField("latest")


def test_a_date_whose_midnight_is_skipped_begins_with_its_first_instant():
    santiago = FleetFrame(0.0, "America/Santiago")
    first = read(v1.RosterException, {"first": "2026-09-06"}, santiago).first
    assert santiago.datetime(first).isoformat() == "2026-09-06T01:00:00-03:00"


def task(**fields):
    return {"order": {"task": fields}}


def window(earliest):
    return task(windows=[{}, {"earliest": earliest}])


@pytest.mark.parametrize(
    ("document", "frame", "field", "cause"),
    [
        (window("2026-03-29T02:30"), PARIS, "windows[1].earliest", "change of clocks skips it"),
        (window("2026-10-25T02:30"), PARIS, "windows[1].earliest", r"00\+02:00 or .*00\+01:00"),
        (window("2026-03-29"), FleetFrame(), "windows[1].earliest", "no origin"),
        (window("2026-02-30"), PARIS, "windows[1].earliest", "not on the calendar"),
        (window("0001-01-01T00:00:00Z"), PARIS, "windows[1].earliest", "year 1,"),
        (window("29/03/2026"), PARIS, "windows[1].earliest", "such as 2026-03-29T"),
        (window("08:30"), PARIS, "windows[1].earliest", "such as 2026-03-29T"),
        (task(service="2026-03-29"), PARIS, "service", "duration in seconds, so it cannot be a"),
        (task(serviceFuzzy={"low": "2026-03-29"}), PARIS, "service_fuzzy.low", "duration"),
        (task(service="00:05"), PARIS, "service", "number of seconds"),
        (task(place={"lat": 1, "lon": 2}), FleetFrame(), "place", "geographic"),
        (task(place={"lat": 1, "lon": 2, "x": 0}), PARIS, "place", "not both"),
        (task(place={"lat": 1}), PARIS, "place.lon", "missing"),
        (task(place={"lat": 120, "lon": 30}), PARIS, "place.lat", "-90 to 90"),
        (task(place={"lat": True, "lon": 30}), PARIS, "place.lat", "must be a number"),
    ],
)
def test_a_fault_names_its_field_and_its_cause(document, frame, field, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read(v1.SubmitOrderRequest, document, frame)
    assert raised.value.field == f"order.task.{field}"


@pytest.mark.parametrize("written", ["2026-03-29T08:30:00Z", "8h30", "08:60", "8 am"])
def test_a_time_of_day_takes_no_date_and_no_other_spelling(written):
    with pytest.raises(InputError) as raised:
        read(v1.Roster, {"week": [{"opens": written, "closes": "17:00"}]})
    assert raised.value.field == "week[0].opens"


@pytest.mark.parametrize(
    ("written", "hours"),
    [
        (("8:30", "17:00:00", "12:00", "13:00"), (8.5, 17, 12, 13)),
        (("22:00", "06:00", "23:30", "02:00"), (22, 30, 23.5, 26)),
        (("22:00", "30:00", "02:00", "26:30"), (22, 30, 26, 26.5)),
        (("16:00", "00:00", "20:00", "20:00"), (16, 24, 20, 20)),
        (("08:00", "17:00", "07:00", "07:30"), (8, 17, 7, 7.5)),  # a slip is left for the checks
    ],
)
def test_times_of_day_run_past_midnight_with_their_shift(written, hours):
    rest = {"opens": written[2], "closes": written[3]}
    shift = read(v1.Shift, {"opens": written[0], "closes": written[1], "breaks": [rest]}, None)
    found = shift.opens, shift.closes, shift.breaks[0].opens, shift.breaks[0].closes
    assert found == tuple(each * HOUR for each in hours)


def test_lat_is_y_and_lon_is_x():
    place = read(v1.Telemetry, {"place": {"lat": 48.85, "lon": 2.35, "x": None, "index": 3}}).place
    assert place == v1.Place(x=2.35, y=48.85, index=3)


def test_a_message_that_was_never_settled_passes_no_check():
    request = unsettled(v1.SubmitOrderRequest, {"slot": {"earliest": "2026-03-29"}}).message
    request.order.id = "a"
    request.order.task.place.SetInParent()
    with pytest.raises(InputError, match=r"slot\.earliest"):
        event_from(request)


def test_a_new_fleet_reads_its_dates_by_its_own_origin_and_time_zone():
    clock = {"time": "2026-03-29T08:00", "unix_time": "2026-01-01T00:00:00Z"}
    request = created(origin="2026-03-28", holidays=[5, "2026-03-30"], clock=clock)
    assert request.fleet.origin == PARIS.origin
    assert request.fleet.holidays == [5, 2 * DAY - HOUR]
    assert request.clock.time == DAY + 7 * HOUR
    assert request.clock.unix_time == datetime(2026, 1, 1, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("fields", "day"),
    [
        ({"holidays": ["2026-12-25"]}, "2026-06-10"),
        ({"slots": [{"opens": "08:00", "closes": "10:00"}]}, "2026-06-10"),
        ({"vehicles": [{"shift": {"earliest": "2026-05-31T23:00:00Z"}}]}, "2026-06-01"),
        ({"clock": {"time": "2027-03-01T06:00"}}, "2027-03-01"),  # a rehearsal has no today
        ({"holidays": ["2026-12-25"], "known": PARIS}, "2026-03-28"),  # a repeat on a later day
    ],
)
def test_a_new_fleet_with_dates_and_no_origin_starts_at_a_midnight(monkeypatch, fields, day):
    monkeypatch.setattr(time, "time", lambda: midnight("2026-06-10", "Europe/Paris") + HOUR)
    assert created(**fields).fleet.origin == midnight(day, "Europe/Paris")


def test_a_new_fleet_in_plain_numbers_gets_no_origin():
    assert not created(slots=[{"opens": 0, "closes": 60}]).fleet.HasField("origin")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"time_zone": "Paris", "origin": "2026-03-28"}, "fleet.time_zone"),
        ({"origin": "2026-03-29T02:30"}, "fleet.origin"),
        ({"origin": math.inf, "holidays": ["2026-12-25"]}, "fleet.origin"),
        ({"holidays": ["2026-10-25T02:30"]}, "fleet.holidays[0]"),
        ({"vehicles": [{"reloads": [{"lat": 1, "lon": 2}]}]}, "fleet.vehicles[0].reloads[0]"),
    ],
)
def test_a_new_fleets_fault_is_named(fields, field):
    with pytest.raises(InputError) as raised:
        created(**fields)
    assert raised.value.field == field


def test_an_answer_has_dates_for_its_moments_alone():
    stop = v1.Assignment(not_before=DAY + HOUR, drive=60, service=v1.Triangle(mode=5))
    planned = v1.PlannedStop(eta=v1.Triangle(low=DAY + 2 * HOUR, mode=DAY + 0.1234, high=1e13))
    route = v1.RouteChanged(committed=[stop], stops=[planned], returned=math.inf)
    written = to_json(route, PARIS)
    assert written["committed"][0]["not_before"] == "2026-03-29T01:00:00+01:00"
    assert (written["committed"][0]["drive"], written["committed"][0]["service"]["mode"]) == (60, 5)
    assert written["stops"][0]["eta"] == {
        "low": "2026-03-29T03:00:00+02:00",
        "mode": "2026-03-29T00:00:00.123+01:00",
        "high": 1e13,
    }
    assert written["returned"] == "Infinity"


ZONES = ["UTC", "Europe/Paris", "America/Santiago", "Australia/Lord_Howe", "Africa/Monrovia"]


@settings(derandomize=True, deadline=None)
@given(
    zone=st.sampled_from(ZONES),
    origin=st.integers(0, 2 * 10**9),
    moments=st.lists(st.integers(-(10**7), 10**8), max_size=4),
    hours=st.lists(st.integers(0, 2 * DAY), min_size=2, max_size=2).map(sorted),
)
def test_a_fleet_that_is_answered_in_dates_can_be_sent_back(zone, origin, moments, hours):
    slot = v1.Slot(opens=hours[0], closes=hours[1], cutoff=60)
    fleet = v1.Fleet(origin=origin, time_zone=zone, holidays=moments, slots=[slot])
    document = to_json(fleet)
    write_dates(document, fleet.DESCRIPTOR, FleetFrame.of(fleet))
    texts = [document["origin"], *document["holidays"], document["slots"][0]["closes"]]
    assert {type(each) for each in texts} == {str}
    assert read(v1.CreateFleetRequest, {"fleet": document}, None).fleet == fleet


NAMES = st.sampled_from(
    ["fleet", "vehicles", "roster", "week", "breaks", "start", "opens", "closes"]
)
NAMES |= st.sampled_from(["lat", "lon", "origin", "holidays", "shift", "latest", "time_zone"])
TEXTS = st.sampled_from(["06:00", "22:00", "2026-03-29", "9999-12-31", "NaN", "", "Europe/Paris"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXTS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=3),
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(JSON, st.sampled_from(["", "shift", "start", "week"]))
def test_any_json_is_read_or_refused_by_field(value, where):
    vehicle = {"roster": {"week": [value]}} if where == "week" else {where: value}
    try:
        request = read(
            v1.CreateFleetRequest, {"fleet": {"vehicles": [vehicle]} if where else value}
        )
    except InputError as error:
        assert error.field
    else:
        assert "-1e+300" not in str(request), "a date was left unsettled"
