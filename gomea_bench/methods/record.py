"""What a method declares. Dispatch, validation, `list`, the planner, the report and the docs all read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from gomea_bench.engine import REVISION
from gomea_bench.errors import InputError
from gomea_bench.methods.settings import Rule, Settings


def trees(size: int) -> int:
    """Bytes for a model of all pairs of variables, at its worst."""
    return 8 * size * size


def archive(size: int) -> int:
    """Bytes for a full archive of non-dominated solutions, packed and as a result."""
    return 2**20 + 3000 * size


@dataclass(frozen=True, eq=False)
class Method:
    """The record of one method. Code is named, not imported, so that reading a record loads no kernel.

    A *unit* is a group of kernels that compile together. It is named FOLDER.FUNCTION, after the function in that
    folder's `warm_up.py` that calls them.

    Attributes:
        name: As stored in results.
        folder: The package whose module `search` has `search(run, settings, findings)`, which returns a status.
        presets: Its named settings.
        warm_up: The units that it starts with.
        memory: The bytes that it needs for so many variables, without a fixed population.
        later: The units that it asks for when it first needs them.
        slow_units: Those with which a second compiling process starts.
        extra_units: The further units that some settings need, or a run that is watched.
        settings: The rule for each setting that it takes.
        complete: Checks a preset's settings together, and adds defaults.
        unused: The settings that have no effect beside the others, each with the reason.
        own_revision: Raise it when a change alters this method's seeded runs.
        one_objective: Whether it takes problems with one objective.
        several_objectives: Whether it takes problems with more.
        for_fronts: The record that holds instead, where there are several objectives.
        noise: Whether it takes noisy objectives.
        alphabets: Whether it takes variables with more than two values.
        constraints: Whether it takes a constraint.
        starts: Whether `x0` and `history` steer it. It counts them in any case.
        workers: Whether it keeps several workers busy.
        threads: Whether its workers are threads of its own, in `run.threads`.
        whole_solutions: Whether it hands over no changes, so that evaluation cannot be incremental.
        in_batches: Whether it proposes from the run's memory alone, and so needs no replay.
        sees_subfunctions: Whether it is given the problem's subfunctions.
        shows_models: Whether it hands its linkage models to `observe` and `result.linkage`.
        has_diagnostics: Whether it fills `result.diagnostics`.
        population_step: Its population is a multiple of this.
        design_choices: The settings whose effects the report shows.
        fallback: What it goes on as, if a report should say so.
    """

    name: str
    folder: str
    presets: Mapping[str, Settings]
    warm_up: tuple[str, ...]
    memory: Callable[[int], int]
    later: tuple[str, ...] = ()
    slow_units: tuple[str, ...] = ("gomea.trees",)
    extra_units: Callable[[Settings, bool], tuple[str, ...]] = lambda settings, is_watched: ()
    settings: Mapping[str, Rule] = field(default_factory=dict)
    complete: Callable[[str, Settings], Settings] = lambda preset, settings: settings
    unused: Callable[[Settings], dict[str, str]] = lambda settings: {}
    own_revision: int = 0
    one_objective: bool = True
    several_objectives: bool = False
    for_fronts: "Method | None" = None
    noise: bool = True
    alphabets: bool = True
    constraints: bool = True
    starts: bool = True
    workers: bool = True
    threads: bool = False
    whole_solutions: bool = False
    in_batches: bool = False
    sees_subfunctions: bool = False
    shows_models: bool = False
    has_diagnostics: bool = False
    population_step: int = 1
    design_choices: tuple[str, ...] = ()
    fallback: str | None = None

    @property
    def revision(self) -> int:
        return REVISION + self.own_revision

    def supports(self) -> dict[str, bool]:
        """What it works with, as the manual's table shows it."""
        counts = {"one objective": self.one_objective, "several objectives": self.serving(2).several_objectives}
        return counts | {
            name: getattr(self, name) for name in ("noise", "alphabets", "constraints", "starts", "workers")
        }

    def serving(self, objectives: int) -> "Method":
        """The record that holds for a problem with so many objectives."""
        return self.for_fronts if self.for_fronts and objectives > 1 else self

    def memory_needed(self, size: int, settings: Settings) -> int:
        return self.memory(size) + 4 * size * (settings.population or 0)

    def is_gray_box(self, settings: Settings) -> bool:
        """Whether `search` gets the problem as a fourth argument. No other run learns anything of it."""
        return self.sees_subfunctions or settings.uses_structure

    def check_problem(self, problem: Any, settings: Settings) -> None:
        """Raises `InputError` if the settings need a structure that the problem does not have."""
        if settings.uses_structure:
            from gomea_bench.problems.structure import structure_of  # it loads numba

            if not structure_of(problem):
                key = "linkage" if settings.linkage == "true" else "similarity"
                raise InputError(
                    f'{key} = "true" needs the subfunctions of a sum, and those of {problem.name} are not known; '
                    f"state them with gb.sum_of, or choose another {key}"
                )

    def check_watching(self, observe: Any, diagnostics: Any) -> None:
        """Raises `InputError` if these options are not valid, or this method would have nothing to show."""
        if observe is not None and not callable(observe):
            raise InputError(f"observe must be a function that takes a linkage model, not {observe!r:.60}")
        if diagnostics not in (True, False):
            raise InputError(f"diagnostics must be true or false, not {diagnostics!r:.60}")
        if observe is not None and not self.shows_models:
            raise InputError(f"{self.name} has no linkage models to observe; use a GOMEA preset, or leave out observe")
        if diagnostics and not self.has_diagnostics:
            raise InputError(f"{self.name} has no diagnostics; use a GOMEA preset, or leave out diagnostics")

    def units_for(self, settings: Settings, is_watched: bool = False) -> tuple[str, ...]:
        """The units that a run starts with."""
        return self.warm_up + self.extra_units(settings, is_watched)

    def compile_user_code(self, settings: Settings) -> None:
        """Compile a user's `@njit` algorithm or parts, so that the run's clock does not see that."""
        if settings.user_code:
            import_module(f"{self.folder}.search").compile_user_code(settings)

    def search(self) -> Callable[..., Any]:
        """The function that runs the method. Its kernels are loaded only now.

        Raises:
            InputError: If a library that it needs is not installed.
        """
        try:
            return import_module(f"{self.folder}.search").search
        except ModuleNotFoundError as error:
            raise InputError(
                f"{self.name} needs the library {error.name}, which is not installed; "
                "reinstall gomea-bench with its dependencies"
            ) from None


# What the records of methods for several objectives have in common.
FRONTS: dict[str, Any] = {"one_objective": False, "several_objectives": True, "noise": False, "whole_solutions": True}
