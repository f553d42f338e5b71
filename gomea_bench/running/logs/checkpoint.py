"""Moved to `checkpoints.table`."""

import sys

from gomea_bench.checkpoints import table as moved
from gomea_bench.checkpoints.table import *  # noqa: F403

sys.modules[__name__] = moved
