"""The methods, a folder each. Importing this loads their records, and no kernel."""

from typing import TYPE_CHECKING

from gomea_bench.methods import auto, baselines, bayes, dsmga2, gomea, graybox, gsemo, mo_gomea, model, nsga2, p3, user

if TYPE_CHECKING:
    import pandas as pd

_FOLDERS = (gomea, p3, dsmga2, model, auto, bayes, graybox, baselines, mo_gomea, gsemo, nsga2, user)

METHODS = {method.name: method for folder in _FOLDERS for method in folder.METHODS}
PRESETS = {name: settings for method in METHODS.values() for name, settings in method.presets.items()}


def revision(method: str) -> int:
    """Stored runs of a method are reused and pooled only within one revision."""
    return METHODS[method].revision


def those_that(declare: str) -> list[str]:
    """The names of the methods whose record has a flag set, such as "sees_subfunctions"."""
    return [name for name, method in METHODS.items() if getattr(method, declare)]


def is_gray_box(runs: "pd.DataFrame") -> "pd.Series":
    """For each stored run, whether it was given the problem's subfunctions or its structure."""
    columns = runs.reindex(columns=["method", "linkage", "similarity"])
    uses_structure = columns[["linkage", "similarity"]].isin(["true"]).any(axis=1)
    return columns["method"].isin(those_that("sees_subfunctions")) | uses_structure


def support_table() -> str:
    """What works with what, as docs/algorithms.md shows it."""
    groups: dict[tuple[bool, ...], list[str]] = {}  # methods that support the same things share a row
    for method in METHODS.values():
        names = [f"`{name}`" for name in method.presets] or ["your own"]
        groups.setdefault(tuple(method.supports().values()), []).extend(names)
    rows = [["Algorithm", *map(str.capitalize, next(iter(METHODS.values())).supports())]]
    rows += [["---"] * len(rows[0])]
    rows += [[", ".join(names), *("yes" if each else "no" for each in marks)] for marks, names in groups.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
