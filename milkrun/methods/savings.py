"""Parcel rounds by savings alone. Promised windows and their slack are the fleet's policy."""

from dataclasses import dataclass

from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun
from milkrun.methods.starts import start_with


@dataclass(frozen=True, slots=True)
class SavingsSettings:
    start: str = start_with("savings")


def keep_the_start(run: MethodRun, settings: SavingsSettings) -> None:
    """A parcel on board keeps its turn, and a missed one goes back in where it adds least."""


SAVINGS = Method(
    "savings",
    "Clarke and Wright's savings, parallel or sequential, with no search.",
    "Asrese, University of Trento, 2013",
    SavingsSettings,
    keep_the_start,
    supports=PUBLISHED_FEATURES,
    iterations=0,
)
