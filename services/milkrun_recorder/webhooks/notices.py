"""Which entries of the record are news for a webhook, and how a notice is worded."""

import json
from datetime import UTC

from milkrun import v1
from milkrun.wire.frame import FleetFrame
from milkrun.wire.moments import written_moment
from milkrun.wire.notation import to_json
from milkrun_recorder.following import Cursor

KINDS = {
    v1.ORDER_ENTRY_KIND_ACCEPTED: v1.NOTICE_KIND_DECIDED,
    v1.ORDER_ENTRY_KIND_REJECTED: v1.NOTICE_KIND_DECIDED,
    v1.ORDER_ENTRY_KIND_PROMISED: v1.NOTICE_KIND_PROMISE_CHANGED,
    v1.ORDER_ENTRY_KIND_AT_RISK: v1.NOTICE_KIND_AT_RISK,
    v1.ORDER_ENTRY_KIND_ON_THE_WAY: v1.NOTICE_KIND_ON_THE_WAY,
    v1.ORDER_ENTRY_KIND_SERVED: v1.NOTICE_KIND_SERVED,
    v1.ORDER_ENTRY_KIND_FAILED: v1.NOTICE_KIND_FAILED,
}
# Named, and not matched by name, so that no new field of an entry is sent out unawares.
_TOLD = frozenset(
    {"order_id", "part", "status", "vehicle_id", "promise", "eta", "reason", "detail"}
    | {"attempts", "decided", "started", "closed", "inferred"}
)


def sequence_of(cursor: Cursor) -> str:
    """As text, it sorts as the cursor does."""
    life, version, number = (max(0, each) for each in cursor)
    return f"{life:013}-{version:012}-{number:07}"


def cursor_of(sequence: str) -> Cursor:
    return Cursor(*map(int, sequence.split("-")))


def notice_id(webhook_id: str, sequence: str) -> str:
    """A notice that is made again after a rebuild gets the same."""
    return f"{webhook_id}_{sequence}"


def kind_of(entry: v1.Entry) -> v1.NoticeKind.ValueType | None:
    """A split order's customer hears of each vehicle on its way, and otherwise of the whole."""
    kind = KINDS.get(entry.body.order.kind)
    return kind if not entry.body.order.part or kind == v1.NOTICE_KIND_ON_THE_WAY else None


def data_of(fleet_id: str, sequence: str, entry: v1.Entry) -> v1.OrderNotice:
    told = {
        field.name: held for field, held in entry.body.order.ListFields() if field.name in _TOLD
    }
    return v1.OrderNotice(
        fleet_id=fleet_id, sequence=sequence, time=entry.time, cause=entry.cause, **told
    )


def body_of(stored: v1.StoredNotice) -> bytes:
    """Moments are dates where the fleet has dates, since a receiver knows no origin."""
    frame = FleetFrame.of(stored.frame)
    kind = v1.NoticeKind.Name(stored.notice.kind).removeprefix("NOTICE_KIND_").lower()
    document = {
        "type": f"order.{kind}",
        "timestamp": written_moment(stored.unix_time, UTC),
        "data": to_json(stored.data, None if frame.origin is None else frame),
    }
    return json.dumps(document, separators=(",", ":")).encode()
