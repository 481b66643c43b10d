"""Columns that compete for one field, or for one place or window in two forms."""

from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.draft import PLACES, DraftLayout
from milkrun.formats.table.meaning.fields import (
    ADDRESS_PARTS,
    AXES,
    PICKUP,
    POINTS,
    WINDOW_ENDS,
    base_of,
    half_of,
    number_of,
    numbered,
)
from milkrun.formats.table.meaning.guess import DETAIL
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense


def leave_one_for_each_field(draft: DraftLayout) -> None:
    rivals: dict[str, list[int]] = {}
    for at, guess in draft.guesses.items():
        for field in draft.columns[at].fields or filter(None, (guess.field,)):
            rivals.setdefault(field, []).append(at)
    for field, positions in rivals.items():
        if field not in ("id", "related"):
            positions.sort(key=draft.claim)
            for at in positions[1:]:
                _lose(draft, at, positions[0], field)


def _lose(draft: DraftLayout, at: int, winner: int, field: str) -> None:
    basis, best, name = draft.guesses[at].basis, draft.guesses[winner].basis, base_of(field)
    same = draft.grid.columns[at] == draft.grid.columns[winner]
    harmless = same or name in (*ADDRESS_PARTS, "site", "job_type", "released")
    if name in ("lat", "lon", *POINTS) and not same and (basis > best or draft.header(at).unknown):
        _give_up_place(draft, at, surely=best is Basis.CHOSEN and not draft.header(at).unknown)
        return
    draft.guesses[at] = DETAIL
    if harmless or best is Basis.CHOSEN or not draft.contents[at].values:
        return
    if basis is best:
        draft.ties.setdefault(winner, []).append(at)
    elif name in WINDOW_ENDS and basis is not Basis.LIKELY:
        further = numbered(field.partition(".")[0], number_of(field) + 1)
        draft.doubt(at, f"stands beside {draft.columns[winner].header!r}", further, field)
    elif basis is Basis.SURE:
        draft.doubt(at, f"stands beside {draft.columns[winner].header!r}", field)


def _give_up_place(draft: DraftLayout, at: int, *, surely: bool) -> None:
    """A second place may be a pickup's, unless there is one already."""
    field = draft.guesses[at].field
    if surely or half_of(field) or draft.taken_for(base_of(field), half=PICKUP):
        draft.guesses[at] = DETAIL
    else:
        draft.doubt(at, "is a second place", PICKUP + field, field)


def weigh_forms(draft: DraftLayout, half: str) -> None:
    """A window, a place or a load may be given in two forms, of which one must give way."""
    for at in draft.taken_for(*POINTS, half=half):
        if draft.guesses[at].basis is Basis.CHOSEN:
            draft.guesses |= dict.fromkeys(draft.taken_for("lat", "lon", half=half), DETAIL)
        elif axes := draft.filled(draft.taken_for(*AXES[:4], half=half)):
            for loser in axes if draft.guesses[axes[0]].basis is Basis.POSSIBLE else [at]:
                _give_up_place(draft, loser, surely=not draft.header(loser).unknown)
    for at in draft.filled(draft.taken_for("window", half=half)):
        for end in draft.filled(draft.taken_for("earliest", "latest", half=half)):
            ranges, ends = draft.guesses[at], draft.guesses[end]
            cells = zip(draft.grid.columns[at], draft.grid.columns[end], strict=True)
            if (
                ranges.field
                and number_of(ranges.field) == number_of(ends.field)
                and max(ranges.basis, ends.basis) > Basis.SURE
                and any(map(all, cells))
            ):
                if ends.basis is Basis.LIKELY and ranges.basis < ends.basis:
                    draft.guesses[end] = DETAIL
                else:
                    loser = at if ranges.basis > ends.basis else end
                    field = half + base_of(draft.guesses[loser].field)
                    draft.doubt(loser, "stands beside another window", f"{field}.2")
    if not draft.filled(draft.taken_for(*WINDOW_ENDS, half=half)):
        for at in draft.taken_for("date", half=half):
            times = draft.contents[at].share(Holds.MOMENT, Holds.RANGE)
            if times and draft.guesses[at].basis is not Basis.CHOSEN:
                fields = (half + name for name in ("latest", "earliest", "date"))
                draft.doubt(at, "has times as well as dates", *fields)


def weigh_pickups(draft: DraftLayout) -> None:
    """What is said of a pickup needs a place for that pickup."""
    placed = draft.filled(draft.taken_for(*PLACES, half=PICKUP))
    for at in () if placed else draft.filled(draft.taken_for("address", half=PICKUP)):
        if draft.guesses[at].basis > Basis.SURE:
            draft.doubt(at, "may be where goods are picked up", PICKUP + "address")
    if placed or draft.filled(draft.taken_for("address", half=PICKUP)):
        return
    for at, guess in draft.guesses.items():
        if half_of(guess.field) and base_of(guess.field) in ADDRESS_PARTS:
            if not (draft.header(at).has(Sense.PICKUP) and draft.contents[at].values):
                draft.guesses[at] = DETAIL
        elif half_of(guess.field) and guess.basis > Basis.NAMED:
            why = "is about a pickup, but no column has its place"
            draft.doubt(at, why, guess.field.removeprefix(PICKUP))
