"""A quick part of benchmarks/fidelity.py: every algorithm of the reference, on its cheaper cells."""

from statistics import geometric_mean

from benchmarks import fidelity, fronts

REFERENCE = fidelity.read_reference()


def test_counts_agree_with_the_original_programs():
    cells = fidelity.compare(REFERENCE[REFERENCE.problem.isin(["trap5", "trap5-overlap", "hiff"])])
    assert cells.algorithm.nunique() == 9
    assert fidelity.agrees(cells), cells.to_string()


def test_counts_agree_on_the_authors_files(instances):
    cells = fidelity.compare(REFERENCE[REFERENCE.problem == "maxcut-sparse"], instances, times=2)
    assert len(cells) == 9 and fidelity.agrees(cells), cells.to_string()


def test_the_rule_notices_too_few_evaluations():
    reference = REFERENCE.query("algorithm == 'p3' and problem == 'hiff'")
    assert not fidelity.agrees(fidelity.compare(reference.assign(evaluations=reference.evaluations * 1.2)))


def test_mo_gomea_agrees_with_its_c_program():
    cells = fronts.compare(fronts.read_reference().query("size <= 50 and problem != 'mo-maxcut' and problem != 'lotz'"))
    assert len(cells) == 4 and cells.p_holm.min() > 0.01 and 0.85 < geometric_mean(cells.ratio) < 1.15, cells
