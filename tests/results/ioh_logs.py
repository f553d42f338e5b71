"""Logs for tests: from `ioh`'s own logger, and in the older layout."""

import ioh
import numpy as np


def write_logs(folder, name="rls", cells=((1, 1, 16),), runs=5, budget=100, stops=False, **options):
    """Local search that flips one bit, or random sampling. Returns each run's raw values, by cell."""
    logger, seen = ioh.logger.Analyzer(root=str(folder), folder_name=name, algorithm_name=name, **options), {}
    for cell in cells:
        problem = ioh.get_problem(*cell, ioh.ProblemClass.PBO)
        problem.attach_logger(logger)
        for seed in range(runs):
            rng, best, values = np.random.default_rng([seed, len(name), *cell]), -np.inf, []
            x = rng.integers(2, size=cell[2])
            while len(values) < budget and not (stops and problem.state.optimum_found):
                y = x ^ (np.arange(len(x)) == rng.integers(len(x)) if "rls" in name else rng.integers(2, size=len(x)))
                if (value := problem(y)) >= best:
                    x, best = y, value
                values.append(problem.state.current_internal.y)
            seen.setdefault(cell, []).append(np.array(values))
            problem.reset()
        problem.detach_logger()
    logger.close()
    return seen


def write_info(folder, number, runs, keys="suite = 'PBO', ", size=100, name="old"):
    """`runs` are (instance, stated evaluations, [(evaluation, raw value, transformed value), …])."""
    (folder / f"data_f{number}").mkdir(parents=True, exist_ok=True)
    data = f"data_f{number}/IOHprofiler_f{number}_DIM{size}.dat"
    header = '"function evaluation" "current f(x)" "best-so-far f(x)" "current af(x)+b"  "best af(x)+b" "rate"\n'
    lines = (header + "".join(f"{n} {y:+.5e} {y:+.5e} {t:+.5e} {t:+.5e}\n" for n, y, t in run[2]) for run in runs)
    (folder / data).write_text("".join(lines))
    entries = ", ".join(f"{instance}:{spent}|{points[-1][2]:.5e}" for instance, spent, points in runs)
    head = f"{keys}funcId = {number}, DIM = {size}, algId = '{name}', algInfo = 'a, b'"
    (folder / f"IOHprofiler_f{number}.info").write_text(f"{head}\n%\n{data}, {entries}")
    return folder
