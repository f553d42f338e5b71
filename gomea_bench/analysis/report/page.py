"""The report: one page to explore, from the verdict down to single runs, and its figures and tables as files."""

from pathlib import Path

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures.cells import is_archived, is_real
from gomea_bench.analysis.plots.style import MAX_SERIES, styles_for
from gomea_bench.analysis.report import (
    anytime_sections,
    diagnostic_sections,
    formats,
    front_sections,
    problem_sections,
    race_sections,
    setting_sections,
    suite_sections,
    verdict,
)
from gomea_bench.analysis.report.figure_files import StyleSource, print_style, read_style
from gomea_bench.analysis.report.run_lists import run_list
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web.rendering import render_page
from gomea_bench.analysis.statistics import ranking, significance, summaries
from gomea_bench.analysis.statistics.race import race_tables
from gomea_bench.results.folders import Folder, local_folder
from gomea_bench.results.schema import LIMITS, Limits

_LIMITS_LISTED = 3


def write_report(
    study: Study,
    folder: Folder,
    *,
    alpha: float | None = None,
    every_size: bool = False,
    style: StyleSource | None = None,
) -> Path:
    """Write the page, and each of its figures and tables as files.

    Args:
        study: From `load_study`.
        folder: Where to write, on this machine. Files of an earlier report there are replaced.
        alpha: The significance level. By default 0.01, and 0.05 for the test over all problems.
        every_size: Whether to test at all sizes, and not only at each problem's largest.
        style: A matplotlib style file, or the name of one of its styles, for the figures' files.

    Returns:
        The path of the page.

    Raises:
        InputError: If the level or the style is not valid.
    """
    significance.checked_alpha(alpha)
    settings = read_style(style)
    folder = local_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    report = Report(folder, alpha=alpha, every_size=every_size)
    with print_style(settings):
        opening, notes = _add_findings(report, study) if len(study.runs) else ([], [])
    if race := race_tables(study):
        opening.insert(0, race_sections.race_verdict(race))
        race_sections.add_race(report, study)
        setting_sections.add_race_settings(report, study, race)
    report.table("unfinished", "Unfinished cells", "Run the sweep again to finish them.", study.unfinished)
    page = render_page(
        report,
        study.runs,
        title=", ".join(each.name for each in study.folders),
        opening=opening,
        facts=_facts(study.runs),
        notes=[*study.notes, *notes],
    )
    (folder / "index.html").write_text(page, encoding="utf-8")
    report.remove_stale_files()
    return folder / "index.html"


def _add_findings(report: Report, study: Study) -> tuple[list[str], list[str]]:
    """Add every section about the runs. Returns the opening sentences, and the notes that go with the sections."""
    runs = study.runs
    cells = summaries.summary(runs)
    paper_ranks = summaries.average_ranks(runs)
    standing = ranking.standings(runs)
    tests = significance.pairwise_tests(runs, alpha=report.alpha, every_size=report.every_size)
    best_first = list(dict.fromkeys([*ranking.mean_ranks(standing).algorithm, *paper_ranks.algorithm]))
    users_own = set(runs.algorithm[~is_archived(runs)].unique())
    report.data.algorithms = sorted(best_first, key=lambda name: name not in users_own)
    report.data.add("cells", cells)
    report.data.add("runs", run_list(study))
    styles = styles_for(report.data.algorithms)

    paper_files = []  # only files: two ways to rank on one page would confuse
    is_suite = runs.problem.nunique() > problem_sections.SUITE_ABOVE
    if len(paper_ranks) > 1 and (paper_ranks.average_rank.notna().any() or not is_suite):
        paper_files.append(report.write_table("ranks", paper_ranks, label="Ranked as in the paper"))
    suite_sections.add_overview(report, runs, standing, cells)
    suite_sections.add_mean_ranks(report, standing, paper_files)
    problem_sections.add_medians(report, runs, best_first)
    problem_sections.add_scaling(report, runs, styles)
    setting_sections.add_design_choices(report, runs)
    problem_sections.add_run_times(report, runs, styles)
    anytime_sections.add_anytime(report, study, standing, styles)
    front_sections.add_fronts(report, study, styles)
    diagnostic_sections.add_diagnostics(report, study, styles)
    problem_sections.add_pairs(report, runs, tests)
    problem_sections.add_tests(report, runs, tests)
    problem_sections.add_details(report, study, cells)

    notes = verdict.bisection_notes(runs, report.alpha, report.every_size)
    if len(paper_ranks) > MAX_SERIES:
        whose = ", yours first" if study.archives else ""
        notes.append(
            f"The page starts with the best {MAX_SERIES} of {len(paper_ranks)} algorithms{whose}, and the line plots "
            "for print have only those. You can choose any others here."
        )
    return verdict.sentences(runs, standing, tests, report.alpha), notes


def _facts(runs: pd.DataFrame) -> dict[str, str]:
    real = runs[is_real(runs)]
    count = f"{len(real):,}"
    if real.target.notna().any():
        count += f", of which {real.solved.sum():,} solved"
    limits = sorted(map(Limits._make, runs[LIMITS].drop_duplicates().to_numpy()))
    return {
        "Runs analysed": count,
        "Limits": "; ".join(map(str, limits)) if len(limits) <= _LIMITS_LISTED else f"from {limits[0]} to {limits[-1]}",
        "Time in these runs": f"{formats.number(float(real.seconds.sum()))} s" if real.seconds.notna().any() else "",
        "CPU": "; ".join(runs.cpu.dropna().unique()),
    }
