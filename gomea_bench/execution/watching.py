"""Tell the user how a run is going, each time that it polls."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gomea_bench.engine.evaluation import STOPPED
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.run import NO_LIMIT
from gomea_bench.execution.reporting import Reporter
from gomea_bench.execution.result import Result


@dataclass(frozen=True, kw_only=True)
class Watcher:
    """The user's ways of following a run. Each field is the option of that name, and none changes the run's course."""

    on_improvement: Callable[[int, float], object] | None = None
    callback: Callable[[Result], object] | None = None
    progress: bool = False

    @property
    def wants_polls(self) -> bool:
        return bool(self.on_improvement or self.callback or self.progress)


class Progress:
    """Calls a watcher's functions, and draws its bar, when a run has news."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._gains_reported = -math.inf
        self._evaluations_reported = 0
        self._bar: Any = None

    def report(self, reporter: Reporter) -> None:
        watcher, run = self._watcher, reporter.run
        if watcher.on_improvement and run.gains > self._gains_reported:
            self._gains_reported = run.gains
            watcher.on_improvement(run.evaluations, reporter.headline())
        if run.evaluations == self._evaluations_reported:
            return
        if watcher.progress:
            self._draw_bar(reporter)
        self._evaluations_reported = run.evaluations
        if watcher.callback and not run.status:
            try:
                should_stop = watcher.callback(reporter.result("running", quick=True))
            except StopIteration:
                should_stop = True
            if should_stop:
                run.stop(STOPPED)

    def _draw_bar(self, reporter: Reporter) -> None:
        run = reporter.run
        if self._bar is None:
            from tqdm.auto import tqdm

            limit = run.ev.max_evaluations
            self._bar = tqdm(total=limit if limit < NO_LIMIT else None, unit=" evaluations")
        what = "front" if isinstance(run, FrontRun) else "best"
        self._bar.set_postfix_str(f"{what} {reporter.headline():.8g}", refresh=False)
        self._bar.update(run.evaluations - self._evaluations_reported)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
