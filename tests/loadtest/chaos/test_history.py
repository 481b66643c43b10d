"""The history checker passes a sound history, and names the rule that each broken one breaks."""

from dataclasses import replace

import pytest

from milkrun.client.record import RecordedOrder, Story
from milkrun.dispatch.outputs import DrivenLeg, PlannedStop, RouteChanged
from milkrun.dispatch.records import Assignment, Decision, OrderRecord, VehicleStatus
from milkrun.history.entries import Entry, OrderEntry, OrderEntryKind
from milkrun.model import Order, Place, StopKind, Task, Triangle, Window
from milkrun.model.reasons import OrderStatus
from milkrun_loadtest.chaos.history import Arrival, FleetHistory, violations

VISIT = StopKind.VISIT
YES = Decision("x", True, 0.0, promise=Window(0, 100), vehicle="a")
SERVED = OrderRecord(Order("x", Task(Place())), YES, OrderStatus.SERVED, promise=YES.promise)
STOP = PlannedStop(VISIT, "x", Place(), 0, 1, 1, 2, Triangle.of(1.0))
DECIDED = Arrival("x", "decided", "1", "w1")
STEPS = (
    OrderEntry(OrderEntryKind.ACCEPTED, "x", 0.0, OrderStatus.PLANNED),
    DrivenLeg("b", 1, VISIT, 2.0, order_id="x"),
    OrderEntry(OrderEntryKind.SERVED, "x", 0.0, OrderStatus.SERVED),
)


def story(steps=STEPS, status=OrderStatus.SERVED):
    entries = tuple(Entry(str(number), step, 0.0) for number, step in enumerate(steps, 1))
    return Story(RecordedOrder(SERVED.order, "2026-05-04", status, 0.0), entries)


def retold(**changes):
    return lambda history: setattr(history, "stories", [story(**changes)])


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
        entry_ids={"x": ["1", "2", "3"]},
        stories=[story()],
        news=[("x", "decided"), ("x", "served")],
        arrivals=[DECIDED, Arrival("x", "served", "3", "w3"), DECIDED],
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
    "no story": ("stories", lambda h: h.stories.clear()),
    "two stories": ("stories", lambda h: h.stories.append(story())),
    "story invented": ("stories", lambda h: h.decisions.clear()),
    "story left open": ("stories", retold(status=OrderStatus.PLANNED)),
    "end told twice": ("stories", retold(steps=(STEPS[0], STEPS[2], STEPS[2]))),
    "leg of another": (
        "stories",
        retold(steps=(STEPS[0], replace(STEPS[1], vehicle="a"), STEPS[2])),
    ),
    "entry not recorded": ("stories", lambda h: h.entry_ids["x"].append("4")),
    "notice lost": ("webhooks", lambda h: h.arrivals.pop(1)),
    "notice under two ids": ("webhooks", lambda h: h.arrivals.append(DECIDED._replace(id="w9"))),
    "notice out of turn": ("webhooks", lambda h: h.arrivals.pop(0)),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_history_fails(name):
    rule, damage = BREAKS[name]
    history = sound()
    damage(history)
    assert rule in {violation.partition(":")[0] for violation in violations(history)}
