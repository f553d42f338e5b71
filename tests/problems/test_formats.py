"""Each format against the library that owns it, and recognition."""

import itertools

import dimod
import networkx as nx
import numpy as np
import pytest
from dimod.serialization import coo
from scipy import io, sparse

import gomea_bench as gb
from gomea_bench.analysis import load_study, tables
from tests.helpers import CLI, ROOT, run, sweep_here, write_job

CASES = ROOT / "tests/cases"
POINTS = np.random.default_rng(0).integers(2, size=(20, 12))
GRAPH = nx.gnm_random_graph(12, 40, seed=1)
nx.set_edge_attributes(GRAPH, {edge: i / 4 - 3.1 for i, edge in enumerate(GRAPH.edges)}, "weight")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def best(problem):
    return (min if problem.minimize else max)(map(problem, itertools.product((0, 1), repeat=problem.size)))


def agrees(problem, value):
    assert [problem(x) for x in POINTS] == pytest.approx([value(x) for x in POINTS])
    full, incremental = (gb.optimize(problem, max_evaluations=999, evaluation=e) for e in ("full", "incremental"))
    assert np.array_equal(full.trace, incremental.trace) and full.fitness == pytest.approx(value(full.solution))


def cut(weight="weight"):
    return lambda x: nx.cut_size(GRAPH, np.flatnonzero(x).tolist(), weight=weight)


@pytest.mark.parametrize("data", [True, False, ["weight"]])
def test_edge_lists_as_networkx_writes_them(tmp_path, data):
    nx.write_edgelist(GRAPH, tmp_path / "g.edgelist.gz", data=data)
    agrees(gb.load_problem(tmp_path / "g.edgelist.gz"), cut("weight" if data else None))


def test_vertices_with_names_keep_them(tmp_path):
    graph = nx.relabel_nodes(GRAPH, {v: (v // 4, v % 4) if v % 2 else f"c{v}" for v in GRAPH})
    nx.write_edgelist(graph, tmp_path / "g.txt")
    problem = gb.load_problem(tmp_path / "g.txt")
    sides = [[v for v in graph if x[problem.variables.index(str(v))]] for x in POINTS]
    assert [problem(x) for x in POINTS] == pytest.approx([nx.cut_size(graph, s, weight="weight") for s in sides])


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.triu, lambda matrix: matrix.toarray()])
@pytest.mark.parametrize("symmetry", [None, "general"])
def test_matrix_market_as_scipy_writes_it(tmp_path, form, symmetry):
    io.mmwrite(tmp_path / "g.mtx", form(nx.to_scipy_sparse_array(GRAPH)), symmetry=symmetry)
    agrees(gb.load_problem(tmp_path / "g.mtx"), cut())


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("header", [True, False])
def test_coo_as_dimod_writes_it(tmp_path, vartype, header):
    text = coo.dumps(dimod.generators.gnp_random_bqm(12, 0.6, vartype, random_state=1), vartype_header=header)
    problem = gb.load_problem(write_job(tmp_path, text, "m.txt"), None if header else f"coo-{vartype}")
    model = coo.loads(text, vartype=vartype)
    agrees(problem, lambda x: model.energy(dict(enumerate(2 * x.astype(int) - 1 if vartype == "SPIN" else x))))
    assert problem.minimize


@pytest.mark.parametrize("both_sides", [True, False])
def test_triplets_are_a_symmetric_matrix(tmp_path, both_sides):
    q = nx.to_numpy_array(GRAPH) + np.diag(np.arange(12) - 5.5)
    rows = [f"{i + 1} {j + 1} {q[i, j]}" for i, j in np.argwhere(q if both_sides else np.triu(q))]
    problem = gb.load_problem(write_job(tmp_path, "\n".join([f"12 {len(rows)}", *rows]), "q.qubo"))
    agrees(problem, lambda x: x @ q @ x)
    assert (problem.format, problem.minimize) == ("qubo", False)


def test_a_file_of_several_instances(tmp_path):
    path = write_job(tmp_path, " 2\n 2 2\n 1 1 3\n 1 2 4\n 2 1\n 2 2 7\n", "bqp.txt")
    with pytest.warns(UserWarning, match="holds 2 instances"):
        assert best(gb.load_problem(path)) == 11
    assert best(gb.load_problem(path, instance=1)) == 7
    with pytest.raises(gb.InputError, match="from 0 to 1"):
        gb.load_problem(path, instance=2)
    job = "repeats=3\nmax_evaluations=50\nproblems=[{name='b',files='bqp.txt'}]\nalgorithms=[{preset='p3'}]"
    sweep_here(write_job(tmp_path, job), tmp_path / "out")
    assert list(gb.load_results(tmp_path / "out").fitness) == [11, 7, 11]


@pytest.mark.parametrize(
    ("name", "format", "value"),
    [
        ("qubo_diagonal.sparse", "qubo", 6),
        ("zero_first.qubo", None, 0),
        ("headerless.cnf", "cnf", 2),
        ("path.col", None, 2),
        ("path.mtx", None, 2),
        ("no_header.edgelist", None, 2),
    ],
)
def test_cases(name, format, value):
    assert best(gb.load_problem(CASES / name, format)) == value


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("headerless.cnf", None, "'p cnf' line is missing"),
        ("n_then_m.txt", None, "line 2: no spin glass .* energy"),
        ("f1_kp", "3 269\n55 95\n10 4\n47 60\n", "looks like a knapsack.*formats are edges, "),
        ("ks", "3\n1 55 95\n2 10 4\n3 47 60\n269\n", "looks like a knapsack"),
        ("a.txt", "NAME: a\nNODE_COORD_SECTION\n1 5 6\n2 7 8\nEOF\n", "looks like TSPLIB"),
        ("scp.txt", "2 4\n1 1 1 1\n2 1 2\n", "no format"),
        ("a.txt", "4 3\n1 2\n2 3\n", r"edges \(but line 3: .*truncated.* or edgelist \(which fits\); choose"),
        ("a.txt", "0 0 1\n0 1 2\n", r"edgelist .* or coo .*vartype"),
        ("a.edgelist", "0 1 2\n1 0 3\n", "line 2: the pair 1, 0"),
        ("a.edgelist", "0 1x\n1 2\n", "line 1: '0 1x' is no row"),
        ("a.qubo", "p qubo 0 2 0 2\n0 1 2\n1 0 2\n", "line 3: the pair 0, 1 is listed twice"),
        ("a.coo", "# vartype=SPIN\n0 1 2\n1 2 e\n", "line 3: a value must be"),
    ],
)
def test_what_is_foreign_or_ambiguous_is_refused(tmp_path, name, text, message):
    with pytest.raises(gb.InputError, match=f"{name}.*{message}"):
        gb.load_problem(write_job(tmp_path, text, name) if text else CASES / name)


@pytest.mark.parametrize(
    ("name", "text", "format", "message"),
    [
        ("a.txt", "2 2\n1 1 5\n1 2 1\n", "edges", "format qubo"),
        ("a.edgelist", "3 2\n1 2\n1 3\n", "edges", "ending says edgelist"),
        ("a.txt", "0 1 0\n1 2 3\n", "edgelist", "coo-binary"),
        ("a.txt", "1 2 0\n2 -1 0\n", "wcnf", "format cnf"),
    ],
)
def test_a_doubt_is_a_warning_until_the_format_is_given(tmp_path, name, text, format, message):
    with pytest.warns(UserWarning, match=message):
        problem = gb.load_problem(write_job(tmp_path, text, name))
    assert problem.format == format and gb.load_problem(tmp_path / name, format).checksum == problem.checksum


@pytest.mark.slow
def test_format_direction_and_warnings_reach_solve_the_dry_run_and_the_report(tmp_path):
    files = [
        f"{{name='{i}', files='{CASES / name}'}}" for i, name in enumerate(["qubo_diagonal.sparse", "zero_first.qubo"])
    ]
    job = write_job(
        tmp_path, f"repeats=1\nmax_evaluations=50\nproblems=[{','.join(files)}]\nalgorithms=[{{preset='p3'}}]"
    )
    sweep_here(job, tmp_path / "out")
    solved = "".join(
        run(CLI, "solve", CASES / n, "--max-evaluations", 9) for n in ("qubo_diagonal.sparse", "zero_first.qubo")
    )
    outputs = [solved, run(CLI, "sweep", job, "--dry-run"), run(CLI, "report", tmp_path / "out")]
    for output in [*outputs, (tmp_path / "out/report/index.html").read_text("utf-8")]:
        assert all(word in output for word in ("edges", "maximise", "qbsolv", "minimise", "look like a QUBO"))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "expected"), [("cost3.wcnf", (14, 3, 0)), ("infeasible.wcnf", (7, 0, 1))])
def test_maxsat_has_a_cost(tmp_path, name, expected):
    result = gb.optimize(gb.load_problem(CASES / name), max_evaluations=99)
    assert (result.fitness, result.cost, result.broken_hard_clauses) == expected and not result.solved
    job = f"repeats=1\nmax_evaluations=99\nproblems=[{{name='w',files='{CASES / name}'}}]\nalgorithms=[{{preset='p3'}}]"
    sweep_here(write_job(tmp_path, job), tmp_path)
    assert gb.load_results(tmp_path, ["fitness", "cost", "broken_hard_clauses"]).to_numpy().tolist() == [[*expected]]
    assert tables.summary(load_study(tmp_path).runs).median_cost[0] == (np.inf if expected[2] else 3)
    output = run(CLI, "solve", CASES / name, "--max-evaluations", 99)
    assert f"cost: {expected[1]}" in output and ("1 hard clause is broken" in output) == expected[2]


def test_a_run_stops_when_every_clause_is_satisfied(tmp_path):
    problem = gb.load_problem(write_job(tmp_path, "h 1 2 0\n0.1 -1 0\n0.2 3 0\n", "a.wcnf"))
    result = gb.optimize(problem, max_evaluations=999)
    assert (result.status, result.cost, result.broken_hard_clauses) == ("solved", 0, 0) and result.evaluations < 99
