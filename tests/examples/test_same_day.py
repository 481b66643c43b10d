from pathlib import Path

from milkrun import read, simulate
from milkrun.reports import summarise

FOLDER = Path(__file__).parents[2] / "examples" / "same_day"


def test_the_past_saves_the_driving_that_the_guide_says():
    days = (read(FOLDER / "orders.csv", FOLDER / "fleet.toml", history=h) for h in (True, False))
    looking_ahead, blind = (summarise(simulate(day, iterations=300)) for day in days)
    assert looking_ahead.promises_kept == blind.promises_kept == 65
    assert looking_ahead.distance < 0.8 * blind.distance
