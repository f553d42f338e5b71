"""The command line that benchmarks share: run some parts, and print each figure beside its target."""

import argparse
import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class Check(NamedTuple):
    text: str
    value: float
    most: float = math.inf
    least: float = -math.inf


def on_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the peers inherit it


def main_of(
    description: str | None,
    parts: Sequence[Callable[[range], Iterable[Check]]],
    runs: int = 11,
    parser: argparse.ArgumentParser | None = None,
    prepare: Callable[[argparse.Namespace], object] = lambda _: None,
) -> int:
    named, parser = {part.__name__: part for part in parts}, parser or argparse.ArgumentParser()
    parser.description = description
    parser.add_argument("--part", action="append", choices=named, help="only this one; may be repeated")
    parser.add_argument("--runs", type=int, default=runs)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, missed = parser.parse_args(), False
    prepare(options)
    for name in options.part or named:
        for check in named[name](range(options.first, options.first + options.runs)):
            text, value, most, least = check
            target = f"at most {most:,}" if most < math.inf else f"at least {least:,}" if least > -math.inf else ""
            missed |= (miss := not least <= value <= most)
            print(f"{text:80} {value:12,.3f}  {target}{'  MISSED' * miss}", flush=True)
    return int(missed)
