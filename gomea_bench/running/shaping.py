"""Moved to `api.shaping`."""

import sys

from gomea_bench.api import shaping as moved
from gomea_bench.api.shaping import *  # noqa: F403

sys.modules[__name__] = moved
