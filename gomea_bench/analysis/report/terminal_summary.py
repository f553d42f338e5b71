"""The table that a sweep or a report prints: a row a problem, so that it fits a screen."""

from typing import Any

import pandas as pd
from rich.table import Table

from gomea_bench.analysis.measures.cells import CELL, is_archived
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.statistics import ranking, summaries

_MOST_ROWS = 26
_MOST_COLUMNS = 5
_MOST_OWN_COLUMNS = 2  # the user's own algorithms, beside an archive's


def summary_table(runs: pd.DataFrame) -> Table:
    """With few algorithms all are shown, and else each problem's best two, and beside an archive the user's own."""
    standing = ranking.standings(runs)
    ranked = ranking.order(standing)
    cells = summaries.medians(runs).drop(columns="rank").merge(standing[[*CELL, "rank"]], how="left")
    kinds = summaries.problems(runs).set_index("problem")
    shows_kind = not ((kinds.format == "–").all() and (kinds.direction == "maximise").all())
    shows_all = len(ranked) <= _MOST_COLUMNS

    # Some algorithms have a column of their own, and the best of the rest fill the `leaders`.
    own_columns = sorted(set(cells.algorithm) - set(ranked))
    leaders = []
    if shows_all:
        own_columns = ranked + own_columns
    else:
        users_own = _users_own(runs, ranked)
        own_columns += users_own
        leaders = ["best other"] if users_own else ["best", "next"]

    first_headers = ["problem", "size", "read as"] if shows_kind else ["problem", "size"]
    table = Table(*first_headers, *leaders, *own_columns, box=None, title_justify="left", caption_justify="left")
    table.title = "Median evaluations (solved) at the largest size"
    for column in table.columns:
        column.overflow = "fold"

    def entry(cell: Any) -> str:
        text = formats.median_text(cell)
        if cell.measure == "evaluations" and cell.runs and not cell.solved:
            text += f", {formats.fitness_text(cell)}"
        if shows_all:
            return text
        if cell.algorithm in own_columns and pd.notna(cell.rank):
            return f"#{cell.rank:g}: {text}"
        return f"{cell.algorithm}: {text}"

    problems = list(in_natural_order(cells).groupby("problem", sort=False))
    for problem, rows in problems[:_MOST_ROWS]:
        entries = {cell.algorithm: entry(cell) for cell in rows.sort_values("rank", kind="stable").itertuples()}
        row = [problem, str(rows["size"].iloc[0])]
        if shows_kind:
            row.append(f"{kinds.format[problem]}, {kinds.direction[problem]}".removeprefix("–, "))
        best_of_the_rest = [text for name, text in entries.items() if name not in own_columns]
        row += [*best_of_the_rest, "–", "–"][: len(leaders)]
        row += [entries.get(name, "–") for name in own_columns]
        table.add_row(*row)

    caption = []
    if not shows_all:
        caption.append("Ranked by expected evaluations, then fitness.")
        if len(ranking.shared_ranks(standing)):
            caption.append(f"Best overall, of {len(ranked)}: {', '.join(ranked[:3])}.")
    if len(problems) > _MOST_ROWS:
        caption.append(f"The report has {len(problems) - _MOST_ROWS} more problems.")
    table.caption = " ".join(caption)
    return table


def _users_own(runs: pd.DataFrame, ranked: list[str]) -> list[str]:
    """Beside an archive, the first few of the user's algorithms; their own functions before presets."""
    archived = is_archived(runs)
    if not archived.any():
        return []
    own = runs[~archived & runs.algorithm.isin(ranked)]
    own = own.sort_values("preset", key=lambda preset: preset.notna(), kind="stable")
    return list(own.algorithm.unique()[:_MOST_OWN_COLUMNS])
