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
from gomea_bench.results.ioh_logs.data import Block, LoggedRun
from gomea_bench.results.ioh_logs.files import Files
from gomea_bench.results.ioh_logs.layouts import OUR_KEY, Scenario

# The columns that a study adds to the stored ones. Our export keeps them too.
OF_A_STUDY = {"missing": pa.int64(), "archive": pa.string(), "doubts": pa.string()}
_OF_A_LOG = {
    **dict.fromkeys(("mismatch", "twin", "source", "function_id"), pa.string()),
    **dict.fromkeys(("scale", "shift", "rounding"), pa.float64()),
    "is_foreign": pa.bool_(),  # not from our export
}
_TABLE = pa.schema([*schema.RUNS, *OF_A_STUDY.items(), *_OF_A_LOG.items()])

_UNKNOWN_TIME = datetime(1970, 1, 1, tzinfo=UTC)
_SIX_DECIMALS = 5.1e-7  # the most that printing six decimals moves a value by
_SECOND_OBJECTIVE = re.compile(r"(?i)(f|y|raw_y)_?2")
_LACKS_IMPROVEMENTS = (
    "The logs lack some improvements, so their times are upper bounds, and a run may have seen better values"
)
_SEVERAL_OBJECTIVES = "The logs seem to have several objectives, and only raw_y is read"


def read_logs(paths: Sequence[Path]) -> pd.DataFrame:
    """The runs in folders or zips of logs, each once. They do not stop at a target; `at_targets` ends them there.

    Raises:
        InputError: A log is incomplete or damaged.
    """
    tables = [_TABLE.empty_table()]
    for path in paths:
        with contextlib.ExitStack() as stack:
            rows = list(_rows(Files(path, stack)))
        try:
            tables.append(pa.Table.from_pylist(rows, _TABLE))
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"{path} has a damaged key '{OUR_KEY}' ({error}); export it again") from None
    runs = pa.concat_tables(tables).to_pandas().drop_duplicates(["run_id", "problem", "algorithm"], ignore_index=True)
    return pd.concat([runs[~runs.is_foreign], _with_distinct_names(runs[runs.is_foreign])]).sort_index()


def _rows(files: Files) -> Iterator[schema.Row]:
    # A logger that comes back to a function appends to its data file, so several scenarios may share one.
    by_data_file: dict[str, list[Scenario]] = defaultdict(list)
    for scenario in layouts.scenarios(files):
        by_data_file[scenario.data_file].append(scenario)
    for data_file, scenarios in by_data_file.items():
        blocks = data.read_blocks(files, data_file)
        if _run_count(scenarios) > sum(bool(block.counts) for block in blocks):
            # Some versions list runs without any evaluation, which have no lines.
            scenarios = [each._replace(runs=[run for run in each.runs if run.evaluations]) for each in scenarios]
        blocks = data.blocks_of_runs(blocks, _run_count(scenarios), scenarios[-1].where, files.shown(data_file))
        for scenario in scenarios:
            count = len(scenario.runs)
            if count:
                yield from _scenario_rows(scenario, blocks[:count], files)
            blocks = blocks[count:]


def _run_count(scenarios: list[Scenario]) -> int:
    return sum(len(scenario.runs) for scenario in scenarios)


def _scenario_rows(scenario: Scenario, blocks: list[Block], files: Files) -> Iterator[schema.Row]:
    scenario = scenario._replace(minimize=data.is_minimized(blocks, scenario))
    runs = [
        data.logged_run(block, stated, scenario, files.shown(scenario.data_file))
        for block, stated in zip(blocks, scenario.runs, strict=True)
    ]
    if runs[0].stated.exported is not None:
        yield from (_exported_row(run, scenario) for run in runs)
        return
    logger_folder = files.shown(posixpath.dirname(posixpath.dirname(scenario.data_file)))
    for block, run, identity in zip(blocks, runs, problems.identify(scenario, runs), strict=True):
        warnings = []
        if run.lacks_improvements:
            warnings.append(_LACKS_IMPROVEMENTS)
        if any(map(_SECOND_OBJECTIVE.fullmatch, block.header)):
            warnings.append(_SEVERAL_OBJECTIVES)
        row = _foreign_row(run, scenario, identity, block.first_line)
        yield row | {"warnings": "\n".join(warnings) or None, "source": logger_folder}


def _common_row(run: LoggedRun, scenario: Scenario) -> schema.Row:
    worst = math.inf if scenario.minimize else -math.inf
    return {
        "size": scenario.size,
        "minimize": scenario.minimize,
        "evaluations": run.evaluations,
        "fitness": run.values[-1] if len(run.values) else worst,
        "trace_evaluations": run.counts,
        "trace_fitness": run.values,
        "solution": _solution_text(run.solution or [], scenario.size),
        "finished": _UNKNOWN_TIME,
        "missing": 0,
    }


def _solution_text(solution: list[float], size: int) -> str | None:
    """A solution as results store it; None if it is missing or not discrete."""
    symbols = [int(value) for value in solution if value.is_integer()]
    if len(symbols) != size:
        return None
    separator = "" if all(0 <= symbol <= 9 for symbol in symbols) else " "
    return separator.join(map(str, symbols))


def _digest(*parts: Any) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:32]


def _foreign_row(run: LoggedRun, scenario: Scenario, identity: problems.Identity, line: int) -> schema.Row:
    """A run of another program. Its id follows from its content, so that logs which are given twice count once."""
    variant = _digest(scenario.algorithm, scenario.info)
    run_id = _digest(variant, identity.checksum, line, run.evaluations, run.counts.tobytes(), run.values.tobytes())
    function = f"{scenario.suite} f{scenario.number}".strip()
    return {
        **_common_row(run, scenario),
        **identity._asdict(),
        **dict.fromkeys(("solved", "beat_best_known", "scramble"), False),
        "run_id": run_id,
        "trial_id": run_id,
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


def _exported_row(run: LoggedRun, scenario: Scenario) -> schema.Row:
    """A run of our own export, which has its stored columns under `OUR_KEY`."""
    stored = dict(run.stated.exported) if isinstance(run.stated.exported, dict) else {}
    try:
        is_real = run.values != float(stored["floor"])  # the export writes that value while a run has no solution
        for name in stored.keys() & _TABLE.names:
            if _TABLE.field(name).type == pa.float64():
                stored[name] = float(stored[name])  # JSON has no infinity, so it may be text
        is_damaged = not stored.keys() >= {"run_id", "problem", "algorithm", "solved", "status"}
    except (KeyError, TypeError, ValueError):
        is_damaged = True
    if is_damaged:
        raise InputError(f"{scenario.where} has a damaged key '{OUR_KEY}'; export it again")
    run = run._replace(counts=run.counts[is_real], values=run.values[is_real])
    return _common_row(run, scenario) | stored | {"is_foreign": False}


def _with_distinct_names(runs: pd.DataFrame) -> pd.DataFrame:
    """Tell apart different functions, and different algorithms, that have one name; and number the repeats."""
    is_unknown = runs.checksum.str.startswith("log-")
    shares_name = runs.function_id.where(is_unknown, "").groupby(runs.problem).transform("nunique") > 1
    runs = runs.assign(
        problem=runs.problem.mask(shares_name & is_unknown, runs.problem + " [" + runs.function_id + "]")
    )
    # Some loggers put the problem or the seed in the info, so only a clash on one instance counts.
    clashes = runs.groupby(["algorithm", "checksum"]).variant.transform("nunique") > 1
    clashes = clashes.groupby(runs.algorithm).transform("any")
    runs = runs.assign(algorithm=runs.algorithm.mask(clashes, runs.algorithm + " [" + runs.options + "]"))
    return runs.assign(repeat=runs.groupby(["problem", "size", "algorithm"]).cumcount())


def slack(values: Any, rounding: float) -> Any:
    """How far a log's rounding can put a value from the true one. Whole numbers are taken to be exact."""
    is_fraction = np.abs(values - np.round(values)) > _SIX_DECIMALS
    return np.maximum(_SIX_DECIMALS, rounding * np.abs(values) * is_fraction)


def at_targets(logs: pd.DataFrame) -> pd.DataFrame:
    """A logger's runs as ours would be: ended at their target, and with the limit that their evaluations show."""
    runs = logs[logs.is_foreign]
    if runs.empty:
        return logs
    spent = runs.evaluations
    outcomes = pd.DataFrame([_outcome_at_target(run) for run in runs.itertuples()], index=runs.index)
    runs = runs.assign(**outcomes.astype(runs.dtypes[outcomes.columns]))
    # Where every run stopped at or soon after its target, the limit does not show.
    cell = [runs.problem, runs["size"], runs.algorithm]
    most_spent = spent.groupby(cell).transform("max")
    all_went_on = ((spent == most_spent) & (spent > runs.evaluations)).groupby(cell).transform("all")
    all_solved = runs.solved.groupby(cell).transform("all")
    runs = runs.assign(max_evaluations=most_spent.where(all_went_on | ~all_solved))
    return pd.concat([logs[~logs.is_foreign], runs]).sort_index()


def _outcome_at_target(run: Any) -> dict[str, Any]:
    counts, values = run.trace_evaluations, run.trace_fitness
    sign = -1 if run.minimize else 1
    hits = np.flatnonzero(sign * (values - run.target) >= -slack(run.target, run.rounding))
    solved = len(hits) > 0
    end = hits[0] + 1 if solved else len(values)
    return {
        "solved": solved,
        "status": "solved" if solved else run.status,
        "evaluations": counts[end - 1] if solved else run.evaluations,
        "fitness": values[end - 1] if solved else run.fitness,
        "trace_evaluations": counts[:end],
        "trace_fitness": values[:end],
        "solution": run.solution if end == len(values) else None,  # the log has only the last one
    }
