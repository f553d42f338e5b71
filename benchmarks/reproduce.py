"""Run the paper's two comparisons with the sweep command, and summarise them. Can be stopped and resumed.

The shipped jobs run as they are, except that cgomea-model joins the parameterless one, and that a problem
with 50 public instances at its largest size gets those. Further flags go to each sweep.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from matplotlib import rc_context

import gomea_bench as gb
from gomea_bench.analysis import figures, formats, load_study, style, tables
from gomea_bench.experiment.job import find_job

PUBLIC = {
    ("maxcut-sparse", 1600): "maxcut/Sparse/n0001600i*.txt",
    ("maxcut-dense", 100): "maxcut/Dense/n0000100i*.txt",
    ("maxcut-dense", 200): "maxcut/Dense/n0000200i*.txt",
    ("spin-glass", 784): "SPIN/784/784_*",
    ("maxsat", 200): "SAT/uf200/*.cnf",
}
# By result folder. A cell that would take over ten minutes may get fewer runs or a limit, or be left out.
SWEEPS = {
    "parameterless": (
        "--problem trap5*,spin-glass",
        "--problem hiff,maxcut*,nk-s1 --algorithm *p3",
        "--algorithm cgomea-model",
        "--problem bimodal-trap --algorithm dsmga2-ims",
        "--problem bimodal-trap --algorithm *p3 --repeats 6",
        "--problem maxsat --algorithm *p3,dsmga2-ims --max-evaluations 2e7",
        "--problem maxcut-dense --algorithm dsmga2-ims --max-seconds 60",
        "--problem maxcut-sparse --algorithm dsmga2-ims --repeats 10 --max-seconds 60",
        "--problem hiff,nk-s1 --algorithm dsmga2-ims --repeats 6 --max-seconds 120",
    ),
    "smaller-sizes": (
        "--repeats 10 --problem *trap*,nk-s1,spin-glass --max-size 640",
        "--repeats 10 --problem hiff,maxcut-sparse --max-size 1024",
        "--repeats 10 --problem maxcut-dense,maxsat --max-size 100",
    ),
    "single-population": (
        "--algorithm *gomea*",
        "--algorithm dsmga2 --problem *trap*,spin-glass,maxsat",
    ),
}


def job_text(folder: str, instances: Path) -> str:
    def public(entry: re.Match[str]) -> str:
        pattern = PUBLIC.get((entry[1], int(entry[2])))
        return f'name = "{entry[1]}", files = {json.dumps(str(instances / pattern))}' if pattern else entry[0]

    text = find_job("parameterless" if folder == "smaller-sizes" else folder).read_text(encoding="utf-8")
    text = text.replace('"cgomea-p3"]', '"cgomea-p3", "cgomea-model"]')
    if folder == "smaller-sizes":
        return text
    return "largest_only = true\n" + re.sub(r'name = "([\w-]+)", sizes = \[.*?(\d+)\]', public, text)


def summarise(out: Path) -> None:
    runs = load_study(out / "parameterless", out / "smaller-sizes").runs
    # A series changes its time limit between sizes; within a cell the analysis still refuses a mix.
    runs = runs.assign(algorithm=runs.algorithm.str.partition(" [")[0])
    both = [tables.at_largest_size(runs), load_study(out / "single-population").runs]
    columns = [*tables.CELL, "population", "solved", "runs", "median_evaluations", "median_ci_low", "median_ci_high"]
    medians = pd.concat(map(tables.summary, both))[[*columns, "published_median"]]
    formats.write_csv(medians, out / "medians.csv")
    formats.write_csv(pd.concat(map(tables.pairwise_tests, both)), out / "tests.csv")
    with rc_context(style.RC):
        for measure in ("evaluations", "seconds"):
            figures.scaling(runs, measure).savefig(out / f"scaling-{measure}.png", dpi=100)
    hours = sum(gb.load_results(out / folder, ["seconds"]).seconds.sum() for folder in SWEEPS) / 3600
    print(f"{hours:.2f} hours in all stored runs; tables and figures are in {out}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="the folder of public instances")
    parser.add_argument("out", type=Path, help="gets the result folders, tables and figures")
    options, flags = parser.parse_known_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for folder, sweeps in SWEEPS.items():
        job = options.out / f"{folder}.toml"
        job.write_text(job_text(folder, options.instances.resolve()), encoding="utf-8")
        for cuts in sweeps:
            print(f"sweep {job.name} {cuts}", flush=True)
            arguments = [str(job), "--out", str(options.out / folder), "--no-report", *cuts.split(), *flags]
            if status := subprocess.call([sys.executable, "-m", "gomea_bench.sweep", *arguments]):
                return status
    summarise(options.out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
