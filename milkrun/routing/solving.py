"""Until its importers have moved to milkrun.optimiser."""

from milkrun.routing.engine import DEFAULT_METHOD

__all__ = ["DEFAULT_METHOD"]
