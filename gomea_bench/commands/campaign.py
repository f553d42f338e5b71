"""gomea-bench ask LOG, and gomea-bench tell LOG FILE"""

import contextlib
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gomea_bench import terminal
from gomea_bench.api.options import OPTIONS, Options
from gomea_bench.commands.flags import options_from, with_flags
from gomea_bench.errors import InputError
from gomea_bench.methods import METHODS
from gomea_bench.methods.settings import Settings
from gomea_bench.sheets import check_writable, csv_text, write_sheet

if TYPE_CHECKING:
    from gomea_bench.campaigns.campaign import Campaign
    from gomea_bench.checkpoints.format import Contents
    from gomea_bench.execution.result import Result

Log = Annotated[Path, Argument(help="The campaign's checkpoint. It remembers all options.")]
_UNUSED = (
    "max_seconds",
    "evaluation",
    "dtype",
    "on_failure",
    "timeout",
    "checkpoint",
    "workers",
    "progress",
    "diagnostics",
)
_SPACE = ("size", "choices", "variables")
_ONLY_FOR_ASK = (*_SPACE, "objectives", "minimize", "seed", "history", "cache", "noisy", "skip_infeasible")


@with_flags(*_UNUSED)
def ask(
    log: Log,
    count: Annotated[int, Option("--count", "-n", min=1, max=100_000, help="How many solutions.")] = 1,
    out: Annotated[Path | None, Option(help="A new .csv or .xlsx file. [default: print CSV]")] = None,
    pending: Annotated[bool, Option("--pending", help="List the open questions again, and ask no new one.")] = False,
    algorithm: Annotated[str | None, Option("--algorithm", "--preset", help="[default: the log's, or auto]")] = None,
    **flags: Any,
) -> None:
    """Write solutions to measure, as a CSV file or a workbook with an empty column for their values."""
    if out:
        out = out.expanduser()
        if out.exists():
            raise InputError(f"{out} exists, and may hold measurements; choose another --out")
        if out.resolve() == log.expanduser().resolve():
            raise InputError(f"{out} is the log itself; choose another --out")
        check_writable(out)
    with terminal.showing_warnings(), contextlib.closing(_open(log.expanduser(), algorithm, flags)) as campaign:
        rows = campaign.ask_batch(None if pending else count)
    if out is None:
        print(csv_text(rows), end="")
        return
    try:
        write_sheet(out, rows)
    except InputError as error:
        raise InputError(f"{error}. The questions are in the log; `ask --pending` lists them again") from None
    command = shlex.join(["gomea-bench", "tell", str(log), str(out)])
    print(f"Fill in the values in {out}, and then run: {command}", file=sys.stderr)


@with_flags(*_UNUSED, *_ONLY_FOR_ASK)
def tell(log: Log, plate: Annotated[Path, Argument(help="The filled-in file.", metavar="FILE")], **flags: Any) -> None:
    """Log the values of a CSV file or a workbook.

    'failed' is a failed measurement, an empty cell stays open, and a changed value is a correction.
    """
    with terminal.showing_warnings(), contextlib.closing(_open(log.expanduser(), None, flags)) as campaign:
        receipt = campaign.tell_batch(plate.expanduser())
        for message in receipt.messages:
            print(f"{message}.")
        rows = ", ".join(f"{count:,} {sort}" for sort, count in receipt.counts.items()) or "none"
        print(f"Rows: {rows}. Open questions: {len(campaign.pending()):,}.")
        if receipt.counts.keys() - {"empty"}:
            _print_result(campaign.result())


def _print_result(result: "Result") -> None:
    from gomea_bench.execution.result import solution_in_words
    from gomea_bench.measuring.record import in_words

    print(result)
    if result.front is not None:
        for values, solution, codes in zip(result.front.tolist(), result.solutions, result.codes, strict=True):
            print(f"  {in_words(values)}: {solution_in_words(solution, codes)}")


def _open(log: Path, algorithm: str | None, flags: dict[str, Any]) -> "Campaign":
    """The log's campaign, or a new one. Flags that are given take the place of what the log remembers."""
    from gomea_bench.api.optimizer import open_campaign
    from gomea_bench.checkpoints.parsing import read_log

    options = {name: value for name, value in vars(options_from(flags)).items() if value != OPTIONS[name].default}
    contents = read_log(log) if log.exists() else None
    if contents and contents.identity:
        chosen = algorithm or _logged_algorithm(log, contents.identity["algorithm"])
        return open_campaign(chosen, Options(checkpoint=log, **_with_remembered(options, log, contents)), {})
    if not options.keys() & set(_SPACE):
        raise InputError(f"{log} is no campaign yet; start one with `ask`, and --variables, --size or --choices")
    return open_campaign(algorithm or "auto", Options(checkpoint=log, **options), {})


def _logged_algorithm(log: Path, content: dict[str, Any]) -> Settings:
    if content["method"] not in METHODS or not METHODS[content["method"]].presets:
        raise InputError(f"{log} is the log of an algorithm of your own; go on with it from Python")
    return Settings(**content)


def _with_remembered(given: dict[str, Any], log: Path, contents: "Contents") -> dict[str, Any]:
    from gomea_bench.campaigns.remembered import recall
    from gomea_bench.problems.user.code import UserCode

    assert contents.identity is not None
    remembered = recall(contents)
    options = remembered | given
    options["noisy"] = remembered["noisy"] or options["noisy"]  # the flag cannot say how many measurements
    if contents.identity["constraint"] and "constraint" not in given:
        if "constraint" not in remembered:
            raise InputError(f"{log} is the log of a run with a constraint; give --constraint my_file.py:function")
        try:
            options["constraint"] = UserCode.read(remembered["constraint"], log.resolve().parent)
        except InputError as error:
            raise InputError(f"the constraint of {log} cannot be loaded, so give --constraint again: {error}") from None
    return options
