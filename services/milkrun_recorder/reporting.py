"""A report, summed in SQL from the figures that each order and each leg was stored with."""

from collections import defaultdict
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, case, func, select

from milkrun import v1, wire
from milkrun.model import checks
from milkrun.model.reasons import OrderStatus
from milkrun.reports.figures import Figures
from milkrun_recorder.lives import latest_date, require_life
from milkrun_recorder.stories import dates_in, late_stop
from milkrun_recorder.tables import DELAYS, LEG_FIGURES, legs, orders

LATE_STOPS = 20
_GROUPS = {"days": "date", "vehicles": "vehicle_id", "job_types": "job_type"}
_OF_SERVED = {
    "on_time": func.count(case((orders.c.lateness == 0, 1))),
    "eta_count": func.count(orders.c.eta_error),
    "eta_error": func.coalesce(func.sum(func.abs(orders.c.eta_error)), 0.0),
    "eta_bias": func.coalesce(func.sum(orders.c.eta_error), 0.0),
}


def get_report(connection: Connection, request: v1.GetReportRequest) -> v1.GetReportResponse:
    """It covers every life of the fleet."""
    checks.check_text("vehicle_id", request.vehicle_id)
    checks.check_text("job_type", request.job_type)
    life = require_life(connection, request.fleet_id)
    first, last = dates_in(life, request)
    last = last or max(latest_date(connection, life), first or date.min)
    first = first or last

    def conditions(table: Table) -> list[ColumnElement[bool]]:
        named = {name: getattr(request, name) for name in ("fleet_id", "vehicle_id", "job_type")}
        chosen = [table.c[name] == value for name, value in named.items() if value]
        return [*chosen, table.c.date.between(first, last)]

    report = v1.FleetReport(
        fleet_id=life.fleet_id,
        first=first.isoformat(),
        last=last.isoformat(),
        time_zone=life.dates.time_zone,
        geographic=life.geographic,
    )
    for name, column in _GROUPS.items():
        groups = _summed(connection, column, conditions(orders), conditions(legs))
        for key, figures in groups.items():
            getattr(report, name)[str(key)].CopyFrom(wire.encode(figures, v1.Figures))
    report.total.CopyFrom(wire.encode(sum(groups.values(), Figures()), v1.Figures))
    late = select(*legs.c["date", "vehicle_id", "order_id", *DELAYS])
    late = late.where(*conditions(legs), legs.c.late_stops > 0)
    late = late.order_by(legs.c.lateness.desc(), legs.c.date, legs.c.order_id).limit(LATE_STOPS)
    report.late.extend(map(late_stop, connection.execute(late)))
    return v1.GetReportResponse(report=report)


def _summed(
    connection: Connection,
    column: str,
    of_orders: list[ColumnElement[bool]],
    of_legs: list[ColumnElement[bool]],
) -> dict[Any, Figures]:
    groups: dict[Any, Figures] = defaultdict(Figures)
    alike = orders.c[column, "status", "reason"]
    counted = select(*alike, func.count(), *_OF_SERVED.values()).where(*of_orders).group_by(*alike)
    for key, status, reason, count, *sums in connection.execute(counted):
        groups[key] += Figures.of_orders(OrderStatus(status), reason, count)
        groups[key] += Figures(**dict(zip(_OF_SERVED, sums, strict=True)))
    driven = select(legs.c[column], *(func.sum(legs.c[name]) for name in LEG_FIGURES))
    for key, *sums in connection.execute(driven.where(*of_legs).group_by(legs.c[column])):
        groups[key] += Figures(**dict(zip(LEG_FIGURES, sums, strict=True)))
    return groups
