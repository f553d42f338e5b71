"""Median evaluations from the three result tables of Dushatskiy, Virgolin, Bouter, Thierens and Bosman,
"Parameterless Gene-pool Optimal Mixing Evolutionary Algorithms". An empty one was not solved in all runs.
"""

import csv
from pathlib import Path

PUBLISHED = {
    (row["problem"], int(row["size"]), row["algorithm"]): float(row["median_evaluations"] or "inf")
    for row in csv.DictReader(Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines())
}
