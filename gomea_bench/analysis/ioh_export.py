"""Runs in the IOHprofiler format, which IOHanalyzer and `iohinspector` read."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from gomea_bench.analysis.study import Study

_RUNS_AT_ONCE = 5000


def export_ioh(study: Study, folder: Path) -> None:
    """A folder for each algorithm. Problems are numbered from 1, in alphabetical order."""
    runs = study.runs.dropna(subset="fitness")
    numbers = {name: i for i, name in enumerate(sorted(runs.problem.unique()), 1)}
    counts = runs.groupby("algorithm").size()
    places = {name: folder / f"{i}-{_safe(name)}" for i, name in enumerate(counts.index, 1)}
    for _, together in counts.groupby(counts.cumsum() // _RUNS_AT_ONCE):
        traced = study.with_traces(runs[runs.algorithm.isin(together.index)], solutions=True)
        for (algorithm, problem), own in traced.groupby(["algorithm", "problem"]):
            _write_problem(own, numbers[problem], places[algorithm])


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
        "suite": "gomea_bench",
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
    best = {"evals": max(points), "y": run.fitness, "x": list(map(int, run.solution))}
    points[int(run.evaluations)] = run.fitness
    file.write("evaluations raw_y\n" + "".join(f"{count} {fitness!r}\n" for count, fitness in points.items()))
    return {"instance": instance, "evals": int(run.evaluations), "best": best}
