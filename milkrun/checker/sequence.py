"""Whether a vehicle may serve its stops, whatever the clock and the load."""

from milkrun.checker.tour import Tour
from milkrun.checker.verdict import Findings, Rule
from milkrun.model import StopKind
from milkrun.model.skill_names import missing_skills


def check_suitability(tour: Tour, findings: Findings) -> None:
    vehicle, progress = tour.vehicle, tour.progress
    orders = {call.order.id: call.order for call in tour.calls if call.order}
    for order in orders.values():
        if lacking := missing_skills(order.skills, vehicle.skills):
            findings.add(Rule.SKILLS, f"needs {', '.join(sorted(lacking))}", order.id)
        if order.vehicle not in (None, vehicle.id):
            findings.add(Rule.COMMITMENT, f"is pinned to {order.vehicle}", order.id)
    reloads = sum(call.step.kind is StopKind.RELOAD for call in tour.calls)
    for what, count, limit in (
        ("the number of stops", progress.stops + len(tour.calls) - reloads, vehicle.max_stops),
        ("the number of reloads", progress.reloads + reloads, vehicle.max_reloads),
        ("the distance", progress.distance + tour.distance, vehicle.max_distance),
    ):
        if limit is not None:
            findings.at_most(Rule.LIMIT, what, count, limit)
