"""An ant colony system led by savings, whose trail is laid by an annealing rule."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from milkrun.methods import moves
from milkrun.methods.colony import Colony, closeness
from milkrun.methods.geometry import FAR, depot
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun, SavedPlan
from milkrun.methods.moves import LocalSearch
from milkrun.methods.parameters import number, one_of, switch
from milkrun.methods.starts import start_with
from milkrun.routing.kernels.layout import Array

LEAST_SAVING = 0.01  # of the mean leg from the depot
# 2-opt on the plan as one giant tour also trades tails, and heads for tails, between routes.
GIANT_TOUR = moves.TWO_OPT + moves.TAIL_SWAP + moves.HEAD_FOR_TAIL
POLISHES = {"routes": moves.TWO_OPT, "giant-tour": GIANT_TOUR}


@dataclass(frozen=True, slots=True)
class SavingsAcsSettings:
    start: str = start_with("subtractive-clustering", published=False)
    form: str = one_of("auto", ("auto", "capacity", "windows"), "auto asks if there are windows")
    ants: int = number(10, "plans in a round, in the form for capacity", 1)
    window_ants: int = number(20, "plans in a round, in the form for windows", 1)
    trail_power: float = number(1.0, "alpha: the weight of the trail", 0, 10)
    closeness_power: float = number(2.0, "beta: the weight of closeness", 0, 10)
    saving_power: float = number(1.0, "lambda: the weight of the saving", 0, 10)
    wait_power: float = number(0.75, "theta: the weight of a short wait, with windows", 0, 10)
    leg_weight: float = number(2.0, "g: of the leg itself, in a saving", 0, 100)
    spread_weight: float = number(2.0, "f: of unequal legs to the depot, in a saving", 0, 100)
    evaporation: float = number(0.1, "rho: how far an update moves the trail", 0, 1)
    greed: float = number(0.75, "q0: the chance of taking the best stop", 0, 1)
    temperature: float = number(100.0, "at first, in units of cost", 0, 1e12)
    cooling: float = number(0.9, "the temperature's factor in each round", 0, 1)
    elitist: bool = switch(True, "the best plan lays trail in every round", published=False)
    polish: str = one_of("giant-tour", tuple(POLISHES), "what 2-opt works on", published=False)


def savings_acs(run: MethodRun, settings: SavingsAcsSettings) -> None:
    has_windows = bool((run.model.nodes["due"][run.orders] < inf).any())
    windows = settings.form == "windows" or (settings.form == "auto" and has_windows)
    local, near = LocalSearch(run), closeness(run, settings.closeness_power)
    Colony(run, near).build()
    fresh = 1 / (len(run.orders) * _length(run.snapshot()))
    colony = Colony(
        run,
        near * _savings(run, settings) ** settings.saving_power,
        greed=settings.greed,
        trail_power=settings.trail_power,
        wait_power=settings.wait_power * windows,
        fresh=fresh,
        fading=settings.evaporation,
    )
    polish = moves.TAIL_SWAP + moves.TWO_OPT if windows else POLISHES[settings.polish]

    def ant() -> SavedPlan:
        colony.build()
        local.descend(polish)
        run.offer()
        return run.snapshot()

    for done in run.rounds():
        plans = [ant() for _ in range(settings.window_ants if windows else settings.ants)]
        temperature = settings.temperature * settings.cooling**done
        bearable = [
            plan
            for plan in plans
            if plan.cost - run.best.cost < -temperature * log(1 - run.random.random())
        ]
        for plan in [run.best] if windows else bearable + [run.best] * settings.elitist:
            run.restore(plan)
            colony.deposit(settings.evaporation, settings.evaporation / _length(plan))


def _length(plan: SavedPlan) -> float:
    return min(max(plan.cost, 1e-9), FAR)


def _savings(run: MethodRun, settings: SavingsAcsSettings) -> Array:
    """Kept above zero, and the same for all stops when leaving the depot."""
    legs, home = np.minimum(run.distances, FAR), depot(run)
    back, out = legs[:, home, None], legs[home]
    savings: Array = back + out - settings.leg_weight * legs
    savings += settings.spread_weight * np.abs(back - out)
    savings = np.maximum(savings / max(float(out.mean()), 1e-9), LEAST_SAVING)
    savings[home] = 1.0
    return savings


SAVINGS_ACS = Method(
    "savings-acs",
    "An ant colony system led by savings, with 2-opt; it has a form for windows.",
    "Vehicle Routing Problem (Carić and Gold, editors, 2008), chapter 4",
    SavingsAcsSettings,
    savings_acs,
    supports=PUBLISHED_FEATURES,
    iteration="a round of ants",
    iterations=500,
)
