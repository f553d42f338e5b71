"""gomea-bench status DIR"""

import json
from typing import TYPE_CHECKING, Annotated

from rich.console import Console
from rich.table import Table
from typer import Argument, Option

from gomea_bench import terminal

if TYPE_CHECKING:
    from gomea_bench.experiment.status import CellStatus, Status

_CELLS_SHOWN = 60
_HOSTS_SHOWN = 10


def status(
    folder: Annotated[str, Argument(metavar="DIR", help="A result folder, or its URL.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every cell.")] = False,
    every_cell: Annotated[bool, Option("--all", help="List every cell, however many there are.")] = False,
) -> None:
    """Show what is done, failed and left, how fast it goes, and whether a sweep is alive."""
    from gomea_bench.experiment.status import read_status
    from gomea_bench.results.failures import describe_failure

    found = read_status(folder)
    if as_json:
        print(json.dumps(found.as_dict(), indent=1))
        return
    console = terminal.console()
    _print_cells(found.cells, console, every_cell)
    for row in found.failures:
        console.print(f"\nRun {row['run_id']}, of {row['algorithm']} on {row['problem']} {row['size']}, failed:")
        console.print(describe_failure(row))
    if found.failures:
        console.print(f"To repeat one here: gomea-bench replay {found.folder} {found.failures[0]['run_id']}")
    console.print()
    for line in _summary(found):
        console.print(line)


def _print_cells(cells: list["CellStatus"], console: Console, every_cell: bool) -> None:
    shown = cells
    if len(cells) > _CELLS_SHOWN and not every_cell:
        shown = [cell for cell in cells if cell.failed or cell.remaining][:_CELLS_SHOWN]
    has_bisections = any(cell.bisections_done or cell.bisections_remaining for cell in shown)
    table = Table("problem", "size", "algorithm", "done", "failed", "left", box=None)
    if has_bisections:
        table.add_column("bisections")
    for cell in shown:
        row = [
            cell.problem,
            str(cell.size),
            cell.algorithm,
            f"{cell.done:,}",
            f"{cell.failed:,}",
            f"{cell.remaining:,}",
        ]
        if bisections := cell.bisections_done + cell.bisections_remaining:
            row.append(f"{cell.bisections_done} of {bisections}")
        table.add_row(*row)
    if shown:
        console.print(table)
    if len(shown) < len(cells):
        console.print(f"{len(cells) - len(shown):,} of the {len(cells):,} cells are not listed; --all lists them.")


def _summary(found: "Status") -> list[str]:
    name = f"Sweep {found.sweep} in {found.folder}" if found.sweep else found.folder
    lines = [f"{name}: {found.done:,} runs done, {found.failed:,} failed, {found.remaining:,} left."]
    if found.race:
        lines.append(found.race)
    if found.running:
        lines.append(f"A sweep is running: {found.driver}.")
    elif found.remaining:
        lines.append("No sweep is running; run the same command again to resume.")
    else:
        lines.append("No sweep is running.")
    if found.runs_per_second:
        rate = found.runs_per_second
        lines.append(f"Rate: {rate:,.1f} runs a second." if rate >= 1 else f"Rate: {3600 * rate:,.1f} runs an hour.")
    if found.remaining and found.remaining_seconds is not None:
        lines.append(f"Time left: about {_duration(found.remaining_seconds)}.")
    if found.hosts:
        hosts = [f"{host} ({count:,} runs)" for host, count in found.hosts.items()]
        if len(hosts) > _HOSTS_SHOWN:
            hosts[_HOSTS_SHOWN:] = [f"and {len(hosts) - _HOSTS_SHOWN} more"]
        lines.append(f"Hosts: {', '.join(hosts)}.")
    return lines


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{max(seconds, 1):.0f} s"
