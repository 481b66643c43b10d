"""The history checker passes a sound history, and names the rule that each broken one breaks."""

from dataclasses import replace

import pytest

from milkrun.dispatch.outputs import PlannedStop, RouteChanged
from milkrun.dispatch.records import Assignment, Decision, OrderRecord, VehicleStatus
from milkrun.model import Order, Place, StopKind, Task, Triangle, Window
from milkrun.model.reasons import OrderStatus
from milkrun_loadtest.chaos.history import FleetHistory, violations

VISIT = StopKind.VISIT
YES = Decision("x", True, 0.0, promise=Window(0, 100), vehicle="a")
SERVED = OrderRecord(Order("x", Task(Place())), YES, OrderStatus.SERVED, promise=YES.promise)
STOP = PlannedStop(VISIT, "x", Place(), 0, 1, 1, 2, Triangle.of(1.0))


def route(vehicle, version, stops=(), committed=()):
    return RouteChanged(vehicle, version, 0.0, VehicleStatus.ACTIVE, committed, stops)


def sound():
    """Order x is planned on a, moved to b in one transaction, sent to b's driver and served."""
    plans = [
        [route("a", 1, (STOP,))],
        [route("b", 2, (STOP,)), route("a", 2)],
        [route("b", 3, (STOP,), (Assignment(1, VISIT, "x"),))],
        [route("b", 4)],
    ]
    return FleetHistory(
        told=[YES, YES],
        readers={"a watcher": [plans[1][0], plans[3][0], plans[3][0]]},
        driven=[("b", VISIT, "x")],
        decisions=[YES],
        changes=[SERVED],
        plans=plans,
        visit_ids=["b/1", "b/1"],
        shown_routes=[plans[1][1], plans[3][0]],
        shown_orders=[SERVED],
        visits_learned=1,
    )


def test_a_sound_history_passes():
    assert violations(sound()) == []


SWAPPED = route("b", 3, committed=(Assignment(1, VISIT, "y"),))
WITHDRAWN = route("a", 2, committed=(Assignment(1, VISIT, "y"),))
BREAKS = {
    "decided twice": ("one_decision", lambda h: h.decisions.append(YES)),
    "told, and not logged": ("one_decision", lambda h: h.told.append(replace(YES, order_id="y"))),
    "told otherwise": ("one_decision", lambda h: h.told.append(replace(YES, accepted=False))),
    "vanished": ("none_lost", lambda h: (h.changes.clear(), h.driven.clear())),
    "served on paper only": ("none_lost", lambda h: h.driven.clear()),
    "served twice": ("none_lost", lambda h: h.driven.append(("b", VISIT, "x"))),
    "on two routes": ("one_vehicle", lambda h: h.plans[1].pop()),
    "handed over": ("one_vehicle", lambda h: h.driven.append(("a", StopKind.PICKUP, "x"))),
    "assignment swapped": ("commitments", lambda h: h.plans[2].append(SWAPPED)),
    "assignment withdrawn": ("commitments", lambda h: h.plans[1].append(WITHDRAWN)),
    "promise moved": ("commitments", lambda h: h.changes.append(replace(SERVED, promise=Window()))),
    "log went back": ("versions", lambda h: h.plans.append([route("b", 3)])),
    "reader went back": ("versions", lambda h: h.readers["a watcher"].append(h.plans[2][0])),
    "reader saw an abort": ("versions", lambda h: h.readers["a watcher"].append(route("b", 9))),
    "counted twice": ("visits", lambda h: setattr(h, "visits_learned", 2)),
    "visit invented": (
        "visits",
        lambda h: (h.visit_ids.append("z"), setattr(h, "visits_learned", 2)),
    ),
    "stale route shown": ("view", lambda h: h.shown_routes.append(h.plans[2][0])),
    "order not shown": ("view", lambda h: h.shown_orders.clear()),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_history_fails(name):
    rule, damage = BREAKS[name]
    history = sound()
    damage(history)
    assert rule in {violation.partition(":")[0] for violation in violations(history)}
