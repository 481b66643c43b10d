"""Weighs the guesses at a table's columns against each other, which gives its layout."""

from dataclasses import replace

from milkrun.formats.column_choices import IGNORE
from milkrun.formats.measuring_units import LOAD_UNITS, SECONDS, conversion
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.details import with_detail_keys
from milkrun.formats.table.meaning.draft import DraftLayout
from milkrun.formats.table.meaning.fields import (
    ADDRESS_PARTS,
    AMOUNTS,
    HALVES,
    WINDOW_ENDS,
    base_of,
    half_of,
    number_of,
    numbered,
    spelt,
)
from milkrun.formats.table.meaning.guess import Guess
from milkrun.formats.table.meaning.headers import Header
from milkrun.formats.table.meaning.id_matching import choose_id, choose_link
from milkrun.formats.table.meaning.layout import Basis, Column, FleetOutline, Layout
from milkrun.formats.table.meaning.load_guesses import unit_of_dimension
from milkrun.formats.table.meaning.load_matching import weigh_loads
from milkrun.formats.table.meaning.rivals import (
    leave_one_for_each_field,
    weigh_forms,
    weigh_pickups,
)
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.table.meaning.window_matching import (
    join_dates,
    number_windows,
    suggest_pairs,
    weigh_history,
)
from milkrun.formats.text import Hints

_SHOWN = 3
_PARTNERS = {"earliest": "latest", "latest": "earliest", "lat": "lon", "lon": "lat"}


def read_layout(grid: Grid, fleet: FleetOutline, hints: Hints) -> Layout:
    """A column that is not understood is no error yet, but has a doubt."""
    draft = DraftLayout(grid, fleet, hints)
    _pair_up(draft)
    weigh_history(draft)
    suggest_pairs(draft)
    for half in HALVES:
        number_windows(draft, half)
        join_dates(draft, half)
    _number_the_rest(draft)
    weigh_loads(draft)
    leave_one_for_each_field(draft)
    for half in HALVES:
        weigh_forms(draft, half)
    weigh_pickups(draft)
    choose_id(draft)
    choose_link(draft)
    columns = with_detail_keys([_finished(draft, each) for each in draft.columns], draft.kept)
    return Layout(draft.grid.name, tuple(columns))


def _pair_up(draft: DraftLayout) -> None:
    """`Gate opens` alone could be anything, but beside `Gate closes` it is half a window."""
    waiting = {at: each for at, each in draft.guesses.items() if each.stem is not None}
    stems = {(each.field, each.stem, each.number) for each in waiting.values()}
    firm = {each.field for each in draft.guesses.values() if each.stem is None}
    for at, guess in waiting.items():
        partner = half_of(guess.field) + _PARTNERS[base_of(guess.field)]
        starts = guess.stem == ("JOB", "TIME") and partner in firm  # `Start time`, `Stop time`
        if (partner, guess.stem, guess.number) in stems or starts:
            draft.guesses[at] = Guess(guess.field, guess.basis, number=guess.number)
        else:
            draft.guesses[at] = replace(guess, field="")


def _number_the_rest(draft: DraftLayout) -> None:
    loads = draft.taken_for(*AMOUNTS)
    shift = any(draft.guesses[at].number == 0 for at in loads)
    for at in (*loads, *draft.taken_for("address")):
        guess = draft.guesses[at]
        if guess.number is not None:
            draft.change(at, numbered(guess.field, guess.number + (shift and at in loads)))
    skills = draft.filled(draft.taken_for("skills"))
    if all(draft.guesses[at].basis is not Basis.CHOSEN for at in skills):
        for number, at in enumerate(skills, 1):
            draft.change(at, numbered("skills", number))


def _finished(draft: DraftLayout, column: Column) -> Column:
    at, header = column.position, draft.header(column.position)
    column = replace(column, sample=tuple(draft.contents[at].texts[:_SHOWN]))
    guess = draft.guesses.get(at)
    if guess is None:
        return column
    fields = column.fields or tuple(filter(None, (guess.field,)))
    if fields == ("kind",) and header.key == "type" and not draft.taken_for("job_type"):
        fields += ("job_type",)
    rivals = draft.ties.get(at, []) if fields else []
    if rivals or (guess.doubt and not fields):
        return _doubtful(draft, column, guess, rivals)
    if column.detail is None and (not fields or base_of(fields[0]) in ADDRESS_PARTS):
        draft.kept.add(at)
    if not fields:
        return column
    basis = Basis.SURE if base_of(fields[0]) in ADDRESS_PARTS else guess.basis
    column = replace(column, fields=fields, basis=min(basis, column.basis))
    return _with_units(draft, column, header)


def _with_units(draft: DraftLayout, column: Column, header: Header) -> Column:
    field, dimensions = column.fields[0], draft.fleet.dimensions
    loaded = base_of(field) in AMOUNTS
    beside = (
        guess.unit
        for at, guess in draft.guesses.items()
        if guess.unit and draft.header(at).senses - {Sense.EACH, Sense.PIECES} <= header.senses
    )
    units = LOAD_UNITS if loaded else SECONDS
    own = next(filter(units.__contains__, (header.unit, *beside)), "")
    unit, into = column.unit or own, column.into
    if loaded and not into and "." in field and number_of(field) <= len(dimensions):
        into = unit_of_dimension(dimensions[number_of(field) - 1])
        into = into if conversion(unit or into, into) else ""
    notations = column.notations | header.notations
    return replace(column, unit=unit, into=into, notations=notations)


def _doubtful(draft: DraftLayout, column: Column, guess: Guess, rivals: list[int]) -> Column:
    if not rivals:
        remedies = [
            f"{spelt(field)}={column.name}{':' * bool(terms)}{terms}"
            for field, terms in dict.fromkeys(guess.options)
        ]
        return replace(column, doubt=guess.doubt, remedies=(*remedies, f"{IGNORE}={column.name}"))
    field, others = guess.field, [draft.columns[at] for at in rivals]
    headers = " and ".join(repr(other.header) for other in others)
    doubt = f"and {headers} could {'all' if others[1:] else 'both'} be {spelt(field)}"
    if field == "load":
        doubt += ", unless the fleet names them as its dimensions"
    remedies = [f"{spelt(field)}={each.name}" for each in (column, *others)]
    if base_of(field) in WINDOW_ENDS:
        remedies.append(f"{half_of(field)}{base_of(field)}{number_of(field) + 1}={others[0].name}")
    return replace(column, doubt=doubt, remedies=tuple(remedies))
