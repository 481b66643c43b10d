"""How kernels are compiled, and where their machine code is kept for all of a user's processes.

A kernel allocates nothing and uses no negative index.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from milkrun.routing.kernels.numba_patches import entry_dispatcher, inner_dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS = Path(__file__).parent


def kernel(function: Function, *, forceinline: bool = False) -> Function:
    """A function that only other kernels call."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, inner_dispatcher(function, forceinline=forceinline))


def inlined(function: Function) -> Function:
    """A kernel on the hot path, where passing the tuples would cost more than the work."""
    return kernel(function, forceinline=True)


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk with everything that it calls."""
    if numba.config.DISABLE_JIT:
        return function
    folder = cache_folder(Path(function.__code__.co_filename).parent)
    return cast(Function, entry_dispatcher(function, folder))


@cache
def cache_folder(package: Path = _KERNELS) -> Path:
    """Named after all kernel sources, since numba only notices edits to an entry's own file.

    These are the files in and under the engine's folder of kernels, and the entry's own.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for root in dict.fromkeys((_KERNELS, package)):
        for source in sorted(root.rglob("*.py")):
            digest.update(source.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    folder = Path(base or os.path.expanduser("~/.cache"), "milkrun", "kernels")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        folder = Path(tempfile.mkdtemp(prefix="milkrun-kernels-"))
    return folder / digest.hexdigest()[:16]
