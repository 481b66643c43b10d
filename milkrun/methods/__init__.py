"""The published methods, on the engine's own arrays, schedule calculation and insertion."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:  # until its importers have moved to milkrun.method_registry
    if name not in ("METHODS", "choose"):
        raise AttributeError(name)
    return getattr(import_module("milkrun.method_registry"), name)
