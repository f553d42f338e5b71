"""The options of a run, each defined once.

The docstring of `optimize`, the flags of `solve` and the keys of a job are made from this, and
a test holds the signatures of `optimize` and `Optimizer` to it. Imports no numba.
"""

import inspect
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any


def option(default: Any, help: str, flag: Any = None, key: Any = None, own: bool = True) -> Any:
    """Define an option.

    Args:
        default: Its value if it is not given.
        help: What it does, in a sentence.
        flag: Its type as a flag of `solve`; None if it is no flag.
        key: Its type as a key of a job's problem; None if it is no such key.
        own: Whether a user's algorithm that has a setting of this name gets it instead.
    """
    return field(default=default, metadata={"help": help, "flag": flag, "key": key, "own": own})


@dataclass(frozen=True)
class Options:
    """The options as the user gave them, unchecked."""

    size: Any = option(None, "The number of variables, for a name or a function.", int, own=False)
    target: Any = option(None, "Stop here; by default at the optimum, if that is known.", float, float, own=False)
    minimize: Any = option(
        None, "By default the problem's own direction. A list has one for each objective.", bool, "switches", own=False
    )
    seed: Any = option(0, "In Python, None draws one.", int, own=False)
    max_evaluations: Any = option(None, "A limit on the calls of the objective.", float, own=False)
    max_seconds: Any = option(None, "A limit on the time, without compilation.", float, own=False)
    evaluation: Any = option("auto", "auto, full or incremental.", str, own=False)
    on_improvement: Any = option(None, "Gets the evaluations and fitness, at most tens of times a second.", own=False)
    dtype: Any = option(None, "Of a function's argument and the solution, such as int64; by default uint8.", str, str)
    objectives: Any = option(None, "How many values a function returns, from 2 to 8.", int, "count")
    choices: Any = option(None, "Values a variable, like 5 or 3,3,5; for a graph, colours.", str, "counts")
    variables: Any = option(
        None, "Each name's labels; the function gets a dict. As a flag, JSON or a file.", str, dict[str, list[Any]]
    )
    x0: Any = option(None, "One or several solutions to start from, like 0110.", list[str], Any)
    history: Any = option(
        None, "Earlier measurements: a checkpoint, a CSV or Excel file, a DataFrame or (X, y).", Path, str
    )
    constraint: Any = option(None, "A function that gives a solution's violation; 0 is feasible.", str, str)
    skip_infeasible: Any = option(False, "The constraint is cheap: evaluate feasible solutions only.", bool, bool)
    on_failure: Any = option("raise", "raise, or skip: a failure counts as worse than any value.", str, str)
    timeout: Any = option(None, "Seconds for one evaluation, which is then ended.", float, float)
    noisy: Any = option(
        False, "The fitness is the mean of 30 fresh measurements, or of so many.", bool, "switch or count"
    )
    cache: Any = option(False, "Evaluate no solution twice.", bool)
    checkpoint: Any = option(None, "Log each value in this file; the same call resumes.", Path)
    workers: Any = option(None, "Evaluations at a time; by default 1, or all of an executor's.", int)
    executor: Any = option(None, "A concurrent.futures executor, to use instead of processes.")
    callback: Any = option(None, "Gets the result so far, and ends the run by returning true.")
    progress: Any = option(False, "Show a bar.", bool)
    observe: Any = option(None, "A function that gets each linkage model, after it is learned.")
    diagnostics: Any = option(False, "Record linkage quality, diversity and where evaluations go.", bool)


OPTIONS = {each.name: each for each in fields(Options)}
KEYWORDS = tuple(name for name, each in OPTIONS.items() if each.metadata["own"])


def described(text: str | None) -> str:
    """A docstring that ends in its arguments, with a line added for each option."""
    lines = [f"    {name}: {each.metadata['help']}" for name, each in OPTIONS.items()]
    return "\n".join([inspect.cleandoc(text or ""), *lines])
