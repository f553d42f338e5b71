"""gomea-bench report DIR [DIR ...]"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gomea_bench import terminal

Archives = Annotated[
    list[str] | None,
    Option("--with", metavar="ARCHIVE", help="A shipped archive, or IOHprofiler's logs, to set beside your runs."),
]
Alpha = Annotated[float | None, Option(help="The significance level of the report's tests. [default: 0.01]")]
EverySize = Annotated[bool, Option("--every-size", help="Test at every size, not only at each problem's largest.")]


def report(
    folders: Annotated[
        list[str],
        Argument(metavar="DIR...", help="Result folders or their URLs, or folders or zips of IOHprofiler's logs."),
    ],
    out: Annotated[
        str | None, Option(metavar="DIR", help="Where to write. [default: report/ in the first DIR]")
    ] = None,
    ioh: Annotated[bool, Option("--ioh", help="Also export for IOHanalyzer, to ioh/ in the report.")] = False,
    sweep: Annotated[
        list[int] | None, Option(min=0, help="Only this sweep into DIR, by number; may be repeated.")
    ] = None,
    archives: Archives = None,
    alpha: Alpha = None,
    every_size: EverySize = False,
    style: Annotated[
        str | None, Option(metavar="FILE", help="A matplotlib style for the figures' files, or the name of one.")
    ] = None,
) -> None:
    """Print the medians, and write the report: index.html, figures and tables."""
    # Imported here, as in every command, so that no command waits for another's libraries.
    from gomea_bench.analysis import load_study
    from gomea_bench.analysis.ioh_export import export_ioh
    from gomea_bench.analysis.report.figure_files import read_style
    from gomea_bench.analysis.report.page import write_report
    from gomea_bench.analysis.report.race_sections import race_verdict
    from gomea_bench.analysis.report.terminal_summary import summary_table
    from gomea_bench.analysis.report.verdict import bisection_notes
    from gomea_bench.analysis.statistics.race import race_tables
    from gomea_bench.analysis.statistics.significance import checked_alpha
    from gomea_bench.results.folders import locate
    from gomea_bench.results.publishing import published_to

    # Bad options are refused before the runs are loaded.
    checked_alpha(alpha)
    read_style(style)
    first = locate(folders[0])
    is_zip = isinstance(first, Path) and first.is_file()
    destination = locate(out or (first.parent / f"{first.stem}-report" if is_zip else first / "report"))
    study = load_study(*folders, sweeps=sweep or (), archives=archives or ())
    console = terminal.console()
    if len(study.runs):
        console.print(summary_table(study.runs))
    if race := race_tables(study):
        console.print(race_verdict(race))
    for note in [*study.notes, *bisection_notes(study.runs, alpha, every_size)]:
        console.print(f"Note: {note}")
    with published_to(destination) as local:
        page = write_report(study, local, alpha=alpha, every_size=every_size, style=style)
        if ioh:
            export_ioh(study, local / "ioh")
    if ioh and study.scales:
        console.print("Note: The export leaves out the problems with several objectives.")
    console.print(f"Report: {destination / page.name}")
