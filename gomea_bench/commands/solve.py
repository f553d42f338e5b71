"""gomea-bench solve FILE-or-NAME"""

import contextlib
import inspect
import json
import math
import time
import tomllib
import traceback
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from gomea_bench import terminal
from gomea_bench.alphabet import as_text
from gomea_bench.commands.flags import options_from, with_flags
from gomea_bench.errors import InputError, ObjectiveError
from gomea_bench.methods.choosing import accepts
from gomea_bench.running.options import KEYWORDS, Options

if TYPE_CHECKING:
    from gomea_bench import Problem, Result

_LINE_SECONDS = 0.25


@with_flags()
def solve(
    problem: Annotated[str, Argument(help="An instance file, a problem's name, or my_file.py:function.")],
    instance: Annotated[int | None, Option(help="Which instance of a named problem, or in a file.")] = None,
    format: Annotated[str | None, Option(help="Such as edges, qubo or cnf. [default: by evidence]")] = None,
    column: Annotated[str | None, Option(help="The column of values in a lookup table.")] = None,
    scramble: Annotated[bool, Option("--scramble", help="Permute and mask the variables.")] = False,
    algorithm: Annotated[
        str, Option("--algorithm", "--preset", help="A preset, or my_file.py:function.")
    ] = "cgomea-p3",
    population: Annotated[int | None, Option(help="For single-population presets.")] = None,
    setting: Annotated[list[str] | None, Option("--set", help="Change a setting, like threshold=0.6.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as one JSON object.")] = False,
    **flags: Any,
) -> None:
    """Optimise one instance, without Ray. Ctrl-C prints the best solution so far."""
    from gomea_bench.problems.user.code import UserCode, names_code
    from gomea_bench.running.optimize import optimize_with
    from gomea_bench.running.shaping import aim, restricted

    console, shown, failure = terminal.console(stderr=True), 0.0, None

    def show(evaluations: int, fitness: float) -> None:
        nonlocal shown
        if time.monotonic() - shown > _LINE_SECONDS:
            shown = time.monotonic()
            best = f"a front of {fitness:,.0f}" if aimed.minimized else f"best {fitness:.12g}"
            console.print(f"{best} after {evaluations:,} evaluations")

    with terminal.stdout_to_stderr() if as_json else contextlib.nullcontext(), terminal.showing_warnings():
        options = options_from(flags)
        chosen = _find(problem, instance, format, column, scramble, options)
        aimed = aim(restricted(chosen, options.constraint, None), options.target, options.minimize, options.objectives)
        if not aimed.has_target and options.max_evaluations is None and options.max_seconds is None:
            if aimed.minimized:
                raise InputError(f"the front of {problem} is not known; add --max-evaluations or --max-seconds")
            raise InputError(f"the optimum of {problem} is not known; add --target, --max-evaluations or --max-seconds")
        own = UserCode.read(algorithm, Path()) if names_code(algorithm) else None
        settings: dict[str, Any] = {"population": population} | dict(map(_parse_setting, setting or ()))
        function = own.at_home(own.load()) if own else algorithm
        for key in settings.keys() & inspect.signature(solve).parameters.keys() - {"population"}:
            if not (key in KEYWORDS and accepts(function, key)):
                raise InputError(f"{key} is no setting of an algorithm; use --{key.replace('_', '-')}")
        options = replace(
            options, on_improvement=None if options.progress else show, dtype=None, choices=None, variables=None
        )
        try:
            result = optimize_with(chosen, function, options, settings)
        except (Exception, KeyboardInterrupt) as error:
            if not hasattr(error, "result"):
                raise
            result, failure = error.result, error
    if result.evaluations or len(result.trace) or result.status in ("interrupted", "infeasible"):
        _print(_facts(aimed, algorithm, result), result, as_json)
    if isinstance(failure, Exception):
        raise failure if isinstance(failure, InputError | ObjectiveError | MemoryError) else _in_a_line(failure)
    if failure is not None:
        raise Exit(terminal.INTERRUPTED)


def _in_a_line(error: Exception) -> ObjectiveError:
    frames = [each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename]
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    first = "".join(f" {note}" for note in getattr(error, "__notes__", ()) if note.startswith("The first"))
    return ObjectiveError(f"the objective raised {type(error).__name__}: {error}{where}{first}")


def _print(facts: dict[str, Any], result: "Result", as_json: bool) -> None:
    if as_json:
        print(
            json.dumps(
                {
                    key: None if value in (math.inf, -math.inf) or value != value else value
                    for key, value in facts.items()
                }
            )
        )
        return
    facts |= {
        "seconds": f"{facts['seconds']:.3f}",
        "interactions": len(facts["interactions"] or ()) or None,
        "variables": " ".join(facts["variables"] or ()) or None,
        "status": result.status + f" ({result.ending.lower()})" * (result.status == "converged"),
        "solved": None if result.proven or (result.target is None and not result.solved) else result.solved,
        "proven": None,
        "failures": result.failures or None,
        "warnings": None,  # printed as they came
    }
    if result.front is not None:
        rows = zip(result.front, facts["solutions"], strict=True)
        lines = "".join(f"\n  {' '.join(f'{value:.12g}' for value in values)}  {x}" for values, x in rows)
        facts |= {"front": f"{len(result.front):,} points{lines}", "solutions": None, "thinned": result.thinned or None}
    print("\n".join(f"{key}: {value}" for key, value in facts.items() if value is not None))
    if facts["violation"]:
        print("This solution is infeasible: no feasible one was found.")
    if broken := facts["broken_hard_clauses"]:
        print(f"This solution is infeasible: {broken} hard clause{' is' if broken == 1 else 's are'} broken.")


def _find(
    name: str, instance: int | None, format: str | None, column: str | None, scramble: bool, options: Options
) -> "Problem":
    from gomea_bench import load_problem
    from gomea_bench.problems import named
    from gomea_bench.problems.user.code import UserCode, names_code
    from gomea_bench.problems.user.objective import as_problem

    path, size, choices = Path(name), options.size, options.choices
    if options.variables and (scramble or not names_code(name)):
        raise InputError("--variables goes with a function of your own, and without --scramble")
    if names_code(name):
        own = as_problem(UserCode.read(name, Path()), size, options.dtype, name, choices, options.variables)
        return own.scrambled() if scramble else own
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return load_problem(path, format, scramble, instance, choices, column)
    return named.problem(name, size, instance or 0, scramble, choices)


def _parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, like threshold=0.6, not {text!r}")
    key = key.strip().lower().replace("-", "_")
    try:
        return key, tomllib.loads(f"value = {value.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _facts(problem: "Problem", algorithm: str, result: "Result") -> dict[str, Any]:
    return {
        "problem": problem.name,
        "size": problem.size,
        "format": problem.format,
        "direction": problem.direction,
        "objective": problem.meaning,
        "algorithm": algorithm,
        "seed": result.seed,
        "status": result.status,
        "solved": result.solved,
        "proven": result.proven,
        "fitness": result.fitness,
        "standard_error": result.standard_error,
        "violation": result.violation,
        "cost": result.cost,
        "broken_hard_clauses": result.broken_hard_clauses,
        "target": result.target,
        "beat_best_known": result.beat_best_known,
        "evaluations": result.evaluations,
        "failures": result.failures,
        "seconds": result.seconds,
        "explanation": result.explanation,
        "fallback": result.fallback,
        "interactions": result.interactions,
        "warnings": [*problem.warnings, *(result.warning or "").splitlines()],
        "variables": problem.variables,
    } | _answer(result)


def _answer(result: "Result") -> dict[str, Any]:
    def shown(solution: Any, codes: Any) -> Any:
        return solution if isinstance(solution, dict) else as_text(codes)

    if result.front is None:
        return {"solution": shown(result.solution, result.codes)}
    return {
        "fitness": None,
        "solution": None if result.solution is None else shown(result.solution, result.solution),
        "thinned": result.thinned,
        "front": result.front.tolist(),
        "solutions": list(map(shown, result.solutions, result.codes)),
    }
