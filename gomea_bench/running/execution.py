"""Moved to `execution.execution`."""

import sys

from gomea_bench.execution import execution as moved
from gomea_bench.execution.execution import *  # noqa: F403

sys.modules[__name__] = moved
