"""Do our twelve baselines agree with the published runs of Doerr et al.? Give the folder of a sweep of `pbo`.

They agree when no cell differs at α = 0.01 after Holm's correction (two-sided Mann-Whitney U, unsolved runs last),
and each algorithm's geometric mean ratio of medians, over the cells that both mostly solve, is within 0.8 to 1.25.
The test is the exact one: with 11 runs a side, the normal approximation could never reach α after the correction.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from gomea_bench.analysis import load_study
from gomea_bench.analysis.statistics import ALPHA, holm

PUBLISHED = Path(__file__).parent / "reference" / "pbo100.csv"


def published() -> pd.DataFrame:
    runs = pd.read_csv(PUBLISHED)
    return runs.assign(problem="pbo-" + runs.function.astype(str), solved=runs.solved == 1)


def compare(runs: pd.DataFrame) -> pd.DataFrame:
    ours, theirs = (
        dict(list(each.evaluations.where(each.solved, np.inf).groupby([each.algorithm, each.problem])))
        for each in (runs, published())
    )
    pairs = {cell: (ours[cell], theirs[cell]) for cell in sorted(ours.keys() & theirs.keys())}
    rows = [
        (*cell, a.median(), b.median(), mannwhitneyu(a, b, method="exact").pvalue) for cell, (a, b) in pairs.items()
    ]
    cells = pd.DataFrame(rows, columns=["algorithm", "problem", "ours", "published", "p"])
    ratio = (cells.ours / cells.published).where(np.isfinite(cells.ours + cells.published))
    return cells.assign(p_holm=holm(cells.p), ratio=ratio)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    cells = compare(load_study(parser.parse_args().folder).runs)
    means = np.exp(np.log(cells.ratio).groupby(cells.algorithm).mean())
    print(cells.nsmallest(12, "p").to_string(index=False), means.round(3).to_string(), sep="\n")
    agrees = (cells.p_holm > ALPHA).all() and means.between(0.8, 1.25).all()
    print(f"{len(cells)} cells, lowest Holm p {cells.p_holm.min():.3g}: {'agree' if agrees else 'DISAGREE'}")
    return int(not agrees)


if __name__ == "__main__":
    sys.exit(main())
