"""Reading the table of legs."""

import numpy as np

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import Array, Model


@inlined
def cell(legs: Array, index: int) -> float:
    # An unsigned index spares the test for a negative one.
    value: float = legs[np.uintp(index)]
    return value


@inlined
def leg(model: Model, table: int, source: int, target: int) -> float:
    return cell(model.legs, table + source * model.settings[0].stride + target)
