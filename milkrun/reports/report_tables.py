"""A fleet's report as tables, in the units that people read: kilometres, hours and minutes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from milkrun.reports.columns import aligned, printable
from milkrun.reports.figures import Figures, FleetReport

Value = str | int | float | None

UNNAMED = "(none)"
HOUR, MINUTE = 3600.0, 60.0


class ReportColumn(NamedTuple):
    """`key` heads it in a spreadsheet, and `title` on a screen."""

    key: str
    title: str
    of: Callable[[Figures], Value]


class ReportTable(NamedTuple):
    """The first `words` columns hold text, and the rest numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    words: int = 1


def _per(total: float, count: float, unit: float = 1.0) -> float | None:
    return total / count / unit if count else None


def _columns(report: FleetReport) -> tuple[list[ReportColumn], list[ReportColumn]]:
    """Those about orders, and those about vehicles' time."""
    column = ReportColumn
    distance = column("distance", "distance", lambda f: f.distance)
    if report.geographic:
        distance = column("distance_km", "km", lambda f: f.distance / 1000)
    of_orders = [
        column("orders", "orders", lambda f: f.orders),
        column("served", "served", lambda f: f.served),
        column("on_time", "on time", lambda f: f.on_time),
        column("rejected", "rejected", lambda f: sum(f.rejected.values())),
        column("failed", "failed", lambda f: sum(f.failed.values())),
        column("cancelled", "cancelled", lambda f: f.cancelled),
        column("open", "open", lambda f: f.open),
        column("missed_stops", "missed stops", lambda f: f.missed_stops),
        column("eta_error_min", "ETA error, min", lambda f: _per(f.eta_error, f.eta_count, MINUTE)),
        column("eta_bias_min", "ETA bias, min", lambda f: _per(f.eta_bias, f.eta_count, MINUTE)),
    ]
    of_time = [
        distance,
        column("hours", "hours", lambda f: f.on_duty / HOUR),
        column("driving_hours", "driving, h", lambda f: f.driving / HOUR),
        column("planned_driving_hours", "planned, h", lambda f: f.planned_driving / HOUR),
        column("idle_hours", "idle, h", lambda f: f.idle / HOUR),
        column(
            "actual_service_min",
            "service, min",
            lambda f: _per(f.actual_service, f.timed_stops, MINUTE),
        ),
        column(
            "planned_service_min",
            "planned, min",
            lambda f: _per(f.planned_service, f.timed_stops, MINUTE),
        ),
    ]
    return of_orders, of_time


_OF_LATENESS = (
    ReportColumn("late_stops", "late stops", lambda f: f.late_stops),
    ReportColumn("lateness_min", "late, min", lambda f: f.lateness / MINUTE),
    ReportColumn("left_late_min", "left late", lambda f: f.left_late / MINUTE),
    ReportColumn("slow_driving_min", "slow driving", lambda f: f.slow_driving / MINUTE),
    ReportColumn("long_service_min", "long service", lambda f: f.long_service / MINUTE),
)


def groups_of(report: FleetReport) -> dict[str, dict[str, Figures]]:
    """The figures by day, vehicle and job type, in the order of their names."""

    def named(groups: Mapping[str, Figures]) -> dict[str, Figures]:
        return {name: groups[name] for name in sorted(groups, key=_in_natural_order)}

    return {
        "day": named(report.days),
        "vehicle": named(report.vehicles),
        "job type": named(report.job_types),
    }


def _in_natural_order(name: str) -> tuple[bool, str, int]:
    """So that van-10 follows van-9, and what has no name comes last."""
    stem = name.rstrip("0123456789")
    return not name, stem, int(name[len(stem) :] or -1)


def shown_tables(report: FleetReport) -> Iterator[ReportTable]:
    """Narrow enough for a screen. A table that would say nothing is left out."""
    of_orders, of_time = _columns(report)
    topics = {"Orders": of_orders, "Time": of_time, "Lateness": list(_OF_LATENESS)}
    groups = groups_of(report)
    for topic, columns in topics.items():
        for by, figures in groups.items():
            rows: list[list[Value]] = [
                [name or UNNAMED, *values]
                for name, each in figures.items()
                if any(values := [column.of(each) for column in columns])
            ]
            if by == "day" and len(rows) > 1:
                rows.append(["total", *(column.of(report.total) for column in columns)])
            if rows and any(figures):
                headers = [by, *(column.title for column in columns)]
                yield ReportTable(f"{topic} by {by}", headers, rows)
        if topic == "Orders" and (causes := cause_table(report)).rows:
            yield causes
    if report.late:
        yield late_table(report)


def cause_table(report: FleetReport) -> ReportTable:
    rows: list[list[Value]] = [
        [status, cause, count]
        for status, causes in (("rejected", report.total.rejected), ("failed", report.total.failed))
        for cause, count in sorted(causes.items(), key=lambda pair: (-pair[1], pair[0]))
    ]
    return ReportTable("Orders not served, by cause", ["status", "cause", "orders"], rows, 2)


def late_table(report: FleetReport) -> ReportTable:
    headers = ["day", "vehicle", "order", *(column.title for column in _OF_LATENESS[1:])]
    rows: list[list[Value]] = []
    for stop in report.late:
        seconds = (stop.lateness, stop.left_late, stop.slow_driving, stop.long_service)
        rows.append([stop.date, stop.vehicle, stop.order, *(each / MINUTE for each in seconds)])
    return ReportTable("The latest stops", headers, rows, 3)


def full_table(report: FleetReport, by: str, groups: Mapping[str, Figures]) -> ReportTable:
    """For a spreadsheet: every figure of each group, with a column for each cause."""
    of_orders, of_time = _columns(report)
    columns = [*of_orders, *of_time, *_OF_LATENESS]
    causes = [(s, c) for s in ("rejected", "failed") for c in sorted(getattr(report.total, s))]
    headers = [by.replace(" ", "_"), *(column.key for column in columns)]
    headers += [f"{status}_{cause}" for status, cause in causes]
    rows = [
        [
            name,
            *(column.of(each) for column in columns),
            *(getattr(each, status).get(cause, 0) for status, cause in causes),
        ]
        for name, each in groups.items()
    ]
    return ReportTable(f"By {by}", headers, rows)


def shown(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:z.1f}"
    return "-" if value is None else str(value)


def heading(report: FleetReport) -> str:
    dates = report.first if report.first == report.last else f"{report.first} to {report.last}"
    return f"{report.fleet_id}, {dates}"


def report_text(report: FleetReport) -> str:
    parts = [printable(heading(report))]
    for title, headers, rows, words in shown_tables(report):
        lines = aligned([headers, *([shown(value) for value in row] for row in rows)], words)
        parts.append(f"{title}\n{lines}")
    if len(parts) == 1:
        parts.append("The record has nothing for these dates.")
    return "\n\n".join(parts) + "\n"
