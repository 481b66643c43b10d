"""Reports that change nothing. Each is counted, and shown on its vehicle's route."""

from dataclasses import replace

from milkrun.dispatch.events import Report, ReportCause, UnusedReport
from milkrun.dispatch.plan.live_plan import LivePlan

MAX_SHOWN = 20


class NotUsed(Exception):
    """Ends the handling of a report."""

    def __init__(self, cause: ReportCause, detail: str = "") -> None:
        super().__init__(detail)
        self.cause, self.detail = cause, detail


def drop(plan: LivePlan, report: Report, why: NotUsed) -> None:
    """What was inferred from pings has no sender to tell, and a repeat was used the first time."""
    if report.inferred:
        return
    sent = report.phase, report.time, report.sequence, report.order_id
    unused = UnusedReport(report.vehicle, why.cause, plan.state.now, why.detail, *sent)
    plan.state.emit(unused)
    if why.cause is not ReportCause.REPEAT:
        show(plan, unused)


def show(plan: LivePlan, unused: UnusedReport) -> None:
    state, record = plan.state, plan.state.vehicles.get(unused.vehicle)
    if record is None:
        return
    recent = [
        each
        for each in record.unused_reports
        if state.now - each.received <= state.policy.retention
    ]
    if all(replace(each, received=unused.received) != unused for each in recent):
        state.put_vehicle(replace(record, unused_reports=(*recent, unused)[-MAX_SHOWN:]))
        plan.touch(unused.vehicle)
