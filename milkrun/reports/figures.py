"""The figures of a report. Each is a count or a sum, so those of any two groups can be added."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from milkrun.model.reasons import OrderStatus


@dataclass(frozen=True, slots=True)
class Figures:
    """Times are seconds. Orders are counted by status, and a split order counts once.

    `eta_error` sums how far each of `eta_count` served orders began from the ETA in its decision,
    and `eta_bias` is the same sum with signs, where late is positive. `on_duty` runs from a
    round's first departure to its last stop's end, and `idle` is the waiting within that.
    `timed_stops` are those whose service was both planned and reported. The `lateness` of the
    `late_stops` is the sum of `left_late`, `slow_driving` and `long_service`.
    """

    served: int = 0
    on_time: int = 0
    cancelled: int = 0
    open: int = 0
    rejected: Mapping[str, int] = field(default_factory=dict)
    failed: Mapping[str, int] = field(default_factory=dict)
    eta_count: int = 0
    eta_error: float = 0.0
    eta_bias: float = 0.0
    stops: int = 0
    missed_stops: int = 0
    distance: float = 0.0
    planned_driving: float = 0.0
    driving: float = 0.0
    on_duty: float = 0.0
    idle: float = 0.0
    timed_stops: int = 0
    planned_service: float = 0.0
    actual_service: float = 0.0
    late_stops: int = 0
    lateness: float = 0.0
    left_late: float = 0.0
    slow_driving: float = 0.0
    long_service: float = 0.0

    def __add__(self, other: Figures) -> Figures:
        sums = {name: getattr(self, name) + getattr(other, name) for name in _SUMS}
        return Figures(
            rejected=dict(Counter(self.rejected) + Counter(other.rejected)),
            failed=dict(Counter(self.failed) + Counter(other.failed)),
            **sums,
        )

    @property
    def orders(self) -> int:
        unserved = sum(self.rejected.values()) + sum(self.failed.values())
        return self.served + self.cancelled + self.open + unserved

    @staticmethod
    def of_orders(status: OrderStatus, reason: str, count: int = 1) -> Figures:
        """Counts orders that stand alike. It says nothing of when they were served."""
        match status:
            case OrderStatus.SERVED:
                return Figures(served=count)
            case OrderStatus.CANCELLED:
                return Figures(cancelled=count)
            case OrderStatus.REJECTED:
                return Figures(rejected={reason: count})
            case OrderStatus.FAILED:
                return Figures(failed={reason: count})
        return Figures(open=count)


_SUMS = tuple(each.name for each in fields(Figures) if each.name not in ("rejected", "failed"))


@dataclass(frozen=True, slots=True)
class LateStop:
    """A stop whose work began `lateness` seconds late, and how many of those each cause made."""

    date: str
    vehicle: str
    order: str
    lateness: float
    left_late: float
    slow_driving: float
    long_service: float


@dataclass(frozen=True, slots=True)
class FleetReport:
    """The dates `first` to `last`, as ISO text. `late` has the latest stops, the worst first.

    The key "" gathers what has no vehicle, such as a rejected order, or no job type, such as the
    drive home.
    """

    fleet_id: str
    first: str
    last: str
    total: Figures
    days: Mapping[str, Figures] = field(default_factory=dict)
    vehicles: Mapping[str, Figures] = field(default_factory=dict)
    job_types: Mapping[str, Figures] = field(default_factory=dict)
    late: tuple[LateStop, ...] = ()
    time_zone: str = "UTC"
    geographic: bool = False
