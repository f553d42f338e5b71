"""gomea-bench solve FILE-or-NAME"""

import inspect
import json
import math
import time
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from gomea_bench import terminal
from gomea_bench.errors import InputError

if TYPE_CHECKING:
    from gomea_bench import Problem, Result

_LINE_SECONDS = 0.25


def solve(
    problem: Annotated[str, Argument(help="An instance file, a problem's name, or my_file.py:function.")],
    size: Annotated[int | None, Option(help="The number of variables, for a name or a function.")] = None,
    instance: Annotated[int, Option(help="Which instance of a named problem, from 0.")] = 0,
    format: Annotated[str | None, Option(help="edges, cnf, wcnf, spin-glass or tables. [default: by content]")] = None,
    scramble: Annotated[bool, Option("--scramble", help="Permute and mask the variables.")] = False,
    algorithm: Annotated[str, Option("--algorithm", "--preset", help="A preset.")] = "cgomea-p3",
    population: Annotated[int | None, Option(help="For single-population presets.")] = None,
    setting: Annotated[list[str] | None, Option("--set", help="Change a setting, like threshold=0.6.")] = None,
    seed: int = 0,
    target: Annotated[float | None, Option(help="Stop here. [default: the optimum, if known]")] = None,
    minimize: Annotated[bool, Option("--minimize")] = False,
    max_evaluations: float | None = None,
    max_seconds: float | None = None,
    evaluation: Annotated[str, Option(help="auto, full or incremental.")] = "auto",
    as_json: Annotated[bool, Option("--json", help="Print the result as one JSON object.")] = False,
) -> None:
    """Optimise one instance, without Ray. Ctrl-C prints the best solution so far."""
    from gomea_bench.algorithms.optimize import Interrupted, optimize

    chosen, console, shown = (
        _find(problem, size, instance, format, scramble),
        terminal.console(stderr=True),
        0.0,
    )
    if (chosen.optimum is None or minimize) and target is None and max_evaluations is None and max_seconds is None:
        raise InputError(f"the optimum of {problem} is not known; add --target, --max-evaluations or --max-seconds")

    def show(evaluations: int, fitness: float) -> None:
        nonlocal shown
        if time.monotonic() - shown > _LINE_SECONDS:
            shown = time.monotonic()
            console.print(f"best {fitness:.12g} after {evaluations:,} evaluations")

    try:
        result = optimize(
            chosen,
            algorithm,
            size=size,
            target=target,
            minimize=minimize,
            seed=seed,
            max_evaluations=max_evaluations,
            max_seconds=max_seconds,
            evaluation=evaluation,
            on_improvement=show,
            **{"population": population} | dict(map(_parse_setting, setting or ())),
        )
    except Interrupted as interrupt:
        result = interrupt.result
    facts = _facts(chosen, algorithm, seed, result)
    if as_json:
        print(json.dumps({key: None if value in (math.inf, -math.inf) else value for key, value in facts.items()}))
    else:
        facts |= {"seconds": f"{result.seconds:.3f}", "interactions": len(result.interactions or ()) or None}
        print("\n".join(f"{key}: {value}" for key, value in facts.items() if value is not None))
    if result.status == "interrupted":
        raise Exit(terminal.INTERRUPTED)


def _find(name: str, size: int | None, instance: int, format: str | None, scramble: bool) -> "Problem":
    from gomea_bench import Problem, load_problem
    from gomea_bench.problems import named
    from gomea_bench.problems.user_code import UserCode
    from gomea_bench.problems.user_objective import UserObjective

    path = Path(name)
    if ".py:" not in name and (path.is_file() or path.suffix or len(path.parts) > 1):
        return load_problem(path, format, scramble)
    if ".py:" not in name:
        named.find_family(name)
    if size is None:
        raise InputError(f"{name} needs a size; add --size")
    if ".py:" not in name:
        return named.problem(name, size, instance, scramble)
    own = Problem(name, UserObjective(named.check_size("onemax", size), UserCode.read(name, Path())))
    return own.scrambled() if scramble else own


def _parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, like threshold=0.6, not {text!r}")
    key = key.strip().lower().replace("-", "_")
    if key in inspect.signature(solve).parameters and key != "population":
        raise InputError(f"{key} is no setting of an algorithm; use --{key.replace('_', '-')}")
    try:
        return key, tomllib.loads(f"value = {value.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _facts(problem: "Problem", algorithm: str, seed: int, result: "Result") -> dict[str, Any]:
    return {
        "problem": problem.name,
        "size": problem.size,
        "algorithm": algorithm,
        "seed": seed,
        "status": result.status,
        "solved": result.solved,
        "fitness": result.fitness,
        "target": result.target,
        "beat_best_known": result.beat_best_known,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "fallback": result.fallback,
        "interactions": result.interactions,
        "solution": "".join(map(str, result.solution)),
    }
