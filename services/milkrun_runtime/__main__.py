"""`python -m milkrun_runtime SERVICE`: how the local stack starts a service."""

import sys

from milkrun_runtime.host.lifecycle import run
from milkrun_runtime.settings import Settings

sys.exit(run(sys.argv[1], Settings.of(sys.argv[1])))
