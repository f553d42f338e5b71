"""Moved to `api.options`."""

import sys

from gomea_bench.api import options as moved
from gomea_bench.api.options import *  # noqa: F403

sys.modules[__name__] = moved
