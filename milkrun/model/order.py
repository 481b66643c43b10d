"""What customers ask for."""

from dataclasses import dataclass, replace
from math import inf

from milkrun.model.basics import Place, Triangle, Window
from milkrun.model.details import Details
from milkrun.model.measures import (
    Duration,
    DurationLimit,
    Flag,
    Names,
    Number,
    OptionalNumber,
    OptionalRate,
    Text,
)
from milkrun.model.skill_names import caseless

# Pairs of a vehicle's type and a duration, sorted by type.
ByType = tuple[tuple[str, float], ...]


@dataclass(frozen=True, slots=True)
class Task:
    """Work at one place.

    Work starts inside one of `windows` (ascending and disjoint; none means any time), and lasts
    `setup` plus `service`. `setup` is skipped when the vehicle's previous stop, or its start, was
    at the same place. A `service` of None takes the fleet's estimate. `site` names the place for
    the estimator.

    A vehicle whose `type` is in `service_by_type` or `setup_by_type` takes that time instead.
    """

    place: Place
    windows: tuple[Window, ...] = ()
    service: float | Triangle | None = None
    setup: float = 0.0
    site: str = ""
    details: Details = ()
    service_by_type: ByType = ()
    setup_by_type: ByType = ()


@dataclass(frozen=True, slots=True)
class Order:
    """A visit to `task`, or with `pickup` a shipment from there to `task`.

    `load` is what is dropped at `task`: it comes from the pickup, or else from the depot, where
    it can be loaded from `released` on. `collect` is taken on at a visit and stays until the next
    reload or the end of the route. Dimensions left out are zero. No work starts before `released`.

    When not all orders fit, the plan has the highest sum of `priority` (0 to 100), and then the
    most orders. An order with a `prize` is optional instead: leaving it out costs that much.

    With a `lateness_weight`, the last window of each task closes softly: work may start up to
    `max_lateness` after it, at that cost a second. `max_ride` limits the time from the end of
    the pickup to the start of the delivery. `vehicle` pins the order to that vehicle.
    The vehicle must have all of the order's `skills`, in upper or lower case.

    A `splittable` order may be served in parts, all or none, each with the full service time.
    The `details` of an order and of its tasks are the user's own text, such as a name or a note.

    A vehicle answers to its id, its type and its territories. It must answer to one of any
    `allowed_vehicles`, and to none of the `barred_vehicles`. Serving the order with a vehicle that
    answers to none of its `preferred_vehicles` costs `preference_cost`.

    `goods` names the class of its goods, for `Fleet.incompatible`. The orders of one `group` that
    are served share a route. A `first_stop` order's first task is the first of its route, and a
    `last_stop` order's last task is the last.

    The order is served only if all the orders that it comes `after` are, on whichever vehicles.
    Its first task starts from `min_gap` to `max_gap` after the end of each one's last task.
    Orders that are joined by `together_with` are served all or none, each by another vehicle, and
    their last tasks start at the same moment.
    """

    id: str
    task: Task
    pickup: Task | None = None
    load: tuple[float, ...] = ()
    collect: tuple[float, ...] = ()
    released: float = 0.0
    skills: Names = frozenset()
    priority: int = 0
    prize: OptionalNumber = None
    lateness_weight: OptionalRate = None
    max_lateness: DurationLimit = inf
    max_ride: DurationLimit = inf
    vehicle: str | None = None
    job_type: Text = ""
    splittable: Flag = False
    details: Details = ()
    allowed_vehicles: Names = frozenset()
    barred_vehicles: Names = frozenset()
    preferred_vehicles: Names = frozenset()
    preference_cost: Number = 0.0
    goods: Text = ""
    group: Text = ""
    first_stop: Flag = False
    last_stop: Flag = False
    after: Names = frozenset()
    min_gap: Duration = 0.0
    max_gap: DurationLimit = inf
    together_with: Text = ""


@dataclass(frozen=True, slots=True)
class OrderPart:
    """A share of the splittable `order`. Stops name it by its own `id`, such as `gravel#2`."""

    id: str
    order: str
    load: tuple[float, ...] = ()
    collect: tuple[float, ...] = ()


def within(order: Order, window: Window) -> Order | None:
    """The order with its last task held to `window`, or None if its own windows forbid that."""
    own = order.task.windows or (Window(),)
    windows = tuple(
        Window(max(each.earliest, window.earliest), min(each.latest, window.latest))
        for each in own
        if each.earliest <= window.latest and window.earliest <= each.latest
    )
    if not windows:
        return None
    if order.lateness_weight is not None:
        allowed = min(order.max_lateness, max(0.0, window.latest - windows[-1].latest))
        if window.latest < inf and allowed != order.max_lateness:
            order = replace(order, max_lateness=allowed)
    return order if windows == own else replace(order, task=replace(order.task, windows=windows))


def on_type(task: Task, vehicle_type: str) -> Task:
    """The task with the service and the set-up that a vehicle of this type takes."""
    if not (task.service_by_type or task.setup_by_type):
        return task
    services, setups = (
        {caseless(name): seconds for name, seconds in times}
        for times in (task.service_by_type, task.setup_by_type)
    )
    own = caseless(vehicle_type)
    return replace(task, service=services.get(own, task.service), setup=setups.get(own, task.setup))
