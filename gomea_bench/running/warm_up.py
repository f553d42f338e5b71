"""Moved to `execution.warm_up`."""

import sys

from gomea_bench.execution import warm_up as moved
from gomea_bench.execution.warm_up import *  # noqa: F403

sys.modules[__name__] = moved
