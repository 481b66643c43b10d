"""Measure the recorder: on a year of orders in each database, and beside live decisions."""

from milkrun_loadtest.benchmarks.record import latency, year

STUDIES = {"year": year.year, "latency": latency.latency}
