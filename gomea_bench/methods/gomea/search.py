"""GOMEA in the scheme that its settings name."""

from functools import partial
from typing import Any

from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.fused import pyramid_for
from gomea_bench.methods.gomea.generational import Gomea, in_generations
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.gomea.user_parts import compile_part
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.structure import Structure, structure_of


def search(run: Run, settings: Settings, findings: Findings, problem: Any = None) -> str:
    """Run GOMEA. Only a gray-box run is given the problem."""
    operators = Operators(run, settings, monitor=findings.monitor, structure=given_structure(problem, findings))
    if settings.scheme in ("single", "ims"):
        return in_generations(partial(Gomea, operators), settings)
    pyramid_for(operators).grow()


def given_structure(problem: Any, findings: Findings) -> Structure | None:
    """The structure of the problem, if there is a problem. The result then says that the run was given it."""
    if problem is None:
        return None
    findings.notes["gray-box"] = "This is a gray-box run: it was given the problem's true structure."
    return structure_of(problem)


def compile_user_code(settings: Settings) -> None:
    """Compile those of the user's parts that are `@njit` functions."""
    for part in settings.user_parts:
        compile_part(part)
