"""gomea-bench ask LOG, and gomea-bench tell LOG PLATE"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gomea_bench import terminal
from gomea_bench.commands.flags import options_from, with_flags
from gomea_bench.errors import InputError
from gomea_bench.methods import METHODS
from gomea_bench.methods.settings import Settings
from gomea_bench.running.options import OPTIONS

if TYPE_CHECKING:
    from gomea_bench.running.logs.format import Contents
    from gomea_bench.running.plate_optimizer import PlateOptimizer

Log = Annotated[Path, Argument(help="The campaign's checkpoint. It remembers the variables, algorithm and seed.")]
_UNUSED = ("max_seconds", "evaluation", "dtype", "on_failure", "timeout", "checkpoint", "workers", "progress")


def _open(log: Path, algorithm: str | None, flags: dict[str, Any]) -> tuple["PlateOptimizer", "Contents"]:
    from gomea_bench.running.logs.checkpoint import read_log
    from gomea_bench.running.logs.format import Contents
    from gomea_bench.running.plate_optimizer import PlateOptimizer

    contents, options = read_log(log) if log.exists() else Contents(), vars(options_from(flags))
    given = {name: value for name, value in options.items() if value != OPTIONS[name].default}
    chosen: Any = algorithm or "auto"
    if was := contents.identity:
        if was["constraint"] and "constraint" not in given:
            raise InputError(f"{log} is the log of a run with a constraint; give --constraint my_file.py:function")
        if was["algorithm"]["method"] not in METHODS or not METHODS[was["algorithm"]["method"]].presets:
            raise InputError(f"{log} is the log of an algorithm of your own; go on with it from Python")
        space = {"size": was["size"], "choices": None if was["choices"] == 2 else was["choices"]}
        space = {"variables": dict(was["variables"])} if was.get("variables") else space
        switches = {name: bool(was.get(name)) for name in ("noisy", "skip_infeasible")}
        minimized = [each == "minimise" for each in was["direction"].split(", ")]
        aim = {"seed": was["seed"], "minimize": minimized if len(minimized) > 1 else minimized[0]}
        given = space | switches | aim | given
        chosen = algorithm or Settings(**was["algorithm"])
    elif not given.keys() & {"size", "choices", "variables"}:
        raise InputError(f"{log} is no campaign yet; start one with `ask`, and --variables, --size or --choices")
    return PlateOptimizer(chosen, checkpoint=log, **given), contents


@with_flags(*_UNUSED)
def ask(
    log: Log,
    count: Annotated[int, Option("--count", "-n", min=1, max=100_000, help="How many solutions.")] = 1,
    out: Annotated[Path | None, Option(help="A new CSV file. [default: print it]")] = None,
    pending: Annotated[bool, Option("--pending", help="List the open questions again, and ask no new one.")] = False,
    algorithm: Annotated[str | None, Option("--algorithm", "--preset", help="[default: the log's, or auto]")] = None,
    **flags: Any,
) -> None:
    """Write solutions to measure, as a CSV file with an empty column for their values."""
    if out and out.exists():
        raise InputError(f"{out} exists, and may hold measurements; choose another --out")
    if out and not out.parent.is_dir():
        raise InputError(f"the folder {out.parent} does not exist; make it, or choose another --out")
    with terminal.showing_warnings(), _open(log.expanduser(), algorithm, flags)[0] as optimizer:
        text = optimizer.ask_plate(None if pending else count)
    if out is None:
        print(text, end="")
        return
    out.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")  # by that mark, Excel knows UTF-8
    print(f"Fill in the values in {out}, and then run: gomea-bench tell {log} {out}", file=sys.stderr)


@with_flags(
    *_UNUSED,
    "size",
    "choices",
    "variables",
    "objectives",
    "minimize",
    "seed",
    "history",
    "cache",
    "noisy",
    "skip_infeasible",
)
def tell(log: Log, plate: Annotated[Path, Argument(help="The filled-in CSV file.")], **flags: Any) -> None:
    """Log the values of a CSV file. 'failed' is a failed measurement, and an empty cell stays open."""
    with terminal.showing_warnings():
        optimizer, contents = _open(log.expanduser(), None, flags)
        with optimizer:
            counts = optimizer.tell_plate(plate.expanduser(), contents.records)
            rows = ", ".join(f"{count:,} {what}" for what, count in counts.items()) or "none"
            print(f"Rows: {rows}. Open questions: {len(optimizer.pending):,}.")
            if counts.keys() - {"empty"}:
                print(optimizer.result)
