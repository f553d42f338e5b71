"""A quick part of benchmarks/fidelity.py: every algorithm of the reference, on its cheaper cells."""

from benchmarks import fidelity


def test_counts_agree_with_the_original_programs(shared):
    reference = fidelity.read_reference(shared)
    cheap = reference[reference.problem.isin(["trap5", "trap5-overlap", "hiff", "maxcut-sparse"])]
    cells = fidelity.compare(cheap, shared)
    assert cells.algorithm.nunique() == 9
    assert fidelity.agrees(cells), cells.to_string()


def test_the_rule_notices_too_few_evaluations(shared):
    reference = fidelity.read_reference(shared).query("algorithm == 'p3' and problem == 'hiff'")
    assert not fidelity.agrees(fidelity.compare(reference.assign(evaluations=reference.evaluations * 1.2), shared))
