"""A telemetry message as a checked ping, a checked report, or both."""

from milkrun import v1, wire
from milkrun.dispatch.events import Report
from milkrun.dispatch.outcomes import check_outcome
from milkrun.errors import InputError
from milkrun.model import Place, checks, validation
from milkrun.tracking import MAX_SECONDS_AHEAD, Ping
from milkrun_runtime.redis.fleets import FleetFacts

# A report from a wrong clock still counts. Beyond any time zone, the unit or the origin is wrong.
MAX_REPORT_SECONDS_AHEAD = 86_400.0


def read(message: v1.Telemetry, fleet: FleetFacts, received: float) -> list[Ping | Report]:
    """`received` is the Unix time that stands in for a missing `time`."""
    checks.check_text("vehicle_id", message.vehicle_id, required=True)
    if not message.HasField("time"):
        message.time = fleet.clock.at(received)
    checks.check_time("time", message.time)
    ahead = fleet.clock.seconds_until(message.time)
    if ahead > (MAX_REPORT_SECONDS_AHEAD if message.phase else MAX_SECONDS_AHEAD):
        cause = f"is {message.time:.0f}, but the fleet's clock reads {fleet.clock.now():.0f}"
        raise InputError("time", cause)
    items: list[Ping | Report] = []
    # A ping from the future would make every true one after it look out of date.
    if message.HasField("place") and ahead <= MAX_SECONDS_AHEAD:
        items.append(Ping(message.vehicle_id, message.time, _place(message.place, fleet)))
    if message.phase:
        checks.check_text("order_id", message.order_id)
        checks.check_count("sequence", message.sequence, 2**63)
        items.append(report := wire.decode(message, Report))
        check_outcome("outcome", report.outcome)
    if message.HasField("outcome") and message.phase not in (v1.PHASE_FINISHED, v1.PHASE_MISSED):
        raise InputError("outcome", "needs a phase that ends the stop: finished or missed")
    if not items:
        raise InputError("phase", "is required unless there is a place")
    return items


def _place(message: v1.Place, fleet: FleetFacts) -> Place:
    place = validation.validate_place(wire.decode(message, Place, "place"))
    if fleet.geographic:
        checks.check_range("place.x", place.x, -180, 180)
        checks.check_range("place.y", place.y, -90, 90)
    return place
