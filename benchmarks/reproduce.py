"""Run the paper's two comparisons at its largest sizes, with the sweep command. Can be stopped and resumed.

The shipped jobs run as they are, except that a problem with 50 public instances gets those.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

from gomea_bench.experiment.job import find_job

PUBLIC = {
    "maxcut-sparse": {1600: "maxcut/Sparse/n0001600i*.txt"},
    "maxcut-dense": {100: "maxcut/Dense/n0000100i*.txt", 200: "maxcut/Dense/n0000200i*.txt"},
    "spin-glass": {784: "SPIN/784/784_*"},
    "maxsat": {200: "SAT/uf200/*.cnf"},
}
# A cell that would take over ten minutes gets fewer runs, or a time limit.
SWEEPS = (
    ("parameterless", "--problem trap5*,hiff,spin-glass"),
    ("parameterless", "--problem maxcut* --algorithm *p3"),
    ("parameterless", "--problem maxcut* --algorithm dsmga2-ims --repeats 15 --max-seconds 60"),
    ("parameterless", "--problem bimodal-trap --algorithm dsmga2-ims"),
    ("parameterless", "--problem nk-s1 --repeats 15 --max-seconds 120"),
    ("parameterless", "--problem bimodal-trap --repeats 5"),
    ("parameterless", "--problem maxsat --max-seconds 10"),
    ("single-population", "--algorithm *gomea* --problem trap5*,hiff,maxcut*,spin-glass,maxsat"),
    ("single-population", "--algorithm dsmga2 --problem *trap*,spin-glass,maxsat"),
    ("single-population", "--algorithm *gomea* --problem nk-s1,bimodal-trap --repeats 10"),
)


def with_public_instances(job: str, instances: Path) -> str:
    def replaced(entry: re.Match[str]) -> str:
        pattern = PUBLIC.get(entry[1], {}).get(int(entry[2]))
        return f'name = "{entry[1]}", files = {json.dumps(str(instances / pattern))}' if pattern else entry[0]

    return re.sub(r'name = "([\w-]+)", sizes = \[.*?(\d+)\]', replaced, find_job(job).read_text(encoding="utf-8"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="the folder of public instances")
    parser.add_argument("out", type=Path, help="gets a result folder for each job")
    parser.add_argument("--only", help="just this job")
    options, flags = parser.parse_known_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for job, cuts in SWEEPS:
        if options.only in (None, job):
            path = options.out / f"{job}.toml"
            path.write_text(with_public_instances(job, options.instances.resolve()), encoding="utf-8")
            print(f"sweep {job} {cuts}", flush=True)
            arguments = [
                str(path),
                "--out",
                str(options.out / job),
                "--largest-only",
                "--no-report",
                *cuts.split(),
            ]
            if status := subprocess.call([sys.executable, "-m", "gomea_bench.sweep", *arguments, *flags]):
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
