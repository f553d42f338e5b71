"""From result folders and logs to the runs that may be analysed together.

After `load_study`, all runs with one problem, size and algorithm label are repeats of one experiment.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gomea_bench.analysis import beside, cautions, imported, indicators, outcomes
from gomea_bench.analysis.labels import kept_apart
from gomea_bench.analysis.swept import CELL as CELL
from gomea_bench.analysis.swept import UNUSED, swept, unlimited
from gomea_bench.errors import InputError
from gomea_bench.results import schema
from gomea_bench.results.archives import find_archive
from gomea_bench.results.ioh_logs.files import holds_logs
from gomea_bench.results.ioh_logs.runs import OF_A_STUDY, read_logs
from gomea_bench.results.reading import Folder, load_results, read_runs


@dataclass(frozen=True)
class Study:
    runs: pd.DataFrame  # `missing` is how many runs the cell still lacks; `archive` is where one is from
    bisections: pd.DataFrame
    notes: list[str]  # what was left out or kept apart, and what a reader must know
    folders: list[Path]
    unfinished: pd.DataFrame = field(default_factory=pd.DataFrame)  # the cells that lack runs, perhaps all
    archives: list[Path] = field(default_factory=list)
    scales: indicators.Scales = field(default_factory=dict)  # of the instances with several objectives
    logs: list[Path] = field(default_factory=list)  # those of the folders and archives that are IOHprofiler's
    logged: pd.DataFrame = field(default_factory=pd.DataFrame)  # their runs, with the bulky columns

    def with_columns(self, runs: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Some runs with some of their stored columns that are too bulky to load for all."""
        ids, key = pa.array(runs.run_id, pa.string()), ["run_id", "finished"]
        folders = [folder for folder in (*self.folders, *self.archives) if folder not in self.logs]
        tables = [read_runs(folder, [*key, *columns], ids).to_pandas() for folder in folders]
        tables += [self.logged[[*key, *columns]]] if self.logs else []
        return runs.merge(pd.concat(tables).drop_duplicates(key), "left", key)

    def over_time(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Hypervolume and IGD+ over time, of those runs that have several objectives."""
        return indicators.over_time(runs, self.with_columns, self.scales)

    def with_traces(self, runs: pd.DataFrame, solutions: bool = False, keep_failed: bool = True) -> pd.DataFrame:
        """Some runs with their traces, which are too bulky to load for all. Leaving out those without one flatters."""
        traced = self.with_columns(runs, ["trace_evaluations", "trace_fitness", *["solution"] * solutions])
        traced = traced if keep_failed else traced.dropna(subset="trace_fitness").reset_index(drop=True)
        return outcomes.judged(beside.within_budget(traced) if self.archives else traced)


def load_study(*folders: Folder, sweeps: Sequence[int] = (), archives: Folder | Sequence[Folder] = ()) -> Study:
    """Each folder's cells as its latest sweep of them meant them, or those of some `sweeps` by number.

    The runs of `archives` join the cells that they match. A folder or an archive may be IOHprofiler's logs.
    """
    others = list(dict.fromkeys(map(find_archive, [archives] if isinstance(archives, str | os.PathLike) else archives)))
    paths, notes = list(dict.fromkeys(Path(folder).expanduser().resolve() for folder in folders)), list[str]()
    logs = list(filter(holds_logs, [*paths, *others]))
    stored = [path for path in paths if path not in logs]
    runs, bisections, unfinished = swept(stored, sweeps, notes) if stored or not paths else _nothing_swept(sweeps)
    archived = {path: unlimited(read_logs([path]) if path in logs else load_results(path)) for path in others}
    logged = []
    if stored != paths:
        logged = [unlimited(read_logs([path for path in paths if path in logs]))]
        aimed = [each[~each.is_foreign] if path in logs else each for path, each in archived.items()]
        runs, logged[0] = _with_logs(runs, logged[0], aimed, len(paths) > 1, notes)
        if runs.empty:
            raise InputError(f"there are no runs in the logs in {', '.join(map(str, paths))}")
    notes += dict.fromkeys(cautions.warnings(runs) + cautions.undeclared_noise(runs, stored))
    for path, theirs in archived.items():
        if path in logs:
            logged.append(theirs := unlimited(imported.as_archive(theirs, runs, notes)))
        if len(joining := beside.matching(runs, theirs, path.name, notes)):
            runs = pd.concat([runs, joining[joining.columns.intersection(runs.columns)]], ignore_index=True)
    study = Study(runs, bisections, notes, paths, unfinished, others, {}, logs, pd.concat(logged or [pd.DataFrame()]))
    runs, scales = indicators.scored(runs.drop(columns="mismatch", errors="ignore"), study.with_columns)
    return replace(study, runs=runs, scales=scales)


def _with_logs(
    runs: pd.DataFrame, logs: pd.DataFrame, archives: list[pd.DataFrame], may_clash: bool, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The study's runs, and those of the logs whole. What we exported counts as our own."""
    names = [name for name in (*schema.RUNS.names, *OF_A_STUDY, "mismatch") if name not in UNUSED]
    if len(exported := logs[~logs.is_foreign]):
        runs = pd.concat([runs, exported[names]] if len(runs) else [exported[names]], ignore_index=True)
        runs = kept_apart(runs, notes).drop_duplicates([*CELL, "trial_id"]) if may_clash else runs
    if len(foreign := logs[logs.is_foreign]):
        foreign = imported.joining(foreign, runs, archives, notes)
        runs = pd.concat([runs, foreign[names]] if len(runs) else [foreign[names]], ignore_index=True)
        notes.append(f"{len(foreign):,} runs come from IOHprofiler's logs, which have no wall times.")
    runs = outcomes.judged(runs.sort_values([*CELL, "repeat", "run_id"], ignore_index=True))
    return runs, pd.concat([exported, foreign])


def _nothing_swept(sweeps: Sequence[int]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    if sweeps:
        raise InputError("IOHprofiler's logs have no numbered sweeps; leave out --sweep")
    return schema.RUNS.empty_table().to_pandas(), schema.BISECTIONS.empty_table().to_pandas(), pd.DataFrame()
