"""Sorting and listing the labels of problems and algorithms."""

import re
from collections.abc import Iterable

import pandas as pd

_NAMES_SHOWN = 8


def natural(label: str) -> list[int | str]:
    """A key that sorts pbo-2 before pbo-10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", label))]


def in_natural_order(table: pd.DataFrame) -> pd.DataFrame:
    """The rows sorted by problem, if the table has that column."""
    if "problem" not in table:
        return table
    places = {name: i for i, name in enumerate(sorted(table.problem.unique(), key=natural))}
    return table.sort_values("problem", key=lambda names: names.map(places), kind="stable")


def listed(names: Iterable[str]) -> str:
    """The first few distinct names for a sentence, and how many more there are."""
    names = list(dict.fromkeys(names))
    text = ", ".join(names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        text += f" and {len(names) - _NAMES_SHOWN} more"
    return text


def counted(count: int, noun: str) -> str:
    """Such as "1 run" or "2 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def without_suffix(labels: pd.Series) -> pd.Series:
    """Labels without the part in brackets that keeps unlike runs apart."""
    return labels.str.replace(r" \[.*", "", regex=True)
