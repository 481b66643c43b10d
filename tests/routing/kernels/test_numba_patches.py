"""Each reach into numba's internals still has its effect, shown on kernels of a few lines."""

import re
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest

import milkrun
from milkrun.routing.kernels import jit, numba_patches
from milkrun.routing.kernels.numba_patches import (
    entry_dispatcher,
    inner_dispatcher,
    is_cached,
    on_compiling,
)

Pair = namedtuple("Pair", "values other")
PAIR = Pair(np.arange(5.0)[1:], np.zeros(1))
SCRIPT = """
import sys
from pathlib import Path
from milkrun.routing.kernels.numba_patches import entry_dispatcher, on_compiling
def twice(value):
    return 2 * value
kernel = entry_dispatcher(twice, Path(sys.argv[1]))
print("ready", flush=True)
with on_compiling(lambda: print("compiling")):
    print(kernel(4), sum(kernel.stats.cache_hits.values()))
"""


def item(pair, index):
    return pair.values[index]


inner_item = inner_dispatcher(item, forceinline=False)


def three_items(pair, narrow):
    return inner_item(pair, 0) + inner_item(pair, 1) + inner_item(pair, narrow)


@pytest.fixture(scope="module")
def outer(tmp_path_factory):
    kernel = entry_dispatcher(three_items, tmp_path_factory.mktemp("kernels"))
    assert kernel(PAIR, np.int32(2)) == 6
    return kernel


def test_constants_and_narrow_integers_share_one_compile(outer):
    assert [signature[1] for signature in inner_item.signatures] == [numba.int64]


def test_an_inner_kernel_gets_no_machine_code_of_its_own(outer):
    (compiled,) = inner_item.overloads.values()
    assert isinstance(compiled.library, numba_patches._InnerLibrary)
    assert compiled.library._finalized and not compiled.library._compiled


def test_an_entry_keeps_no_copy_of_what_it_has_inlined(outer):
    (code,) = outer.inspect_llvm().values()
    assert re.search(r"^define .*three_items", code, re.MULTILINE)
    assert not re.search(r"^define .*\ditem", code, re.MULTILINE)


def test_a_tuple_of_arrays_is_passed_as_one_address(outer):
    (compiled,) = inner_item.overloads.values()
    function = compiled.library.get_function(compiled.fndesc.mangled_name)
    assert len(list(function.arguments)) == 4  # with numba's own two, for the result and errors
    assert outer(Pair(np.ones(3), np.zeros(2)), np.int32(2)) == 3


def test_no_references_are_counted_between_kernels(outer):
    (compiled,) = inner_item.overloads.values()
    assert not compiled.target_context.enable_nrt


def test_an_index_is_not_wrapped_in_a_kernel_but_is_in_other_code(tmp_path):
    # The view begins at the array's second item, so what lies before it is safe to read.
    assert entry_dispatcher(item, tmp_path)(PAIR, -1) == 0
    assert numba.njit(item)(PAIR, -1) == 4


def test_an_operator_is_typed_once_for_all_kernels(outer, tmp_path, monkeypatch):
    asked, usual = [], numba_patches._call_type
    monkeypatch.setattr(numba_patches, "_call_types", {})
    monkeypatch.setattr(numba_patches, "_call_type", lambda *a: asked.append(a) or usual(*a))
    entry_dispatcher(item, tmp_path / "one")(PAIR, 0)
    first = len(asked)
    assert entry_dispatcher(item, tmp_path / "other")(PAIR, 1) == 2
    assert len(asked) == first > 0
    assert numba.types.Function.get_call_type is usual


def test_a_compile_is_announced_and_kept_in_the_given_folder_alone(tmp_path):
    users_folder, announced = numba.config.CACHE_DIR, []
    kernel = entry_dispatcher(item, tmp_path)
    assert not is_cached(item, tmp_path)
    with on_compiling(lambda: announced.append(True)):
        kernel(PAIR, 0)
    assert announced and is_cached(item, tmp_path)
    assert users_folder == numba.config.CACHE_DIR


def installed(folder, cache):
    folder.mkdir()
    (folder / "script.py").write_text(SCRIPT)
    command = [sys.executable, str(folder / "script.py"), str(cache)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def test_two_installs_that_start_together_compile_once(tmp_path):
    cache = tmp_path / "cache"
    cache.mkdir()
    with numba_patches._alone(cache / "__main__.twice.lock"):
        started = [installed(tmp_path / name, cache) for name in ("one", "other")]
        assert [each.stdout.readline() for each in started] == ["ready\n"] * 2
    printed = sorted(each.communicate()[0].split() for each in started)
    assert printed == [["8", "1"], ["compiling", "8", "0"]]


def test_nothing_else_reaches_into_numba():
    reach = re.compile(r"^\s*(from|import) (numba\.|llvmlite)|numba\.(core|types|njit)", re.M)
    sources = Path(milkrun.__file__).parent.rglob("*.py")
    reaching = {path.name for path in sources if reach.search(path.read_text())}
    assert reaching == {"numba_patches.py", "tables_by_address.py"}


@pytest.mark.parametrize("edited", ["engine/rules/rides.py", "method/moves.py"])
def test_an_edit_to_any_kernel_or_rule_gets_a_new_cache(tmp_path, monkeypatch, edited):
    monkeypatch.setattr(jit, "_KERNELS", tmp_path / "engine")
    source = tmp_path / edited
    source.parent.mkdir(parents=True)
    folders = set()
    for text in ("LIMIT = 1", "LIMIT = 2", "LIMIT = 1"):
        source.write_text(text)
        folders.add(jit.cache_folder.__wrapped__(tmp_path / "method"))
    assert len(folders) == 2
