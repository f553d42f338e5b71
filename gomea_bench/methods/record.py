"""What a method declares. Dispatch, validation, `list`, the planner, the report and the docs all read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from gomea_bench.engine import REVISION
from gomea_bench.methods.settings import Rule, Settings


def trees(size: int) -> int:
    """Bytes for a model of all pairs of variables, at its worst."""
    return 8 * size * size


@dataclass(frozen=True, eq=False)
class Method:
    """Code is named, not imported, so that reading a record loads no kernel."""

    name: str
    folder: str  # the package whose module `search` has `search(run, settings, findings)`, and gives a status
    presets: Mapping[str, Settings]
    warm_up: tuple[str, ...]  # FOLDER.FUNCTION of the units in its `warm_up.py`, or others', that it starts with
    memory: Callable[[int], int]  # bytes for so many variables, without a fixed population
    later: tuple[str, ...] = ()  # the units that it asks for when it first needs them
    slow_units: tuple[str, ...] = ("gomea.trees",)  # a second process starts with these
    settings: Mapping[str, Rule] = field(default_factory=dict)
    complete: Callable[[str, Settings], Settings] = lambda _, settings: settings  # checks them together; adds defaults
    own_revision: int = 0  # raise it when a change alters this method's seeded runs
    one_objective: bool = True
    several_objectives: bool = False
    for_fronts: "Method | None" = None  # the record that holds instead, where there are several objectives
    noise: bool = True
    alphabets: bool = True
    constraints: bool = True
    starts: bool = True  # whether x0 and history steer it; it counts them in any case
    workers: bool = True  # whether it keeps several busy
    threads: bool = False  # workers are threads of its own, in `run.threads`
    whole_solutions: bool = False  # it hands over no changes, so evaluation cannot be incremental
    in_batches: bool = False  # it proposes from the run's memory alone, and so needs no replay
    sees_subfunctions: bool = False
    population_step: int = 1
    design_choices: tuple[str, ...] = ()  # the settings whose effects the report shows
    fallback: str | None = None  # what it goes on as, if a report should say so

    @property
    def revision(self) -> int:
        return REVISION + self.own_revision

    def supports(self) -> dict[str, bool]:
        counts = {"one objective": self.one_objective, "several objectives": self.serving(2).several_objectives}
        return counts | {
            name: getattr(self, name) for name in ("noise", "alphabets", "constraints", "starts", "workers")
        }

    def serving(self, objectives: int) -> "Method":
        return self.for_fronts if self.for_fronts and objectives > 1 else self

    def memory_needed(self, size: int, settings: Settings) -> int:
        return self.memory(size) + 4 * size * (settings.population or 0)

    def search(self) -> Callable[..., Any]:
        return import_module(f"{self.folder}.search").search


# What the records of methods for several objectives have in common.
FRONTS: dict[str, Any] = {"one_objective": False, "several_objectives": True, "noise": False, "whole_solutions": True}


def archive(size: int) -> int:
    """Bytes for a full archive of non-dominated solutions, packed and as a result."""
    return 2**20 + 3000 * size
