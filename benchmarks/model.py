"""cgomea-model against the paper's best medians and against cgomea-p3, on scrambled problems."""

import argparse
import sys
from statistics import geometric_mean, median

import numba
import numpy as np

import gomea_bench as gb
from gomea_bench.analysis.published import PUBLISHED
from gomea_bench.problems.user.objective import UserObjective

LARGEST = {problem: size for problem, size, algorithm in PUBLISHED if algorithm == "cgomea-p3"}
# cgomea-p3 is stopped here, which can only make it look quicker.
RIVAL_SECONDS = 3


@numba.njit
def cube_of_trap5(x: np.ndarray) -> float:
    total = 0
    for start in range(0, len(x), 5):
        ones = int(x[start : start + 5].sum())
        total += 5 if ones == 5 else 4 - ones
    return float(total) ** 3


def race(name: str, size: int, runs: int, rival_seconds: float | None) -> tuple[float, float, float, float]:
    """Median evaluations and seconds of cgomea-model, which must solve every run, and then of cgomea-p3."""
    ours, rivals = [], []
    for run in range(runs):
        if name == "trap5-cubed":
            problem = gb.Problem(name, UserObjective(size, cube_of_trap5), size**3).scrambled(run)
        else:
            problem = gb.problem(name, size, run, scramble=True)
        ours.append(gb.optimize(problem, "cgomea-model", seed=run, max_seconds=600))
        rivals.append(gb.optimize(problem, "cgomea-p3", seed=run, max_seconds=rival_seconds))
    if not all(result.solved for result in ours):
        sys.exit(f"MISSED: cgomea-model left a run of {name} unsolved")
    a, b = ((median(r.evaluations for r in each), median(r.seconds for r in each)) for each in (ours, rivals))
    return *a, *b


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    runs, gains, met = parser.parse_args().runs, [], True
    print("problem         size  evaluations  paper's best   gain  seconds  cgomea-p3  ratio")
    for name, size in LARGEST.items():
        if name != "hiff":
            evaluations, seconds, _, rival = race(name, size, runs, RIVAL_SECONDS)
            presets = ("p3", "dsmga2-ims", "gomea-p3", "cgomea-p3")
            best = min(PUBLISHED[name, size, preset] for preset in presets)
            gains.append(best / evaluations)
            met &= gains[-1] >= 2 and seconds <= 2 * rival
            row = f"{name:14} {size:5} {evaluations:12,.0f} {best:13,.0f} {gains[-1]:6.1f}"
            print(f"{row} {seconds:8.3f} {rival:10.3f} {seconds / rival:6.2f}", flush=True)
    print(f"geometric mean gain {geometric_mean(gains):.1f} (target 10; each at least 2; time ratio at most 2)\n")
    print("problem         size  evaluations     cgomea-p3  ratio  time ratio (targets 1.35 and 2)")
    for name, sizes in (("hiff", (256, 512, 2048)), ("leading-ones", (256,)), ("trap5-cubed", (260, 1280))):
        for size in sizes:
            # Both have the same wide spread here, so the quick cells get more runs.
            evaluations, seconds, rival, rival_seconds = race(
                name, size, runs * (1 if size > 1000 or name == "leading-ones" else 5), None
            )
            met &= evaluations <= 1.35 * rival and seconds <= 2 * rival_seconds
            row = f"{name:14} {size:5} {evaluations:12,.0f} {rival:13,.0f} {evaluations / rival:6.2f}"
            print(f"{row} {seconds / rival_seconds:11.2f}", flush=True)
    met &= geometric_mean(gains) >= 10
    print("met" if met else "MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
