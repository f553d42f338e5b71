"""The table that a sweep or a report prints: a row a problem, so that it fits a screen."""

from typing import Any

import pandas as pd
from rich.table import Table

from gomea_bench.analysis import formats, ranking, tables
from gomea_bench.analysis.sections import in_natural_order

_ROWS, _COLUMNS, _OWN_COLUMNS = 26, 5, 2


def closing_table(runs: pd.DataFrame) -> Table:
    """With few algorithms all are shown, and else each problem's best two, and beside an archive the user's own."""
    standing, kinds = ranking.standings(runs), tables.problems(runs).set_index("problem")
    names, cells = (
        ranking.order(standing),
        tables.medians(runs).drop(columns="rank").merge(standing[[*tables.CELL, "rank"]], how="left"),
    )
    apart = sorted(set(cells.algorithm) - set(names))
    few, problems = len(names) <= _COLUMNS, list(in_natural_order(cells).groupby("problem", sort=False))
    if not few and (archived := tables.is_archived(runs)).any():
        own = runs[~archived & runs.algorithm.isin(names)].sort_values(
            "preset", key=lambda preset: preset.notna(), kind="stable"
        )
        apart += list(own.algorithm.unique()[:_OWN_COLUMNS])
    leaders = ["best other"] if set(apart) & set(names) else ["best", "next"]
    plain = (kinds.format == "–").all() and (kinds.direction == "maximise").all()
    table = Table("problem", "size", *["read as"] * (not plain), *(names if few else leaders), *apart, box=None)
    table.title, table.title_justify = "Median evaluations (solved) at the largest size", "left"
    for column in table.columns:
        column.overflow = "fold"

    def entry(row: Any) -> str:
        unsolved = row.measure == "evaluations" and row.runs and not row.solved
        fitness = f", {formats.fitness_text(row)}" if unsolved else ""
        who = f"#{row.rank:g}: " if row.algorithm in apart and row.rank > 0 else f"{row.algorithm}: "
        return who * (not few) + formats.median_text(row) + fitness

    for problem, own in problems[:_ROWS]:
        entries = {row.algorithm: entry(row) for row in own.sort_values("rank", kind="stable").itertuples()}
        kind = f"{kinds.format[problem]}, {kinds.direction[problem]}".removeprefix("–, ")
        shown = (
            [entries.get(name, "–") for name in names]
            if few
            else [*(entries[name] for name in entries if name not in apart), "–", "–"][: len(leaders)]
        )
        shown += [entries.get(name, "–") for name in apart]
        table.add_row(problem, str(own["size"].iloc[0]), *[kind] * (not plain), *shown)
    overall = f" Best overall, of {len(names)}: {', '.join(names[:3])}." * bool(len(ranking.shared_ranks(standing)))
    more = [f"Ranked by expected evaluations, then fitness.{overall}"] * (not few)
    more += [f"The report has {len(problems) - _ROWS} more problems."] * (len(problems) > _ROWS)
    table.caption, table.caption_justify = " ".join(more), "left"
    return table
