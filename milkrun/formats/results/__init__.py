"""A day's result as a file."""

import json
import os
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from milkrun.errors import InputError
from milkrun.formats.results.day_json import day_document
from milkrun.formats.results.exports import day_csv, day_geojson
from milkrun.formats.results.sol import day_sol
from milkrun.reports import Day


def as_json(document: object) -> str:
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _html(day: Day) -> str:
    from milkrun.console import render_day

    return render_day(day)


def _workbook(day: Day) -> bytes:
    from milkrun.formats.results.day_workbook import day_workbook

    return day_workbook(day)


_WRITERS: dict[str, Callable[[Day], str | bytes]] = {
    ".json": lambda day: as_json(day_document(day)),
    ".sol": day_sol,
    ".csv": day_csv,
    ".geojson": lambda day: as_json(day_geojson(day)),
    ".html": _html,
    ".xlsx": _workbook,
}


def write(day: Day, path: str | PathLike[str]) -> None:
    """Write the day in the format that the extension names."""
    path = Path(path)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(str(path), f"must end in one of {', '.join(_WRITERS)}")
    content = _WRITERS[path.suffix.lower()](day)
    write_bytes(path, content.encode() if isinstance(content, str) else content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, data: bytes) -> None:
    """A failure halfway leaves an existing file as it was."""
    path = path.resolve()
    if path.exists() and not path.is_file():
        path.write_bytes(data)
        return
    draft = path.with_name(f".milkrun-{os.getpid()}.tmp")
    try:
        draft.write_bytes(data)
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
