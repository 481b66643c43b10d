"""The data model. Immutable, and free of heavy imports."""

from milkrun.model.basics import Place, Triangle, Window
from milkrun.model.fleet import Fleet, Problem
from milkrun.model.objective import Objective
from milkrun.model.order import Order, OrderPart, Task
from milkrun.model.plan import Plan, Route, Step, Stop, StopKind
from milkrun.model.policy import Policy
from milkrun.model.reasons import Reason
from milkrun.model.roster import Roster, RosterException, Shift, ShiftBreak, Slot
from milkrun.model.travel import Traffic, Travel
from milkrun.model.vehicle import Break, Progress, Vehicle

__all__ = [
    "Break",
    "Fleet",
    "Objective",
    "Order",
    "OrderPart",
    "Place",
    "Plan",
    "Policy",
    "Problem",
    "Progress",
    "Reason",
    "Roster",
    "RosterException",
    "Route",
    "Shift",
    "ShiftBreak",
    "Slot",
    "Step",
    "Stop",
    "StopKind",
    "Task",
    "Traffic",
    "Travel",
    "Triangle",
    "Vehicle",
    "Window",
]
