"""gomea-bench archive NAME"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gomea_bench.errors import InputError, unknown

# For some presets, the largest size of each problem in the job of the archive's name; by default all of them.
_PYRAMIDS = {"bimodal-trap": 162, "nk-s1": 640, "maxsat": 100}
_DSMGA2 = {"nk-s1": 320, "hiff": 512, "maxcut-sparse": 784, "maxcut-dense": 100, "spin-glass": 400, "maxsat": 100}
# No presets are the job's own.
RECIPES: dict[str, dict[tuple[str, ...], dict[str, int]]] = {
    "applied": {(): {}},
    "fronts": {(): {}},
    "pbo": {(): {}},
    "parameterless": {("auto",): {}, ("p3", "gomea-p3", "cgomea-p3"): _PYRAMIDS, ("dsmga2-ims",): _DSMGA2},
}


def jobs_of(name: str) -> Iterator[dict[str, Any]]:
    from gomea_bench.experiment.job import read_job, shipped_jobs

    if name not in RECIPES:
        raise InputError(unknown("archive", name, RECIPES))
    for presets, largest in RECIPES[name].items():
        job = read_job(shipped_jobs()[name]).model_dump(exclude_unset=True)
        for table in job["problems"]:
            table["sizes"] = [size for size in table["sizes"] if size <= largest.get(table["name"], size)]
        yield job | ({"algorithms": [{"preset": presets}]} if presets else {})


def archive(
    name: Annotated[str, Argument(help=" or ".join(RECIPES))],
    out: Annotated[
        str | None, Option(metavar="DIR", help="The result folder of its runs. [default: results/archive-NAME]")
    ] = None,
    to: Annotated[Path, Option(help="The archive becomes NAME in this folder.")] = Path("archives"),
    workers: Annotated[int | None, Option(min=1, help="Runs at a time. [default: one a CPU]")] = None,
) -> None:
    """Remake a shipped archive. Can be interrupted and resumed."""
    import pandas as pd

    from gomea_bench.results.archives import write_archive
    from gomea_bench.results.folders import local_folder
    from gomea_bench.run import run_job

    destination = local_folder(to) / name  # checked before the runs, not after them
    parts = [run_job(job, out or Path("results") / f"archive-{name}", workers=workers) for job in jobs_of(name)]
    path = write_archive(pd.concat(parts, ignore_index=True), destination)
    print(f"{sum(map(len, parts)):,} runs, {path.stat().st_size / 1e6:.1f} MB, in {path}")
