"""`gomea-bench solve FILE-or-NAME`: one run on one instance. `solve_output.py` prints its result."""

import contextlib
import inspect
import time
import tomllib
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from gomea_bench import terminal
from gomea_bench.api.options import KEYWORDS, Options
from gomea_bench.commands.flags import options_from, with_flags
from gomea_bench.commands.solve_output import print_result
from gomea_bench.errors import InputError, ObjectiveError
from gomea_bench.methods.choosing import accepts

if TYPE_CHECKING:
    from gomea_bench import Problem

_SECONDS_BETWEEN_PROGRESS_LINES = 0.25
_OWN_CODE = "my_file.py:function"


@with_flags()
def solve(
    problem: Annotated[str, Argument(help=f"An instance file, a problem's name, or {_OWN_CODE}.")],
    instance: Annotated[int | None, Option(help="Which instance of a named problem, or in a file.")] = None,
    format: Annotated[str | None, Option(help="Such as edges, qubo, cnf or lookup. [default: recognised]")] = None,
    column: Annotated[str | None, Option(help="The column of values in a table of measurements.")] = None,
    ignore: Annotated[list[str] | None, Option(help="A column of that table to leave out. Repeat it for more.")] = None,
    scramble: Annotated[bool, Option("--scramble", help="Permute and mask the variables.")] = False,
    algorithm: Annotated[str, Option("--algorithm", "--preset", help=f"A preset, or {_OWN_CODE}.")] = "cgomea-p3",
    population: Annotated[int | None, Option(help="For single-population presets.")] = None,
    linkage: Annotated[str | None, Option(help=f"GOMEA: tree, univariate, random-tree, true or {_OWN_CODE}.")] = None,
    similarity: Annotated[str | None, Option(help=f"GOMEA: a measure such as nmi, or {_OWN_CODE}.")] = None,
    mixing: Annotated[str | None, Option(help=f"GOMEA: your own operator, as {_OWN_CODE}.")] = None,
    hill_climber: Annotated[str | None, Option(help=f"GOMEA: a hill climber's name, or {_OWN_CODE}.")] = None,
    relearn: Annotated[float | None, Option(help="GOMEA: keep a model until its level grows by this share.")] = None,
    setting: Annotated[list[str] | None, Option("--set", help="Change a setting, like threshold=0.6.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as one JSON object.")] = False,
    **flags: Any,
) -> None:
    """Optimise one instance, without Ray. Ctrl-C prints the best solution so far."""
    # Imported here, so that --help does not wait for numba.
    from gomea_bench.api.optimize import optimize_with
    from gomea_bench.api.shaping import aim, restricted

    setting_flags = {
        "population": population,
        "linkage": linkage,
        "similarity": similarity,
        "mixing": mixing,
        "hill_climber": hill_climber,
        "relearn": relearn,
    }
    failure = None
    with terminal.stdout_to_stderr() if as_json else contextlib.nullcontext(), terminal.showing_warnings():
        options = options_from(flags)
        found = _find_problem(problem, options, instance, scramble, format=format, column=column, ignore=ignore)
        aimed = aim(restricted(found, options.constraint, None), options.target, options.minimize, options.objectives)
        _check_that_the_run_ends(aimed, problem, options)
        search = _find_algorithm(algorithm)
        settings = _settings(setting_flags, setting or [], search)
        # The problem already holds the options that describe its variables.
        options = replace(options, dtype=None, choices=None, variables=None)
        if not options.progress:
            options = replace(options, on_improvement=_progress_printer(aimed))
        try:
            result = optimize_with(found, search, options, settings)
        except (Exception, KeyboardInterrupt) as error:
            if not hasattr(error, "result"):
                raise
            result = error.result  # the best solution before the error
            failure = error
    if result.evaluations or len(result.trace) or result.status in ("interrupted", "infeasible"):
        print_result(aimed, algorithm, result, as_json)
    if isinstance(failure, InputError | ObjectiveError | MemoryError):
        raise failure
    if isinstance(failure, Exception):
        raise _as_one_line(failure)
    if failure is not None:
        raise Exit(terminal.INTERRUPTED)


def _find_problem(name: str, options: Options, instance: int | None, scramble: bool, **file_options: Any) -> "Problem":
    """The problem that `name` stands for: the user's function, a file, or a built-in problem."""
    from gomea_bench import load_problem
    from gomea_bench.problems import named
    from gomea_bench.problems.given import as_problem
    from gomea_bench.problems.user.code import UserCode, names_code

    if options.variables and (scramble or not names_code(name)):
        raise InputError("--variables goes with a function of your own, and without --scramble")
    path = Path(name)
    if not names_code(name) and (path.is_file() or path.suffix or len(path.parts) > 1):
        return load_problem(path, scramble=scramble, instance=instance, choices=options.choices, **file_options)
    if file_options["ignore"]:
        raise InputError(f"--ignore goes with a table of measurements, and {name} is no file; remove it")
    if names_code(name):
        code = UserCode.read(name, Path())
        own = as_problem(code, options.size, options.dtype, name, options.choices, options.variables)
        return own.scrambled() if scramble else own
    return named.problem(name, options.size, instance or 0, scramble, options.choices)


def _check_that_the_run_ends(problem: "Problem", name: str, options: Options) -> None:
    if problem.has_target or options.max_evaluations is not None or options.max_seconds is not None:
        return
    if problem.objectives > 1:
        raise InputError(f"the front of {name} is not known; add --max-evaluations or --max-seconds")
    raise InputError(f"the optimum of {name} is not known; add --target, --max-evaluations or --max-seconds")


def _find_algorithm(name: str) -> Any:
    """The user's function, or else the name of a preset as it is."""
    from gomea_bench.problems.user.code import UserCode, names_code

    if not names_code(name):
        return name
    code = UserCode.read(name, Path())
    return code.at_home(code.load())


def _settings(flags: dict[str, Any], assignments: list[str], algorithm: Any) -> dict[str, Any]:
    """The algorithm's settings, from those that have a flag of their own and from each `--set KEY=VALUE`."""
    settings = {name: value for name, value in flags.items() if value is not None or name == "population"}
    other_flags = inspect.signature(solve).parameters.keys() - flags.keys()
    for assignment in assignments:
        key, value = _parse_assignment(assignment)
        # A user's algorithm may have a setting that is named like one of the newer flags.
        is_own_setting = key in (*KEYWORDS, "ignore") and accepts(algorithm, key)
        if key in other_flags and not is_own_setting:
            raise InputError(f"{key} is no setting of an algorithm; use --{key.replace('_', '-')}")
        settings[key] = value
    return settings


def _parse_assignment(text: str) -> tuple[str, Any]:
    """The value is read as TOML if it can be, so that numbers, booleans and lists get their types."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, like threshold=0.6, not {text!r}")
    key = key.strip().lower().replace("-", "_")
    try:
        return key, tomllib.loads(f"value = {value.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _progress_printer(problem: "Problem") -> Callable[[int, float], None]:
    """A callback for improvements, which prints a few of them a second."""
    console = terminal.console(stderr=True)
    last_printed = 0.0

    def print_progress(evaluations: int, fitness: float) -> None:
        nonlocal last_printed
        if time.monotonic() - last_printed > _SECONDS_BETWEEN_PROGRESS_LINES:
            last_printed = time.monotonic()
            best = f"a front of {fitness:,.0f}" if problem.objectives > 1 else f"best {fitness:.12g}"
            console.print(f"{best} after {evaluations:,} evaluations")

    return print_progress


def _as_one_line(error: Exception) -> ObjectiveError:
    """An error of the user's objective or part, with the place in their code instead of a traceback."""
    notes = getattr(error, "__notes__", ())
    about_a_part = [note for note in notes if note.startswith("This happened in a call of")]
    message = f"{'your code' if about_a_part else 'the objective'} raised {type(error).__name__}: {error}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename]
    if frames:
        message += f" ({frames[-1].filename}, line {frames[-1].lineno})"
    about_failures = [note for note in notes if note.startswith("The first")]  # "The first 20 calls all failed"
    return ObjectiveError(" ".join([message, *about_a_part, *about_failures]))
