"""A quick part of benchmarks/fidelity.py: every algorithm of the reference, on its cheaper cells."""

from statistics import geometric_mean

import numpy as np
import pytest

import gomea_bench as gb
from benchmarks import fidelity, fronts
from gomea_bench import parts
from gomea_bench.analysis.statistics import ALPHA, holm, mann_whitney

REFERENCE = fidelity.read_reference()


def test_counts_agree_with_the_original_programs():
    cells = fidelity.compare(REFERENCE[REFERENCE.problem.isin(["trap5", "trap5-overlap", "hiff"])])
    assert cells.algorithm.nunique() == 9
    assert fidelity.agrees(cells), cells.to_string()


@pytest.mark.slow
def test_the_plain_python_parts_agree_with_the_original_program():
    """A small cell for each scheme, with GOM and with CGOM. Thirty runs judge the ratio only over all cells."""
    cells = [
        ("gomea-best", "hiff", 128, 40),
        ("cgomea-best", "trap5-overlap", 80, 120),
        ("gomea-ims", "hiff", 128, 0),
        ("gomea-p3", "trap5-overlap", 80, 0),
        ("cgomea-p3", "trap5-overlap", 80, 0),
        ("gomea-p3mi", "hiff", 128, 0),
    ]
    ratios, p_values = [], []
    for cell in cells:
        preset, name, size, population = cell
        plain = {"linkage": parts.linkage_tree, "mixing": parts.gom, "hill_climber": parts.single_hill_climber}
        if preset.startswith("cgomea"):
            plain |= {"mixing": parts.cgom, "similarity": parts.normalised_mutual_information}
        problem = gb.problem(name, size)
        runs = [gb.optimize(problem, preset, seed=seed, population=population or None, **plain) for seed in range(30)]
        ours = [run.evaluations if run.solved else np.inf for run in runs]
        theirs = REFERENCE.groupby(fidelity.CELL).get_group(cell).evaluations
        ratios.append(np.median(ours) / theirs.median())
        p_values.append(float(mann_whitney(ours, theirs, "two-sided")[0]))
    assert min(holm(np.array(p_values))) > ALPHA and 0.9 < geometric_mean(ratios) < 1.1


def test_counts_agree_on_the_authors_files(instances):
    cells = fidelity.compare(REFERENCE[REFERENCE.problem == "maxcut-sparse"], instances, times=2)
    assert len(cells) == 9 and fidelity.agrees(cells), cells.to_string()


def test_the_rule_notices_too_few_evaluations():
    reference = REFERENCE.query("algorithm == 'p3' and problem == 'hiff'")
    assert not fidelity.agrees(fidelity.compare(reference.assign(evaluations=reference.evaluations * 1.2)))


def test_mo_gomea_agrees_with_its_c_program():
    cells = fronts.compare(fronts.read_reference().query("size <= 50 and problem != 'mo-maxcut' and problem != 'lotz'"))
    assert len(cells) == 4 and cells.p_holm.min() > 0.01 and 0.85 < geometric_mean(cells.ratio) < 1.15, cells
