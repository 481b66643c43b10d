"""The registry of codes: what became of an order, and why."""

from enum import StrEnum


class Reason(StrEnum):
    """The codes in `IMPOSSIBLE` hold whatever the other orders are; the rest depend on the day."""

    NO_VEHICLE = "no_vehicle"
    SKILLS = "skills"
    TERRITORY = "territory"
    CAPACITY = "capacity"
    INCOMPATIBLE = "incompatible"
    UNREACHABLE = "unreachable"
    NOT_LOADED = "not_loaded"
    TIME_WINDOW = "time_window"
    RIDE_TIME = "ride_time"
    VEHICLE_LIMIT = "vehicle_limit"
    RELATION = "relation"
    STOCK = "stock"
    NO_ROOM = "no_room"
    NOT_WORTHWHILE = "not_worthwhile"
    TIME_LIMIT = "time_limit"
    CUT_OFF = "cut_off"
    # Why an accepted order failed.
    MISSED = "missed"
    BREAKDOWN = "breakdown"
    VEHICLE_LEFT = "vehicle_left"
    DELAYED = "delayed"
    DISPLACED = "displaced"


class Refusal(StrEnum):
    """Why a command changed nothing."""

    NOT_FOUND = "not_found"
    CONFLICT = "conflict"
    TOO_LATE = "too_late"
    INFEASIBLE = "infeasible"
    TOO_MUCH_WORK = "too_much_work"
    OUT_OF_RANGE = "out_of_range"


class OrderStatus(StrEnum):
    """`PLANNED` is on a route, and `WAITING` is accepted for a round that has not begun."""

    PLANNED = "planned"
    WAITING = "waiting"
    SERVED = "served"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def is_open(self) -> bool:
        return self in (OrderStatus.PLANNED, OrderStatus.WAITING)


IMPOSSIBLE = (
    Reason.NO_VEHICLE,
    Reason.SKILLS,
    Reason.TERRITORY,
    Reason.CAPACITY,
    Reason.UNREACHABLE,
    Reason.NOT_LOADED,
    Reason.TIME_WINDOW,
    Reason.RIDE_TIME,
    Reason.VEHICLE_LIMIT,
)
