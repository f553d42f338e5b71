"""The original P3: one solution at a time climbs the pyramid, and each level keeps its tree."""

from typing import Any

import numpy as np

from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.gomea.pyramid import Pyramid
from gomea_bench.methods.gomea.search import compile_user_code, given_structure
from gomea_bench.methods.settings import Settings

__all__ = ["compile_user_code", "search"]


class OriginalP3(Pyramid):
    """Unlike in GOMEA's pyramid, a solution is mixed with every level, whether or not it has gained on the last."""

    def iterate(self) -> None:
        self.operators.monitor.start_step()
        batch = self.operators.create(1)
        no_donor_barred = np.full(1, -1)
        has_gained = True
        for height, level in enumerate(self.levels):  # the list may grow meanwhile
            if has_gained and self.add_unique(batch, 0, height) and level.has_grown_by(self.settings.relearn or 0):
                level.model = self.operators.learn(level.members, conditional=False, level=height)
                level.learned_from = level.members.n
            if level.model is None:  # the empty level at the top
                return
            before = batch.fitness[0]
            self.operators.mix(batch, level.model, level.members, barred=no_donor_barred)
            has_gained = batch.fitness[0] > before


def search(run: Run, settings: Settings, findings: Findings, problem: Any = None) -> str:
    """Run P3. Only a gray-box run is given the problem."""
    structure = given_structure(problem, findings)
    OriginalP3(Operators(run, settings, original_p3=True, monitor=findings.monitor, structure=structure)).grow()
