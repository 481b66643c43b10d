"""A date's orders as they came in, what was asked of them since, and how they ended."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, groupby
from math import floor, inf

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.export.fleet import differences
from milkrun.export.period import Period
from milkrun.history.details import with_details
from milkrun.history.entries import Entry, OrderDetails, OrderEntry, OrderEntryKind
from milkrun.model import Order, OrderPart, Task, Window
from milkrun.model.checks import MAX_SPLITTABLE_ID
from milkrun.model.order import within
from milkrun.model.parts import as_order
from milkrun.model.reasons import OrderStatus
from milkrun.reports import OrderResult
from milkrun.scenario import Booking, Disruption, DisruptionKind

_Told, _Kind = OrderEntryKind, DisruptionKind
_Step = tuple[Entry, OrderEntry]
_DECISIONS = (_Told.ACCEPTED, _Told.REJECTED, _Told.FOUND, _Told.SERVED)
_HOLDS = (_Told.HELD, _Told.HOLD_REFUSED, _Told.HOLD_ENDED)


@dataclass
class OrderOnDate:
    """One row of the table. Its `steps` may span several stories of the same id and content,
    such as a hold that was refused, a rejection and a retry. `name` is its id in the table."""

    period: Period
    sent: Order
    slot: Window | None
    steps: list[_Step] = field(default_factory=list)
    name: str = ""
    details: OrderDetails | None = None
    legs: list[DrivenLeg] = field(default_factory=list)  # those of the date's rounds

    @property
    def stories(self) -> set[tuple[str, float]]:
        return {(step.order_id, step.decided) for _, step in self.steps}

    @property
    def belongs(self) -> bool:
        """Whether it was the date's work, or could have been."""
        period = self.period
        came = period.calendar.day_of(self.steps[0][1].decided)
        if self.legs or not period.calendar.repeats:
            return True
        last = self.steps[-1][1]
        if last.status is OrderStatus.SERVED and last.day < period.days.stop:
            return False  # by a round of the date before, such as a night shift
        during = [step for entry, step in self.steps if entry.time >= period.start]
        standing = [step for entry, step in self.steps if entry.time < period.start][-1:]
        order = self._content(period.end)
        opens = max([order.released, *(each.earliest for each in order.task.windows[:1])])
        asked_for = max(came, period.calendar.day_of(opens))
        if all(step.status is OrderStatus.REJECTED for _, step in self.steps):
            return asked_for in period.days
        could_have = came in period.days and asked_for in period.days
        return could_have or any(each.day in period.days for each in (*standing, *during))

    @property
    def order(self) -> Order:
        """As it read when the date began, or when it came in."""
        start, order = self.period.start, self._content(self.period.start)
        before = [step for entry, step in self.steps if entry.time < start]
        windows = order.task.windows
        if before and before[-1].status.is_open and windows and windows[-1].latest < start:
            promise = before[-1].promise  # it is overdue, and has been promised anew
            windows = (promise,) if promise and promise.latest > start else ()
            order = replace(order, task=replace(order.task, windows=windows))
        for share, _, last in self._parts():
            if last.day < self.period.days.start and last.status is OrderStatus.SERVED:
                load, collect = _less(order.load, share.load), _less(order.collect, share.collect)
                order = replace(order, load=load, collect=collect)
        # A release at the fleet's origin, long ago, only means that there is none.
        released = max(order.released, min(start, self.booking.time))
        return self._as_exported(replace(order, released=released))

    @property
    def booking(self) -> Booking:
        came, first = self.steps[0]
        time = _whole_milliseconds(min(came.time, first.decided))
        by_slot = bool(self.slot) and self._content(self.period.start).task.windows == (self.slot,)
        by_slot = by_slot and self.slot is not None and self.slot.latest > self.period.start
        if first.kind not in _HOLDS:
            return Booking(time, by_slot)
        decided = next((entry for entry, step in self.steps if step.kind in _DECISIONS), None)
        held = max(0.001, round((decided or self.steps[-1][0]).time - time, 3))
        return Booking(time, by_slot, held, abandoned=decided is None)

    def disruptions(self, until: float) -> Iterator[Disruption]:
        decisions, booking = 0, self.booking
        cut_short = booking.abandoned and self.steps[-1][0].cause == "submit_order"
        if cut_short and self.steps[-1][1].kind is _Told.HOLD_ENDED:  # for a hold of other content
            yield Disruption(self.steps[-1][0].time, _Kind.CANCEL, self.name)
        for _, group in groupby(self.steps, lambda pair: pair[0].version):
            steps = list(group)
            entry, direct = steps[0][0], [(e, step) for e, step in steps if step.direct]
            told = {step.kind: step for _, step in direct if not step.part}
            causes = {each.cause for each, _ in direct}
            if entry.time > until:
                return
            if "cancel_order" in causes:
                yield Disruption(entry.time, _Kind.CANCEL, self.name)
            elif "submit_order" in causes and told.keys() & {_Told.ACCEPTED, _Told.REJECTED}:
                if (decisions := decisions + 1) > 1:
                    yield Disruption(entry.time, _Kind.RETRY, self.name)
            elif entry.time >= self.period.start and causes & {"change_order", "move_order"}:
                yield from self._amendments(entry, told, moves="move_order" in causes)

    def result(self, in_table: Order, until: float) -> OrderResult:
        order = self._content(until)
        order = in_table if order == self._content(self.period.start) else self._as_exported(order)
        if self.booking.abandoned:
            return OrderResult(order, OrderStatus.CANCELLED)
        whole = [step for _, step in self.steps if not step.part]
        decision = next(
            step for step in whole[::-1] if step.kind in _DECISIONS[:3] or step is whole[0]
        )
        parts = tuple(
            replace(
                self._ending(replace(as_order(share, order), pickup=part.pickup), last), share=share
            )
            for share, part, last in self._parts()
            if last.day >= self.period.days.start
        )
        ending = self._ending(order, whole[-1])
        return replace(ending, decided=decision.decided, eta=decision.eta, parts=parts)

    def renamed(self, order_id: str) -> str:
        """The order's id, or that of one of its parts, as the table has it."""
        return self.name + order_id.removeprefix(self.sent.id)

    def _ending(self, order: Order, last: OrderEntry) -> OrderResult:
        at_night = last.status is OrderStatus.SERVED and any(
            leg.ended >= (last.closed or inf) - 1 for leg in self.legs
        )
        if last.day >= self.period.days.stop and not at_night:
            return OrderResult(order, OrderStatus.WAITING, promise=last.promise)
        start = last.started if last.status is OrderStatus.SERVED else None
        result = OrderResult(order, last.status, last.reason, last.vehicle, start, last.promise)
        return replace(result, closed=last.closed, inferred=last.inferred)

    def _parts(self) -> Iterator[tuple[OrderPart, Order, OrderEntry]]:
        """Each with its content and its last step. One that gave way to a new cut is left out."""
        contents = {step.part: step.order for _, step in self.steps if step.part and step.order}
        for name, (entry, last) in {step.part: (e, step) for e, step in self.steps}.items():
            cut_anew = last.kind is _Told.CANCELLED and entry.cause != "cancel_order"
            if (part := contents.get(name)) and not cut_anew:
                yield OrderPart(self.renamed(name), self.name, part.load, part.collect), part, last

    def _content(self, time: float = inf, version: float = inf) -> Order:
        """How it read before that time and version."""
        order = self.sent
        if self.slot:
            order = within(order, self.slot) or order
        for entry, step in self.steps:
            in_time = entry.time < time and entry.version < version
            if in_time and step.kind is _Told.CHANGED and step.order and not step.part:
                order = step.order
        return order

    def _as_exported(self, order: Order) -> Order:
        order = replace(order, id=self.name)
        return with_details(order, self.details) if self.details else order

    def _amendments(
        self, entry: Entry, told: dict[OrderEntryKind, OrderEntry], *, moves: bool
    ) -> Iterator[Disruption]:
        """A refused one is part of the day too, and another plan might have allowed it."""
        step = told.get(_Told.CHANGED) or told.get(_Told.REFUSED)
        before, time = self._content(version=entry.version), entry.time
        after = step.order if step and step.order else before
        target = told[_Told.MOVED].vehicle if _Told.MOVED in told else ""
        if moves and step and step.kind is _Told.REFUSED:
            target = step.previous_vehicle
        if after.vehicle and after.vehicle != before.vehicle:
            yield Disruption(time, _Kind.PIN, self.name, after.vehicle)
        elif moves and target:
            yield Disruption(time, _Kind.MOVE, self.name, target)
        elif before.vehicle and not after.vehicle:
            yield Disruption(time, _Kind.UNPIN, self.name)
        own = differences(before, after, skip=("task", "pickup", "vehicle"))
        if own or before.task != after.task:
            yield _change(Disruption(time, _Kind.CHANGE, self.name), before.task, after.task, own)
        if before.pickup and after.pickup and before.pickup != after.pickup and self.order.pickup:
            change = Disruption(time, _Kind.CHANGE, self.name, pickup=True)
            yield _change(change, before.pickup, after.pickup, {})


def orders_on(period: Period, entries: Sequence[Entry]) -> list[OrderOnDate]:
    """In the order in which they came. An id that was used again becomes `id~2`."""
    rows: list[OrderOnDate] = []
    of_story: dict[tuple[str, float], OrderOnDate] = {}
    latest: dict[str, OrderOnDate] = {}
    for entry in entries:
        step = entry.body
        if isinstance(step, OrderDetails) and (row := of_story.get((step.order_id, step.decided))):
            row.details = step
        if not isinstance(step, OrderEntry):
            continue
        story = step.order_id, step.decided
        if story not in of_story and step.order and not step.part:
            row = latest.get(step.order_id)
            if not (row and (row.sent, row.slot) == (step.order, step.slot) and _is_unmet(row)):
                rows.append(row := OrderOnDate(period, step.order, step.slot))
            of_story[story] = latest[step.order_id] = row
        if story in of_story:
            of_story[story].steps.append((entry, step))
    for leg in (each.body for each in entries if isinstance(each.body, DrivenLeg)):
        if period.drives(leg) and (row := of_story.get((leg.order_id, leg.decided or 0.0))):
            row.legs.append(leg)
    rows = [each for each in rows if each.belongs]
    _give_names(rows)
    return rows


def _is_unmet(row: OrderOnDate) -> bool:
    return row.steps[-1][1].kind in (_Told.REJECTED, _Told.HOLD_REFUSED, _Told.HOLD_ENDED)


def _give_names(rows: list[OrderOnDate]) -> None:
    """A checkout that was abandoned yields its id to an order."""
    taken, named = {each.sent.id for each in rows}, set()
    for row in sorted(rows, key=lambda each: each.booking.abandoned):
        row.name = row.sent.id
        if row.name in named:
            others = (f"{row.sent.id[: MAX_SPLITTABLE_ID - 8]}~{number}" for number in count(2))
            row.name = next(each for each in others if each not in taken)
        taken.add(row.name)
        named.add(row.name)


def _change(change: Disruption, before: Task, after: Task, own: dict[str, object]) -> Disruption:
    edits = differences(before, after)
    place = after.place if edits.pop("place", None) else None
    if place and not after.site:
        edits.pop("site", None)  # a new place leaves its site behind by itself
    window = edits.pop("windows")[0] if len(edits.get("windows", ())) == 1 else None
    return replace(change, place=place, window=window, edits=tuple(sorted((own | edits).items())))


def _less(amounts: tuple[float, ...], done: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(max(0.0, each - sum(done[at : at + 1])) for at, each in enumerate(amounts))


def _whole_milliseconds(seconds: float) -> float:
    return floor(seconds * 1000) / 1000
