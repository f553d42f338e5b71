"""Problems from memory, files in bulk, and files that are easily misread."""

import itertools

import dimod
import networkx as nx
import numpy as np
import pytest
from pysat.formula import WCNF
from scipy import sparse

import gomea_bench as gb
from gomea_bench.problems.readers.lines import Lines

MATRIX = np.random.default_rng(0).integers(-9, 10, (5, 5))
EVERY = np.array(list(itertools.product((0, 1), repeat=5)))


def load(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return gb.load_problem(tmp_path / name, **options)


@pytest.mark.parametrize("held", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_a_matrix_counts_each_entry_once_and_is_minimised(held):
    problem, values = gb.load_problem(held(MATRIX)), [x @ MATRIX @ x for x in EVERY]
    assert [problem(x) for x in EVERY] == values
    assert gb.optimize(held(MATRIX), "graybox", max_evaluations=500).fitness == min(values)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("offset", [0, -2.5, 1e15])
def test_a_model_has_its_energies_and_its_labels(vartype, offset):
    model = dimod.BQM({"a": 1, (0, 1): -0.5, 7: 2}, {("a", 7): -3, (7, (0, 1)): 0.25}, offset, vartype)
    problem, exact = gb.load_problem(model), dimod.ExactSolver().sample(model)
    assert [problem(dict(each.sample)) for each in exact.data()] == [each.energy for each in exact.data()]
    result = gb.optimize(model, "graybox", max_evaluations=500)
    assert result.fitness == model.energy(result.solution) == exact.first.energy and str(result)


def test_a_graph_keeps_its_nodes():
    graph = nx.grid_2d_graph(3, 3)
    graph.add_node("alone")
    graph.edges[(0, 0), (0, 1)]["weight"] = 5
    result = gb.optimize(graph, "graybox", max_evaluations=500)
    assert result.solution.keys() == graph.nodes.keys()
    assert result.fitness == nx.cut_size(graph, [v for v in graph if result.solution[v]], weight="weight") == 16
    assert gb.optimize(gb.load_problem(nx.cycle_graph("abc"), choices=3), "auto", max_evaluations=99).fitness == 3


def test_a_formula_has_its_cost():
    formula = WCNF()
    formula.append([1, 2])
    formula.extend([[-1], [-2]], [3, 4])
    result = gb.optimize(formula, "graybox", max_evaluations=500)
    assert (result.solution, result.cost) == ({1: True, 2: False}, 3)


@pytest.mark.parametrize(
    ("thing", "message"),
    [
        (np.ones((2, 3)), "square"),
        (np.array([[np.nan]]), "finite"),
        (np.array([[1j]]), "real"),
        (nx.DiGraph([(0, 1)]), "undirected"),
        (nx.Graph(), "number of variables"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "weights"),
        (3.5, "cannot load"),
    ],
)
def test_bad_things_are_refused(thing, message):
    with pytest.raises(gb.InputError, match=message):
        gb.load_problem(thing)


def dense_text(format, first=1, mirrored=False):
    pairs = itertools.product(range(60), repeat=2) if mirrored else zip(*np.triu_indices(60), strict=True)
    rows = [f"{i + first} {j + first} {(i * j % 19 - 9) / 4}" for i, j in pairs]
    head = {"qbsolv": f"p qubo 0 60 60 {len(rows) - 60}", "coo": "# vartype=SPIN"}.get(format, f"60 {len(rows)}")
    return "\n".join(["c made up", head, *rows[:9], "# a remark", "", *rows[9:], ""])


LAYOUTS = [("qubo", 1, False), ("qubo", 0, True), ("edges", 1, True), ("edges", 0, False), ("qbsolv", 0), ("coo", 0)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_in_bulk_is_as_line_by_line(layout, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Lines, "real", None)  # which only the slow way calls
        quick = load(tmp_path, "a.txt", dense_text(*layout), format=layout[0])
    monkeypatch.setattr(Lines, "triplets", lambda _: None)
    assert quick.checksum == gb.load_problem(tmp_path / "a.txt", layout[0]).checksum


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("row", ["1 2", "1.5 2 3", "1 -2 3", "1 2 1e999", "1 2 3 4", "1 2 0,5", "1 2000000 3", "1 2 x"])
def test_a_fault_in_a_large_file_has_its_line(layout, row, tmp_path):
    lines = dense_text(*layout).split("\n")
    lines[999] = row
    with pytest.raises(gb.InputError, match="line 1000:"):
        load(tmp_path, "a.txt", "\n".join(lines), format=layout[0])


def test_a_matrix_with_a_diagonal_may_be_a_qubo(tmp_path):
    text = "%%MatrixMarket matrix coordinate integer general\n2 2 3\n1 1 -3\n1 2 4\n2 2 -2\n"
    with pytest.warns(UserWarning, match="like a QUBO"):
        load(tmp_path, "q.mtx", text)
    for kind, both in (("general", -1), ("symmetric", 3)):
        problem = load(tmp_path, "q.mtx", text.replace("general", kind).replace("1 2 4", "2 1 4"), format="qubo")
        assert [problem(x) for x in ("00", "10", "01", "11")] == [0, -3, -2, both]


def test_a_clique_file_says_that_it_is_cut(tmp_path):
    with pytest.warns(UserWarning, match="cut, not its largest clique"):
        load(tmp_path, "a.clq", "p edge 2 1\ne 1 2\n")


@pytest.mark.parametrize("names", [("ann", "bob", "cy"), ("New York", "C#", "1"), ("1", "2", "3")])
def test_a_table_of_edges(names, tmp_path):
    text = "Source,Target,Weight\n{0},{1},2\n{1},{2},1\n".format(*names)
    problem = load(tmp_path, "a.csv", text)
    assert problem.variables == names and problem("010") == 3
    for row in ("#N/A,x,1", "x,y,#DIV/0!", "x,y"):
        with pytest.raises(gb.InputError, match="line 4"):
            load(tmp_path, "a.csv", text + row)


@pytest.mark.parametrize("name", ["a.qplib", "a.txt"])
def test_qplib_is_refused_by_name(name, tmp_path):
    with pytest.raises(gb.InputError, match="QPLIB"):
        load(tmp_path, name, "own\nQBN\nminimize\n2 # variables\n1 # terms\n2 1 1.5\n0.0\n0\n0.0\n")


def test_an_error_cell_is_no_comment(tmp_path):
    with pytest.raises(gb.InputError, match="line 3: #REF!"):
        load(tmp_path, "a.coo", "# vartype=SPIN\n0 1 2\n#REF! 2 3\n")
