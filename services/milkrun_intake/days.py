"""A fleet as it looks on one date: its present rounds of that day, and the booked ones."""

from collections.abc import Iterable
from dataclasses import dataclass

from milkrun import v1, wire
from milkrun.errors import InputError
from milkrun.model import Fleet, Policy, checks
from milkrun.model.calendar import Calendar
from milkrun.travel import Euclidean
from milkrun_runtime.redis.views import ViewReader, not_found


@dataclass(frozen=True, slots=True)
class AskedDay:
    """The working day on which a caller's date falls, and why it cannot be booked, if so."""

    number: int
    objection: InputError | None

    @classmethod
    async def of(cls, view: ViewReader, fleet_id: str, date: float) -> "AskedDay":
        checks.check_time("date", date)
        settings, clock = await view.settings(fleet_id)
        policy = wire.decode(settings.policy, Policy)
        origin = settings.origin if settings.HasField("origin") else None
        zone = settings.time_zone or "UTC"
        calendar = Calendar(Fleet((), Euclidean(), policy=policy, origin=origin, time_zone=zone))
        number = calendar.day_of(date) if date >= calendar.start_of(0) else -1
        if number <= calendar.day_of(clock.now()) + policy.booking_days:
            return cls(number, None)
        cause = f"{calendar.show(date)} is beyond the booking horizon of {policy.booking_days} days"
        return cls(number, InputError("date", cause))

    def check(self, *, empty: bool) -> None:
        """A horizon that was shortened must not hide what had been booked before."""
        if self.objection and empty:
            raise self.objection


class DayView:
    """Turns a fleet's changes into those of one day, beginning with a snapshot.

    A booked route becomes a present one as its round begins, under the same vehicle and shift.
    """

    def __init__(self, day: int) -> None:
        self._day = day
        self._present: dict[str, v1.RouteChanged] = {}
        self._booked: dict[tuple[str, int], v1.RouteChanged] = {}
        self._order_ids: set[str] = set()

    def narrow(self, message: v1.Broadcast) -> v1.WatchRoutesResponse:
        """An order that leaves the day is told once more, so that the watcher sees it go."""
        change, known = message.change, self._order_ids
        orders = [o for o in change.orders if o.day == self._day or o.order.id in known]
        known.update(each.order.id for each in orders)
        routes = self._routes(change.routes, message.booked_routes)
        narrowed = v1.WatchRoutesResponse(
            snapshot=change.snapshot,
            revision=change.revision,
            now=change.now,
            routes=routes,
            orders=orders,
            decisions=[each for each in change.decisions if each.order_id in known],
            promises_at_risk=[each for each in change.promises_at_risk if each.order_id in known],
            expired_order_ids=[each for each in change.expired_order_ids if each in known],
        )
        known.difference_update(change.expired_order_ids)
        known.difference_update(each.order.id for each in orders if each.day != self._day)
        return narrowed

    def _routes(
        self, present: Iterable[v1.RouteChanged], booked: Iterable[v1.RouteChanged]
    ) -> list[v1.RouteChanged]:
        causes: dict[tuple[str, int], v1.RouteChanged] = {}
        for route in (each for each in booked if each.day == self._day):
            key = route.vehicle_id, route.shift
            if self._booked.pop(key, None) or route.stops:
                causes[key] = route
            if route.stops:
                self._booked[key] = route
        for route in present:
            if before := self._present.pop(route.vehicle_id, None):
                causes[route.vehicle_id, before.shift] = route
            if route.day == self._day and route.stops:
                self._present[route.vehicle_id] = causes[route.vehicle_id, route.shift] = route
        return [self._route(*key, causes[key]) for key in sorted(causes)]

    def _route(self, vehicle_id: str, shift: int, cause: v1.RouteChanged) -> v1.RouteChanged:
        if (present := self._present.get(vehicle_id)) and present.shift == shift:
            return present
        return self._booked.get((vehicle_id, shift)) or v1.RouteChanged(
            vehicle_id=vehicle_id,
            version=cause.version,
            time=cause.time,
            status=cause.status,
            day=self._day,
            shift=shift,
        )


async def routes_on_date(
    view: ViewReader, request: v1.GetRoutesRequest | v1.WatchRoutesRequest
) -> v1.GetRoutesResponse:
    checks.check_text("vehicle_id", request.vehicle_id)
    day = await AskedDay.of(view, request.fleet_id, request.date)
    (whole,) = await view.snapshot(request.fleet_id, with_orders=False, day=day.number)
    if request.vehicle_id not in ("", *(each.vehicle_id for each in whole.change.routes)):
        raise not_found("vehicle", request.vehicle_id)
    shown = DayView(day.number).narrow(whole)
    day.check(empty=not shown.routes)
    routes = [each for each in shown.routes if request.vehicle_id in ("", each.vehicle_id)]
    return v1.GetRoutesResponse(routes=routes, revision=shown.revision, now=shown.now)
