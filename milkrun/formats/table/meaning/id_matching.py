"""Which column names the orders, and which one ties a pickup to its delivery."""

from collections.abc import Sequence

from milkrun.formats.table.meaning import id_columns
from milkrun.formats.table.meaning.cell_words import RowKind
from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.draft import DraftLayout
from milkrun.formats.table.meaning.fields import base_of
from milkrun.formats.table.meaning.guess import DETAIL
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense

_LINKING = (Sense.ID, Sense.ORDER, Sense.JOB, Sense.DELIVERY, Sense.PICKUP, Sense.TO, Sense.FROM)


def choose_id(draft: DraftLayout) -> None:
    """The surest column whose repeats can be the lines of one order."""
    guesses, itemised = draft.guesses, _lists_items(draft.grid.headers)
    found = draft.filled(draft.taken_for("id")) if draft.grid.rows else draft.taken_for("id")
    found.sort(
        key=lambda at: (
            guesses[at].basis,
            not draft.header(at).has(Sense.ORDER),
            bool(draft.header(at).unknown),
        )
    )
    best = guesses[found[0]].basis if found else Basis.OTHER
    fallback = found[0] if best <= Basis.SURE else None
    if best <= Basis.SURE:
        has_gaps = "" in id_columns.texts_of(draft.grid.columns[found[0]])
        if best is Basis.CHOSEN or not (itemised and has_gaps):
            found = [at for at in found if guesses[at].basis is best]
    choice = fallback
    for at in () if found == [fallback] else found:
        ids = id_columns.texts_of(draft.grid.columns[at])
        vague = guesses[at].basis is Basis.POSSIBLE or draft.header(at).unknown
        lines = not vague or (itemised and not draft.header(at).has(Sense.CUSTOMER))
        if id_columns.names_orders(ids, draft.places, draft.kinds, repeats_are_lines=lines):
            choice = at
            break
    guesses |= {at: DETAIL for at in draft.taken_for("id") if at != choice}
    if choice is not None and guesses[choice].basis is Basis.OTHER:
        draft.change(choice, "id", Basis.POSSIBLE)


def choose_link(draft: DraftLayout) -> None:
    said = sorted(draft.filled(draft.taken_for("related")), key=draft.claim)
    if said and draft.guesses[said[0]].basis is Basis.CHOSEN:
        draft.guesses |= dict.fromkeys(said[1:], DETAIL)
        return
    draft.guesses |= dict.fromkeys(draft.taken_for("related"), DETAIL)
    pickups = RowKind.PICKUP in draft.kinds
    named = [id_columns.texts_of(draft.grid.columns[at]) for at in draft.taken_for("id")]
    others = [at for at in draft.guesses if pickups and _may_link(draft, at)]
    for at in (*said, *others):
        links = id_columns.texts_of(draft.grid.columns[at])
        refers = bool(named) and id_columns.refers_to_rows(links, named[0])
        if at not in said and not draft.header(at).only(*_LINKING):
            # Any count would seem to refer to rows that are numbered.
            refers = refers and not draft.contents[at].share(Holds.NUMBER)
            links = links if refers else []
        if pickups and (
            at in said or refers or id_columns.pairs_rows(links, draft.kinds, draft.places)
        ):
            draft.change(at, "related", Basis.SURE if at in said else Basis.POSSIBLE)
            return
        if refers:
            draft.doubt(
                at,
                "ties orders together, but none is a pickup (--column kind=HEADER says which are)",
                "after",
            )


def _may_link(draft: DraftLayout, at: int) -> bool:
    guess, header = draft.guesses[at], draft.header(at)
    spare = guess == DETAIL or (base_of(guess.field) == "address" and guess.basis is Basis.POSSIBLE)
    return spare and bool(draft.contents[at].values and header.words)


def _lists_items(headers: Sequence[object]) -> bool:
    return any(parse_header(str(each)).has(Sense.ITEM, Sense.PIECES) for each in headers)
