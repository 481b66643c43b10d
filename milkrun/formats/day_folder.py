"""A driven day as a folder: its input, and what came of it."""

from collections.abc import Callable
from pathlib import Path

from milkrun.formats.reading import read
from milkrun.formats.results import as_json, write_text
from milkrun.formats.results.day_json import day_document
from milkrun.formats.scenario_files import scenario_texts
from milkrun.reports import Day
from milkrun.scenario import Scenario


def write_folder(day: Day, folder: Path) -> list[str]:
    """Returns the names of the files. Any others in the folder are left alone."""
    texts = scenario_texts(day.scenario) | {"day.json": as_json(day_document(day))}
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_text(folder / name, text)
    return list(texts)


def read_folder(folder: Path, warn: Callable[[str], None]) -> Scenario:
    return read(folder / "orders.csv", folder / "fleet.toml", warn=warn)
