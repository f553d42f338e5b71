"""Tables for grids of GOMEA variants: what each design choice, and the threshold λ, does to the median."""

import pandas as pd

from gomea_bench.analysis.measures.cells import CELL, at_largest_size
from gomea_bench.analysis.statistics.summaries import is_always_solved, medians
from gomea_bench.methods import METHODS, those_that

DESIGN_CHOICES = tuple(choice for method in METHODS.values() for choice in method.design_choices)


def thresholds(runs: pd.DataFrame) -> pd.DataFrame:
    """The λ table: variants that differ in nothing but their threshold, ranked among themselves.

    The control without a threshold comes first, with an empty `threshold`.
    """
    settings = runs.drop_duplicates("algorithm")
    alike = ["method", *DESIGN_CHOICES]
    has_several = settings.groupby(alike).threshold.transform("nunique") > 1
    # One threshold beside none is a search only within a preset; `gomea-p3` beside `cgomea-p3` is not.
    has_control = settings.groupby([*alike, "preset"]).threshold.transform("nunique", dropna=False) > 1
    table = medians(runs[runs.algorithm.isin(settings.algorithm[has_several | has_control])])
    table = table.merge(settings[["algorithm", "threshold"]])
    return table.sort_values(["problem", "threshold"], na_position="first")


def design_effects(runs: pd.DataFrame) -> pd.DataFrame:
    """Each GOMEA variant's median at the largest size, under each design choice that a grid crosses."""
    runs = at_largest_size(runs[runs.method.isin(those_that("design_choices"))])
    settings = runs.drop_duplicates("algorithm")
    choices = [choice for choice in DESIGN_CHOICES if settings[choice].nunique() > 1]
    if {"similarity", "filtered"} <= set(choices) and settings.groupby("similarity").filtered.nunique().max() == 1:
        choices.remove("filtered")  # it varies together with the similarity, as in the paper
    # Presets differ in many choices at once; only in a balanced grid is a box the effect of one.
    choices = [choice for choice in choices if _is_crossed(settings, choice, choices)]
    options = settings.melt("algorithm", choices, "choice", "option").astype({"option": str})
    table = medians(runs)
    table = table[table.measure == "evaluations"].merge(options[options.choice.isin(choices)])
    return table[[*CELL, "choice", "option", "median_evaluations", "solved", "runs", "no_population"]]


def option_quartiles(variants: pd.DataFrame, value: pd.Series, within: list[str]) -> pd.DataFrame:
    """The quartiles `low`, `median` and `high` of a value over the variants with each option of each choice.

    Args:
        variants: A row for each variant and `choice`, with its `option`.
        value: For each row. Those where it is NaN are counted as `left_out`, and the others as `variants`.
        within: Further columns to group by.
    """
    groups = value.astype(float).groupby([variants[key] for key in (*within, "choice", "option")])
    quartiles = {"low": groups.quantile(0.25), "median": groups.median(), "high": groups.quantile(0.75)}
    return (
        pd.DataFrame(quartiles).assign(variants=groups.count(), left_out=groups.size() - groups.count()).reset_index()
    )


def effect_quartiles(effects: pd.DataFrame) -> pd.DataFrame:
    """`option_quartiles` of `design_effects`, over the variants that solved every run."""
    return option_quartiles(effects, effects.median_evaluations.where(is_always_solved(effects)), ["problem", "size"])


def _is_crossed(settings: pd.DataFrame, choice: str, choices: list[str]) -> bool:
    """Whether most combinations of the other choices occur with every option of this one."""
    rest = settings[[other for other in choices if other != choice] + ["threshold"]].astype(str).fillna("")
    options = settings[choice].groupby([rest[key] for key in rest]).nunique()
    return len(options) > 1 and (options == settings[choice].nunique()).mean() > 0.5
