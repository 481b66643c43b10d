"""The routing engine. `milkrun.optimiser` solves a whole problem with it."""

from milkrun.routing.legs import MAX_PLACES
from milkrun.routing.planner import Insertion, Planner

__all__ = ["MAX_PLACES", "Insertion", "Planner"]
