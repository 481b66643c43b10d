"""Run a grocer for weeks: its accounts, its speed, its memory and how full it books."""

from argparse import ArgumentParser

from milkrun.cli.options import whole_number
from milkrun_loadtest.benchmarks.operation import (
    exported_days,
    full_book,
    live_week,
    month,
    oversubscribed,
)


def add_arguments(parser: ArgumentParser) -> None:
    told = f"oversubscribed days (default: {oversubscribed.DAYS})"
    parser.add_argument("--days", type=whole_number(1), default=oversubscribed.DAYS, help=told)


STUDIES = {
    "month": month.month,
    "services": live_week.services,
    "exported": exported_days.exported,
    "answers": full_book.answers,
    "memory": full_book.memory,
    "oversubscribed": oversubscribed.oversubscribed,
}
