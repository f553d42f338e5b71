"""An objective that plays back recorded values, and then hands over to another."""

import numpy as np

from gomea_bench.engine.intrinsics import call, pointer
from gomea_bench.engine.jit import Pointer


def tape_full(data: Pointer, y: Pointer) -> float:
    """`data` holds the place on the tape, its length, its address, and the address of the other objective."""
    if data[0] == data[1]:
        return call(data[3], ())
    data[0] += 1
    return pointer(data[2], np.float64)[data[0] - 1]
