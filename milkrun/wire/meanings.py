"""What each number of the public messages means. `tests/wire/test_meanings.py` keeps it whole."""

from collections.abc import Mapping
from enum import Enum
from functools import cache
from typing import Any

# The descriptor classes differ between protobuf's runtimes, and so do their stubs.
Descriptor = Any


class Meaning(Enum):
    MOMENT = "a moment"  # seconds from the fleet's origin
    UNIX_TIME = "a Unix time"
    TIME_OF_DAY = "a time of day"  # seconds on the local clock from midnight
    DURATION = "a duration in seconds"
    OTHER = "a number"


# A Triangle's three numbers mean what the field that holds it does.
_LISTED = {
    Meaning.MOMENT: {
        "AddPastDayRequest": "known",
        "Assignment": "not_before set_off arrived started delayed_to sent",
        "ChangeVehicleRequest": "since",
        "Clock": "time",
        "Decision": "time eta earliest_offer lapses",
        "DrivenLeg": "ended decided planned_set_off planned_arrival planned_start planned_end"
        " set_off arrived started eta due",
        "DriverDetails": "until",
        "Entry": "time",
        "Erasure": "decided until",
        "Fleet": "holidays",
        "FleetCalendar": "holidays",
        "FleetEntry": "holidays since until",
        "GetFleetResponse": "now",
        "GetRoutesRequest": "date",
        "GetRoutesResponse": "now",
        "ListOrdersRequest": "date",
        "Offer": "eta",
        "Order": "released",
        "OrderDetails": "decided",
        "OrderEntry": "decided eta started closed lapses due",
        "OrderNotice": "time eta decided started closed",
        "OrderRecord": "retry_at started closed lapses",
        "Pace": "checked due",
        "PlannedStop": "set_off arrival start end eta",
        "Policy": "cutoff",
        "Position": "time",
        "PromiseAtRisk": "time",
        "ReadPastDaysResponse": "known",
        "RecordedOrder": "decided started closed",
        "ReportBreakdownRequest": "until",
        "ReportedOutcome": "time",
        "ReturnToServiceRequest": "time",
        "RosterException": "first last",
        "RouteChanged": "time returned",
        "Telemetry": "time",
        "Traffic": "start",
        "UnusedReport": "received time",
        "WatchRoutesRequest": "date",
        "WatchRoutesResponse": "now",
        "Window": "earliest latest",
    },
    Meaning.UNIX_TIME: {"Clock": "unix_time", "Fleet": "origin", "GetFrameResponse": "origin"},
    Meaning.TIME_OF_DAY: dict.fromkeys(("Shift", "ShiftBreak", "Slot"), "opens closes"),
    Meaning.DURATION: {
        "Assignment": "drive setup service",
        "Break": "duration",
        "CreateFleetRequest": "search_time",
        "DrivenHour": "drives",
        "DrivenLeg": "drive setup",
        "Estimate": "service",
        "Figures": "eta_error eta_bias planned_driving driving on_duty idle planned_service"
        " actual_service lateness left_late slow_driving long_service",
        "Fleet": "service_history",
        "HoldSlotRequest": "hold",
        "LateStop": "lateness left_late slow_driving long_service",
        "Order": "max_lateness max_ride min_gap max_gap",
        "Osrm": "timeout",
        "Policy": "interval horizon notice promise_margin promise_period grace retry_after"
        " day_length retention max_hold no_show close_after keep_details",
        "RecordedOrder": "lateness",
        "ServiceByTypeEntry": "value",
        "SetupByTypeEntry": "value",
        "ShiftBreak": "duration",
        "Slot": "cutoff",
        "SubmitOrderRequest": "hold",
        "SubmitOrdersRequest": "hold",
        "Task": "service service_fuzzy setup",
        "Vehicle": "max_duration reload_time max_overtime max_driving rest_after rest_time",
    },
    Meaning.OTHER: {
        "Assignment": "distance",
        "Break": "max_load",
        "Clock": "speed",
        "DrivenHour": "starts ends paces",
        "DrivenLeg": "distance",
        "Euclidean": "speed",
        "Figures": "distance",
        "Fleet": "credibility",
        "Haversine": "speed detour",
        "HourlyPace": "week today recent since",
        # Millions of cells, which are not looked at one by one.
        "Matrix": "durations distances",
        "Objective": "distance duration vehicles lateness idle waiting change energy"
        " balance_time balance_stops balance_load",
        "Offer": "added_cost credibility opportunity_cost",
        "Order": "load collect prize lateness_weight preference_cost",
        "Osrm": "snap_radius",
        "Pace": "lengths spread spread_today",
        "PartRecord": "load collect",
        "Place": "x y",
        "Policy": "change_cost reserve busy_cost",
        "Ratio": "served wait",
        "Traffic": "factor",
        "Vehicle": "capacity speed_factor fixed_cost distance_cost time_cost max_distance stock"
        " total_capacity tare overtime_cost driving_cost service_cost",
    },
}
MEANINGS: Mapping[str, Meaning] = {
    f"{message}.{name}": meaning
    for meaning, messages in _LISTED.items()
    for message, names in messages.items()
    for name in names.split()
}
ON_THE_CLOCK = frozenset({Meaning.MOMENT, Meaning.UNIX_TIME, Meaning.TIME_OF_DAY})
_DATE_TEXTS = ("date", "first_date", "last_date", "before", "after")


def meaning_of(field: Descriptor) -> Meaning:
    return MEANINGS.get(f"{field.containing_type.name}.{field.name}", Meaning.OTHER)


def is_date_text(field: Descriptor) -> bool:
    """The record names its dates by text, since it outlasts a fleet and the fleet's clock."""
    return bool(field.type == field.TYPE_STRING and field.name in _DATE_TEXTS)


def is_map(field: Descriptor) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


@cache
def holds(message: Descriptor, meanings: frozenset[Meaning]) -> bool:
    """Whether a field at any depth has one of these meanings."""
    return any(
        meaning_of(field) in meanings
        or (field.message_type and holds(field.message_type, meanings))
        for field in message.fields
    )
