"""An ant colony system with local search, for couriers."""

from dataclasses import dataclass

from milkrun.methods import moves
from milkrun.methods.colony import Colony, closeness
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun, SavedPlan
from milkrun.methods.moves import LocalSearch
from milkrun.methods.parameters import number
from milkrun.methods.starts import start_with

SHIFT_OR_SWITCH = moves.RELOCATE + moves.PAIR_RELOCATE + moves.EXCHANGE
MOST_DISTURBANCES = 3


@dataclass(frozen=True, slots=True)
class AcsLsSettings:
    start: str = start_with("subtractive-clustering")
    ants: int = number(10, "plans in a round", 1, published=False)
    searched: int = number(2, "a round's best ants, which get the local search", published=False)
    plain_rounds: int = number(5, "rounds before the local search begins", published=False)
    slice: int = number(4, "s: the most stops that move as one", 1, 100, published=False)
    reach: int = number(5, "L: how many positions a slice moves either way", 1, published=False)
    disturbances: int = number(
        30, "tries on the best plan in a round with no new best", published=False
    )
    patience: int = number(
        25, "rounds with no new best before the trail is reset", 1, published=False
    )
    evaporation: float = number(
        0.1, "rho: how far an update moves the trail", 0, 1, published=False
    )
    greed: float = number(0.9, "q0: the chance of taking the best stop", 0, 1, published=False)
    closeness_power: float = number(2.0, "beta: the weight of closeness", 0, 10, published=False)


def acs_ls(run: MethodRun, settings: AcsLsSettings) -> None:
    """The trail is counted in units of its upper bound, so its bounds follow the best plan."""
    local, faintest = LocalSearch(run, may_open=True), 1 / (2 * len(run.orders))
    colony = Colony(
        run,
        closeness(run, settings.closeness_power),
        greed=settings.greed,
        wait_power=1.0,
        fresh=faintest,
        fading=settings.evaporation,
    )
    reach, patience, stale = settings.reach, settings.patience, 0
    tried: set[tuple[float, int, float]] = set()

    def search() -> None:
        for stops in range(settings.slice, 0, -1):
            local.descend(moves.slices(stops, reach) + moves.PAIR_RELOCATE * (stops == 1))
        run.offer()

    def ant() -> SavedPlan:
        colony.build()
        run.keep_if_best()
        return run.snapshot()

    for done in run.rounds():
        before = run.best
        plans = sorted((ant() for _ in range(settings.ants)), key=lambda plan: plan.standing)
        searching = done >= settings.plain_rounds
        for plan in plans[: settings.searched * searching]:
            run.restore(plan)
            search()
        for _ in range(settings.disturbances * (searching and run.best is before)):
            run.restore(run.best)
            local.shake(SHIFT_OR_SWITCH, int(run.random.integers(MOST_DISTURBANCES)) + 1)
            if (standing := run.standing()) not in tried:
                tried.add(standing)
                search()
        run.restore(run.best)
        colony.deposit(settings.evaporation, settings.evaporation)
        stale = stale + 1 if run.best is before else 0
        if stale >= patience:
            colony.trail.fill((1 + faintest) / 2)
            reach, patience, stale = reach + 1, 2 * patience, 0
            tried.clear()


ACS_LS = Method(
    "acs-ls",
    "An ant colony system with bounded trails, moves of slices, and disturbances.",
    "Martins, Instituto Superior Técnico, 2017",
    AcsLsSettings,
    acs_ls,
    supports=PUBLISHED_FEATURES,
    iteration="a round of ants, with its local search",
    seconds=10.0,
)
