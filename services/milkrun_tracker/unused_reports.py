"""Reports that the tracker drops itself. The scheduler accounts for all the others."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from milkrun import v1
from milkrun.dispatch.events import ReportCause
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun.wire.requests import MAX_DETAIL
from milkrun_runtime.host import metrics
from milkrun_runtime.redis.fleets import FleetFacts
from milkrun_tracker.routes import RouteReader


@contextmanager
def counted_as(cause: ReportCause, telemetry: Iterable[v1.Telemetry]) -> Iterator[None]:
    """An `InputError` inside drops all of the telemetry."""
    try:
        yield
    except InputError:
        if reports := sum(bool(each.phase) for each in telemetry):
            metrics.REPORTS_UNUSED.labels(cause).inc(reports)
        raise


def invalid(report: v1.Telemetry, fleet: FleetFacts, error: InputError) -> v1.UnusedReport | None:
    """For the vehicle's route, with those of the report's fields that are fit to be shown."""
    try:
        checks.check_text("vehicle_id", report.vehicle_id, required=True)
    except InputError:
        return None
    unused = _described(report, fleet, v1.REPORT_CAUSE_INVALID, error)
    try:
        checks.check_text("order_id", unused.order_id)
    except InputError:
        unused.ClearField("order_id")
    try:
        checks.check_time("time", unused.time)
    except InputError:
        unused.ClearField("time")
    if unused.phase not in v1.Phase.values():
        unused.ClearField("phase")
    return unused


async def of_unknown_vehicles(
    routes: RouteReader, fleet: FleetFacts, telemetry: Iterable[v1.Telemetry]
) -> list[v1.UnusedReport]:
    """These have no route to be shown on, so their sender is told in the call's answer."""
    reports = [each for each in telemetry if each.phase]
    errors: dict[str, InputError] = {}
    for vehicle_id in {each.vehicle_id for each in reports}:
        try:
            await routes.recent(fleet, vehicle_id)
        except InputError as error:
            errors[vehicle_id] = error
    return [
        _described(each, fleet, v1.REPORT_CAUSE_UNKNOWN_VEHICLE, errors[each.vehicle_id])
        for each in reports
        if each.vehicle_id in errors
    ]


def _described(
    report: v1.Telemetry, fleet: FleetFacts, cause: v1.ReportCause.ValueType, error: InputError
) -> v1.UnusedReport:
    return v1.UnusedReport(
        vehicle_id=report.vehicle_id,
        cause=cause,
        received=fleet.clock.now(),
        detail=str(error)[:MAX_DETAIL],
        phase=report.phase,
        time=report.time,
        sequence=report.sequence,
        order_id=report.order_id,
    )
