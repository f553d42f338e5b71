"""What surrounds each call of a user's algorithm or part."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from numba.core.errors import NumbaError

from gomea_bench.engine.run import Run
from gomea_bench.errors import InputError
from gomea_bench.methods.user.compiled import InvalidSolution, StoppedInCompiledCode
from gomea_bench.methods.user.objective import CountingObjective
from gomea_bench.problems.user.code import UserCode


def at_home(code: object, function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, made to run among the modules and data of `code`, if that is a user's file."""
    return code.at_home(function) if isinstance(code, UserCode) else function


@contextlib.contextmanager
def calling(name: object, run: Run, objective: CountingObjective) -> Iterator[None]:
    """End the run if it is over after the block, and put a name to the mistakes of the code inside.

    Args:
        name: What messages call the code, such as "the algorithm".
        run: The run.
        objective: The objective that the code is given.
    """
    try:
        yield
    except StoppedInCompiledCode:
        run.check()  # raises the objective's error, if it had one
        raise
    except InvalidSolution:
        raise InputError(f"{name} must pass {objective.solution_rule}") from None
    except NumbaError as error:
        raise InputError(f"numba cannot compile {name}:\n{error}") from None
    run.check()  # in case the code swallowed the stop
