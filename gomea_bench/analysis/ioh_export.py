"""Runs in the IOHprofiler format, which IOHanalyzer and `iohinspector` read."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import is_real
from gomea_bench.results import schema
from gomea_bench.results.folders import Folder, local_folder
from gomea_bench.results.ioh_logs.layouts import OUR_KEY
from gomea_bench.results.ioh_logs.runs import OF_A_STUDY

_RUNS_AT_ONCE = 5000
_SUITE = "gomea_bench"
_IN_THE_FORMAT = ("size", "minimize", "evaluations", "fitness", "finished", *schema.BULKY)
_KEPT = [*(name for name in schema.RUNS.names if name not in _IN_THE_FORMAT), *OF_A_STUDY, "floor"]


def export_ioh(study: Study, folder: Folder) -> None:
    """Write a study's runs, with a folder for each algorithm. The format has no fronts, so those are left out.

    Args:
        study: From `load_study`.
        folder: Where to write. An earlier export there is replaced. Problems are numbered from 1, alphabetically.
    """
    folder = local_folder(folder)
    _remove_earlier_export(folder)
    runs = study.runs[is_real(study.runs) & ~outcomes.has_front(study.runs)]
    numbers = {name: i for i, name in enumerate(sorted(runs.problem.unique()), 1)}
    counts = runs.groupby("algorithm").size()
    places = {name: folder / f"{i}-{_as_file_name(name)}" for i, name in enumerate(counts.index, 1)}
    groups = [runs[runs.algorithm.isin(each.index)] for _, each in counts.groupby(counts.cumsum() // _RUNS_AT_ONCE)]
    floors = _floors(study, groups)
    for some in groups:
        traced = study.with_traces(some, solutions=True)
        traced = traced.assign(floor=traced.problem.map(floors), is_noisy=outcomes.is_noisy(traced))
        for (algorithm, problem), own in traced.sort_values("repeat", kind="stable").groupby(["algorithm", "problem"]):
            _write_problem(own, numbers[problem], places[algorithm])


def _floors(study: Study, groups: list[pd.DataFrame]) -> pd.Series:
    """The format has no infinity, so a run without a solution gets a value worse than any seen on its problem."""
    seen = [study.runs[["problem"]].assign(value=study.runs[name]) for name in ("fitness", "target")]
    for traced in map(study.with_traces, groups):
        firsts = [next(iter(t[np.isfinite(t)]), np.nan) if np.ndim(t) else np.nan for t in traced.trace_fitness]
        seen.append(traced[["problem"]].assign(value=firsts))
    values = pd.concat(seen, ignore_index=True).astype({"value": float}).replace([np.inf, -np.inf], np.nan)
    low = values.groupby("problem").value.min().fillna(0)
    high = values.groupby("problem").value.max().fillna(0)
    gap = np.maximum(1, high - low)
    return (low - gap).mask(study.runs.groupby("problem").minimize.first(), high + gap)


def _remove_earlier_export(folder: Path) -> None:
    """Numbers are given anew, so nothing of ours may stay. Other files are the user's."""
    for path in list(folder.glob("*/IOHprofiler_f*.json")):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            if json.loads(path.read_bytes())["suite"] == _SUITE:
                data = path.with_name(path.stem.replace("IOHprofiler", "data", 1))
                for file in [*data.glob("IOHprofiler_f*.dat"), path]:
                    file.unlink()
                with contextlib.suppress(OSError):  # not empty
                    data.rmdir()
                    path.parent.rmdir()


def _as_file_name(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]+", "-", label)[:60].strip("-")


def _write_problem(runs: pd.DataFrame, number: int, folder: Path) -> None:
    runs = runs.sort_values("size", kind="stable")
    first = runs.iloc[0]
    scenarios = []
    stem = f"f{number}_{_as_file_name(first.problem)}"
    (folder / f"data_{stem}").mkdir(parents=True, exist_ok=True)
    for size, own in runs.groupby("size"):
        path = f"data_{stem}/IOHprofiler_f{number}_DIM{size}.dat"
        instances = pd.factorize(own.checksum)[0] + 1
        with (folder / path).open("w", encoding="utf-8") as file:
            listed = [_write_run(run, int(i), file) for run, i in zip(own.itertuples(), instances, strict=True)]
        scenarios.append({"dimension": int(size), "path": path, "runs": listed})
    description = {
        "version": "0.3.18",
        "suite": _SUITE,
        "function_id": number,
        "function_name": first.problem,
        "maximization": not first.minimize,
        "algorithm": {"name": first.algorithm, "info": f"gomea_bench engine {first.engine}"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
        OUR_KEY: list(map(_as_json, runs[runs.columns.intersection(_KEPT)].to_dict("records"))),
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(description), encoding="utf-8")


def _as_json(row: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity; a limit that is infinite is none."""
    given = {name: value for name, value in row.items() if pd.notna(value)}
    given = {name: value for name, value in given.items() if not (name in schema.LIMITS and value == np.inf)}
    return {name: str(value) if value in (np.inf, -np.inf) else value for name, value in given.items()}


def _write_run(run: Any, instance: int, file: Any) -> dict[str, Any]:
    """Write one run's improvements to the data file. Returns its entry in the description."""
    fitness = float(run.fitness if np.isfinite(run.fitness) else run.floor)
    points = {1: float(run.floor)}  # fitness by evaluations
    if run.is_noisy:  # its trace holds lucky draws; only the final solution has been measured fairly
        points[int(run.evaluations)] = fitness
    elif np.ndim(run.trace_fitness):
        finite = np.isfinite(run.trace_fitness)
        points |= zip(run.trace_evaluations[finite].clip(1).tolist(), run.trace_fitness[finite].tolist(), strict=True)
    solution = run.solution if isinstance(run.solution, str) and np.isfinite(run.fitness) else ""
    best = {
        "evals": max(points),
        "y": fitness,
        "x": list(map(int, solution.split() if len(solution) != run.size else solution)),
    }
    points[int(run.evaluations)] = fitness
    file.write("evaluations raw_y\n" + "".join(f"{count} {fitness!r}\n" for count, fitness in points.items()))
    return {"instance": instance, "evals": int(run.evaluations), "best": best}
