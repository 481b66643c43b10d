"""Replay, load, fault and benchmark runs."""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

# Each benchmark was released as a program of its own, and `python -m` still takes those names.
RELEASED_PROGRAMS = {
    f"{__name__}.bench": "peers",
    f"{__name__}.enginebench": "engine",
    f"{__name__}.livebench": "live",
    f"{__name__}.methodbench": "methods",
    f"{__name__}.splitbench": "splitting",
    f"{__name__}.kindbench": "kinds",
    f"{__name__}.frontbench": "fronts",
    f"{__name__}.courierbench": "couriers",
}


class _ReleasedPrograms:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in RELEASED_PROGRAMS:
            return None
        return spec_from_file_location(name, Path(__file__).parent / "benchmarks" / "__main__.py")


sys.meta_path.append(_ReleasedPrograms())
