"""Retest the paper's single-population findings with 10 bisections a cell. Can be stopped and resumed.

The problems run at the paper's sizes, the cheapest first, so that a partial folder is of use.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import gomea_bench as gb
from benchmarks import public
from benchmarks.reproduce import job_text
from gomea_bench.analysis import load_study, tables

BISECTIONS = 10
BEST_OVER_PLAIN = ("gomea-best", "gomea")
BEST_OVER_DSMGA2 = ("gomea-best", "dsmga2")
CONDITIONAL_OVER_BEST = ("cgomea-best", "gomea-best")
CONDITIONAL_OVER_DSMGA2 = ("cgomea-best", "dsmga2")
# The differences that the paper marks as significant, as (winner, loser), less those that take too long to run.
FINDINGS = {
    "maxcut-dense": [CONDITIONAL_OVER_BEST],
    "trap5": [BEST_OVER_PLAIN, BEST_OVER_DSMGA2, CONDITIONAL_OVER_DSMGA2],
    "hiff": [BEST_OVER_PLAIN],
    "maxcut-sparse": [BEST_OVER_PLAIN, CONDITIONAL_OVER_BEST],
    "trap5-overlap": [BEST_OVER_PLAIN, CONDITIONAL_OVER_BEST],
    "maxsat": [CONDITIONAL_OVER_BEST, CONDITIONAL_OVER_DSMGA2],
    "spin-glass": [CONDITIONAL_OVER_BEST, CONDITIONAL_OVER_DSMGA2],
}


def sweep(instances: Path, out: Path, problems: list[str], workers: int | None) -> None:
    """Run the algorithms that each problem's findings compare."""
    out.mkdir(parents=True, exist_ok=True)
    job = out / "single-population.toml"
    job.write_text(job_text("single-population", instances), encoding="utf-8")
    for problem in problems:
        algorithms = sorted({name for pair in FINDINGS[problem] for name in pair})
        print(f"{problem}: {', '.join(algorithms)}", flush=True)
        gb.run_job(job, out, problem=problem, algorithm=algorithms, bisections=BISECTIONS, workers=workers)


def retested(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each finding whose two cells are finished. Like the paper's, the p-values are not corrected."""
    key = ["problem", "algorithm", "other"]
    cells = tables.summary(runs).set_index(["problem", "algorithm"])
    tests = tables.pairwise_tests(runs).set_index(key)
    conditional = tables.conditional_tests(runs).set_index(key)
    rows = []
    for problem, pairs in FINDINGS.items():
        for winner, loser in pairs:
            if (problem, winner, loser) not in tests.index:
                continue
            rows.append(
                {
                    "problem": problem,
                    "size": cells["size"][problem, winner],
                    "winner": winner,
                    "loser": loser,
                    "winner_median": cells.median_evaluations[problem, winner],
                    "loser_median": cells.median_evaluations[problem, loser],
                    "p": tests.p[problem, winner, loser],
                    "p_holm": tests.p_holm[problem, winner, loser],
                    "p_reversed": tests.p[problem, loser, winner],
                    "p_first_bisection": conditional.p[problem, winner, loser],
                }
            )
    return pd.DataFrame(rows)


def summarise(out: Path) -> None:
    """Write findings.csv, and print its rows for the table in docs/reproduction.md."""
    table = retested(load_study(out).runs)
    table.to_csv(out / "findings.csv", index=False, lineterminator="\n", float_format="%.6g")
    for row in table.itertuples():
        outcome = "survives" if row.p < 0.01 else "reversed" if row.p_reversed < 0.01 else "not shown"
        ratio = row.winner_median / row.loser_median
        finding = f"`{row.winner}` beats `{row.loser}`"
        print(f"| {row.problem} {row.size} | {finding} | {ratio:.2f} | {row.p:.2g} | {outcome} |")
    hours = gb.load_results(out, ["seconds"]).seconds.sum() / 3600
    print(f"{len(table)} of {sum(map(len, FINDINGS.values()))} findings are finished; {hours:.2f} hours in all runs")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the result folder; gets findings.csv too")
    parser.add_argument("--run", type=public.instance_folder, metavar="PATH", help=f"run first; {public.HELP}")
    parser.add_argument("--problem", action="append", choices=FINDINGS, help="run only this one; may be repeated")
    parser.add_argument("--workers", type=int, help="runs at a time")
    options = parser.parse_args()
    if options.run:
        sweep(options.run, options.out, options.problem or list(FINDINGS), options.workers)
    summarise(options.out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
