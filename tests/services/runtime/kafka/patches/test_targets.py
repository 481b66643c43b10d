"""Each patch still has something to attach to, and each patched library has a cap."""

import inspect
import tomllib
from importlib import metadata
from pathlib import Path

import aiokafka.consumer.fetcher
import kafka.consumer.fetcher
import pytest
from packaging.requirements import Requirement

from milkrun_runtime.kafka.batches import FetchedBatches
from milkrun_runtime.kafka.patches import faust_streaming, kafka_python

PROJECT = tomllib.loads((Path(__file__).parents[5] / "pyproject.toml").read_text())["project"]
OUR_OWN = {"held_position", "_starts_for", "_resume", "lag"}
OVERRIDES = [
    (kind, name)
    for module in (kafka_python, faust_streaming)
    for kind in vars(module).values()
    if inspect.isclass(kind) and kind.__module__ == module.__name__
    for name, member in vars(kind).items()
    if inspect.isfunction(member) and name not in {*OUR_OWN, "finish", "__init__"}
]


@pytest.mark.parametrize(("kind", "name"), OVERRIDES, ids=lambda x: getattr(x, "__name__", x))
def test_each_patch_overrides_a_method_that_the_library_has(kind, name):
    theirs, ours = getattr(kind.__base__, name), getattr(kind, name)
    assert inspect.iscoroutinefunction(ours) == inspect.iscoroutinefunction(theirs)
    parameters = inspect.signature(theirs).parameters.values()
    needed = [p for p in parameters if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD]
    inspect.signature(ours).bind(*needed)


@pytest.mark.parametrize("fetcher", [kafka.consumer.fetcher, aiokafka.consumer.fetcher])
def test_both_clients_read_batches_with_our_reader(fetcher):
    assert fetcher.MemoryRecords is FetchedBatches
    assert "= MemoryRecords(" in inspect.getsource(fetcher.Fetcher)


@pytest.mark.parametrize(
    "name", ["aiokafka", "faust-streaming", "kafka-python", "mode-streaming", "numba"]
)
def test_no_later_series_of_a_patched_library_can_be_installed(name):
    (wanted,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == name)
    major, minor, *_ = metadata.version(name).split(".")
    assert metadata.version(name) in wanted.specifier
    assert f"{major}.{int(minor) + 1}" not in wanted.specifier
