"""Run the paper's two comparisons with the sweep command, and summarise them. Can be stopped and resumed.

The shipped jobs run as they are, at their largest sizes, except that a problem with public instances
of that size gets those. Further flags go to each sweep.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

import gomea_bench as gb
from benchmarks import public
from gomea_bench.analysis import load_study, tables
from gomea_bench.analysis.report import formats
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
        "--problem bimodal-trap --algorithm dsmga2-ims",
        "--problem bimodal-trap --algorithm *p3 --repeats 6",
        "--problem maxsat --algorithm *p3,dsmga2-ims --max-evaluations 2e7",
        "--problem maxcut-dense --algorithm dsmga2-ims --max-seconds 60",
        "--problem maxcut-sparse --algorithm dsmga2-ims --repeats 10 --max-seconds 60",
        "--problem hiff,nk-s1 --algorithm dsmga2-ims --repeats 6 --max-seconds 120",
    ),
    "single-population": (
        "--algorithm *gomea*",
        "--algorithm dsmga2 --problem *trap*,spin-glass,maxsat",
    ),
}


def job_text(folder: str, instances: Path) -> str:
    def from_files(entry: re.Match[str]) -> str:
        pattern = PUBLIC.get((entry[1], int(entry[2])))
        return f'name = "{entry[1]}", files = {json.dumps(str(instances / pattern))}' if pattern else entry[0]

    text = find_job(folder).read_text(encoding="utf-8")
    return "largest_only = true\n" + re.sub(r'name = "([\w-]+)", sizes = \[.*?(\d+)\]', from_files, text)


def summarise(out: Path) -> None:
    both = [load_study(out / folder).runs for folder in SWEEPS]
    columns = [*tables.CELL, "population", "solved", "runs", "median_evaluations", "median_ci_low", "median_ci_high"]
    medians = pd.concat(map(tables.summary, both))[[*columns, "published_median"]]
    formats.write_csv(medians, out / "medians.csv")
    # The single populations have one bisection a cell, as in the paper, and so only its conditional test.
    parameterless, single_population = both
    tests = [tables.pairwise_tests(parameterless).drop(columns="test"), tables.conditional_tests(single_population)]
    formats.write_csv(pd.concat(tests), out / "tests.csv")
    hours = sum(gb.load_results(out / folder, ["seconds"]).seconds.sum() for folder in SWEEPS) / 3600
    print(f"{hours:.2f} hours in all stored runs; the tables are in {out}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=public.instance_folder, help=public.HELP)
    parser.add_argument("out", type=Path, help="gets the result folders and the tables")
    options, flags = parser.parse_known_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for folder, sweeps in SWEEPS.items():
        job = options.out / f"{folder}.toml"
        job.write_text(job_text(folder, options.instances), encoding="utf-8")
        for cuts in sweeps:
            print(f"sweep {job.name} {cuts}", flush=True)
            arguments = [str(job), "--out", str(options.out / folder), "--no-report", *cuts.split(), *flags]
            if status := subprocess.call([sys.executable, "-m", "gomea_bench.sweep", *arguments]):
                return status
    summarise(options.out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
