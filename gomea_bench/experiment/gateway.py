"""The only code that calls Ray: it turns messages into tasks, and what becomes of them into messages.

It runs in a process of its own, because Ray reads its settings once a process, takes over signals, and blocks for
good when a head dies. Only for a Ray that the user started does it run in a thread.

In:  ("code", name, bytes), ("submit", key, memory, engine, payload, names of code), ("cancel", key), ("close",)
Out: ("nodes", [Node]), ("done", key, bytes), ("refused", why), ("fault", key, Fault), ("error", why)
"""

import contextlib
import logging
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import IO, Any, NamedTuple

Message = tuple[Any, ...]
Inbox = queue.SimpleQueue[Message]
CLOSE = ("close",)
_SURVEY_SECONDS = 0.5
_LURE = -1  # the key of a task that only asks for a CPU


class Node(NamedTuple):
    id: str
    cpus: float
    memory: float


class Fault(NamedTuple):
    kind: str  # the name of Ray's exception
    text: str


def _task() -> Callable[..., bytes | str]:
    """A nested function travels by value, so even a worker without this package can say what is wrong."""

    def run_batch(expected: str, payload: bytes, *codes: bytes) -> bytes | str:
        import socket

        try:
            from gomea_bench.experiment import worker

            if worker.engine_hash() != expected:
                return f"{socket.gethostname()} has another version of gomea-bench ({worker.engine_hash()})"
        except (ImportError, AttributeError) as error:
            return f"{socket.gethostname()} cannot import gomea-bench ({error})"
        return worker.run_batch(payload, *codes)

    return run_batch


def serve(ray: Any, inbox: Inbox, send: Callable[[Message], None]) -> None:
    """Until told to close; then no task of ours is left on the cluster."""
    task, running, codes, surveyed = ray.remote(_task()), dict[int, Any](), dict[str, Any](), 0.0
    remote = cache(lambda memory: task.options(num_cpus=1, memory=memory, max_retries=0))
    idle = ray.remote(lambda: None).options(num_cpus=1, max_retries=0)
    try:
        while True:
            if time.monotonic() - surveyed > _SURVEY_SECONDS:
                nodes = [(node["NodeID"], node["Resources"]) for node in ray.nodes() if node["Alive"]]
                send(("nodes", [Node(name, has.get("CPU", 0), has.get("memory", 0)) for name, has in nodes]))
                surveyed = time.monotonic()
                # An autoscaler starts no node for a task that names memory, until it has seen a node's memory.
                if any(has.get("CPU") for _, has in nodes):
                    if _LURE in running:
                        ray.cancel(running.pop(_LURE))
                elif running and _LURE not in running:
                    running[_LURE] = idle.remote()
            try:
                message = inbox.get(timeout=_SURVEY_SECONDS / 2)
            except queue.Empty:
                continue
            match message:
                case ("code", name, data):
                    codes[name] = ray.put(data)
                case ("submit", key, memory, engine, payload, names):
                    running[key] = remote(memory).remote(engine, payload, *(codes[name] for name in names))
                    running[key].future().add_done_callback(lambda _, key=key: inbox.put(("ended", key)))
                case ("ended", key) if key in running:
                    send(_outcome(ray, key, running.pop(key)))
                case ("cancel", key) if key in running:
                    ray.cancel(running.pop(key), force=True)
                case ("close",):
                    break
        for reference in running.values():
            ray.cancel(reference, force=True)
    except Exception as error:
        send(("error", f"Ray failed: {type(error).__name__}: {str(error).strip()[:500]}"))


def _outcome(ray: Any, key: int, reference: Any) -> Message:
    try:
        result = ray.get(reference)
    except ray.exceptions.RayError as error:
        kind = "RayTaskError" if isinstance(error, ray.exceptions.RayTaskError) else type(error).__name__
        return "fault", key, Fault(kind, str(error).strip())
    return ("refused", result) if isinstance(result, str) else ("done", key, result)


def relay(stream: IO[bytes], inbox: Inbox) -> None:
    """Pass messages on from a pipe, and then its end."""
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(stream))
    inbox.put(CLOSE)


def main() -> None:
    """Standard input brings the arguments of `ray.init`, and then messages."""
    out, inbox = os.fdopen(os.dup(1), "wb"), Inbox()
    os.dup2(2, 1)

    def send(message: Message) -> None:
        with contextlib.suppress(OSError):  # the driver is gone
            pickle.dump(message, out)
            out.flush()

    def listen() -> None:
        relay(sys.stdin.buffer, inbox)
        time.sleep(3)  # enough to leave in good order, unless the head is dead
        os._exit(0)

    options = pickle.load(sys.stdin.buffer)
    threading.Thread(target=listen, daemon=True).start()
    import ray

    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    except Exception as error:
        send(("error", (str(error).strip() or type(error).__name__).splitlines()[0]))
    else:
        serve(ray, inbox, send)
        ray.shutdown()
    os._exit(0)
