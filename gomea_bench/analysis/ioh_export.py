"""Runs in the IOHprofiler format, which IOHanalyzer and `iohinspector` read."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gomea_bench.analysis.study import Study

_RUNS_AT_ONCE = 5000
_SUITE = "gomea_bench"


def export_ioh(study: Study, folder: Path) -> None:
    """A folder for each algorithm. Problems are numbered from 1, in alphabetical order."""
    _remove_earlier_export(folder)
    runs = study.runs[study.runs.status != "no_population"]
    numbers = {name: i for i, name in enumerate(sorted(runs.problem.unique()), 1)}
    counts = runs.groupby("algorithm").size()
    places = {name: folder / f"{i}-{_safe(name)}" for i, name in enumerate(counts.index, 1)}
    for _, together in counts.groupby(counts.cumsum() // _RUNS_AT_ONCE):
        some = runs[runs.algorithm.isin(together.index)]
        traced = study.with_traces(some, solutions=True)
        traced = pd.concat([traced, _without_values(some[~some.run_id.isin(traced.run_id)], traced, runs)])
        for (algorithm, problem), own in traced.sort_values("repeat", kind="stable").groupby(["algorithm", "problem"]):
            _write_problem(own, numbers[problem], places[algorithm])


def _without_values(failed: pd.DataFrame, traced: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """The format has no failed runs, so each becomes one evaluation that is worse than any seen on its problem."""
    firsts = traced.assign(fitness=traced.trace_fitness.map(lambda trace: trace[0]))
    seen = pd.concat([firsts, runs, runs.assign(fitness=runs.target)], ignore_index=True)
    span = seen[np.isfinite(seen.fitness.astype(float))].groupby("problem").fitness
    low, high = (failed.problem.map(end).astype(float).fillna(0) for end in (span.min(), span.max()))
    worst = (low - 1).mask(failed.minimize, high + 1)
    return failed.assign(
        evaluations=1,
        fitness=worst,
        solution="",
        trace_evaluations=[np.ones(1, int)] * len(failed),
        trace_fitness=list(worst.to_numpy()[:, None]),
    )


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


def _safe(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]+", "-", label)[:60].strip("-")


def _write_problem(runs: pd.DataFrame, number: int, folder: Path) -> None:
    first, scenarios = runs.iloc[0], []
    stem = f"f{number}_{_safe(first.problem)}"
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
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(description), encoding="utf-8")


def _write_run(run: Any, instance: int, file: Any) -> dict[str, Any]:
    points = dict(zip(run.trace_evaluations.tolist(), run.trace_fitness.tolist(), strict=True))
    best = {
        "evals": max(points),
        "y": run.fitness,
        "x": list(map(int, run.solution.split() if len(run.solution) != run.size else run.solution)),
    }
    points[int(run.evaluations)] = run.fitness
    file.write("evaluations raw_y\n" + "".join(f"{count} {fitness!r}\n" for count, fitness in points.items()))
    return {"instance": instance, "evals": int(run.evaluations), "best": best}
