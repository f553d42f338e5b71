"""What a Ray worker does: a batch of runs."""

import contextlib
import faulthandler
import io
import math
import os
import pickle
import platform
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from gomea_bench import __version__
from gomea_bench.alphabet import as_text
from gomea_bench.engine.evaluation import TIME_LIMIT
from gomea_bench.engine.run import Finished, Run
from gomea_bench.errors import raise_if_node_is_stopping
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.execution.execution import execute_run
from gomea_bench.execution.result import Result
from gomea_bench.experiment.isolation import run_isolated
from gomea_bench.experiment.output import capturing
from gomea_bench.paths import HOME_NAMES, HOME_VARIABLE, package_hash
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.inspecting import Streams
from gomea_bench.problems.user.libraries import library_versions
from gomea_bench.problems.user.objective import UserObjective
from gomea_bench.results.diagnostics import as_stored
from gomea_bench.results.schema import Row
from gomea_bench.variables import Variables

# A batch comes back unfinished after this long, so that little is lost with the driver.
_BATCH_SECONDS = 1.0
# Past the time limit, users' code is interrupted; if it ignores that, its process is ended.
_INTERRUPT_AFTER, _KILL_AFTER = 1.0, 5.0
# A payload that starts with this has one run, which is made in a process of its own.
ISOLATE = b"isolate:"


def may_hang(order: RunSpec) -> bool:
    users = bool(order.settings.user_code) or isinstance(order.problem.objective, UserObjective)
    return (users or order.problem.constraint is not None) and order.max_seconds is not None


def engine_hash() -> str:
    """Drivers of every release call this by name, to refuse a worker of another version."""
    return package_hash()


def run_batch(payload: bytes, *codes: bytes) -> bytes:
    """The results of the first orders, at least one. Users' code comes apart, as `scheduler` packs it."""
    if HOME_VARIABLE in os.environ:
        os.environ.update(dict.fromkeys(HOME_NAMES, os.environ[HOME_VARIABLE]))
    if payload.startswith(ISOLATE):
        return pickle.dumps(run_isolated(payload.removeprefix(ISOLATE), codes))
    started, rows = time.monotonic(), []
    for order in unpack(payload, codes):
        rows.append(run_order(order))
        if time.monotonic() - started > _BATCH_SECONDS:
            break
    return pickle.dumps(rows)


def unpack(payload: bytes, codes: tuple[bytes, ...]) -> list[RunSpec]:
    """The runs of a task."""
    return _Unpacker(payload, codes).load()


class _Unpacker(pickle.Unpickler):
    def __init__(self, payload: bytes, codes: tuple[bytes, ...]) -> None:
        super().__init__(io.BytesIO(payload))
        self._codes = [pickle.loads(code) for code in codes]

    def persistent_load(self, place: int) -> object:
        return self._codes[place]


def failure(cause: str) -> Row:
    return {"solved": False, "status": "failed", "beat_best_known": False, "error": cause}


def run_order(order: RunSpec) -> Row:
    """Make one run, and give its columns. Only users' code can print, so other runs pay nothing for `output`."""
    if not _user_code(order):
        return run_uncaptured(order)
    with capturing() as printed:
        row = run_uncaptured(order)
    return row | {"output": printed.text}


def run_uncaptured(order: RunSpec) -> Row:
    """`streams` is no column: it tells the driver from which random states the objective drew."""
    code = getattr(order.problem.objective, "function", None)
    try:
        streams = _streams(code) if isinstance(code, UserCode) else None
    except (Exception, SystemExit) as error:
        raise_if_node_is_stopping(error)
        return failure(traceback.format_exc()) | _whereabouts()
    before = streams.states() if streams else []
    row = _outcome(order) | _whereabouts()
    row["streams"] = streams.used_since(before) if streams else []
    row["libraries"] = library_versions(name for each in _user_code(order) for name in each.own_code.libraries)
    return row


def _user_code(order: RunSpec) -> list[UserCode]:
    """The users' code that a run calls: as its algorithm, as a part of that, or in its problem."""
    candidates = list[object](order.settings.user_code)
    problems = [order.problem]
    for problem in problems:
        candidates += [problem.constraint, getattr(problem.objective, "function", None)]
        problems += getattr(problem.objective, "parts", ())
    return [each for each in candidates if isinstance(each, UserCode)]


_STREAMS: dict[str, Streams] = {}


def _streams(code: UserCode) -> Streams:
    key = code.token + code.checksum  # the instances of a generator share its token
    if key not in _STREAMS:
        _STREAMS.clear()
        _STREAMS[key] = Streams(code.load())
    return _STREAMS[key]


def _outcome(order: RunSpec) -> Row:
    runs: list[Run] = []
    try:
        with _watchdog(order) as watch:
            result = execute_run(order, on_start=lambda run: runs.append(run) or watch(run), in_sweep=True)  # type: ignore[func-returns-value]
    except (Exception, SystemExit, Finished) as error:
        raise_if_node_is_stopping(error)
        spent = {"evaluations": runs[0].evaluations, "seconds": runs[0].seconds} if runs else {}
        return failure(traceback.format_exc()) | spent
    return result_columns(result, order)


def result_columns(result: Result, order: RunSpec) -> Row:
    """The columns that hold a run's result."""
    has_answer = math.isfinite(result.fitness) if result.front is None else len(result.front) > 0
    if result.failures and result.failures == result.evaluations and not has_answer:
        return failure("every evaluation failed") | {"evaluations": result.evaluations, "failures": result.failures}
    if not (result.evaluations or len(result.trace) or result.status == "infeasible"):
        return failure("the objective hung: no evaluation ended within the time limit")
    trace = result.trace
    return {
        "solved": result.solved,
        "status": result.status,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "fitness": result.fitness,
        "beat_best_known": result.beat_best_known,
        **_answer(result, order.problem.labels),
        **as_stored(result.diagnostics),
        "failures": result.failures if order.problem.skip_failures else None,
        "standard_error": result.standard_error,
        "trace_evaluations": trace[:, 0].astype(np.int64) if len(trace) else None,
        "trace_fitness": np.ascontiguousarray(trace[:, 1]) if len(trace) else None,
        "interactions": result.interactions,
        "fallback": result.fallback,
        "explanation": result.explanation,
        "violation": result.violation,
        "cost": result.cost,
        "broken_hard_clauses": result.broken_hard_clauses,
        "warnings": result.warning,
    } | ({"target_status": "disproved"} if result.target is None and order.problem.optimum is not None else {})


def _answer(result: Result, labels: Variables | None) -> Row:
    if result.front is None or result.progress is None:
        return {"solution": as_text(result.codes), "labels": labels and labels.as_json(result.codes)}
    return {
        "front": list(result.front),
        "front_solutions": list(map(labels.as_json if labels else as_text, result.codes)),
        "progress": list(result.progress),
        "thinned": result.thinned,
    }


@contextlib.contextmanager
def _watchdog(order: RunSpec) -> Iterator[Callable[[Run], None]]:
    """The engine keeps the time limit between evaluations; this keeps it when users' code never returns."""
    if not may_hang(order):
        yield lambda _: None
        return
    limit = min(order.max_seconds or 0, 1e8)
    can_interrupt = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()

    def watch(run: Run) -> None:
        def interrupt(*_: object) -> None:
            run.stop(TIME_LIMIT)
            raise Finished

        if can_interrupt:
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, limit + _INTERRUPT_AFTER)
        # Its thread needs no interpreter lock, so it also ends a loop in compiled code.
        faulthandler.dump_traceback_later(limit + _KILL_AFTER, exit=True, file=sys.__stderr__ or 2)

    try:
        yield watch
    finally:
        faulthandler.cancel_dump_traceback_later()
        if can_interrupt:
            signal.setitimer(signal.ITIMER_REAL, 0)


@cache
def _whereabouts() -> Row:
    cpu = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, KeyError):
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        facts = {key.strip(): value.strip() for key, _, value in lines}
        cpu = f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    versions = [f"gomea-bench {__version__} ({engine_hash()})", f"python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("numba", "numpy", "ray")]
    return {"host": socket.gethostname(), "cpu": cpu, "versions": ", ".join(versions)}
