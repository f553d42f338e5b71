"""Ids and seeds, which follow from content alone."""

import json
from hashlib import sha256


def digest(*content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def seed_from(*content: object) -> int:
    """63 bits, so that it fits Parquet's signed integers."""
    return int(digest(*content), 16) >> 1
