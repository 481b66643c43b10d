"""Three drivers of one local search: iterated, annealing and variable neighbourhood."""

from dataclasses import dataclass
from math import exp

from milkrun.methods import moves
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun
from milkrun.methods.moves import LocalSearch
from milkrun.methods.parameters import number
from milkrun.methods.starts import start_with
from milkrun.routing.standing import beats

CREDIT = "Vehicle Routing Problem (Carić and Gold, editors, 2008), chapter 2"
BETWEEN = (
    moves.RELOCATE + moves.PAIR_RELOCATE,
    moves.EXCHANGE,
    moves.CROSS_EXCHANGE,
    moves.REVERSED_CROSS_EXCHANGE,
    moves.TAIL_SWAP,
)
WITHIN = (moves.RELOCATE_WITHIN, moves.EXCHANGE_WITHIN, moves.TWO_OPT, moves.OR_OPT)
PERTURBATIONS = sum(BETWEEN, ())


@dataclass(frozen=True, slots=True)
class IteratedSettings:
    start: str = start_with("solomon-i1")
    strength: int = number(10, "the most random moves in a perturbation", 1, published=False)


@dataclass(frozen=True, slots=True)
class AnnealingSettings(IteratedSettings):
    hot: float = number(
        0.02, "the first temperature, a share of the cost", 1e-9, 1, published=False
    )
    cold: float = number(0.002, "the last temperature", 1e-9, 1, published=False)


def _polish(local: LocalSearch) -> int:
    return sum(local.descend(neighbourhood) for neighbourhood in WITHIN)


def _descend(local: LocalSearch) -> None:
    """Cycle the moves between routes, and polish the routes after each cycle that improves."""
    while sum(local.descend(neighbourhood) for neighbourhood in BETWEEN) + _polish(local):
        pass
    local.run.offer()


def _perturb(local: LocalSearch, strength: int) -> None:
    local.shake(PERTURBATIONS, int(local.run.random.integers(strength)) + 1)


def ils(run: MethodRun, settings: IteratedSettings) -> None:
    local = LocalSearch(run)
    _descend(local)
    for _ in run.rounds():
        run.restore(run.best)
        _perturb(local, settings.strength)
        _descend(local)


def annealing(run: MethodRun, settings: AnnealingSettings) -> None:
    local = LocalSearch(run)
    _descend(local)
    current = run.snapshot()
    for _ in run.rounds():
        _perturb(local, settings.strength)
        _descend(local)
        new, best = run.standing(), run.best.standing
        temperature = settings.hot * (settings.cold / settings.hot) ** run.spent
        excess = max(0.0, new[2] - best[2]) / max(best[2], 1e-9)
        bearable = new[:2] <= best[:2] and run.random.random() < exp(-excess / temperature)
        if bearable or beats(new, current.standing):
            current = run.snapshot()
        else:
            run.restore(current)


def vns(run: MethodRun, settings: IteratedSettings) -> None:
    local = LocalSearch(run)
    for _ in run.rounds():
        while any(local.descend(neighbourhood, 1) for neighbourhood in BETWEEN):
            pass
        while _polish(local):
            pass
        run.offer()
        _perturb(local, settings.strength)


ILS = Method(
    "ils",
    "Iterated local search: perturb the best plan, descend, keep what is better.",
    CREDIT,
    IteratedSettings,
    ils,
    supports=PUBLISHED_FEATURES,
    iteration="a perturbation and a descent",
    iterations=100,
)
ANNEALING = Method(
    "annealing",
    "Perturb the present plan, descend, and accept by annealing.",
    CREDIT,
    AnnealingSettings,
    annealing,
    supports=PUBLISHED_FEATURES,
    iteration="a perturbation and a descent",
    iterations=100,
)
VNS = Method(
    "vns",
    "Five neighbourhoods in order, back to the first after each success.",
    CREDIT,
    IteratedSettings,
    vns,
    supports=PUBLISHED_FEATURES,
    iteration="a descent and a perturbation",
    iterations=100,
)
