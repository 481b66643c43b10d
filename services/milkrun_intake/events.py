"""Turning a request into an event, once it has passed every check that needs no fleet state."""

import time
from typing import Any

from milkrun import v1
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun.wire import requests
from milkrun_runtime.kafka.parts import PART_BYTES
from milkrun_runtime.limits import Limits

# An order is stored twice in one record once it has been changed, and a record takes 1 MB.
MAX_REQUEST_BYTES = PART_BYTES // 2
BODIES = {
    field.message_type.name.removesuffix("Request"): field.name
    for field in v1.Event.DESCRIPTOR.fields
    if field.message_type and field.message_type.name.endswith("Request")
}


def event_for(method: str, request: Any, limits: Limits) -> v1.Event:
    """`method` is one of `BODIES`, or HoldSlot."""
    request.DiscardUnknownFields()
    if method == "CreateFleet":
        fleet, _ = requests.fleet_from(request, time.time())
        checks.check_length("fleet.vehicles", fleet.vehicles, limits.max_vehicles)
        limits.check_travel(fleet)
        return v1.Event(fleet_id=fleet.id, create_fleet=request)
    checks.check_text("fleet_id", request.fleet_id, required=True)
    if (size := request.ByteSize()) > MAX_REQUEST_BYTES:
        raise InputError("", f"the request has {size} bytes; the limit is {MAX_REQUEST_BYTES}")
    if method == "HoldSlot":
        method, request = "SubmitOrder", _submission(request)
    if method == "QuoteOrder":
        requests.quote_from(request)
    elif method == "ListSlots":
        requests.dates_from(request)
    elif method != "DeleteFleet":
        requests.event_from(request)
    return v1.Event(fleet_id=request.fleet_id, **{BODIES[method]: request})


def _submission(request: v1.HoldSlotRequest) -> v1.SubmitOrderRequest:
    """The two messages number their fields alike. The scheduler cuts `hold` to its policy's."""
    submission = v1.SubmitOrderRequest.FromString(request.SerializeToString())
    submission.hold = request.hold if request.HasField("hold") else checks.MAX_SECONDS
    checks.check_positive("hold", submission.hold)
    return submission
