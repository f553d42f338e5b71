"""`gb.load_checkpoint`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gomea_bench.checkpoints.format import codes_in, variables_in
from gomea_bench.checkpoints.parsing import read_log
from gomea_bench.checkpoints.records import Kind, corrected
from gomea_bench.measuring.record import in_words
from gomea_bench.variables import value_names

if TYPE_CHECKING:
    import pandas as pd

NOTE_PREFIX = "note_"
BOOKKEEPING = ("solution", "violation", "error", "counted", "corrected_from")


def load_checkpoint(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Read a checkpoint as a table.

    Args:
        path: The checkpoint.

    Returns:
        A row for each value, with its `solution` as text, its `value` and its `violation`. Several objectives are
        `value1`, `value2` and so on, and named variables have a column each. These columns appear where they apply:
        `error`, the reason of a failure; `counted`, false for a value that nobody asked for; `corrected_from`, the
        value that was first told; and `note_NAME` for each extra column of a file that was told.

    Raises:
        InputError: The file is missing, damaged, or no checkpoint.
    """
    import pandas as pd

    contents = read_log(Path(path).expanduser())
    records = [each for each in corrected(contents.records) if each.kind in (Kind.ANSWER, Kind.GIVEN)]
    names = value_names((contents.identity or {}).get("objectives") or 1)
    values = np.empty((len(records), len(names)))
    for row, each in zip(values, records, strict=True):
        row[:] = each.evaluation.values
    table = pd.DataFrame({"solution": [each.solution for each in records], **dict(zip(names, values.T, strict=True))})
    table["violation"] = np.array([each.evaluation.violation for each in records], float)
    if any(each.evaluation.failure for each in records):
        table["error"] = [each.evaluation.failure for each in records]
    if any(each.kind == Kind.GIVEN for each in records):
        table["counted"] = [each.kind == Kind.ANSWER for each in records]
    corrections = {each.id for each in contents.records if each.kind == Kind.CORRECTION}
    if any(each.id in corrections for each in records):
        first = {each.number: in_words(each.evaluation.values) for each in contents.records}
        table["corrected_from"] = [first[each.number] if each.id in corrections else None for each in records]
    notes: list[dict[str, str]] = [json.loads(each.note) if each.note else {} for each in records]
    for name in dict.fromkeys(name for each in notes for name in each):
        table[NOTE_PREFIX + name] = [each.get(name) for each in notes]
    if variables := variables_in(contents.identity):
        labelled = [variables.labelled(codes_in(each.solution, len(variables.labels))) for each in records]
        table = table.rename(columns={name: f"{name}_" for name in variables.labels})
        for name, column in variables.columns(labelled).items():
            table[name] = column
    return table
