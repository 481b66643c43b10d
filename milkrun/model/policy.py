"""How a fleet is dispatched while its day runs."""

from dataclasses import dataclass
from enum import StrEnum
from math import isfinite

from milkrun.errors import InputError


class PromiseRule(StrEnum):
    """`REQUESTED` promises the order's own window, within the working day. `FUZZY` promises from
    the earliest to the latest ETA, with a margin. `SLACK` promises a period of the day, widened
    by its share of the route's spare time."""

    REQUESTED = "requested"
    FUZZY = "fuzzy"
    SLACK = "slack"


class Departure(StrEnum):
    """When a free vehicle leaves: at once, so as to arrive as work can start, or as late as slack
    allows. `AUTO` is `WAIT` before a cut-off or while depot goods can still be added, unless
    customers' waiting has a cost; otherwise it is `JUST_IN_TIME`."""

    AUTO = "auto"
    DRIVE_FIRST = "drive_first"
    JUST_IN_TIME = "just_in_time"
    WAIT = "wait"


class AdmissionRule(StrEnum):
    """`FEASIBLE` accepts whatever fits. `WORTHWHILE` also refuses an order that would crowd out
    more than it is worth, going by past days."""

    FEASIBLE = "feasible"
    WORTHWHILE = "worthwhile"


@dataclass(frozen=True, slots=True)
class Policy:
    """A fleet's rules of dispatch. The fields in `POLICY_DURATIONS`, and `cutoff`, are seconds."""

    # Re-plan after this many orders (1 also re-plans on every other event) or, with `interval`,
    # at the end of each time slice. `predict` optimises the state expected at the slice's end.
    replan_every: int = 1
    interval: float | None = None
    predict: bool = False
    # The length of the search before a no.
    repair_iterations: int = 300
    # What a new plan must save for each change, as a share of the mean cost of an open order.
    change_cost: float = 0.01
    # Where customers' waiting has a cost: the seconds of it that a second of driving is worth,
    # while an order queues for each vehicle and more orders can come.
    busy_cost: float = 1.0

    # No order for the present day is admitted after this time.
    cutoff: float | None = None
    # A stop is fixed and sent to its driver this long before the vehicle leaves for it.
    horizon: float = 0.0
    # How long a message to or from a driver may take.
    notice: float = 0.0
    departure: Departure = Departure.AUTO
    # The share of its remaining shift that a waiting vehicle keeps in hand for new orders.
    reserve: float = 0.2

    promise: PromiseRule = PromiseRule.REQUESTED
    promise_margin: float = 900.0
    promise_period: float = 3600.0
    # Promise the requested window at first, and narrow it by the rule when the vehicle departs.
    promise_at_departure: bool = False
    # How far past its window, or its vehicle's shift, an accepted order is still served.
    grace: float = 1800.0

    # A missed stop is tried again no sooner than `retry_after`; `pass_on` gives it to another
    # vehicle or a later round even when its own round has room.
    max_attempts: int = 2
    retry_after: float = 1800.0
    pass_on: bool = False

    # Shifts, breaks and the cut-off repeat after this long. None means a single day.
    day_length: float | None = None
    # How long a closed order or an answered request is remembered, to recognise a repeat.
    retention: float = 86_400.0

    # The search that re-plans, with its parameters as sorted pairs of a name and a text.
    method: str = "ruin-recreate"
    method_parameters: tuple[tuple[str, str], ...] = ()

    # Orders can be booked for this many days after today.
    booking_days: int = 90
    # The longest that a slot is held during checkout.
    max_hold: float = 1800.0
    # Whether an order may take the place of others of lower priority that have not been sent.
    displace: bool = False
    # A driver who has said nothing this long after the first stop should have ended is absent.
    no_show: float = 1800.0
    # A round closes by itself this long after its shift, and after its driver's last word.
    close_after: float = 7200.0

    admission: AdmissionRule = AdmissionRule.FEASIBLE
    # Whether idle vehicles are told where to wait. Drivers' apps must know that instruction.
    reposition: bool = False
    # How long the details of a closed order are kept.
    keep_details: float = 90 * 86_400.0


POLICY_DURATIONS = (
    "interval",
    "horizon",
    "notice",
    "promise_margin",
    "promise_period",
    "grace",
    "retry_after",
    "day_length",
    "retention",
    "max_hold",
    "no_show",
    "close_after",
    "keep_details",
)
MAX_REPAIR_ITERATIONS = 100_000
MAX_BOOKING_DAYS = 3_660
MIN_INTERVAL = 0.1  # each slice costs a tick and a search


def validate_policy(policy: Policy, field: str = "policy") -> None:
    """Raises `InputError` naming the first field that is out of range."""

    def require(name: str, holds: bool, expected: str) -> None:
        if not holds:
            raise InputError(f"{field}.{name}", f"is {getattr(policy, name)}, not {expected}")

    for name in (*POLICY_DURATIONS, "cutoff", "change_cost", "busy_cost"):
        value = getattr(policy, name)
        require(name, value is None or (isfinite(value) and value >= 0), "a number from 0 up")
    require("promise_period", policy.promise_period != 0, "above 0")
    often = policy.interval is not None and policy.interval < MIN_INTERVAL
    require("interval", not often, f"{MIN_INTERVAL} seconds or more")
    require("day_length", policy.day_length is None or policy.day_length >= 60, "a minute or more")
    for name in ("replan_every", "max_attempts"):
        require(name, getattr(policy, name) >= 1, "1 or more")
    within = 0 <= policy.repair_iterations <= MAX_REPAIR_ITERATIONS
    require("repair_iterations", within, f"from 0 to {MAX_REPAIR_ITERATIONS}")
    require(
        "booking_days",
        0 <= policy.booking_days <= MAX_BOOKING_DAYS,
        f"from 0 to {MAX_BOOKING_DAYS}",
    )
    require("reserve", 0 <= policy.reserve < 1, "from 0 to below 1")
    require(
        "predict", not policy.predict or policy.interval is not None, "possible without interval"
    )
