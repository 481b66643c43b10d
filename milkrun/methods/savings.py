"""Parcel rounds by savings alone. Promised windows and their slack are the fleet's policy."""

from dataclasses import dataclass

from milkrun.methods.method import Method
from milkrun.methods.run import Run
from milkrun.methods.starts import start_with


@dataclass(frozen=True, slots=True)
class Settings:
    start: str = start_with("savings")


def keep_the_start(run: Run, settings: Settings) -> None:
    """A parcel on board keeps its turn, and a missed one goes back in where it adds least."""


SAVINGS = Method(
    "savings",
    "Clarke and Wright's savings, parallel or sequential, with no search.",
    "Asrese, University of Trento, 2013",
    Settings,
    keep_the_start,
    iterations=0,
)
