"""Moved to `api.optimizer`."""

import sys

from gomea_bench.api import optimizer as moved
from gomea_bench.api.optimizer import *  # noqa: F403

sys.modules[__name__] = moved
