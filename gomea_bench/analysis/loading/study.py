"""From result folders and logs to the runs that may be analysed together.

After `load_study`, all runs with one problem, size and algorithm label are repeats of one experiment.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gomea_bench.analysis.loading import archive_matching, log_matching
from gomea_bench.analysis.loading.labels import kept_apart, with_infinite_limits
from gomea_bench.analysis.loading.notes import notes_on, undeclared_noise
from gomea_bench.analysis.loading.run_selection import UNUSED, Selection, select_runs
from gomea_bench.analysis.measures import indicators, outcomes
from gomea_bench.analysis.measures.cells import CELL
from gomea_bench.errors import InputError
from gomea_bench.results import schema
from gomea_bench.results.archives import find_archive
from gomea_bench.results.folders import Folder, Location, is_one_folder, locate
from gomea_bench.results.ioh_logs.runs import OF_A_STUDY, read_logs
from gomea_bench.results.reading import load_results, logs_among, read_runs


@dataclass(frozen=True)
class Study:
    """The runs to analyse together, and the way back to their bulky columns.

    Attributes:
        runs: A row a run. `missing` is how many runs its cell still lacks, and `archive` where it is from.
        bisections: A row for each population size that the runs' bisections tried.
        notes: What was left out or kept apart, and what else a reader must know.
        folders: The folders that were given.
        unfinished: The cells that lack runs, perhaps all of them.
        archives: The archives that were given.
        scales: The scale of each instance with several objectives.
        logs: Those of the folders and archives that are IOHprofiler's logs.
        logged: The runs of those logs, with the bulky columns.
    """

    runs: pd.DataFrame
    bisections: pd.DataFrame
    notes: list[str]
    folders: list[Location]
    unfinished: pd.DataFrame = field(default_factory=pd.DataFrame)
    archives: list[Path] = field(default_factory=list)
    scales: indicators.Scales = field(default_factory=dict)
    logs: list[Path] = field(default_factory=list)
    logged: pd.DataFrame = field(default_factory=pd.DataFrame)

    def with_columns(self, runs: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Some runs with some of their stored columns that are too bulky to load for all."""
        key = ["run_id", "finished"]
        ids = pa.array(runs.run_id, pa.string())
        folders = [folder for folder in (*self.folders, *self.archives) if folder not in self.logs]
        tables = [read_runs(folder, [*key, *columns], ids).to_pandas() for folder in folders]
        if self.logs:
            tables.append(self.logged[[*key, *columns]])
        return runs.merge(pd.concat(tables).drop_duplicates(key), how="left", on=key)

    def over_time(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Hypervolume and IGD+ over time, of those runs that have several objectives."""
        return indicators.over_time(runs, self.with_columns, self.scales)

    def with_traces(self, runs: pd.DataFrame, solutions: bool = False, keep_failed: bool = True) -> pd.DataFrame:
        """Some runs with their traces, which are too bulky to load for all.

        Args:
            runs: Rows of `runs`.
            solutions: Whether to load each run's best solution too.
            keep_failed: Whether to keep the runs that have no trace. Leaving them out flatters their algorithm.
        """
        columns = ["trace_evaluations", "trace_fitness"]
        if solutions:
            columns.append("solution")
        traced = self.with_columns(runs, columns)
        if not keep_failed:
            traced = traced.dropna(subset="trace_fitness").reset_index(drop=True)
        if self.archives:
            traced = archive_matching.within_budget(traced)
        return outcomes.judged(traced)


def load_study(*folders: Folder, sweeps: Sequence[int] = (), archives: Folder | Sequence[Folder] = ()) -> Study:
    """Load the runs of some folders for analysis.

    Args:
        *folders: Result folders as paths or URLs, or local folders or zips of IOHprofiler's logs.
        sweeps: The numbers of the sweeps to use. By default each cell is as its latest sweep meant it.
        archives: Names of shipped archives, or paths of logs. Their runs join the cells that they match.

    Raises:
        InputError: If a folder holds no runs, or lacks one of the sweeps.
    """
    archive_names: Any = [archives] if is_one_folder(archives) else archives
    archive_paths = list(dict.fromkeys(map(find_archive, archive_names)))
    paths = list(dict.fromkeys(locate(folder).resolve() for folder in folders))
    logs = logs_among([*paths, *archive_paths])
    result_folders = [path for path in paths if path not in logs]
    notes: list[str] = []
    if result_folders or not paths:
        runs, bisections, unfinished = select_runs(result_folders, sweeps, notes)
    else:
        runs, bisections, unfinished = _no_selection(sweeps)
    archived = {
        path: with_infinite_limits(read_logs([path]) if path in logs else load_results(path)) for path in archive_paths
    }

    logged = []
    if result_folders != paths:
        own_logs = with_infinite_limits(read_logs([path for path in logs if path in paths]))
        with_targets = [each[~each.is_foreign] if path in logs else each for path, each in archived.items()]
        runs, own_logs = _with_logs(runs, own_logs, with_targets, may_clash=len(paths) > 1, notes=notes)
        logged.append(own_logs)
        if runs.empty:
            raise InputError(f"there are no runs in the logs in {', '.join(map(str, paths))}")
    notes += dict.fromkeys(notes_on(runs) + undeclared_noise(runs, result_folders))

    for path, theirs in archived.items():
        if path in logs:
            theirs = with_infinite_limits(log_matching.as_archive(theirs, runs, notes))
            logged.append(theirs)
        joining = archive_matching.matching(runs, theirs, path.name, notes)
        if len(joining):
            runs = pd.concat([runs, joining[joining.columns.intersection(runs.columns)]], ignore_index=True)

    study = Study(
        runs=runs,
        bisections=bisections,
        notes=notes,
        folders=paths,
        unfinished=unfinished,
        archives=archive_paths,
        logs=logs,
        logged=pd.concat(logged or [pd.DataFrame()]),
    )
    runs, scales = indicators.scored(runs.drop(columns="mismatch", errors="ignore"), study.with_columns)
    return replace(study, runs=runs, scales=scales)


def _with_logs(
    runs: pd.DataFrame, logs: pd.DataFrame, archives: list[pd.DataFrame], may_clash: bool, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The study's runs with those of the logs, and the latter with all their columns. Our exports count as our own."""
    names = [name for name in (*schema.RUNS.names, *OF_A_STUDY, "mismatch") if name not in UNUSED]
    exported = logs[~logs.is_foreign]
    if len(exported):
        runs = _appended(runs, exported[names])
        if may_clash:
            runs = runs.drop_duplicates([*CELL, "run_id", *schema.LIMITS])
            runs = kept_apart(runs, notes).drop_duplicates([*CELL, "trial_id"])
    foreign = logs[logs.is_foreign]
    if len(foreign):
        foreign = log_matching.joining(foreign, runs, archives, notes)
        runs = _appended(runs, foreign[names])
        notes.append(f"{len(foreign):,} runs come from IOHprofiler's logs, which have no wall times.")
    runs = outcomes.judged(runs.sort_values([*CELL, "repeat", "run_id"], ignore_index=True))
    return runs, pd.concat([exported, foreign])


def _appended(runs: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """An empty table is left out, because its column types would change those of the result."""
    return pd.concat([runs, more] if len(runs) else [more], ignore_index=True)


def _no_selection(sweeps: Sequence[int]) -> Selection:
    if sweeps:
        raise InputError("IOHprofiler's logs have no numbered sweeps; leave out --sweep")
    return Selection(
        runs=schema.RUNS.empty_table().to_pandas(),
        bisections=schema.BISECTIONS.empty_table().to_pandas(),
        unfinished=pd.DataFrame(),
    )
