"""Replay seeded days under faults, and check that nothing was lost. Status 1 on a violation."""

import argparse
import asyncio
import logging
import random
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from milkrun.cli import options
from milkrun_loadtest.chaos import rig
from milkrun_loadtest.chaos.day import Outcome, run_seed
from milkrun_loadtest.chaos.faults import FAULTS

SLOW_FAULTS = ("restart_kafka", "lose_broker")
SHORT_FORM = ["kill_database", "poison_records", "kill_tracker", "empty_redis", "empty_database"]
SHORT_FORM += ["repeat_records", "kill_recorders", "kill_scheduler"]


def faults_of(seed: int, count: int, brokers: int) -> list[str]:
    """Successive seeds deal from shuffled decks, which hold each fault twice, or once if slow."""
    kinds = [name for name in FAULTS if brokers > 1 or name != "lose_broker"]
    kinds += [name for name in FAULTS if name not in SLOW_FAULTS]
    dealt = []
    for card in range(seed * count, (seed + 1) * count):
        deck, place = divmod(card, len(kinds))
        dealt.append(random.Random(deck).sample(kinds, len(kinds))[place])
    return dealt


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    chosen = SHORT_FORM if arguments.short else arguments.fault
    first, brokers = arguments.first_seed, 1 if arguments.short else arguments.brokers
    if brokers == 1 and "lose_broker" in (chosen or ()):
        _parser().error("lose_broker needs three brokers")
    outcomes = []
    with rig.running(brokers, arguments.logs, arguments.database) as running:
        for seed in range(first, first + (1 if arguments.short else arguments.seeds)):
            faults = chosen or faults_of(seed, arguments.faults, brokers)
            outcome = asyncio.run(run_seed(running, seed, faults, arguments.duration))
            outcomes.append(outcome)
            print(f"seed {seed}: {' '.join(outcome.faults)}: {_counts([outcome])}", flush=True)
            for violation in outcome.violations:
                print(f"  VIOLATION {violation}", flush=True)
        print(f"{len(outcomes)} seeds: {_counts(outcomes)}")
        print(f"faults: {dict(Counter(name for each in outcomes for name in each.faults))}")
        print(f"unplanned exits: {dict(running.unplanned_exits)}")
    return int(any(each.violations for each in outcomes))


def _counts(outcomes: Sequence[Outcome]) -> str:
    counts = {
        "faults": sum(len(each.faults) for each in outcomes),
        "violations": sum(len(each.violations) for each in outcomes),
        "served": sum(each.served for each in outcomes),
        "rejected": sum(each.rejected for each in outcomes),
        "failed": sum(each.failed for each in outcomes),
        "webhooks": sum(each.notices for each in outcomes),
    }
    text = ", ".join(f"{number} {name}" for name, number in counts.items())
    takeovers = [seconds for each in outcomes for seconds in each.takeovers]
    return f"{text}, slowest takeover {max(takeovers):.1f} s" if takeovers else text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m milkrun_loadtest.chaos", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=options.whole_number(1, 1000), default=20, help="default: 20")
    add("--first-seed", type=options.whole_number(), default=0, help="default: 0")
    add("--faults", type=options.whole_number(1, 50), default=6, help="a seed (default: 6)")
    add("--fault", choices=FAULTS, action="append", help="inject just these, in this order")
    add("--duration", type=options.number(1, 3600), default=10.0, help="of a day (default: 10)")
    add("--brokers", type=int, choices=(1, 3), default=3, help="default: 3")
    add("--database", choices=("postgres", "sqlite"), default="postgres", help="default: postgres")
    add("--short", action="store_true", help="one seed and eight faults, on one broker")
    add("--logs", type=Path, metavar="DIR", help="keep the services' logs here")
    return parser


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.INFO)
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    sys.exit(main())
