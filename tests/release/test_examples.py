"""The release's example programs, under its own tests of them, on today's library and services."""

import runpy

from tests.release import released

_theirs = runpy.run_path(str(released.folder_or_skip() / "tests/examples/test_examples.py"))
run = _theirs["run"]
globals().update({name: test for name, test in _theirs.items() if name.startswith("test_")})
