"""What all commands share: consoles, and how they end."""

import contextlib
import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import typer
from rich.console import Console

from gomea_bench.errors import InputError, ObjectiveError, SweepError

BAD_INPUT, INTERRUPTED = 2, 130


def console(stderr: bool = False) -> Console:
    """Labels and paths are printed as they are, and a pipe gets whole lines."""
    stream = sys.stderr if stderr else sys.stdout
    if getattr(stream, "errors", None) in ("strict", "surrogateescape") and hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")  # a label may be outside the terminal's code page
    width = None if stream.isatty() else 200
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True, width=width)


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Also for compiled code and other processes, which write to the file descriptor."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        with contextlib.suppress(OSError, TypeError):  # Windows has no such handle to the C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@contextlib.contextmanager
def showing_warnings() -> Iterator[None]:
    """As one line each."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: console(stderr=True).print(f"Warning: {message}")
        yield


def new_app(**options: Any) -> typer.Typer:
    settings = {"help_option_names": ["-h", "--help"]}
    return typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings=settings,
        **options,
    )


def _like_ctrl_c(number: int, frame: Any) -> None:
    handler = signal.getsignal(signal.SIGINT)  # a background job has none
    (handler if callable(handler) else signal.default_int_handler)(number, frame)


def run_app(app: typer.Typer) -> None:
    console()
    signal.signal(signal.SIGTERM, _like_ctrl_c)
    try:
        app()
    except (InputError, ObjectiveError, SweepError, OSError, MemoryError) as error:
        print(f"Error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else 1)


def run_command(command: Callable[..., None]) -> None:
    app = new_app()
    app.command()(command)
    run_app(app)
