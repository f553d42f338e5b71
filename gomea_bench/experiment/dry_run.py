"""What a sweep would run, without touching its folder."""

from collections import Counter

from rich.console import Console
from rich.table import Table

from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.racing.known_runs import COLUMNS as RACE_COLUMNS
from gomea_bench.experiment.racing.rounds import race_from
from gomea_bench.experiment.racing.schedule import exempt_variants
from gomea_bench.experiment.recording import count_left, remaining
from gomea_bench.experiment.stored import COLUMNS, Stored
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import read_runs, run_files


def describe(plan: Plan, folder: Location, console: Console) -> None:
    """Print the job's variants, its problems, and how much of it is stored."""
    console.print(f"{len(plan.variants)} variants:")
    searched = " (bisection)" if plan.job.bisections == 1 else f" ({plan.job.bisections} bisections a cell)"
    for variant in plan.variants:
        console.print(f"  {variant.label}{searched if variant.bisection else ''}")
    if plan.job.race:
        _describe_race(plan, folder, console)
    else:
        _describe_sweep(plan, folder, console)


def _describe_race(plan: Plan, folder: Location, console: Console) -> None:
    race = race_from(plan, [read_runs(folder, RACE_COLUMNS)] if run_files(folder) else [])
    has_rounds_left = next(race.stages(), None) is not None
    table = Table("round", "variants", "blocks", "sizes", box=None)
    for each in race.rounds:
        table.add_row(str(each.number), str(each.entrants), str(len(each.blocks)), each.sizes)
    console.print(table)
    if not has_rounds_left:
        final = race.final()
        console.print(f"The rounds are done. The finalists: {', '.join(variant.label for variant in final.variants)}")
        _describe_sweep(final, folder, console)
        return
    finalists = race.rounds[-1].survivors + len(exempt_variants(plan))
    console.print(f"Then {finalists} finalists get {plan.job.repeats} repeats at the largest sizes; folder: {folder}")
    console.print(race.log(sweep=0).progress)
    for warning in plan.warnings():
        console.print(f"Warning: {warning}")


def _describe_sweep(plan: Plan, folder: Location, console: Console) -> None:
    work = remaining(plan, Stored([read_runs(folder, COLUMNS)] if run_files(folder) else []))
    table = Table("problem", "sizes", "format", "direction", "runs done", "bisections done", box=None)
    totals: Counter[str] = Counter()
    for label in dict.fromkeys(point.label for point in plan.points):
        own = [each for each in work if each.cell.point.label == label]
        fixed, (runs_left, bisections_left) = (
            sum(isinstance(each, FixedWork) for each in own),
            count_left(own),
        )
        runs, bisections = fixed * plan.job.repeats, len(own) - fixed
        totals.update(runs=runs, bisections=bisections)
        points = [point for point in plan.points if point.label == label]
        sizes = ", ".join(str(point.size) for point in points)
        formats = dict.fromkeys(point.file_format or ("built-in" if point.family else "function") for point in points)
        directions = dict.fromkeys(point.for_repeat(0).direction for point in points)
        done = f"{runs - runs_left:,} of {runs:,}", f"{bisections - bisections_left:,} of {bisections:,}"
        table.add_row(label, sizes, ", ".join(formats), ", ".join(directions), *done)
    console.print(table)
    for warning in plan.warnings():
        console.print(f"Warning: {warning}")
    console.print(f"{plan.job.repeats} repeats; limits a run: {work[0].cell.limits}; folder: {folder}")
    for (kind, total), left in zip(totals.items(), count_left(work), strict=True):
        if total:
            console.print(f"{total:,} {kind}: {total - left:,} done, {left:,} to run")
    if failed := sum(each.failed for each in work):
        console.print(f"{failed:,} runs are stored as failed; --retry-failed runs them again")
