"""Logs as a table of runs, with the columns of a result folder and a few of its own."""

import contextlib
import math
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gomea_bench.errors import InputError
from gomea_bench.results import schema
from gomea_bench.results.ioh_logs import data, layouts, problems
from gomea_bench.results.ioh_logs.files import Files
from gomea_bench.results.ioh_logs.layouts import Scenario

# What a study knows of a run beyond what is stored, and so what our export keeps too.
OF_A_STUDY = {"missing": pa.int64(), "archive": pa.string(), "doubts": pa.string()}
_OF_A_LOG = {
    **dict.fromkeys(("mismatch", "twin", "source", "function_id"), pa.string()),
    **dict.fromkeys(("scale", "shift", "rounding"), pa.float64()),
    "is_foreign": pa.bool_(),  # not from our export
}
_TABLE = pa.schema([*schema.RUNS, *OF_A_STUDY.items(), *_OF_A_LOG.items()])
_NO_TIME, _DECIMALS = datetime(1970, 1, 1, tzinfo=UTC), 5.1e-7
_SPARSE = "The logs lack some improvements, so their times to values short of a run's best are upper bounds"
_SEVERAL = "The logs seem to have several objectives, and only raw_y is read"


def read_logs(paths: Sequence[Path]) -> pd.DataFrame:
    """Whole runs. A logger's runs do not stop at a target; `at_targets` ends them there."""
    tables = [_TABLE.empty_table()]
    for path in paths:
        with contextlib.ExitStack() as stack:
            rows = list(_rows(Files(path, stack)))
        try:
            tables.append(pa.Table.from_pylist(rows, _TABLE))
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"{path} has a damaged key '{layouts.OUR_KEY}' ({error}); export it again") from None
    runs = pa.concat_tables(tables).to_pandas().drop_duplicates(["run_id", "problem", "algorithm"], ignore_index=True)
    return pd.concat([runs[~runs.is_foreign], _labelled(runs[runs.is_foreign])]).sort_index()


def _rows(files: Files) -> Iterator[schema.Row]:
    by_data = defaultdict[str, list[Scenario]](list)  # a logger that comes back to a function appends to its file
    for scenario in layouts.scenarios(files):
        by_data[scenario.data].append(scenario)
    for name, scenarios in by_data.items():
        blocks, shown = data.read_blocks(files, name), files.shown(name)
        if sum(len(each.runs) for each in scenarios) > sum(bool(block.counts) for block in blocks):
            scenarios = [each._replace(runs=[run for run in each.runs if run.evaluations]) for each in scenarios]
        rest = iter(data.paired(blocks, [run for each in scenarios for run in each.runs], scenarios[-1].where, shown))
        for scenario in filter(lambda each: each.runs, scenarios):
            blocks = [next(rest) for _ in scenario.runs]
            scenario = scenario._replace(minimize=data.direction_of(blocks, scenario))
            runs = [data.logged(*pair, scenario, shown) for pair in zip(blocks, scenario.runs, strict=True)]
            if runs[0].stated.ours is not None:
                yield from (_exported(run, scenario) for run in runs)
                continue
            several = any(re.fullmatch(r"(?i)(f|y|raw_y)_?2", column) for column in blocks[0].header)
            source = files.shown(posixpath.dirname(posixpath.dirname(name)))
            for block, run, identity in zip(blocks, runs, problems.identify(scenario, runs), strict=True):
                warnings = "\n".join([_SPARSE] * run.is_sparse + [_SEVERAL] * several) or None
                yield _foreign(run, scenario, identity, block.first_line) | {"warnings": warnings, "source": source}


def _row(run: data.Logged, scenario: Scenario) -> schema.Row:
    x = [int(each) for each in run.stated.solution or () if each.is_integer()]
    return {
        "size": scenario.size,
        "minimize": scenario.minimize,
        "evaluations": run.spent,
        "fitness": run.values[-1] if len(run.values) else math.inf if scenario.minimize else -math.inf,
        "trace_evaluations": run.counts,
        "trace_fitness": run.values,
        "solution": ("" if set(x) <= set(range(10)) else " ").join(map(str, x)) if len(x) == scenario.size else None,
        "finished": _NO_TIME,
        "missing": 0,
    }


def _digest(*parts: Any) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:32]


def _foreign(run: data.Logged, scenario: Scenario, identity: problems.Identity, line: int) -> schema.Row:
    """A run is known by its content, so that logs which are given twice count once."""
    variant = _digest(scenario.algorithm, scenario.info)
    name = _digest(variant, identity.checksum, line, run.spent, run.counts.tobytes(), run.values.tobytes())
    function = f"{scenario.suite} f{scenario.number}".strip()
    return {
        **_row(run, scenario),
        **identity._asdict(),
        **dict.fromkeys(("solved", "beat_best_known", "scramble"), False),
        "run_id": name,
        "trial_id": name,
        "algorithm": scenario.algorithm,
        "variant": variant,
        "options": scenario.info,
        "instance": str(run.stated.instance),
        "instance_set": _digest(function, identity.problem, scenario.minimize),
        "function_id": f"{function}, minimised" if scenario.minimize else function,
        "status": "evaluation_limit",
        "phase": "run",
        "method": schema.IMPORTED,
        "format": schema.FORMAT_VERSION,
        "rounding": 0.0 if scenario.is_json else data.SIX_DIGITS,
        "is_foreign": True,
    }


def _exported(run: data.Logged, scenario: Scenario) -> schema.Row:
    """Its floor stands for a lack of any solution."""
    try:
        ours = dict(run.stated.ours)  # type: ignore[arg-type]
        real = run.values != float(ours["floor"])
        ours |= {name: float(ours[name]) for name in ours.keys() & _TABLE.names if _TABLE.field(name).type == "double"}
        ours |= {name: ours[name] for name in ("run_id", "problem", "algorithm", "solved", "status")}
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{scenario.where} has a damaged key '{layouts.OUR_KEY}'; export it again") from None
    return _row(run._replace(counts=run.counts[real], values=run.values[real]), scenario) | ours | {"is_foreign": False}


def _labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Unlike things with one name are told apart."""
    is_unknown = runs.checksum.str.startswith("log-")
    shared = runs.function_id.where(is_unknown, "").groupby(runs.problem).transform("nunique") > 1
    runs = runs.assign(problem=runs.problem.mask(shared & is_unknown, runs.problem + " [" + runs.function_id + "]"))
    # Some loggers put the problem or the seed in the info, so only a clash on one instance counts.
    clash = runs.groupby(["algorithm", "checksum"]).variant.transform("nunique") > 1
    clash = clash.groupby(runs.algorithm).transform("any")
    runs = runs.assign(algorithm=runs.algorithm.mask(clash, runs.algorithm + " [" + runs.options + "]"))
    return runs.assign(repeat=runs.groupby(["problem", "size", "algorithm"]).cumcount())


def slack(values: Any, rounding: float) -> Any:
    """How far a log's rounding can put a value from the true one. Whole numbers are taken to be exact."""
    return np.maximum(_DECIMALS, rounding * np.abs(values) * (np.abs(values - np.round(values)) > _DECIMALS))


def at_targets(logs: pd.DataFrame) -> pd.DataFrame:
    """A logger's runs as ours would be: ended at their target, and with the limit that their evaluations show."""
    runs = logs[logs.is_foreign]
    if runs.empty:
        return logs
    spent, ends = runs.evaluations, []
    for run in runs.itertuples():
        sign, counts, values = -1 if run.minimize else 1, run.trace_evaluations, run.trace_fitness
        hits = np.flatnonzero(sign * (values - run.target) >= -slack(run.target, run.rounding))
        end = hits[0] + 1 if len(hits) else len(values)
        solved = (True, "solved", counts[end - 1], values[end - 1]) if len(hits) else None
        solution = run.solution if end == len(values) else None
        ends.append(
            (*(solved or (False, run.status, run.evaluations, run.fitness)), counts[:end], values[:end], solution)
        )
    names = ["solved", "status", "evaluations", "fitness", "trace_evaluations", "trace_fitness", "solution"]
    runs = runs.assign(**pd.DataFrame(ends, runs.index, names).astype(runs.dtypes[names]))
    # Where every run stopped at or soon after its target, the limit does not show.
    cell = [runs.problem, runs["size"], runs.algorithm]
    most = spent.groupby(cell).transform("max")
    went_on = ((spent == most) & (spent > runs.evaluations)).groupby(cell).transform("all")
    runs = runs.assign(max_evaluations=most.where(went_on | ~runs.solved.groupby(cell).transform("all")))
    return pd.concat([logs[~logs.is_foreign], runs]).sort_index()
