"""Tell the user how a run is going, each time that it polls."""

import math
from collections.abc import Callable
from typing import Any

from gomea_bench.engine.evaluation import STOPPED
from gomea_bench.engine.run import Run
from gomea_bench.running.options import Options
from gomea_bench.running.result import Result


class Watcher:
    def __init__(
        self,
        on_improvement: Callable[[int, float], object] | None = None,
        callback: Callable[[Result], object] | None = None,
        progress: bool = False,
    ) -> None:
        self._on_improvement, self._callback, self._progress = on_improvement, callback, progress
        self._reported, self._seen = -math.inf, 0
        self._bar: Any = None

    @classmethod
    def of(cls, options: Options) -> "Watcher":
        return cls(options.on_improvement, options.callback, bool(options.progress))

    def __bool__(self) -> bool:
        return bool(self._on_improvement or self._callback or self._progress)

    def look(self, run: Run, fitness: Callable[[], float], result: Callable[[], Result]) -> None:
        if self._on_improvement and run.gains > self._reported:
            self._reported = run.gains
            self._on_improvement(run.evaluations, fitness())
        if run.evaluations == self._seen:
            return
        if self._progress:
            self._show(run, fitness())
        self._seen = run.evaluations
        if self._callback and not run.status:
            try:
                stop = self._callback(result())
            except StopIteration:
                stop = True
            if stop:
                run.stop(STOPPED)

    def _show(self, run: Run, fitness: float) -> None:
        if self._bar is None:
            from tqdm.auto import tqdm

            limit = run.ev.max_evaluations
            self._bar = tqdm(total=limit if limit < 2**62 else None, unit=" evaluations")
        self._bar.set_postfix_str(f"{'front' if hasattr(run, 'front') else 'best'} {fitness:.8g}", refresh=False)
        self._bar.update(run.evaluations - self._seen)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
