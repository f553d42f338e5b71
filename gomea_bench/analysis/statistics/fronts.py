"""Tables of problems with several objectives."""

import moocore
import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import indicators, outcomes
from gomea_bench.analysis.measures.cells import CELL, is_real

_INDICATORS = ("hypervolume", "igd_plus")


def scales(study: Study) -> pd.DataFrame:
    """The scale and the reference point of each instance, in the objectives' own units."""

    def as_text(point: np.ndarray) -> str:
        return "(" + ", ".join(f"{value + 0.0:.10g}" for value in point) + ")"  # adding 0.0 turns -0 into 0

    runs = study.runs[is_real(study.runs)]
    names = runs.groupby([runs.problem, runs["size"], outcomes.instance_of(runs)]).instance.first()
    rows = []
    for (problem, size, instance), scale in study.scales.items():
        points = map(as_text, (scale.best, scale.best + scale.span, scale.reference_point))
        rows.append((problem, size, names[problem, size, instance], *points, scale.status, len(scale.front)))
    columns = ["problem", "size", "instance", "best", "worst", "reference_point", "front", "points"]
    return pd.DataFrame(rows, columns=columns).sort_values(["problem", "size", "instance"])


def quartiles(over_time: pd.DataFrame) -> pd.DataFrame:
    """Medians and quartiles of `Study.over_time`. Each quartile is the value of a run, since some can be infinite."""
    cells = over_time.groupby([*CELL, "evaluations"])
    columns = {f"median_{name}": cells[name].median() for name in _INDICATORS}
    for name in _INDICATORS:
        columns[f"{name}_low"] = cells[name].quantile(0.25, "lower")
        columns[f"{name}_high"] = cells[name].quantile(0.75, "higher")
    return pd.DataFrame(columns).reset_index()


def attainment(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """The corners of what half the runs attain in the first two objectives, on each problem's most used instance.

    The rows without an algorithm are the front that the indicators compare with. A sign is -1 for an objective that
    is maximised.
    """
    instances = outcomes.instance_of(runs)
    most_used = instances.groupby([runs.problem, runs["size"]]).transform(lambda each: each.value_counts().index[0])
    rows: list[tuple] = []
    for key, on_instance in indicators.by_instance(runs[instances == most_used], study.with_columns):
        if (scale := study.scales.get(key)) is None:
            continue
        problem, size, _ = key
        signs = np.sign(scale.span[:2])
        rows += [(problem, size, None, *point, *signs) for point in scale.front[:, :2]]
        for name, cell in on_instance.groupby("algorithm"):
            final_fronts = map(indicators.front_at, cell.progress, cell.evaluations)
            fronts = [front[:, :2] * signs for front in final_fronts if len(front)]
            half = (len(cell) + 1) // 2  # of all runs, also those without a front
            if len(fronts) >= half:
                sets = np.repeat(np.arange(len(fronts)) + 1, list(map(len, fronts)))
                corners = moocore.eaf(np.vstack(fronts), sets=sets, percentiles=[100 * (half - 0.5) / len(fronts)])
                rows += [(problem, size, name, *point, *signs) for point in corners[:, :2] * signs]
    return pd.DataFrame(rows, columns=[*CELL, "value1", "value2", "sign1", "sign2"])
