"""Everything that patches numba or reaches into its internals, each with its reason.

One long patch has a file of its own, `tables_by_address.py`.

`pyproject.toml` caps numba at the release that these were tried on. Before raising the cap, run
`tests/routing/kernels/test_numba_patches.py`, which shows that each one still applies.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import event
from numba.core.caching import IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.cpython import slicing

from milkrun.routing.kernels.tables_by_address import by_address

# Without `_nrt`, numba counts references to every array in a tuple at every call. The wrappers
# that are left out only cost time to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inner_dispatcher(function: Callable[..., Any], *, forceinline: bool) -> Any:
    """For a kernel that only other kernels call."""
    dispatcher = numba.njit(
        no_cpython_wrapper=True, forceinline=forceinline, pipeline_class=_InnerPipeline, **_OPTIONS
    )(function)
    template_for = dispatcher.get_call_template

    # Left alone, numba compiles a function again for each constant and each width of integer.
    def widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return template_for(tuple(map(_widest, arguments)), keywords)

    dispatcher.get_call_template = widened
    return dispatcher


def _widest(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    if isinstance(plain, numba.types.Tuple | numba.types.UniTuple):
        return numba.types.BaseTuple.from_types([_widest(member) for member in plain])
    return numba.int64 if isinstance(plain, numba.types.Integer) else plain


def entry_dispatcher(function: Callable[..., Any], folder: Path) -> Any:
    """For a kernel that Python calls. Its machine code is kept in the folder."""
    dispatcher = numba.njit(pipeline_class=_EntryPipeline, **_OPTIONS)(function)
    # numba has one setting for its cache's place, which is the user's.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_folder
    # numba would also go by the source's path and date, and compile again for every install.
    index = _index_of(function, folder)
    index.parent.mkdir(parents=True, exist_ok=True)
    dispatcher._cache._cache_file = IndexDataCacheFile(str(index.parent), index.stem, None)
    type_of = dispatcher.typeof_pyval
    dispatcher.typeof_pyval = lambda argument: _held(by_address(type_of(argument)))
    compile_or_load = dispatcher.compile

    # Services that start together would each compile. They wait for the first one instead.
    def in_turn(signature: Any) -> Any:
        if index.exists():
            return compile_or_load(signature)
        with _alone(folder / f"{index.stem}.lock"), _no_collecting():
            return compile_or_load(signature)

    dispatcher.compile = in_turn
    return dispatcher


@cache
def _held(kind: Any) -> Any:
    """numba remembers an argument's type by a number, which dies with the type."""
    return kind


def is_cached(function: Callable[..., Any], folder: Path) -> bool:
    """numba can tell only by compiling, and users should be warned before that."""
    return _index_of(function, folder).exists()


def _index_of(function: Callable[..., Any], folder: Path) -> Path:
    return folder / "code" / f"{function.__module__}.{function.__qualname__}.nbi"


@contextmanager
def _alone(lock: Path) -> Iterator[None]:
    with lock.open("a") as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # a file system without locks only costs time
                fcntl.flock(file, fcntl.LOCK_EX)
        yield


@contextmanager
def _no_collecting() -> Iterator[None]:
    """A compile makes millions of objects that live to its end, and each sweep visits them all."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def on_compiling(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """While this lasts, `announce` is called whenever a compile begins."""

    class CompileListener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            announce()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", CompileListener())  # type: ignore[no-any-return]


def _plain_index(_builder: Any, index: Any, _size: Any) -> Any:
    """No kernel counts from an array's end, and testing for it slows every inner loop."""
    return index


_call_type = numba.types.Function.get_call_type
_call_types: dict[Any, Any] = {}


def _known_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """numba tries every overload of an operator afresh at each use, for a tenth of its time."""
    key = function, tuple(arguments), tuple(dict(keywords).items())
    if key not in _call_types:
        found = _call_type(function, context, arguments, keywords)
        _call_types[key] = found, function._impl_keys[found.args]
    found, function._impl_keys[found.args] = _call_types[key]
    return found


# Left alone, numba optimises and emits machine code for every function together with all that it
# calls, so a kernel five calls deep is compiled five times. With these classes only the entries
# are, which gives the same results in half the time.


class _Unloaded:
    """Stands in for the code generator towards a library that is never loaded on its own."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: object) -> None:
        pass


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _Unloaded:
        return _Unloaded(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        # The optimiser may then drop what it has inlined, and pass only the arrays that are used.
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        super()._optimize_final_module()


class _Pipeline(Compiler):  # type: ignore[misc]
    library_class: type[JITCodeLibrary]

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        # numba's lock on compiling keeps other threads from seeing these two replacements.
        usual = slicing.fix_index, numba.types.Function.get_call_type
        slicing.fix_index, numba.types.Function.get_call_type = _plain_index, _known_call_type
        try:
            return super().compile_extra(function)
        finally:
            slicing.fix_index, numba.types.Function.get_call_type = usual


class _InnerPipeline(_Pipeline):
    library_class = _InnerLibrary


class _EntryPipeline(_Pipeline):
    library_class = _EntryLibrary
