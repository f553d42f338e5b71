"""The tables that the page carries for its plots, compressed, and cut down where they would make it too large."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures.cells import at_largest_size

MOST_ROWS = 250_000  # of one table
_COMPRESSION_LEVEL = 4  # higher levels take several times as long, and gain little


class PageData:
    """Tables by name, each in the form that `scripts/data.js` unpacks.

    Attributes:
        algorithms: All of the study's, those that matter most first.
        tables: For each its `columns`, their `numbers` as 64-bit floats, the `labels` that the numbers of a text
            column stand for, and a sentence on what is `left_out`.
    """

    def __init__(self, algorithms: Sequence[str] = ()) -> None:
        self.algorithms = list(algorithms)
        self.tables: dict[str, dict[str, Any]] = {}

    def add(self, name: str, table: pd.DataFrame, left_out: str = "") -> None:
        """Add a table, with a sentence on what it lacks, if anything."""
        table, cuts = self._within_limit(table)
        numbers = np.empty((len(table.columns), len(table)), "<f8")
        labels = {}
        for place, column in enumerate(table):
            if pd.api.types.is_numeric_dtype(table[column]):
                numbers[place] = table[column].to_numpy(float, na_value=np.nan)
            else:
                numbers[place], distinct = pd.factorize(table[column])
                labels[column] = list(map(str, distinct.tolist()))
        self.tables[name] = {
            "columns": list(table),
            "numbers": _packed(numbers.tobytes()),
            "labels": _packed(json.dumps(labels).encode()),
            "left_out": " ".join([left_out, *cuts]).strip(),
        }

    def _within_limit(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The table without smaller sizes, and then without the last algorithms, as far as is needed."""
        cuts = []
        if len(table) > MOST_ROWS and "size" in table and len(largest := at_largest_size(table)) < len(table):
            table = largest
            cuts.append("To keep the page small, this has only each problem's largest size.")
        if len(table) > MOST_ROWS and "algorithm" in table:
            rows_so_far = table.algorithm.value_counts().reindex(self.algorithms).dropna().cumsum()
            kept = rows_so_far.index[: max(1, (rows_so_far <= MOST_ROWS).sum())]
            table = table[table.algorithm.isin(kept)]
            cuts.append(
                f"To keep the page small, this has only the first {len(kept)} of {len(rows_so_far)} algorithms."
            )
        return table, cuts


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, _COMPRESSION_LEVEL, mtime=0)).decode()
