"""The report: one page, from the overview down to the details."""

from functools import partial
from pathlib import Path

import jinja2
import pandas as pd

from gomea_bench.analysis import figures, formats, front_sections, outcomes, ranking, suite_sections, tables, verdict
from gomea_bench.analysis.sections import Report, in_natural_order
from gomea_bench.analysis.study import Study
from gomea_bench.analysis.style import MAX_SERIES, Styles, styles_for
from gomea_bench.results.schema import Limits

_ROWS_SHOWN, _FOLDED_FROM = 3000, 20
_SCALING_UP_TO = 12  # problems; more, of one size each, are a suite


def write_report(study: Study, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    report, runs, notes = Report(folder), study.runs, list(study.notes)
    opening: list[str] = []
    if len(runs):
        ranks = tables.average_ranks(runs)
        if len(ranks) > MAX_SERIES:
            yours = ", yours first" * bool(study.archives)
            notes.append(
                f"Line plots show the best {MAX_SERIES} of {len(ranks)} algorithms{yours}; the tables have all."
            )
        standing = ranking.standings(runs)
        order = list(dict.fromkeys([*ranking.mean_ranks(standing).algorithm, *ranks.algorithm]))
        tests = tables.pairwise_tests(runs)
        opening = verdict.sentences(runs, standing, tests)
        own = set(runs.algorithm[~tables.is_archived(runs)])
        styles = styles_for(sorted(order, key=lambda name: name not in own))
        suite_sections.add_overview(report, standing)
        _add_medians(report, runs, order)
        if len(ranks) > 1 and (ranks.average_rank.notna().any() or runs.problem.nunique() <= _SCALING_UP_TO):
            report.write_table("ranks", ranks)  # the paper's way to rank; two ways on one page would confuse
        front_sections.add_fronts(report, study, styles)
        suite_sections.add_anytime(report, study, standing, styles)
        _add_figures(report, study, styles)
        _add_details(report, study, tests)
    report.table("unfinished", "Unfinished cells", "Run the sweep again to finish them.", study.unfinished)
    real = runs[runs.status != "no_population"]
    facts = {
        "Runs analysed": f"{len(real):,}"
        + f", of which {real.solved.sum():,} solved" * bool(real.target.notna().any()),
        "Limits": _limits(runs),
        "Time in these runs": f"{formats.number(float(real.seconds.sum()))} s" if real.seconds.notna().any() else "",
        "CPU": "; ".join(runs.cpu.dropna().unique()),
    }
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    page = environment.get_template("report.html").render(
        title=", ".join(each.name for each in study.folders),
        opening=opening,
        facts=facts,
        notes=notes,
        sections=report.sections,
        rows_shown=_ROWS_SHOWN,
        folded_from=_FOLDED_FROM,
    )
    (folder / "index.html").write_text(page, encoding="utf-8")
    report.remove_stale_files()
    return folder / "index.html"


def _limits(runs: pd.DataFrame) -> str:
    limits = sorted(map(Limits._make, runs[list(Limits._fields)].drop_duplicates().to_numpy()))
    return "; ".join(map(str, limits)) if len(limits) <= 3 else f"from {limits[0]} to {limits[-1]}"


def _add_medians(report: Report, runs: pd.DataFrame, order: list[str]) -> None:
    medians = tables.medians(runs)
    report.table(
        "medians",
        "Medians at the largest size",
        "Median evaluations (runs solved / runs), from blue for the best to orange for the worst. An unsolved "
        "run counts as ∞. Without a target, the median final fitness.",
        medians,
        formats.ranked_grid(medians, {name: name for name in order}),
    )
    if len(table := tables.thresholds(runs)):
        names = table.sort_values("threshold").drop_duplicates("algorithm")
        labels = names.threshold.map("λ = {:g}".format) if names.threshold.is_unique else names.algorithm
        grid = formats.ranked_grid(table, dict(zip(names.algorithm, labels, strict=True)))
        report.table("thresholds", "CGOM's threshold λ", "Median evaluations at the largest size.", table, grid)


def _add_figures(report: Report, study: Study, styles: Styles) -> None:
    runs = study.runs
    drawn = runs[runs.algorithm.isin(styles)]
    largest = tables.at_largest_size(drawn)
    traced, aimed = study.with_traces(largest[outcomes.has_curve(largest)]), drawn.dropna(subset="target")
    curves = "Median over runs at the largest size, with quartiles. A run that has ended keeps its last value."
    convergence = partial(figures.convergence, styles=styles)
    report.figure("fitness", "Best fitness, without a target", curves, convergence, traced[traced.target.isna()])
    if aimed.problem.nunique() > _SCALING_UP_TO and aimed.groupby("problem")["size"].nunique().max() == 1:
        aimed = aimed[:0]
    bars = "Medians, with bars from the 3rd to the 48th of 50 ordered runs, or as far in for other counts. "
    bars += "A dotted bar ends in an unsolved run."
    report.figure("scaling-evaluations", "Evaluations", bars, partial(figures.scaling, styles=styles), aimed)
    timed = aimed[~tables.is_untimed(aimed)]
    for mode, own in timed.groupby("evaluation") if timed.seconds.notna().any() else ():
        name = "scaling-time" if timed.evaluation.nunique() == 1 else f"scaling-time-{mode}"
        draw = partial(figures.scaling, measure="seconds", styles=styles)
        report.figure(name, f"Wall time, {mode} evaluation", "Seconds to the target, without compilation.", draw, own)
    if len(effects := tables.design_effects(runs)):
        text = "Each box holds the medians of all variants with that option, at the largest size."
        own = runs[runs.problem.isin(effects.problem)]
        report.figure("design-choices", "Design choices", text, figures.design_choices, own)
    text = "The share of all runs, solved or not, that reached the target, at the largest size."
    ecdf = partial(figures.ecdf, styles=styles)
    report.figure("ecdf", "Run-time distributions", text, ecdf, largest.dropna(subset="target"))
    report.figure("convergence", "Best fitness", curves, convergence, traced.dropna(subset="target"))


def _add_details(report: Report, study: Study, tests: pd.DataFrame) -> None:
    runs = study.runs
    text = (
        "One-sided Mann-Whitney U tests that the algorithm beats the other, at the largest size; unsolved runs "
        "rank last. Significant means below α = 0.01 after Holm's correction over a problem's pairs. The effect "
        "size is Vargha and Delaney's A: the chance that a run of the algorithm beats a run of the other."
    )
    if runs.algorithm.nunique() > tables.ALL_PAIRS_UP_TO:
        text += " With this many algorithms, each problem's best is tested against the rest."
    report.table("tests", "Significance", text, tests)
    text = "The slope of log median evaluations against log size, with a 95% bootstrap interval, over the sizes "
    report.table("exponents", "Scaling exponents", text + "where all runs were solved.", tables.scaling_exponents(runs))
    text = "Our medians, with 95% intervals, beside those of Dushatskiy et al. The instances may differ."
    report.table("paper", "Beside the paper", text, tables.against_paper(runs))
    if len(study.bisections):
        text = "The successful size with the lowest median. Picking it flatters that median; --confirm reruns "
        report.table(
            "populations",
            "Population sizes",
            text + "it with fresh seeds.",
            tables.populations(study.bisections),
        )
    report.table("solutions", "Best solutions", "The best run of each cell.", tables.best_solutions(runs))
    report.table("problems", "Problems", "The format is that of a problem's files.", tables.problems(runs))
    summary = tables.summary(runs)
    costs = [
        name
        for name in ("median_standard_error", "median_failures", "median_cost", "feasible_share")
        if summary[name].notna().any()
    ]
    costs += [name for name in ("failed", "infeasible", "timed_out", "missing") if summary[name].any()]
    columns = [*tables.CELL, "solved", "runs", "success_rate", "median_evaluations", "expected_evaluations"]
    report.table(
        "summary",
        "All cells",
        "Expected evaluations are those of all runs over the number solved. The CSV has the intervals too.",
        summary,
        formats.plain_grid(
            in_natural_order(summary)[[*columns, "median_seconds", "evaluation", "median_fitness", *costs]]
        ),
    )
