"""The options that a campaign's log remembers, so that the commands `ask` and `tell` need them only once.

The log's first line has those that decide the campaign's course. A record of the kind `OPTIONS` has the others, which
may change from day to day. Each holds them all, and the last one counts.
"""

import json
import os
from pathlib import Path
from typing import Any

from gomea_bench.checkpoints.format import Contents, codes_in, variables_in
from gomea_bench.checkpoints.records import Kind, Record
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.problems.user.code import UserCode

CAMPAIGN_ID = "campaign id"  # beside the options: a random word, which keeps the questions of two campaigns apart


def to_remember(spec: RunSpec, log: Path | None) -> dict[str, Any]:
    """A campaign's options by their names in `Options`, as JSON can hold them. Those not in use are left out."""
    problem = spec.problem
    options: dict[str, Any] = {"max_evaluations": spec.max_evaluations, "noisy": problem.noisy or None}
    options["target"] = problem.optimum if problem.front is None else problem.front.tolist()
    if problem.starts is not None:
        options["x0"] = list(map(problem.space.bits_to_text, problem.starts))
    if isinstance(code := problem.constraint, UserCode) and log:  # relative, so that their folder can be moved
        options["constraint"] = f"{os.path.relpath(code.folder / code.file, log.resolve().parent)}:{code.function}"
    return {name: value for name, value in options.items() if value is not None}


def last_remembered(records: list[Record]) -> dict[str, Any]:
    return next((json.loads(each.note) for each in reversed(records) if each.kind == Kind.OPTIONS), {})


def recall(contents: Contents) -> dict[str, Any]:
    """All options of a log's campaign, by their names in `Options`. A constraint is "file.py:name", from its folder."""
    identity = contents.identity or {}
    minimize = [each == "minimise" for each in identity["direction"].split(", ")]
    options = {
        "seed": identity["seed"],
        "minimize": minimize if len(minimize) > 1 else minimize[0],
        "noisy": bool(identity.get("noisy")),
        "skip_infeasible": bool(identity.get("skip_infeasible")),
        "cache": bool(identity["algorithm"].get("cache")),
    }
    options |= last_remembered(contents.records)
    options.pop(CAMPAIGN_ID, None)
    if variables := variables_in(identity):
        options["variables"] = variables.labels
        if "x0" in options:
            options["x0"] = [variables.labelled(codes_in(each, identity["size"])) for each in options["x0"]]
    else:
        options["size"] = identity["size"]
        options["choices"] = None if identity["choices"] == 2 else identity["choices"]
    return options
