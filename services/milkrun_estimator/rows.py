"""The estimator's table: a row for each fleet and scope."""

from dataclasses import dataclass

from milkrun import v1, wire
from milkrun.fuzzy import Estimate, History
from milkrun_runtime.redis.mirror import Shown


@dataclass(frozen=True, slots=True)
class EstimatorRow:
    epoch: str
    history: History
    estimate: Estimate


def encode(row: EstimatorRow) -> bytes:
    return wire.encode(row, v1.EstimatorRow).SerializeToString()


def decode(value: bytes) -> EstimatorRow:
    return wire.decode(v1.EstimatorRow.FromString(value), EstimatorRow)


def show(row: EstimatorRow) -> Shown:
    return Shown(row.estimate.count, wire.encode(row.estimate, v1.Estimate).SerializeToString())
