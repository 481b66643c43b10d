"""The routing engine."""

from importlib import import_module
from typing import Any

from milkrun.routing.legs import MAX_PLACES
from milkrun.routing.planner import Insertion, Planner

__all__ = ["MAX_PLACES", "Insertion", "Planner"]


def __getattr__(name: str) -> Any:  # until its importers have moved to milkrun.optimiser
    if name not in ("solve", "warm_up"):
        raise AttributeError(name)
    return getattr(import_module("milkrun.optimiser"), name)
