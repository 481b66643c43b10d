import re
from collections import Counter

from milkrun_loadtest.chaos.__main__ import faults_of, main
from milkrun_loadtest.chaos.faults import FAULTS


def test_the_short_form_finds_no_violation(capsys):
    assert main(["--short"]) == 0
    assert re.search(r"8 faults, 0 violations, .* [1-9]\d* webhooks", capsys.readouterr().out)


def test_twenty_seeds_deal_every_fault_at_least_three_times():
    dealt = Counter(name for seed in range(20) for name in faults_of(seed, 6, brokers=3))
    assert dealt.total() == 120
    assert min(dealt[name] for name in FAULTS) >= 3
