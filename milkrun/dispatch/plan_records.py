"""The parts of the records that say how the plan stands, so that a restored one does the same."""

from dataclasses import dataclass, field
from math import inf

from milkrun.model import Progress, Step, Triangle, Window


@dataclass(frozen=True, slots=True)
class Stretch:
    """Later deadlines for an order that cannot keep its own, so that it can stay in the plan."""

    pickup_by: float = -inf
    task_by: float = -inf
    ride: float = 0.0


@dataclass(frozen=True, slots=True)
class OrderTerms:
    """How an order is planned, beyond what its own record says.

    `serial` is its turn among the orders that entered the plan. The service times are the learned
    ones that it was given, for the tasks that state none. Related orders that have left the plan
    hold its first and its last task `within` those times, and keep it `apart_from` their vehicles.
    """

    order_id: str
    serial: int = 0
    service: Triangle | None = None
    pickup_service: Triangle | None = None
    stretch: Stretch | None = None
    first_within: Window | None = None
    last_within: Window | None = None
    apart_from: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class RouteTerms:
    """How a vehicle's open route was last planned.

    `outlook` is where its committed stops were then expected to leave it. It `leaves` for its next
    move at that time, and next needs attention at `wake`.
    """

    orders: tuple[OrderTerms, ...] = ()
    outlook: Progress | None = None
    overtime: float = 0.0
    leaves: float = 0.0
    wake: float = inf


@dataclass(frozen=True, slots=True)
class BookedRoute:
    """The route of a round that has not begun. It `changed` at that version; 0 once searched."""

    day: int
    steps: tuple[Step, ...] = ()
    orders: tuple[OrderTerms, ...] = ()
    shift: int = 0
    changed: int = 0


@dataclass(frozen=True, slots=True)
class Backlog:
    """Work that was too much for one event, and how far it has come.

    The vehicles from a seat on are yet to begin the new day, to be timed again, or to be given
    the latest service times. The trial routes from a day on are yet to be mended. While `placing`,
    today's waiting orders are yet to be placed; those up to `tried_version` and `tried_order` have
    had their first try. With `announcing`, all the booked routes are told again as they are mended.
    `cause` names the event that began the work.
    """

    renew_from: int | None = None
    retime_from: int | None = None
    relearn_from: int | None = None
    rebook_from: int | None = None
    placing: bool = False
    tried_version: int = -1
    tried_order: str = ""
    announcing: bool = False
    cause: str = ""

    @property
    def holds_up_today(self) -> bool:
        return self.placing or {self.renew_from, self.retime_from, self.relearn_from} != {None}

    @property
    def pending(self) -> bool:
        return self.holds_up_today or self.rebook_from is not None


@dataclass(frozen=True, slots=True)
class SearchMark:
    """A moment in a fleet's life: its version, its time, and the orders accepted until then."""

    version: int = -1
    time: float = -inf
    accepted: int = 0


@dataclass(frozen=True, slots=True)
class Pacing:
    """When the plan is next searched, and next takes in the learned service times.

    `stirred` is the version of the latest change that a search could use, and `searched` marks
    the latest search that the policy called for. While `in_districts`, more follow that one.
    `unsearched_days` have booked routes that have changed, and take turns in that order.
    No driver could be heard for a while before it `resumed`.
    `decided` counts the orders that have come, where the fleet takes advice.
    """

    accepted: int = 0
    stirred: int = 0
    searched: SearchMark = field(default_factory=SearchMark)
    in_districts: bool = False
    learned_at: float = -inf
    learn_at: float = inf
    unsearched_days: tuple[int, ...] = ()
    resumed: float = -inf
    decided: int = 0
