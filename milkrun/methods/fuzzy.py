"""Fuzzy-ACS and Fuzzy-SA, for on-site service.

Only credible routes are feasible to the engine, so neither method tests credibility itself.
"""

from dataclasses import dataclass

from milkrun.methods import moves
from milkrun.methods.colony import Colony, closeness
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun
from milkrun.methods.moves import LocalSearch
from milkrun.methods.parameters import number
from milkrun.methods.starts import start_with

CREDIT = "Wibowo, Universitas Indonesia, 2012"
RELOCATIONS = moves.RELOCATE + moves.PAIR_RELOCATE + moves.RELOCATE_WITHIN
DRAWS_PER_ORDER = 10


def swap_search(local: LocalSearch) -> None:
    """Swap random pairs within a route, until a whole batch of draws improves nothing."""
    draws = DRAWS_PER_ORDER * len(local.run.orders)
    while local.wander(moves.EXCHANGE_WITHIN, draws, 0.0, draws):
        pass


@dataclass(frozen=True, slots=True)
class FuzzyAcsSettings:
    start: str = start_with("clustered-insertion")
    groups: int = number(10, "plans in a round, each by one ant for each vehicle", 1)
    evaporation: float = number(
        0.3, "rho: the share of an arc's trail that an update removes", 0, 1
    )
    greed: float = number(0.9, "q0: the chance of taking the best stop, not a random one", 0, 1)
    trail_power: float = number(1.0, "alpha: the weight of the trail", 0, 10)
    closeness_power: float = number(2.0, "beta: the weight of closeness", 0, 10)
    deposit: float = number(
        1.0, "Q: what an update adds to a trail that began at 1", published=False
    )


def fuzzy_acs(run: MethodRun, settings: FuzzyAcsSettings) -> None:
    local = LocalSearch(run)
    colony = Colony(
        run,
        closeness(run, settings.closeness_power),
        greed=settings.greed,
        trail_power=settings.trail_power,
        in_turn=True,
        blind=True,
    )
    for _ in run.rounds():
        run.restore(run.best)
        colony.deposit(settings.evaporation, settings.deposit)
        for _ in range(settings.groups):
            colony.build()
            swap_search(local)
            run.offer()
            colony.deposit(settings.evaporation, settings.deposit)


@dataclass(frozen=True, slots=True)
class FuzzySaSettings:
    start: str = start_with("clustered-insertion")
    temperature: float = number(500.0, "at first, in units of cost; it falls evenly to 0", 0, 1e12)
    moves: int = number(200, "random moves between two swap searches", 1)


def fuzzy_sa(run: MethodRun, settings: FuzzySaSettings) -> None:
    local = LocalSearch(run, may_open=True)
    for _ in run.rounds():
        temperature = settings.temperature * (1 - run.spent)
        local.wander(RELOCATIONS, settings.moves, temperature, settings.moves)
        swap_search(local)
        run.offer()


FUZZY_ACS = Method(
    "fuzzy-acs",
    "An ant for each vehicle, choosing in turn, and swaps within routes.",
    CREDIT,
    FuzzyAcsSettings,
    fuzzy_acs,
    supports=PUBLISHED_FEATURES,
    iteration="a round of all groups",
    seconds=10.0,
)
FUZZY_SA = Method(
    "fuzzy-sa",
    "Annealing by random relocations, and swaps within routes.",
    CREDIT,
    FuzzySaSettings,
    fuzzy_sa,
    supports=PUBLISHED_FEATURES,
    iteration="a batch of moves and a swap search",
    seconds=10.0,
)
