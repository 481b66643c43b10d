"""A day in figures."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isfinite
from statistics import fmean

from milkrun.model.reasons import OrderStatus
from milkrun.reports.day import Day, OrderResult
from milkrun.scenario import Scenario


@dataclass(frozen=True, slots=True)
class Dynamism:
    """The share of orders that arrive after the day starts; the mean share of the day gone by
    then; and the same weighted by how little time each leaves to react. Each runs from 0 to 1."""

    degree: float
    effective: float
    with_windows: float


@dataclass(frozen=True, slots=True)
class Summary:
    """Waits and lateness are over the served orders, in the input's unit of time.

    No driver reported the end of the `unconfirmed` orders: they are counted by the status that
    was inferred. `wasted_stops` were worked at for an order that was not served, or was already.
    """

    served: int
    rejected: int
    failed: int
    cancelled: int
    distance: float
    vehicles: int
    mean_wait: float
    max_wait: float
    late: int
    total_lateness: float
    max_lateness: float
    promises: int
    promises_kept: int
    plan_changes: int
    rejected_by_reason: Mapping[str, int]
    failed_by_reason: Mapping[str, int]
    dynamism: Dynamism
    cost: float | None
    competitive_ratio: float | None
    unused_reports: Mapping[str, int] = field(default_factory=dict)
    unconfirmed: Mapping[str, int] = field(default_factory=dict)
    wasted_stops: int = 0


def summarise(day: Day) -> Summary:
    """`dataclasses.asdict` of the result is the `summary` of a day's JSON."""
    unit = day.scenario.time_unit
    statuses = Counter(result.status for result in day.orders)
    waits = [result.wait / unit for result in day.orders if result.wait is not None]
    late = [result.lateness / unit for result in day.orders if result.lateness]
    kept = [result.promise_kept for result in day.orders if result.promise_kept is not None]
    distance = sum((route.distance for route in day.routes), 0.0)
    hindsight, online = day.hindsight_distance, distance
    if day.hindsight_wait is not None:
        hindsight, online = day.hindsight_wait / unit, sum(waits)
    return Summary(
        served=statuses[OrderStatus.SERVED],
        rejected=statuses[OrderStatus.REJECTED],
        failed=statuses[OrderStatus.FAILED],
        cancelled=statuses[OrderStatus.CANCELLED],
        distance=distance,
        vehicles=len({route.vehicle for route in day.routes if route.stops}),
        mean_wait=fmean(waits) if waits else 0.0,
        max_wait=max(waits, default=0.0),
        late=len(late),
        total_lateness=sum(late, 0.0),
        max_lateness=max(late, default=0.0),
        promises=len(kept),
        promises_kept=sum(kept),
        plan_changes=day.plan_changes,
        rejected_by_reason=_by_reason(day.orders, OrderStatus.REJECTED),
        failed_by_reason=_by_reason(day.orders, OrderStatus.FAILED),
        dynamism=dynamism(day.scenario),
        cost=day.cost,
        competitive_ratio=hindsight / online if hindsight is not None and online else None,
        unused_reports=dict(Counter(day.unused_reports).most_common()),
        unconfirmed=dict(Counter(each.status.value for each in day.orders if each.inferred)),
        wasted_stops=_wasted_stops(day),
    )


def working_day(scenario: Scenario) -> tuple[float, float]:
    """From the first shift's start to the last one's end, or to the last time an order names."""
    shifts = [vehicle.shift for vehicle in scenario.fleet.vehicles]
    opens = min((shift.earliest for shift in shifts), default=0.0)
    closes = max((shift.latest for shift in shifts), default=inf)
    if isfinite(closes) and scenario.fleet.policy.day_length is None:
        return opens, closes
    times = [closes, *(order.released for order in scenario.orders)]
    times += [each.time for each in scenario.bookings.values()]
    rosters = (vehicle.roster for vehicle in scenario.fleet.vehicles if vehicle.roster)
    times += [shift.closes for roster in rosters for shift in roster.week]
    policy = scenario.fleet.policy
    horizon = (policy.booking_days + 1) * (policy.day_length or inf)
    for order in scenario.orders:
        last = scenario.booking_of(order).time + horizon
        times += [window.latest for window in order.task.windows if window.earliest < last]
    return opens, max([opens, *filter(isfinite, times)])


def dynamism(scenario: Scenario) -> Dynamism:
    opens, closes = working_day(scenario)
    known = {key: booking.time for key, booking in scenario.bookings.items()}
    arriving = [order for order in scenario.orders if known.get(order.id, order.released) > opens]
    if not arriving or closes <= opens:
        return Dynamism(0.0, 0.0, 0.0)
    length, count = closes - opens, len(scenario.orders)
    gone = urgency = 0.0
    for order in arriving:
        windows = (order.pickup or order.task).windows
        latest = min(windows[-1].latest, closes) if windows else closes
        arrives = known.get(order.id, order.released)
        gone += min(1.0, (arrives - opens) / length)
        urgency += 1 - max(0.0, latest - arrives) / length
    return Dynamism(len(arriving) / count, gone / count, urgency / count)


def describe(day: Day) -> str:
    """The summary as lines for a terminal."""
    summary = summarise(day)
    names = {1.0: "", 60.0: " min", 3600.0: " h"}
    unit = names.get(day.scenario.time_unit, "")
    measures = summary.dynamism
    rows = {
        "served": f"{summary.served} of {len(day.orders)}",
        "rejected": _with_reasons(summary.rejected, summary.rejected_by_reason),
        "failed": _with_reasons(summary.failed, summary.failed_by_reason),
        "cancelled": str(summary.cancelled),
        "vehicles": str(summary.vehicles),
        "distance": f"{summary.distance:.2f}",
        "mean wait": f"{summary.mean_wait:.2f}{unit}",
        "lateness": f"{summary.total_lateness:.2f}{unit} in all, over {summary.late} orders",
        "promises kept": f"{summary.promises_kept} of {summary.promises}",
        "plan changes": str(summary.plan_changes),
        "dynamism": f"{measures.degree:.2f}, effective {measures.effective:.2f},"
        f" with windows {measures.with_windows:.2f}",
    }
    if day.scenario.drivers.careless or summary.unused_reports or summary.unconfirmed:
        for name, counts in (
            ("unused reports", summary.unused_reports),
            ("unconfirmed", summary.unconfirmed),
        ):
            rows[name] = _with_reasons(sum(counts.values()), counts)
        rows["wasted stops"] = str(summary.wasted_stops)
    if summary.competitive_ratio is not None:
        rows["competitive ratio"] = f"{summary.competitive_ratio:.3f}"
    return "\n".join(f"{name:<18}{value}" for name, value in rows.items())


def _wasted_stops(day: Day) -> int:
    served = (each.order.id for each in day.carried() if each.status is OrderStatus.SERVED)
    return (day.times_done() - Counter(served)).total()


def _by_reason(results: tuple[OrderResult, ...], status: OrderStatus) -> dict[str, int]:
    reasons = (result.reason for result in results if result.status is status)
    return dict(Counter(reason.value for reason in reasons if reason).most_common())


def _with_reasons(count: int, reasons: Mapping[str, int]) -> str:
    listed = ", ".join(f"{number} {reason}" for reason, number in reasons.items())
    return f"{count} ({listed})" if listed else str(count)
