"""The report's sections on problems with several objectives."""

from functools import partial

import moocore
import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gomea_bench.analysis import formats, indicators, outcomes, tables
from gomea_bench.analysis.sections import Report, in_natural_order
from gomea_bench.analysis.study import CELL, Study
from gomea_bench.analysis.style import RC, Styles, add_legend, by_problem, log_axis

_BEST = Line2D([], [], color="0.55", marker=".", ls="", label="the known or best front")
_LABELS = {"hypervolume": "share of the hypervolume", "igd_plus": "IGD+"}


def scales(study: Study) -> pd.DataFrame:
    """A row for each instance, in the objectives' own units."""

    def listed(values: np.ndarray) -> str:
        return "(" + ", ".join(f"{value + 0.0:.10g}" for value in values) + ")"

    runs = study.runs[study.runs.status != "no_population"]
    names = runs.groupby([runs.problem, runs["size"], outcomes.instance_of(runs)]).instance.first()
    rows = [
        (*key[:2], names[key], *map(listed, (s.best, s.best + s.span, s.reference_point)), s.status, len(s.front))
        for key, s in study.scales.items()
    ]
    columns = ["problem", "size", "instance", "best", "worst", "reference_point", "front", "points"]
    return pd.DataFrame(rows, columns=columns).sort_values(columns[:3])


def quartiles(over_time: pd.DataFrame) -> pd.DataFrame:
    """From `Study.over_time`. Each quartile is the value of a run, since some can be infinite."""
    cells = over_time.groupby([*CELL, "evaluations"])
    columns = {f"median_{name}": cells[name].median() for name in _LABELS}
    for name in _LABELS:
        columns |= {
            f"{name}_low": cells[name].quantile(0.25, "lower"),
            f"{name}_high": cells[name].quantile(0.75, "higher"),
        }
    return pd.DataFrame(columns).reset_index()


def attainment(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """The corners of what half the runs attain in the first two objectives, on each problem's most used instance.

    The rows without an algorithm are the front that the indicators compare with.
    """
    instances = outcomes.instance_of(runs)
    usual = instances.groupby([runs.problem, runs["size"]]).transform(lambda each: each.value_counts().index[0])
    rows: list[tuple] = []
    for key, own in indicators.by_instance(runs[instances == usual], study.with_columns):
        if (scale := study.scales.get(key)) is None:
            continue
        signs = np.sign(scale.span[:2])
        rows += [(*key[:2], None, *point, *signs) for point in scale.front[:, :2]]
        for name, cell in own.groupby("algorithm"):
            fronts = [f[:, :2] * signs for f in map(indicators.front_at, cell.progress, cell.evaluations) if len(f)]
            if len(fronts) >= (half := (len(cell) + 1) // 2):
                sets = np.repeat(np.arange(len(fronts)) + 1, list(map(len, fronts)))
                corners = moocore.eaf(np.vstack(fronts), sets=sets, percentiles=[100 * (half - 0.5) / len(fronts)])
                rows += [(*key[:2], name, *point, *signs) for point in corners[:, :2] * signs]
    return pd.DataFrame(rows, columns=[*CELL, "value1", "value2", "sign1", "sign2"])


@rc_context(RC)
def draw_attainment(table: pd.DataFrame, styles: Styles) -> Figure:
    figure, grid = by_problem(table, "objective 1", "objective 2", height=3.0)
    for axes, rows in grid:
        best, rows = rows[rows.algorithm.isna()], rows[rows.algorithm.isin(styles)]
        axes.plot(best.value1, best.value2, ".", color=_BEST.get_color(), ms=3, zorder=3)
        for turn, (name, line) in enumerate(rows.groupby("algorithm")):
            line = line.iloc[np.argsort(line.value1 * line.sign1)]
            every = (0.05 * turn, 0.3) if len(line) > 2 else None
            axes.step(line.value1, line.value2, where="post", markevery=every, ms=5, lw=1, **styles[name]._asdict())
    add_legend(figure, styles, table.algorithm.dropna().unique(), [_BEST])
    return figure


@rc_context(RC)
def draw_over_time(table: pd.DataFrame, measure: str, styles: Styles) -> Figure:
    """`table` is from `quartiles`."""
    table = table[table.algorithm.isin(styles)].replace([np.inf, -np.inf], np.nan)
    figure, grid = by_problem(table, "evaluations", _LABELS[measure])
    for axes, rows in grid:
        for turn, (name, line) in enumerate(rows.groupby("algorithm")):
            x, look = line.evaluations, styles[name]._asdict()
            axes.plot(x, line[f"median_{measure}"], markevery=(turn % 4, 4), ms=4, lw=1.2, **look)
            axes.fill_between(x, line[f"{measure}_low"], line[f"{measure}_high"], color=look["color"], alpha=0.12, lw=0)
        log_axis(axes, "x")
        if measure == "igd_plus":
            axes.set_yscale("symlog", linthresh=1e-3, linscale=0.5)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(bottom=-2e-4)
    add_legend(figure, styles, table.algorithm.unique())
    return figure


def add_fronts(report: Report, study: Study, styles: Styles) -> None:
    runs = tables.at_largest_size(study.runs[outcomes.has_front(study.runs) & (study.runs.status != "no_population")])
    if runs.empty:
        return
    table = tables.summary(runs).rename(columns={"median_fitness": "median_hypervolume"})
    shown = [
        *CELL,
        "solved",
        "runs",
        "median_evaluations",
        "median_hypervolume",
        "median_igd_plus",
        "median_front_size",
    ]
    text = (
        "At the largest size. A run is solved when it has matched or beaten every point of the known front. The "
        "hypervolume is a share of that front's, and IGD+ is the distance to it. Wherever else this page says fitness "
        "of these problems, it means that share."
    )
    if max((len(scale.best) for scale in study.scales.values()), default=0) > indicators.EXACT_UP_TO:
        text += (
            f" Past {indicators.EXACT_UP_TO} objectives it is estimated, from {indicators.SAMPLES:,} fixed directions."
        )
    report.table("fronts", "Fronts", text, table[shown])
    text = (
        "All algorithms on an instance share these. The best and worst are over the known front and the final fronts "
        "of all these runs, so other runs can give other figures. The reference point is a tenth past the worst."
    )
    report.table("scales", "Reference points and scales", text, scales(study))
    curves = quartiles(study.over_time(runs))
    text = "Medians and quartiles at 1, 2, 3 and 5 times each power of ten. A run that has ended keeps its front."
    for measure, title in (("hypervolume", "Hypervolume over time"), ("igd_plus", "IGD+ over time")):
        draw = partial(draw_over_time, measure=measure, styles=styles)
        report.figure(measure.replace("_", "-"), title, text, draw, curves)
    said = (
        "What half of an algorithm's runs attain by their end, on each problem's most used instance. "
        "Of more than two objectives, the first two."
    )
    report.figure("attainment", "Attainment", said, partial(draw_attainment, styles=styles), attainment(study, runs))
    medians = in_natural_order(curves)[[*CELL, "evaluations", "median_hypervolume", "median_igd_plus"]]
    report.table("front-budgets", "Fronts at fixed budgets", text, curves, formats.plain_grid(medians))
    aimed = runs[runs.target.notna() & ~runs.solved.groupby(runs.problem).transform("all")]
    text = "The tests under Significance, but of the final hypervolume, where not every run found the known front."
    if len(aimed):
        report.table(
            "hypervolume-tests",
            "Significance of hypervolumes",
            text,
            tables.pairwise_tests(aimed.assign(target=np.nan)),
        )
