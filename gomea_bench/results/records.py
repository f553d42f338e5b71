"""What each sweep into a folder meant: its cells, and the runs that make them up."""

import numpy as np
import pandas as pd
import pyarrow as pa

from gomea_bench.results import schema
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import read_table, record_files
from gomea_bench.results.schema import LIMITS

MISSING, NO_POPULATION = "missing", "no_population"  # the statuses of rows that stand in for runs
# A run can serve several cells, so these are the cell's to say.
_OF_THE_CELL = ["problem", "algorithm", "instance_set", "variant", "file_format", *LIMITS]


def load_records(folder: Location) -> pd.DataFrame:
    """A row for each cell of each sweep; `sweep` is its number, from 1."""
    tables = {number: read_table(path, schema.RECORD) for number, path in record_files(folder).items()}
    cells = pa.concat_tables([schema.RECORD.empty_table(), *tables.values()]).to_pandas()
    return cells.assign(sweep=np.repeat(list(tables), [len(table) for table in tables.values()]).astype(int))


def members(cells: pd.DataFrame, stored: pd.DataFrame, bisections: pd.DataFrame) -> pd.DataFrame:
    """A row for each run of each cell, under the cell's labels and limits.

    A run that is not stored has a stand-in, as have a bisection that is unfinished and one that found no size.
    """
    is_fixed = cells.bisection_id.isna()
    finished = cells.bisection_id.isin(bisections.bisection_id)
    chosen = bisections.loc[bisections.chosen, ["bisection_id", "run_ids", "population"]]
    searched = cells[~is_fixed].drop(columns=["run_ids", "population"]).merge(chosen)
    wanted = pd.concat(
        [cells[is_fixed].explode(["run_ids", "trial_ids"]), searched.assign(trial_ids=None).explode("run_ids")],
        ignore_index=True,
    )
    wanted = wanted.rename(columns={"run_ids": "run_id", "trial_ids": "trial_id"})
    wanted = wanted.astype({"run_id": stored.run_id.dtype, "trial_id": stored.trial_id.dtype})
    here = wanted.run_id.isin(stored.run_id)
    own = [*_OF_THE_CELL, *(name for name in wanted if name not in stored)]
    found = wanted.loc[here, ["run_id", *own]].merge(stored.drop(columns=_OF_THE_CELL), on="run_id")

    whole = cells.drop(columns=["run_ids", "trial_ids"]).assign(run_id=cells.bisection_id, trial_id=cells.bisection_id)
    absent = wanted[~here].assign(trial_id=wanted.trial_id[~here].fillna(wanted.run_id[~here]))
    missing = pd.concat([absent, whole[~is_fixed & ~finished]]).assign(status=MISSING)
    hopeless = whole[finished & ~cells.bisection_id.isin(chosen.bisection_id)]
    largest = bisections.groupby("bisection_id").population.max()
    settings = stored[stored.phase != "run"].sort_values("finished").drop_duplicates(["variant", "size"], keep="last")
    names = [*(name for name in schema.SETTINGS if name in stored and name != "population"), "target", "published_as"]
    hopeless = hopeless.merge(settings[["variant", "size", *names]], how="left").assign(
        population=lambda rows: rows.bisection_id.map(largest), status=NO_POPULATION
    )
    # An empty seed would turn the column into floats, which cannot hold the others.
    stand_ins = [rows.assign(solved=False, beat_best_known=False, repeat=-1, seed=0) for rows in (missing, hopeless)]
    return pd.concat([found, *(rows for rows in stand_ins if len(rows))], ignore_index=True)
