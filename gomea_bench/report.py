"""python -m gomea_bench.report DIR [DIR ...]"""

from pathlib import Path
from typing import Annotated

from rich.table import Table
from typer import Argument, Option

from gomea_bench import terminal

_ALGORITHMS_PRINTED = 11


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Result folders; a run counts once.")],
    out: Annotated[Path | None, Option(help="Where to write. [default: report/ in the first DIR]")] = None,
    ioh: Annotated[bool, Option("--ioh", help="Also export for IOHanalyzer, to ioh/ in the report.")] = False,
    sweep: Annotated[
        list[int] | None, Option(min=0, help="Only this sweep into DIR, by number; may be repeated.")
    ] = None,
) -> None:
    """Print the medians, and write the report: index.html, figures and tables."""
    # Imported here, as in every command, so that no command waits for another's libraries.
    from gomea_bench.analysis import formats, load_study, tables
    from gomea_bench.analysis.ioh_export import export_ioh
    from gomea_bench.analysis.page import write_report

    study, console, out = load_study(*folders, sweeps=sweep or ()), terminal.console(), out or folders[0] / "report"
    if len(study.runs):
        ranked = list(tables.average_ranks(study.runs).algorithm)
        table = Table("problem", "size", "algorithm", "median evaluations (solved)", "median seconds", box=None)
        for i, column in enumerate(table.columns):
            column.justify, column.overflow = "left" if i in (0, 2) else "right", "fold"
        for row in tables.summary(study.runs[study.runs.algorithm.isin(ranked[:_ALGORITHMS_PRINTED])]).itertuples():
            seconds = formats.number(row.median_seconds) if row.measure == "evaluations" else "–"
            table.add_row(row.problem, str(row.size), row.algorithm, formats.median_text(row), seconds)
        console.print(table)
        if len(ranked) > _ALGORITHMS_PRINTED:
            console.print(f"These are the best {_ALGORITHMS_PRINTED} of {len(ranked)} algorithms.")
        for row in tables.problems(study.runs).query("format != '–' or direction != 'maximise'").itertuples():
            console.print(f"{row.problem}: {row.direction}" + f", read as {row.format}" * (row.format != "–"))
    for note in study.notes:
        console.print(f"Note: {note}")
    page = write_report(study, out)
    if ioh:
        export_ioh(study, out / "ioh")
    console.print(f"Report: {page}")


if __name__ == "__main__":
    terminal.run_command(report)
