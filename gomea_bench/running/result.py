"""Moved to `execution.result`."""

import sys

from gomea_bench.execution import result as moved
from gomea_bench.execution.result import *  # noqa: F403

sys.modules[__name__] = moved
