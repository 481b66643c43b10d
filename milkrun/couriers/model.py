"""A day of document pickups, and the mixes of couriers that can serve it. Time is in seconds."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf

from milkrun.model import Fleet, Order, Vehicle


class Role(StrEnum):
    WALKER = "walker"
    VAN = "van"


@dataclass(frozen=True, slots=True)
class CourierProblem:
    """Orders to bring to the depot, by any number of couriers like `walker` and like `van`.

    A shipment is due when its delivery window closes. A visit is due when a walker would be back
    who served it as its window closes. Either may be `grace` late. `fleet` gives the travel.

    A courier leaves the depot only a whole number of `step`s into the shift. Its fixed cost is
    paid once, and its distance on each of `days`. `seats` includes the van's driver.
    """

    fleet: Fleet
    orders: tuple[Order, ...]
    walker: Vehicle
    van: Vehicle
    max_walkers: int | None = None
    max_vans: int | None = None
    seats: int = 6
    grace: float = 0.0
    days: float = 1.0
    step: float = 60.0
    stops_per_trip: int | None = None

    def vehicle(self, role: Role) -> Vehicle:
        return self.walker if role is Role.WALKER else self.van

    def most(self, role: Role) -> int | None:
        return self.max_walkers if role is Role.WALKER else self.max_vans


class CallKind(StrEnum):
    PICKUP = "pickup"
    HANDOVER = "handover"
    RIDE = "ride"
    DEPOT = "depot"


@dataclass(frozen=True, slots=True)
class CourierCall:
    """One stop. At a handover or a ride, a walker meets `van` where that picks up `order`."""

    kind: CallKind
    order: str
    set_off: float
    arrival: float
    start: float
    end: float
    van: str = ""


@dataclass(frozen=True, slots=True)
class Schedule:
    """One courier's day. `distance` leaves out rides."""

    courier: str
    role: Role
    calls: tuple[CourierCall, ...]
    distance: float


@dataclass(frozen=True, slots=True)
class Mix:
    """The best plan found. No plan costs less than `bound`.

    An infinite `cost` means that none was found, and an infinite `bound` that none exists.
    """

    schedules: tuple[Schedule, ...] = ()
    cost: float = inf
    bound: float = 0.0

    @property
    def found(self) -> bool:
        return self.cost < inf

    @property
    def gap(self) -> float:
        """The most that a better plan could save, as a share of the cost."""
        return 1 - self.bound / self.cost if self.bound < self.cost else 0.0

    def couriers(self, role: Role) -> int:
        return sum(schedule.role is role for schedule in self.schedules)

    def calls(self, kind: CallKind) -> int:
        return sum(call.kind is kind for schedule in self.schedules for call in schedule.calls)


@dataclass(frozen=True, slots=True)
class Sizing:
    """Both mixes leave out `unserved`: the orders that no courier can fetch on a trip of its own.

    `trips` is how many timed trips were enumerated.
    """

    apart: Mix
    cooperating: Mix
    unserved: tuple[str, ...] = ()
    trips: int = 0

    @property
    def mixes(self) -> dict[str, Mix]:
        return {"apart": self.apart, "cooperating": self.cooperating}
