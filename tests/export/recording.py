"""A simulated day with its record, and a date of that record as a folder."""

from milkrun.export.day import recorded_day
from milkrun.formats.day_folder import read_folder, write_folder
from milkrun.history.dates import FleetDates
from milkrun.simulation import running

STEPS = 100


def simulated(scenario):
    return running.simulate(scenario, iterations=STEPS)


def recorded(scenario):
    """The day, and every entry that a scheduler would have written of it."""
    entries = []
    return running.simulate(scenario, iterations=STEPS, on_entry=entries.append), entries


def exported(entries, folder, number=0):
    """The date on which that day begins: as it was driven, and as its files read."""
    dates = FleetDates.of(entries[0].body.fleet, 0.0, 1.8e9)
    date = dates.date_of(number, 0.0)
    notes = []
    day = recorded_day(entries, dates.day_on(date), dates.hours(date), notes.append)
    write_folder(day, folder)
    scenario = read_folder(folder, notes.append)
    assert notes == []
    return day, scenario
