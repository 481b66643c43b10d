"""What the user says that a table's columns mean: `--column`, `--ignore` and `[columns]`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from milkrun.errors import InputError

IGNORE = "ignore"
VEHICLE = "vehicle."  # begins the name of each column of a table of vehicles


@dataclass(frozen=True, slots=True)
class ColumnChoice:
    """`theirs` is a header or `#3` for the third column, and may go on with `:` and its terms.

    A choice that is not `required` is passed over by a table that lacks its column.
    """

    ours: str
    theirs: str
    origin: str = "--column"
    required: bool = True


def choices_of(
    columns: Mapping[str, str] | Iterable[str] = (), ignore: Iterable[str] = ()
) -> tuple[ColumnChoice, ...]:
    """`columns` maps our names to theirs, or lists texts such as `service=Dwell:minutes`."""
    if isinstance(columns, Mapping):
        columns = [f"{ours}={theirs}" for ours, theirs in columns.items()]
    choices = []
    for text in [columns] if isinstance(columns, str) else columns:
        found = re.fullmatch(r"\s*([^=]*?\S)\s*=\s*(\S.*)", text, re.DOTALL)
        if not found:
            raise InputError("--column", f"{text!r} is not OURS=THEIRS, such as service=Dwell")
        choices.append(ColumnChoice(found[1], found[2].strip()))
    ignored = [ignore] if isinstance(ignore, str) else ignore
    return (*choices, *(ColumnChoice(IGNORE, header, "--ignore") for header in ignored))
