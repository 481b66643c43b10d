"""Loads: which of a table's amounts fill the vehicles' capacity."""

from dataclasses import replace

from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.draft import PLACES, DraftLayout
from milkrun.formats.table.meaning.fields import AMOUNTS, PICKUP
from milkrun.formats.table.meaning.guess import DETAIL
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense


def weigh_loads(draft: DraftLayout) -> None:
    # Beside `Pickup`, `Delivery` is goods too, and a `Pickup` of 0 or 1 is no flag.
    drops = [at for at in draft.taken_for("load") if draft.header(at).only(Sense.DELIVERY)]
    for at in draft.taken_for("kind", "collect") if drops else ():
        if draft.header(at).only(Sense.PICKUP) and draft.contents[at].mostly(Holds.NUMBER):
            draft.change(at, "collect", Basis.SURE)
            draft.change(drops[0], "load", Basis.SURE)
    if draft.filled(draft.taken_for(*PLACES, "address", half=PICKUP)) and not draft.taken_for(
        "load"
    ):
        for at in draft.taken_for("collect"):
            if draft.guesses[at].basis > Basis.NAMED:
                draft.change(at, draft.guesses[at].field.replace("collect", "load"))
    for side in AMOUNTS:
        _weigh_amounts(draft, side)


def _weigh_amounts(draft: DraftLayout, side: str) -> None:
    """An amount is a detail once every amount of the capacity has its column."""
    guesses, found = draft.guesses, draft.filled(draft.taken_for(side))
    firm = {guesses[at].field for at in found if guesses[at].basis <= Basis.SURE}
    vague = [at for at in found if guesses[at].basis > Basis.SURE]
    unclear = [at for at, each in guesses.items() if each.options[:1] == ((side, ""),)]
    count = max(draft.fleet.amounts or 0, len(draft.fleet.dimensions), 1)
    if side in firm and any("|" in text for at in found for text in draft.contents[at].texts):
        count = 1
    free = [n for n in range(1, count + 1) if f"{side}.{n}" not in firm][side in firm :]
    if firm:
        for at in {*vague, *unclear}:
            if free and (at not in vague or guesses[at].basis is Basis.LIKELY):
                draft.doubt(at, "may be another amount", *(f"{side}.{n}" for n in free[:3]))
            else:
                guesses[at] = DETAIL
        return
    best = min((guesses[at].basis for at in vague), default=Basis.OTHER)
    rivals = [at for at in vague if guesses[at].basis is best]
    if draft.fleet.amounts == 0:  # no vehicle has a capacity, so none is the wrong choice
        rivals.sort(key=lambda at: not draft.header(at).has(Sense.WEIGHT))
        del rivals[1:]
    for at in vague:
        if at not in rivals:
            guesses[at] = DETAIL
        elif count > 1 and not any("|" in text for text in draft.contents[at].texts):
            turn = rivals.index(at) % count
            fields = (f"{side}.{n}" for n in (*free[turn:], *free[:turn]))
            draft.doubt(at, f"does not say which of the capacity's {count} amounts", *fields)
        elif guesses[at].doubt:
            guesses[at] = replace(guesses[at], field="")
