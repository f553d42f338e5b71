"""The sections on what each setting does, in a grid of variants or in a race."""

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.plots import problems as figures
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web.views import Dots
from gomea_bench.analysis.statistics import design
from gomea_bench.analysis.statistics.race import RaceTables
from gomea_bench.analysis.statistics.race_settings import places_by_option


def add_design_choices(report: Report, runs: pd.DataFrame) -> None:
    """What each setting of a grid does to the median."""
    effects = design.design_effects(runs)
    if effects.empty:
        return
    table = design.effect_quartiles(effects)
    report.data.add("design-choices", table.assign(setting=table.choice + " = " + table.option.str.lower()))
    dots = Dots(
        table="design-choices",
        name="setting",
        value="median",
        value_title="median evaluations",
        interval=("quartiles", "low", "high"),
        details=[("variants", "variants"), ("variants left out", "left_out")],
        cost_axis="x",
    )
    text = (
        "The median and quartiles of the medians of all variants with an option, at the largest size. Variants that "
        "did not solve every run are left out, which flatters their option; their number stands beside it."
    )
    downloads = [
        *report.write_figures("design-choices", figures.design_choices, runs[runs.problem.isin(effects.problem)]),
        report.write_csv("design-choices", table),
    ]
    report.plot("design-choices", "Design choices", text, [dots], downloads)


def add_race_settings(report: Report, study: Study, race: RaceTables) -> None:
    """The places of the variants with each option, once the race's final is finished."""
    if race.places.place[race.places.finalist].isna().all():
        return
    table = places_by_option(study, race)
    if table.empty:
        return
    report.data.add("race-settings", table.assign(setting=table.choice + " = " + table.option))
    dots = Dots(
        table="race-settings",
        name="setting",
        value="median",
        value_title="place in the race",
        interval=("quartiles", "low", "high"),
        details=[("variants", "variants")],
    )
    text = (
        "The median and quartiles of the places of all variants with an option; lower is better. Most places rest on "
        "few runs, and nothing here is tested. Settings that the grid varies together share their effect."
    )
    report.table("race-settings", "Settings in the race", text, table, views=[dots])
