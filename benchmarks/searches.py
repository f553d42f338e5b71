"""Run the paper's three searches at our sizes, and test its claims on them. Can be stopped and resumed."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import gomea_bench as gb
from gomea_bench.analysis import load_study, ranking, statistics, tables
from gomea_bench.analysis.report import formats
from gomea_bench.experiment.job import find_job, read_job
from gomea_bench.methods import PRESETS

PROBLEMS = [table.name or "" for table in read_job(find_job("design-search")).problems]
# The repeats, and the size of each problem in that order.
SEARCHES = {
    "design-search": (10, (640, 320, 42, 160, 1024, 784, 100, 400, 75)),
    "threshold-search": (50, (640, 640, 78, 320, 1024, 1600, 100, 784, 100)),
    "parameterless-search": (10, (640, 160, 42, 160, 1024, 400, 200, 400, 75)),
}
CHOSEN = {"design-search": "gomea-best", "parameterless-search": "gomea-p3"}  # by the paper
CHOICES = [choice for choice in tables.DESIGN_CHOICES if choice != "filtered"]  # which is tied to the similarity
CHANGES = (
    ("hill_climber", "none", "single"),
    ("hill_climber", "none", "exhaustive"),
    ("hill_climber", "single", "exhaustive"),
    ("donor_search", False, True),
    ("similarity", "mi", "nmi"),
    ("order", "random", "ascending"),
    ("forced_improvement", False, True),
    ("tournament", False, True),
    ("scheme", "p3", "p3mi"),
    ("scheme", "p3", "ims"),
)


def with_settings(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    return table.merge(runs.drop_duplicates("algorithm")[["algorithm", *CHOICES, "threshold"]])


def variants(runs: pd.DataFrame) -> pd.DataFrame:
    """Best first, by the paper's rule. `over_best` is the geometric mean of the median over each problem's best."""
    medians = tables.medians(runs).pivot(index="algorithm", columns="problem", values="median_evaluations")
    medians["over_best"] = np.exp(np.log(medians / medians.min()).mean(axis=1))
    table = with_settings(tables.average_ranks(runs), runs).join(medians, on="algorithm")
    table.insert(0, "place", table.average_rank.rank(method="min"))
    return table.drop(columns="algorithm").dropna(axis=1, how="all")


def effects(runs: pd.DataFrame) -> Iterator[dict[str, object]]:
    """What one change does to the median, over the pairs of variants that are alike in all else and both solve."""
    for problem, cells in with_settings(tables.medians(runs), runs).groupby("problem"):
        for choice, before, after in CHANGES:
            rest = [other for other in CHOICES if other != choice]
            medians = cells.pivot(index=rest, columns=choice, values="median_evaluations")
            if after in medians and before in medians:
                logs = np.log(medians[after] / medians[before])
                logs = logs[np.isfinite(logs)]
                change = f"{choice}: {before} to {after}".lower()
                p = stats.wilcoxon(logs).pvalue
                yield {"change": change, "problem": problem, "pairs": len(logs), "ratio": np.exp(logs.mean()), "p": p}


def print_effects(table: pd.DataFrame) -> None:
    logs, clear = np.log(table.ratio), statistics.holm(table.p) < statistics.ALPHA
    parts = table.assign(log=logs, size=logs.abs(), helps=clear & (logs < 0), hurts=clear & (logs > 0))
    groups = parts.groupby("change", sort=False)
    print(np.exp(groups[["log", "size"]].mean()).join(groups[["helps", "hurts"]].sum()).round(2).to_string())


def summarise(search: str, out: Path) -> None:
    runs = tables.at_largest_size(load_study(out / search).runs)
    hours = gb.load_results(out / search, ["seconds"]).seconds.sum() / 3600
    print(f"\n{search}: {hours:.2f} hours in all stored runs; {runs.status.value_counts().to_dict()}")
    formats.write_csv(table := variants(runs), out / f"{search}.csv")
    if search in CHOSEN:
        chosen = (table[CHOICES] == pd.Series(PRESETS[CHOSEN[search]].columns())[CHOICES]).all(axis=1)
        shown = table.drop(columns=PROBLEMS)
        print(f"{table.place.count()} are ranked. The best, and the paper's choice:")
        print(pd.concat([shown.head(5), shown[chosen]]).to_string(index=False))
        formats.write_csv(found := pd.DataFrame(effects(runs)), out / f"{search}-effects.csv")
        print_effects(found)
    else:
        print(table.drop(columns=CHOICES).to_string(index=False))
        medians = tables.thresholds(runs)
        for least in (0.5, 0.6):
            if test := ranking.friedman(medians[medians.threshold >= least], "median_evaluations"):
                print(f"Friedman's test on the thresholds from {least}: p = {test.p:.2g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="gets the result folders and the tables")
    parser.add_argument("--search", action="append", choices=SEARCHES, help="only this one; may be repeated")
    options = parser.parse_args()
    for search in options.search or SEARCHES:
        repeats, sizes = SEARCHES[search]
        for problem, size in zip(PROBLEMS, sizes, strict=True):
            gb.run_job(search, options.out / search, problem=problem, max_size=size, repeats=repeats)
        summarise(search, options.out)


if __name__ == "__main__":
    main()
