"""Which run a log belongs to, and whether today's call is that run."""

import json
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.methods import revision
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.inspecting import fingerprint
from gomea_bench.problems.user.objective import UserObjective
from gomea_bench.running.costly.measuring import Measure
from gomea_bench.running.logs.checkpoint import Checkpoint
from gomea_bench.running.logs.format import MEASURED


def _functions(problem: Problem) -> tuple[Any, Any]:
    return problem.objective.function if isinstance(problem.objective, UserObjective) else None, problem.constraint


def identity_of(problem: Problem, settings: Settings, seed: int, workers: int) -> dict[str, Any]:
    function = _functions(problem)[0]
    name = f"{problem.name} {problem.instance} {problem.scramble or ''}".strip() if function else problem.checksum
    identity = {
        "problem": function.function + name.removeprefix(problem.name) if isinstance(function, UserCode) else name,
        "size": problem.size,
        "choices": problem.choices.tolist() if problem.alphabet else 2,
        "direction": problem.direction,
        "constraint": problem.constraint is not None,
        "x0": None if problem.starts is None else sha256(problem.starts.tobytes()).hexdigest()[:16],
        "algorithm": settings.content(),
        "revision": revision(settings.method),
        "seed": seed,
        "number of workers": workers,
        "noisy": bool(problem.noisy) or None,
        "variables": problem.labels and problem.labels.stored(),
        "skip_infeasible": problem.skip_infeasible or None,
        "objectives": len(problem.minimized) or None,
        "code": [_fingerprint(each) for each in _functions(problem)],
    }
    return json.loads(json.dumps(identity))


def _fingerprint(function: Any) -> str:
    return fingerprint((function.checksum, function.load()) if isinstance(function, UserCode) else function)


def _fingerprint_of_format_1(function: Any) -> str:
    if isinstance(function, UserCode):
        return function.checksum
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    if code is None:
        return type(function).__name__
    constants = [each for each in code.co_consts if isinstance(each, int | float | str)]
    return sha256(code.co_code + repr((code.co_names, constants)).encode()).hexdigest()[:16]


def open_checkpoint(
    path: Path, problem: Problem, ours: dict[str, Any], measure: Measure, warn: Callable[[str], None]
) -> Checkpoint:
    """The code may differ with a warning, as after mending a crash, if the constraint still says the same."""
    log = Checkpoint(path, ours)
    if (theirs := log.contents.identity) is None:
        return log
    try:
        for key in ours:
            if json.dumps(theirs.get(key), sort_keys=True) != json.dumps(ours[key], sort_keys=True) and key not in (
                "code",
                "revision",
            ):
                raise InputError(
                    f"{path} is the log of another run: its {key} is {theirs.get(key)!r:.80}, not {ours[key]!r:.80}. "
                    "It is left as it is; make the same call, or choose another file and give this one as history"
                )
        is_old = log.contents.version == 1
        code = [_fingerprint_of_format_1(each) for each in _functions(problem)] if is_old else ours["code"]
        if measure.constraint is not None and (is_old or theirs["code"][1] != code[1]):
            for kind, solution, measured in log.contents.records:
                if kind in MEASURED and not measured.failure:
                    check_violation(path, measure, problem.from_bits(problem.to_bits(solution)), measured.violation)
        if theirs["code"] != code:
            warn(
                f"{path} was written with other code, or other data in it, as its objective or constraint. Its values "
                "are used; if this code gives other values, choose another file"
            )
    except BaseException:
        log.close()
        raise
    return log


def check_violation(path: Path, measure: Measure, x: Array, logged: float) -> None:
    if not measure.has_penalty and ((now := measure.violation(x)) > 0) != (logged > 0):
        raise InputError(
            f"{path} is the log of a run with another constraint: a violation that was {logged:g} is now {now:g}. "
            "It is left as it is; choose another file, and give this one as history"
        )
