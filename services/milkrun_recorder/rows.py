"""Entries as rows. The messages are read as they are, which is quicker than decoding them."""

import functools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from milkrun import v1, wire
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.history.legs import driven_stop
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.reports.delays import account_round
from milkrun_recorder.lives import Life
from milkrun_recorder.tables import LEG_FIGURES

Columns = dict[str, Any]
# The steps that make a story that of an order, rather than of a hold.
DECIDING = (
    v1.ORDER_ENTRY_KIND_ACCEPTED,
    v1.ORDER_ENTRY_KIND_REJECTED,
    v1.ORDER_ENTRY_KIND_FOUND,
)
# These are filed under the date of their round, which can be told the evening before.
OF_A_ROUND = ("round", "absent", "turned_up")


@functools.cache
def word(enum: Any, number: int) -> str:
    """`no_room` for `REASON_NO_ROOM`, and "" for none. A later release's value stays a number."""
    if not number:
        return ""
    if number not in enum.values():
        return str(number)
    return str(enum.Name(number).removeprefix(enum.Name(0).removesuffix("UNSPECIFIED")).lower())


def in_turn(entries: Iterable[v1.Entry]) -> list[v1.Entry]:
    return sorted(entries, key=lambda entry: (entry.version, entry.number, entry.time))


def entry_row(life: Life, record: v1.HistoryRecord) -> Columns:
    """Of an entry about an order, the fleet or a question."""
    entry = record.entry
    row = {
        **life.key,
        "id": entry.id,
        "version": entry.version,
        "number": entry.number,
        "date": life.dates.date_of(entry.day, entry.time),
        "for_date": None,
        "happened_at": life.at(entry.time),
        "written": record.unix_time,
        "subject": entry.body.WhichOneof("kind") or "",
        "kind": "",
        "cause": entry.cause,
        "asked_by": entry.asked_by,
        **dict.fromkeys(("order_id", "decided", "vehicle_id", "promised_from", "promised_to")),
        "entry": entry.SerializeToString(),
    }
    if row["subject"] == "order":
        step = entry.body.order
        row |= life.promised(step)
        row["kind"], row["vehicle_id"] = word(v1.OrderEntryKind, step.kind), step.vehicle_id or None
        row["order_id"], row["decided"] = step.order_id, step.decided
        if (belongs := order_date(life, step)) != row["date"]:
            row["for_date"] = belongs
    elif row["subject"] == "fleet":
        change = entry.body.fleet
        row["kind"] = word(v1.FleetEntryKind, change.kind)
        row["vehicle_id"] = change.vehicle_id or None
        if row["kind"] in OF_A_ROUND:
            row["date"] = life.dates.date_of(change.day, entry.time)
    elif row["subject"] == "question":
        row["kind"] = "slots" if entry.body.question.HasField("dates") else "quote"
    return row


def order_date(life: Life, step: v1.OrderEntry) -> date:
    """An order that was given no room belongs to the date that it asked for."""
    given = life.dates.date_of(step.day, max(step.decided, step.promise.earliest))
    windows = [step.slot] if step.HasField("slot") else step.order.task.windows
    asked = max(step.order.released, windows[0].earliest if windows else step.decided)
    if step.HasField("promise") or asked <= step.decided:
        return given
    return max(given, life.dates.date_at(asked))


def order_row(life: Life, story: Sequence[v1.Entry]) -> Columns | None:
    """How the order stands after these entries. None for what was never more than a hold."""
    steps = [entry.body.order for entry in story if not entry.body.order.part]
    decision = next((step for step in steps if step.kind in DECIDING), None)
    if decision is None and steps and steps[-1].status == v1.ORDER_STATUS_SERVED:
        decision = steps[0]  # a driver served a hold
    if decision is None:
        return None
    steps = [step for step in steps if step.kind != v1.ORDER_ENTRY_KIND_REFUSED]
    last = steps[-1]
    order = next((step.order for step in reversed(steps) if step.HasField("order")), decision.order)
    started, closed = (
        getattr(last, n) if last.HasField(n) else None for n in ("started", "closed")
    )
    lateness = eta_error = None
    if last.status == v1.ORDER_STATUS_SERVED and started is not None:
        late = started - last.due if last.HasField("due") else 0.0
        lateness = late if late > TIME_TOLERANCE else 0.0
        if decision.kind == v1.ORDER_ENTRY_KIND_ACCEPTED and decision.HasField("eta"):
            eta_error = started - decision.eta.mode
    when = order_date(life, last)
    record = v1.RecordedOrder(
        order=order,
        date=when.isoformat(),
        status=last.status,
        reason=last.reason,
        vehicle_id=last.vehicle_id,
        promise=last.promise if last.HasField("promise") else None,
        decided=last.decided,
        started=started,
        closed=closed,
        lateness=lateness or 0.0,
        attempts=last.attempts,
        inferred=last.inferred,
    )
    return {
        **life.key,
        "order_id": last.order_id,
        "decided": last.decided,
        "date": when,
        "status": word(v1.OrderStatus, last.status),
        "reason": word(v1.Reason, last.reason),
        "vehicle_id": last.vehicle_id,
        "job_type": order.job_type,
        "x": order.task.place.x,
        "y": order.task.place.y,
        "decided_at": life.at(last.decided),
        **life.promised(last),
        "started_at": None if started is None else life.at(started),
        "closed_at": None if closed is None else life.at(closed),
        "lateness": lateness,
        "eta_error": eta_error,
        "attempts": last.attempts,
        "inferred": last.inferred,
        "record": record.SerializeToString(),
    }


def leg_date(life: Life, leg: v1.DrivenLeg) -> date:
    return life.dates.date_of(leg.day, leg.planned_set_off)


def leg_rows(life: Life, driven: Sequence[v1.Entry]) -> Iterator[Columns]:
    """Of one round's legs, in the order driven."""
    legs = [wire.decode(entry.body.leg, DrivenLeg) for entry in driven]
    stops = list(map(driven_stop, legs))
    for entry, stop, figures in zip(driven, stops, account_round(stops), strict=True):
        leg = entry.body.leg
        times = zip(
            ("set_off_at", "arrived_at", "started_at", "ended_at"), stop.actual, strict=True
        )
        yield {
            **life.key,
            "id": entry.id,
            "date": leg_date(life, leg),
            "vehicle_id": leg.vehicle_id,
            "shift": leg.shift,
            "sequence": leg.sequence,
            "kind": word(v1.StopKind, leg.kind) or "home",
            "outcome": "void" if leg.void else "missed" if leg.missed else "done",
            "order_id": leg.order_id or None,
            "decided": leg.decided if leg.HasField("decided") else None,
            "job_type": leg.job_type,
            "x": leg.place.x if leg.HasField("place") else None,
            "y": leg.place.y if leg.HasField("place") else None,
            "planned_start_at": life.at(leg.planned_start),
            **{name: life.at(time) for name, time in times},
            **{name: getattr(figures, name) for name in LEG_FIGURES},
            "entry": entry.SerializeToString(),
        }


def details_row(record: v1.HistoryRecord) -> Columns:
    entry, body = record.entry, record.entry.body
    kept, of_order = body.order_details, body.HasField("order_details")
    own = kept.details if of_order else body.driver_details.details
    texts = (
        text for each in (own, kept.task_details, kept.pickup_details) for text in each.values()
    )
    return {
        "fleet_id": record.fleet_id,
        "life": record.life,
        "id": entry.id,
        "order_id": kept.order_id if of_order else None,
        "decided": kept.decided if of_order else None,
        "vehicle_id": None if of_order else body.driver_details.vehicle_id,
        "details": dict(sorted(own.items())),
        "task_details": dict(sorted(kept.task_details.items())),
        "pickup_details": dict(sorted(kept.pickup_details.items())),
        "folded": "\n".join(sorted(map(folded, texts))),
        "entry": entry.SerializeToString(deterministic=True),
    }


def folded(text: str) -> str:
    """What is compared in a search. SQLite knows the cases of English letters only."""
    return unicodedata.normalize("NFKC", text).casefold()
