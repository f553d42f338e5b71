"""Moved to `api.optimize`."""

import sys

from gomea_bench.api import optimize as moved
from gomea_bench.api.optimize import *  # noqa: F403

sys.modules[__name__] = moved
