"""The single runs that the page lists for each cell, with the command that repeats each."""

import shlex

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures.cells import CELL, is_archived, is_real
from gomea_bench.analysis.measures.outcomes import is_failed
from gomea_bench.analysis.statistics.curves import with_solved_shares
from gomea_bench.analysis.statistics.samples import with_costs
from gomea_bench.results.reading import read_runs
from gomea_bench.results.schema import IMPORTED

_LONGEST_ERROR = 200  # characters
_NUMBERS = ["repeat", "population", "solved", "evaluations", "fitness", "share_by_cost", "share_by_time"]


def run_list(study: Study) -> pd.DataFrame:
    """A row for each run. Its command is `replay` followed by `run_id`; archived and imported runs have neither."""
    runs = with_solved_shares(with_costs(study.runs))
    runs = runs[is_real(runs)]
    replay = _replay_commands(study, runs)
    ending = runs.status.str.replace("_", " ").mask(runs.solved, "solved")
    failed = runs.loc[is_failed(runs), ["run_id", "finished"]]
    if len(failed):
        errors = study.with_columns(failed, ["error"]).error.fillna("for an unknown reason").astype(str)
        ending[failed.index] = ("failed: " + errors.str[:_LONGEST_ERROR]).to_numpy()
    return runs[[*CELL, "evaluation"]].assign(
        **runs[_NUMBERS].astype(float),
        seconds=runs.seconds.astype("float32"),  # the further digits are noise, and would not compress
        runs=runs.groupby(CELL).solved.transform("size"),
        has_target=~runs.aimless,
        ending=ending,
        replay=replay,
        run_id=runs.run_id[replay.notna()].map(shlex.quote),
    )


def _replay_commands(study: Study, runs: pd.DataFrame) -> pd.Series:
    """For each run, the command up to its id, with a folder that holds it."""
    commands = pd.Series(None, runs.index, dtype=object)
    is_own = ~is_archived(runs) & (runs.method != IMPORTED)
    for folder in reversed(study.folders):
        if folder in study.logs:
            continue
        is_here = is_own
        if len(study.folders) > 1:
            is_here = is_own & runs.run_id.isin(read_runs(folder, ["run_id", "finished"]).to_pandas().run_id)
        commands[is_here] = f"gomea-bench replay {shlex.quote(str(folder))}"
    return commands
