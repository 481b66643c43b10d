"""Orders from the record, for people: one order's story, and a list of those that were found."""

from collections.abc import Iterator, Sequence
from math import inf
from pathlib import Path

from milkrun.client.record import RecordedOrder, Story
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.formats.results import write_bytes, write_text
from milkrun.formats.results.exports import safe_csv
from milkrun.history.entries import OrderEntry, OrderEntryKind
from milkrun.model import Order, Window
from milkrun.reports.columns import aligned, printable

_Kind = OrderEntryKind
_TELL_OF_PLANS = (_Kind.ACCEPTED, _Kind.HELD, _Kind.FOUND, _Kind.PROMISED, _Kind.SPLIT)
_SHOWN_DETAILS = ("name", "address", "phone")


class _Times:
    """Times of day, with the date where that is not the order's own."""

    def __init__(self, found: RecordedOrder) -> None:
        self._frame, self._date = found.frame, found.date

    def at(self, seconds: float | None) -> str:
        if seconds is None or seconds == inf:
            return "-"
        if self._frame.origin is None:
            day, rest = divmod(round(seconds), 86_400)
            clock = f"{rest // 3600:02}:{rest // 60 % 60:02}"
            return f"day {day} {clock}" if day else clock
        return f"{self._frame.datetime(seconds):%Y-%m-%d %H:%M}".removeprefix(f"{self._date} ")

    def span(self, window: Window) -> str:
        opens = self.at(window.earliest)
        return f"from {opens}" if window.latest == inf else f"{opens} to {self.at(window.latest)}"


def story_text(story: Story) -> str:
    found, times = story.order, _Times(story.order)
    lines = [printable(f"{found.order.id}, {found.date}: {_standing(found)}")]
    if details := _details(found.order):
        lines.append(aligned([[f"  {key}", text] for key, text in details.items()], left=2))
    rows = []
    for entry in story.entries:
        why = ", ".join(filter(None, (entry.cause.replace("_", " "), entry.asked_by)))
        if isinstance(entry.body, OrderEntry):
            kind = entry.body.kind.replace("_", " ")
            rows.append([times.at(entry.time), kind, f"{_step(entry.body, times)} [{why}]".strip()])
        elif isinstance(leg := entry.body, DrivenLeg):
            kind = f"{leg.kind} by {leg.vehicle}"
            rows.append([times.at(leg.ended), kind, "; ".join(_leg(leg, times))])
    lines += ["", aligned(rows, left=3)]
    for late in story.late:
        causes = (late.lateness, late.left_late, late.slow_driving, late.long_service)
        told = "{:.1f} min late: left late {:.1f}, slow driving {:.1f}, long service {:.1f}"
        lines += ["", told.format(*(seconds / 60 for seconds in causes))]
    for each in found.outcomes:
        said = each.outcome
        texts = [("reason", said.reason), ("received by", said.received_by), ("note", said.note)]
        texts += [("signature", said.signature), *(("photo", link) for link in said.photos)]
        lines += ["", printable(f"The driver of {each.vehicle} reported at {times.at(each.time)}:")]
        lines.append(aligned([[f"  {key}", text] for key, text in texts if text], left=2))
    return "\n".join(lines)


def _standing(found: RecordedOrder) -> str:
    words = [found.status.value + (f" ({found.reason})" if found.reason else "")]
    words += [f"on {found.vehicle}"] * bool(found.vehicle)
    words += [f"{found.lateness / 60:.1f} min late"] * bool(found.lateness)
    return ", ".join(words + ["inferred"] * found.inferred)


def _step(step: OrderEntry, times: _Times) -> str:
    words = [f"part {step.part}"] * bool(step.part)
    if step.kind is _Kind.MOVED:
        words.append(f"from {step.previous_vehicle or 'none'} to {step.vehicle or 'none'}")
    elif step.vehicle:
        words.append(step.vehicle)
    if step.promise and step.kind in _TELL_OF_PLANS:
        words.append(f"promised {times.span(step.promise)}")
    if step.eta and step.status.is_open:
        words.append(f"expected {times.at(step.eta.mode)}")
    told = (step.reason, step.detail, "inferred" if step.inferred else "")
    return ", ".join([*words, *filter(None, told)])


def _leg(leg: DrivenLeg, times: _Times) -> Iterator[str]:
    """Each time that was reported, with the planned one in brackets."""
    for name, actual, planned in (
        ("left", leg.set_off, leg.planned_set_off),
        ("arrived", leg.arrived, leg.planned_arrival),
        ("began", leg.started, leg.planned_start),
        (
            "called off" if leg.void else "missed" if leg.missed else "ended",
            leg.ended,
            leg.planned_end,
        ),
    ):
        if actual is not None:
            yield f"{name} {times.at(actual)} (plan {times.at(planned)})"


def _details(order: Order) -> dict[str, str]:
    holders = (("", order), ("task.", order.task), ("pickup.", order.pickup))
    return {prefix + key: text for prefix, of in holders if of for key, text in of.details}


def _found_table(orders: Sequence[RecordedOrder], keys: Sequence[str]) -> list[list[str]]:
    rows = [["date", "id", "status", "reason", "vehicle", "started", *keys]]
    for each in orders:
        details = _details(each.order)
        started = "" if each.started is None else _Times(each).at(each.started)
        own = [each.date, each.order.id, each.status.value, str(each.reason or ""), each.vehicle]
        rows.append([*own, started, *(details.get(key, "") for key in keys)])
    return rows


def _keys_of(orders: Sequence[RecordedOrder]) -> list[str]:
    return sorted({key for each in orders for key in _details(each.order)})


def found_text(orders: Sequence[RecordedOrder]) -> str:
    keys = [key for key in _keys_of(orders) if key.rpartition(".")[2] in _SHOWN_DETAILS]
    rows = _found_table(orders, keys)
    return aligned(rows, left=len(rows[0]))


def write_found(orders: Sequence[RecordedOrder], path: Path) -> None:
    """With all their details, as CSV or a workbook."""
    headers, *rows = _found_table(orders, _keys_of(orders))
    if path.suffix.lower() == ".csv":
        write_text(path, safe_csv(headers, rows))
        return
    from milkrun.formats.results.sheets import workbook_bytes

    write_bytes(path, workbook_bytes({"Orders": (headers, rows)}))
