"""Which files of a folder hold past days, and the dates that their names give."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from milkrun.errors import InputError

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".jsonl", ".vrp")
EXPORTED_ORDERS, EXPORTED_FLEET, EXPORTED_RESULT = "orders.csv", "fleet.toml", "day.json"
_NO_DAYS = re.compile(r"\.|~\$|(readme|licen[cs]e|fleet)\.", re.IGNORECASE)
_ISO_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")


def is_exported(table: Path) -> bool:
    """Whether the table is one that `milkrun export` wrote, with its own fleet file beside it."""
    beside = (table.with_name(name) for name in (EXPORTED_FLEET, EXPORTED_RESULT))
    return table.name == EXPORTED_ORDERS and all(each.is_file() for each in beside)


def tables_in(folder: Path) -> list[Path]:
    """In the order of their names, with `day-2` before `day-10`. Inner folders count too."""
    if not (found := _search(folder, frozenset())):
        raise InputError(str(folder), f"has no table of orders: no file ends in {_listed()}")
    return found


def _search(folder: Path, above: frozenset[Path]) -> list[Path]:
    if is_exported(folder / EXPORTED_ORDERS):
        return [folder / EXPORTED_ORDERS]
    if folder.resolve() in above:  # a link that leads back
        return []
    try:
        entries = [each for each in folder.iterdir() if not _NO_DAYS.match(each.name)]
    except OSError as error:
        raise InputError(str(folder), f"cannot be read: {error.strerror}") from None
    found = []
    for entry in sorted(entries, key=_counted):
        if entry.is_dir():
            found += _search(entry, above | {folder.resolve()})
        elif entry.suffix.lower() in SUFFIXES:
            found.append(entry)
    return found


def named_date(table: Path) -> date | None:
    """A date such as 2026-03-29 or 20260329 in the table's name, or else in its folder's."""
    for name in (table.stem, table.parent.name):
        # Two dates are a span, as in `2026-01-01_2026-03-31`.
        if len(found := _ISO_DATE.findall(name)) == 1:
            year, _, month, day = found[0]
            with suppress(ValueError):
                return date(int(year), int(month), int(day))
    return None


def _counted(path: Path) -> list[str]:
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def _listed() -> str:
    return f"{', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}"
