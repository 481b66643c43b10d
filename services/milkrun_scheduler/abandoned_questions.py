"""Questions that nobody waits for. In a backlog, work on them would make more callers give up."""

import time
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.wire.requests import is_question
from milkrun_runtime.host import metrics
from milkrun_runtime.limits import REPLY_SECONDS
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.inbox import Inbox


def refuse_if_abandoned(record: Any, inbox: Inbox, batch: Batch) -> bool:
    """The refusal frees the call's place at the intake, and shows a clock that is wrong."""
    try:
        event = v1.Event.FromString(record.value or b"")
    except DecodeError:
        return False
    if not is_question(event):
        return False
    if inbox.withdrawn(event.call_id):
        error = CallError(grpc.StatusCode.CANCELLED, "the caller has gone")
    elif event.received and time.time() - event.received > REPLY_SECONDS:
        cause = f"by the scheduler's clock, the question has waited for over {REPLY_SECONDS:g} s"
        error = CallError(grpc.StatusCode.DEADLINE_EXCEEDED, cause)
    else:
        return False
    batch.refuse(event, record, error)
    batch.afterwards.append(metrics.QUOTES_ABANDONED.inc)
    return True
