"""What a dispatcher tells the world. An ETA is the earliest, likely and latest start of work."""

from dataclasses import dataclass

from milkrun.dispatch.details import plain_problem
from milkrun.dispatch.events import Proposal, ProposedRoute, Searched, UnusedReport
from milkrun.dispatch.records import Answer, Assignment, Decision, OrderRecord, VehicleStatus
from milkrun.model import Place, Plan, Problem, StopKind, Triangle, Window


@dataclass(frozen=True, slots=True)
class PlannedStop:
    """A stop with its likely times. `sequence` is its assignment's, or 0 while it is open."""

    kind: StopKind
    order_id: str
    place: Place | None
    set_off: float
    arrival: float
    start: float
    end: float
    eta: Triangle
    promise: Window | None = None
    at_risk: bool = False
    sequence: int = 0


@dataclass(frozen=True, slots=True)
class RouteChanged:
    """All that lies ahead of one vehicle. It replaces any route of a lower `version`.

    A driver acts on `committed` alone. `stops` shows those and the open stops after them.
    `place` is the last stop it left or its start, and `end` where it finishes by `returned`.
    `estimated` says that a straight line stands in for one of its roads.
    `unused_reports` are the driver's latest that changed nothing, oldest first, but for repeats.
    `absent` says that the driver has not turned up. It is round number `shift` of the `day`.
    """

    vehicle: str
    version: int
    time: float
    status: VehicleStatus
    committed: tuple[Assignment, ...] = ()
    stops: tuple[PlannedStop, ...] = ()
    place: Place | None = None
    end: Place | None = None
    returned: float = 0.0
    silent: bool = False
    estimated: bool = False
    unused_reports: tuple[UnusedReport, ...] = ()
    absent: bool = False
    day: int = 0
    shift: int = 0


@dataclass(frozen=True, slots=True)
class BookedRouteChanged:
    """The route of a round that has not begun. No driver acts on it.

    It replaces any of a lower version for that vehicle, day and shift. One with no stops is gone.
    """

    route: RouteChanged


@dataclass(frozen=True, slots=True)
class OrderChanged:
    """An order has a new status, vehicle, promise or content."""

    record: OrderRecord


@dataclass(frozen=True, slots=True)
class OrderServed:
    """`lateness` is the time past the promise or the order's last window, whichever is sooner."""

    order_id: str
    vehicle: str
    start: float
    wait: float
    lateness: float
    promise_kept: bool


@dataclass(frozen=True, slots=True)
class DrivenLeg:
    """A stop that has ended, with the drive to it. A `kind` of None is the drive home.

    The planned times begin when the vehicle was free and due to leave, and allow for the traffic
    that was known. `drive` is the seconds in free traffic, and the planned work includes `setup`.
    `set_off`, `arrived` and `started` are as reported. `inferred` says that no driver reported the
    end. `eta` is that of the order's decision, and `due` its latest start that is on time.
    """

    vehicle: str
    sequence: int
    kind: StopKind | None
    ended: float
    day: int = 0
    shift: int = 0
    order_id: str = ""
    part: str = ""
    decided: float | None = None
    index: int = 0
    origin: Place | None = None
    place: Place | None = None
    site: str = ""
    job_type: str = ""
    distance: float = 0.0
    drive: float = 0.0
    setup: float = 0.0
    planned_set_off: float = 0.0
    planned_arrival: float = 0.0
    planned_start: float = 0.0
    planned_end: float = 0.0
    set_off: float | None = None
    arrived: float | None = None
    started: float | None = None
    missed: bool = False
    void: bool = False
    inferred: bool = False
    eta: Triangle | None = None
    due: float | None = None


@dataclass(frozen=True, slots=True)
class PromiseAtRisk:
    """Keeping a promise is no longer credible. Published once for each promise."""

    order_id: str
    vehicle: str
    promise: Window
    time: float


@dataclass(frozen=True, slots=True)
class ProposalJudged:
    """What became of a proposal. `moved` counts the orders that it gave to another vehicle."""

    version: int
    adopted: bool
    gain: float = 0.0
    moved: int = 0


Output = (
    Decision
    | Answer
    | RouteChanged
    | BookedRouteChanged
    | OrderChanged
    | OrderServed
    | DrivenLeg
    | PromiseAtRisk
    | ProposalJudged
    | UnusedReport
)


@dataclass(frozen=True, slots=True)
class Offer:
    """A slot that could be booked now. `credibility` is that of its whole route being on time.

    `opportunity_cost` is the later orders that booking it is expected to crowd out.
    """

    slot: Window
    added_cost: float
    credibility: float
    vehicle: str
    eta: Triangle
    opportunity_cost: float = 0.0


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The open part of the plan, or a district of it, for a solver.

    `share` is its part of all that is left to search, and so of the time that is left for that.
    """

    version: int
    problem: Problem
    searched: Searched
    share: float = 1.0

    def __post_init__(self) -> None:
        """No solver is given anyone's details."""
        object.__setattr__(self, "problem", plain_problem(self.problem))

    def proposal(self, plan: Plan) -> Proposal:
        """With a route for every vehicle that the solver was given, an unused one included."""
        found = {route.vehicle: route.steps for route in plan.routes}
        vehicles = (vehicle.id for vehicle in self.problem.fleet.vehicles)
        return Proposal(
            self.version,
            tuple(ProposedRoute(k, found.get(k, ())) for k in vehicles),
            self.searched.day,
        )
