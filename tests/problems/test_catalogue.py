import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.paths import shipped
from gomea_bench.problems import catalogue, named
from gomea_bench.problems.catalogue import manifests, solvers
from gomea_bench.problems.catalogue.generators import GENERATORS
from gomea_bench.problems.catalogue.spin_matching import ground_state, torus_couplings
from gomea_bench.problems.catalogue.writers import export
from gomea_bench.problems.stream import Stream
from tests.helpers import CLI, run


@pytest.mark.parametrize("name", GENERATORS)
def test_every_witness_evaluates_to_its_optimum(name):
    entries = manifests.read_manifest(shipped("problems_instances"), name)
    assert set(entries) == {(size, i) for size in named.FAMILIES[name].paper_sizes for i in range(50)}
    for (size, instance), entry in entries.items():
        problem = gb.problem(name, size, instance)
        assert problem(entry.solution()) == problem.optimum
        assert entry.status == "proven" or name in ("spin-glass", "maxcut-dense")
        assert name != "maxsat" or problem.optimum == {20: 91, 50: 218, 75: 325, 100: 430, 200: 860}[size]


def test_the_stream_is_splitmix64():
    stream = Stream()
    stream._start = np.uint64(0)
    assert stream.words(2).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(("name", "size"), [("nk-s1", 12), ("maxcut-dense", 12), ("spin-glass", 9)])
def test_solvers_agree_with_enumeration(name, size):
    for instance in range(4):
        entry = catalogue.make_entry(name, size, instance)
        problem = gb.Problem(name, catalogue.regenerate(name, entry))
        assert entry.status == "proven"
        assert entry.optimum == max(problem(bits) for bits in np.ndindex((2,) * size))


def test_the_matching_search_finds_what_elimination_proves_and_claims_no_more():
    entries = [e for e in catalogue.entries("spin-glass").values() if e.size == 100 and "elimination" in e.method]
    assert entries
    for entry in entries[:4]:
        problem = gb.problem("spin-glass", 100, entry.instance)
        witness, proven, _ = ground_state(torus_couplings(problem.objective))
        assert problem(witness) == problem.optimum and not proven


@pytest.mark.parametrize(
    "file",
    ["n5_s1/L160/1.txt", "SPIN/400/400_2", "maxcut/Dense/n0000025i03.txt", "maxcut/Sparse/n0000049i01.txt"],
)
def test_solvers_reproduce_published_optima(instances, file):
    problem = gb.load_problem(instances / file)
    assert problem(solvers.solve(problem.objective).witness) == problem.optimum


@pytest.mark.parametrize("name", GENERATORS)
def test_an_exported_instance_reads_back_the_same(name, tmp_path):
    problem = gb.problem(name, named.FAMILIES[name].paper_sizes[2], 7)
    again = gb.load_problem(export(problem, tmp_path))
    assert (again.checksum, again.optimum) == (problem.checksum, problem.optimum)


@pytest.mark.slow
def test_other_sizes_work_directly_or_say_what_to_run(tmp_path):
    assert gb.optimize(gb.problem("nk-s1", 23, 99)).solved and gb.optimize(gb.problem("maxcut-sparse", 36)).solved
    command = run(CLI, "solve", "maxsat", "--size", 30, expect=2).split("`")[1].split()
    run(CLI, *command[1:])
    assert "status: solved" in run(CLI, "solve", "maxsat", "--size", 30, "--instance", 49)
    run(CLI, "catalogue", "export", "maxsat", "--size", 30, "--instances", 2, "--out", tmp_path)
    assert gb.load_problem(tmp_path / "maxsat/maxsat-30-01.cnf").optimum == 129


def test_a_changed_generator_is_noticed():
    with pytest.raises(gb.InputError, match="checksum"):
        catalogue.regenerate("nk-s1", catalogue.entries("nk-s1")[40, 0]._replace(seed=1))
