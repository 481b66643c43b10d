"""What only the simulated world knows: true service times, and who will not be at home."""

from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS
from milkrun.dispatch.records import Assignment
from milkrun.fuzzy import triangle_from
from milkrun.model import Order, Step, StopKind, Triangle
from milkrun.model.lateness import TIME_TOLERANCE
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
        self._absences: dict[str, list[float]] = {}
        for each in sorted(scenario.disruptions, key=lambda each: each.time):
            if each.kind is DisruptionKind.MISS:
                self._absences.setdefault(each.order, []).append(each.time)

    def service_time(self, job: Assignment) -> float:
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
