"""Everyday objectives that wrap around on the uint8 array."""

import numba
import numpy as np


def pick_three(x):  # size 10; right: 3
    return x.sum() - 10 * max(0, x.sum() - 3)


def values(x):  # size 3; right: 450 at 111
    return sum(v * b for v, b in zip([100, 150, 200], x, strict=False))


def ones(x):  # size 300; right: 300. No warning at all
    return x @ x


@numba.njit
def fewest(x):  # size 10; right: 0. No warning at all
    return -x.sum()


def columns(x):  # size 3; as a mask: 36 at 111. No warning at all
    return np.array([[5, 1, 30]])[:, x].sum()
