"""Which run a log belongs to, and whether today's call is that run."""

import json
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

from gomea_bench.checkpoints.file import Checkpoint
from gomea_bench.checkpoints.records import MEASURED
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.measuring.measure import Measure
from gomea_bench.methods import revision
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.inspecting import fingerprint
from gomea_bench.problems.user.objective import UserObjective

_MAY_DIFFER = ("code", "revision")


def _functions(problem: Problem) -> tuple[Any, Any]:
    """The user's objective and constraint; None for each that the problem lacks."""
    return problem.objective.function if isinstance(problem.objective, UserObjective) else None, problem.constraint


def _name_of(problem: Problem) -> str:
    """A user's function goes by its name, since its code may be mended. Any other problem goes by its checksum."""
    function = _functions(problem)[0]
    if not function:
        return problem.checksum
    name = f"{problem.name} {problem.instance} {problem.scramble or ''}".strip()
    return function.function + name.removeprefix(problem.name) if isinstance(function, UserCode) else name


def identity_of(problem: Problem, settings: Settings, seed: int, workers: int) -> dict[str, Any]:
    """All that decides the course of a run, as JSON holds it. Limits are left out, so that a run can be extended."""
    identity = {
        "problem": _name_of(problem),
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
    """Open the checkpoint of the run whose identity is `ours`.

    Raises:
        InputError: It belongs to another run.
    """
    log = Checkpoint(path, ours, warn)
    try:
        if (theirs := log.contents.identity) is not None:
            _check_same_run(path, theirs, ours)
            _check_same_code(log, theirs["code"], ours["code"], problem, measure, warn)
    except BaseException:
        log.close()
        raise
    return log


def _check_same_run(path: Path, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    for key in ours:
        # As JSON, so that the labels True and 1 differ.
        is_same = json.dumps(theirs.get(key), sort_keys=True) == json.dumps(ours[key], sort_keys=True)
        if not is_same and key not in _MAY_DIFFER:
            raise InputError(
                f"{path} is the log of another run: its {key} is {theirs.get(key)!r:.80}, not {ours[key]!r:.80}. "
                "It is left as it is; make the same call, or choose another file and give this one as history"
            )


def _check_same_code(
    log: Checkpoint, theirs: list[str], ours: list[str], problem: Problem, measure: Measure, warn: Callable[[str], None]
) -> None:
    """The code may differ with a warning, as after mending a crash, if the constraint still says the same."""
    is_format_1 = log.contents.version == 1
    if is_format_1:
        ours = [_fingerprint_of_format_1(each) for each in _functions(problem)]
    if measure.constraint is not None and (is_format_1 or theirs[1] != ours[1]):
        for record in log.contents.records:
            if record.kind in MEASURED and not record.evaluation.failure:
                codes = problem.space.from_bits(problem.space.text_to_bits(record.solution))
                check_violation(log.path, measure, codes, record.evaluation.violation)
    if theirs != ours:
        warn(
            f"{log.path} was written with other code, or other data in it, as its objective or constraint. Its values "
            "are used; if this code gives other values, choose another file"
        )


def check_violation(path: Path, measure: Measure, x: Array, logged: float) -> None:
    """Raise if today's constraint and the log disagree on whether the solution is feasible."""
    if not measure.has_penalty and ((now := measure.violation(x)) > 0) != (logged > 0):
        raise InputError(
            f"{path} is the log of a run with another constraint: a violation that was {logged:g} is now {now:g}. "
            "It is left as it is; choose another file, and give this one as history"
        )
