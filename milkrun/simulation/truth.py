"""What only the simulated world knows: true service times, and who will be out or stay away."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS
from milkrun.dispatch.records import Assignment
from milkrun.fuzzy import triangle_from
from milkrun.model import Order, Roster, RosterException, Step, StopKind, Triangle, Vehicle
from milkrun.model.calendar import Calendar
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.order import on_type
from milkrun.scenario import DisruptionKind, Scenario
from milkrun.travel.drives import with_periods


class Truth:
    """`orders` follows the changes that the dispatcher has accepted."""

    def __init__(self, scenario: Scenario) -> None:
        self.fleet = scenario.fleet
        self.traffic = with_periods((), scenario.fleet.traffic)
        self.orders: dict[str, Order] = {order.id: order for order in scenario.orders}
        self._stated = dict(self.orders)
        self.wholes: dict[str, str] = {}  # the order of each part
        self._actual = scenario.actual_service
        self._usual = triangle_from(scenario.fleet.service_history).expected
        self._calendar = Calendar(scenario.fleet)
        self._exceptions: dict[str, list[RosterException]] = {}
        self._descriptions: dict[str, list[tuple[int, Vehicle]]] = {}
        self._no_shows = [d for d in scenario.disruptions if d.kind is DisruptionKind.ABSENT]
        self._absences: dict[str, list[float]] = {}
        for each in sorted(scenario.disruptions, key=lambda each: each.time):
            if each.kind is DisruptionKind.MISS:
                self._absences.setdefault(each.order, []).append(each.time)

    def amend_roster(self, vehicle_id: str, exception: RosterException) -> None:
        self._exceptions.setdefault(vehicle_id, []).append(exception)

    def describe_anew(self, vehicle: Vehicle, since: float) -> None:
        """The new description brings its own roster, so earlier exceptions no longer hold."""
        day = self._calendar.day_of(since)
        self._descriptions.setdefault(vehicle.id, []).append((day, vehicle))
        self._exceptions.pop(vehicle.id, None)

    def on_round(self, vehicle: Vehicle, day: int, shift: int) -> Vehicle | None:
        """The vehicle with the hours, places and breaks of that round, if it has such a round."""
        for since, described in self._descriptions.get(vehicle.id, ()):
            vehicle = described if since <= day else vehicle
        if added := self._exceptions.get(vehicle.id):
            roster = vehicle.roster or Roster()
            vehicle = replace(vehicle, roster=Roster(roster.week, (*roster.exceptions, *added)))
        rounds = self._calendar.rounds(vehicle, day)
        return rounds[shift] if shift < len(rounds) else None

    def turns_up(self, vehicle: Vehicle, due: float) -> float:
        """When a driver begins the round that is `due`. It is never, if its hours are over."""
        for each in self._no_shows:
            dawn = self._calendar.start_of(self._calendar.day_of(each.time) + 1)
            if each.vehicle == vehicle.id and each.time <= due < (each.until or dawn):
                due = each.until if each.until and each.until < vehicle.shift.latest else inf
        return due

    def service_time(self, job: Assignment, vehicle: Vehicle) -> float:
        """The scenario's actual time, else the stated one, else the fleet's usual one."""
        stated = self._stated.get(self.wholes.get(job.order_id, job.order_id))
        if job.kind not in TASKS or stated is None:
            return job.service.expected
        if job.kind is StopKind.PICKUP:
            if stated.pickup is None or stated.pickup.place != job.place:
                return job.service.expected  # goods fetched from a vehicle or a depot
            kind, task = StopKind.PICKUP, stated.pickup
        else:
            kind, task = StopKind.DELIVERY if stated.pickup else StopKind.VISIT, stated.task
        if current := self.orders.get(job.order_id):
            task = current.pickup if kind is StopKind.PICKUP and current.pickup else current.task
        task = on_type(task, vehicle.type)
        usual = self._usual if task.service is None else Triangle.of(task.service).expected
        return self._actual.get(Step(kind, stated.id), usual)

    def misses(self, job: Assignment, now: float) -> bool:
        absences = self._absences.get(self.wholes.get(job.order_id, job.order_id))
        if job.kind in LAST_TASKS and absences and absences[0] <= now:
            del absences[0]
            return True
        return False

    def lateness(self, job: Assignment, start: float) -> float:
        order = self.orders.get(job.order_id)
        if order is None:
            return 0.0
        task = order.pickup if job.kind is StopKind.PICKUP else order.task
        late = start - task.windows[-1].latest if task and task.windows else 0.0
        return late if late > 2 * TIME_TOLERANCE else 0.0
