import bz2
import gzip
import lzma
import math
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gomea_bench as gb
from gomea_bench.problems.readers import READERS, lines

pytestmark = pytest.mark.filterwarnings("ignore:given.txt")  # test_formats.py looks at the warnings

# Each format, with the fitness of the solution 101, worked out by hand.
SAMPLES = {
    "edges": ("3 3\n1 2 1.5\n2 3 -4\n1 3 7\n", -2.5),
    "unweighted": ("3 2\n1 2\n1 3\n", 1),
    "cnf": ("p cnf 3 3\n1 -2 0\n2 0\n-1 -3 2 0\n", 1),
    "wcnf": ("p wcnf 3 3 99\n99 1 0\n4 2 0\n2 3 -1 0\n", 9),
    "new wcnf": ("h 1 0\n4 2 0\n2 3 -1 0\n", 9),
    "spin glass": ("3\n-0.3333\n1 2 1\n2 3 1\n3 1 -1\n", -3),
    "tables": ('3 2\n2 2 1\n"00" 1\n"01" 2\n"10" 0.25\n"11" 4\n1 0\n"0" 10\n"1" 20\n', 20.25),
    "dimacs": ("p edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", 2),
    "matrix market": ("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 1 7\n", 1.5),
    "edge list": ("0 1 2.5\n1 2 4\n0 2 9\n", 6.5),
    "or-library": ("1\n3 3\n1 1 5\n1 3 -2\n2 3 8\n", 1),
    "qbsolv": ("p qubo 0 3 1 2\n0 0 5\n0 2 -2\n1 2 8\n", 3),
    "coo": ("# vartype=SPIN\n0 0 5\n1 1 1\n0 2 -2\n1 2 8\n", -6),
    "pnk": ("3 1 2\n0.1 0.2 0.4 0.8\n0.01 0.02 0.04 0.08\n0.82\n1 0 2\n", 0.22),
    "one-bit tables": ('3 1\n1 0\n"0" 10\n"1" 20\n', 20),
}
SAVED_AS = {
    "clean": str.encode,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"c Müller\n# é\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "commas and spaces": lambda text: text.replace(" ", ", ").encode(),
    "blanks and comments": lambda text: text.replace("\n", "  \n\n% note\n").encode(),
    "title": lambda text: f"Instance 7 of 2024\n\n{text}".encode(),
    "no final newline": lambda text: text.strip().encode(),
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "given.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return gb.load_problem(tmp_path / "given.txt", **options)

    return load


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_as_people_save_it_is_the_same_problem(load, sample, form):
    text, fitness = SAMPLES[sample]
    problem = load(SAVED_AS[form](text))
    assert (problem([1, 0, 1]), problem.checksum) == (fitness, load(text).checksum)


@pytest.mark.parametrize(
    ("text", "fitness"),
    [
        ("3 2\n1 2 1\n2 1 2\n", 3),  # duplicate edges add up
        ("3 2\n1 1 5\n1 2 1\n", 1),  # a loop is never cut
        ("3 2\n0 1 1\n0 2 5\n", 1),  # vertices from 0
        ("p cnf 3  2 \n 1\n-2 0 3 0\n%\n0\n\n", 2),  # SATLIB
        ("p cnf 3 3\n0\n2 -2 0\n1 1 0\n", 2),  # empty, tautological, repeated
        ("p wcnf 3 2\n50 1 0\n4 2 0\n", 50),  # no top
        ("7 1 0\n4 3 0\n", 11),
    ],
)
def test_quirks(load, text, fitness):
    assert load(text)([1, 0, 1]) == fitness


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 3\n1 2 1\n", "line 2: the header promises 3 edges, but there are 1"),
        ("3 1\n1 2 1\n1 3 1\n", "line 3: the header promises 1 edges"),
        ("3 1\n1 4 1\n", "line 2: vertex 4 is out of range"),
        ("3 2\n0 1 1\n2 3 1\n", "line 2: vertex 0 here and 3 on line 3"),
        ("3 1\n1 2 nan\n", "line 2: a weight must be a finite number"),
        ("3 1\n1 2 1e999\n", "line 2: a weight must be a finite number"),
        ("3 1\n1 2 1,5\n", "line 2: the comma"),
        ("3 2\n1 2 1\n2 3", "line 3: expected 'i j weight'"),
        ("3 1\n1.5 2 1\n", "line 2: a vertex must be a whole number"),
        ("5000000000 1\n1 2 1\n", "line 1: 5,000,000,000 variables is outside"),
        ("3 5000000000\n1 2 1\n", "promises 5,000,000,000 edges"),
        ("p cnf 9000000000 1\n1 0\n", "line 1: 9,000,000,000 variables"),
        ("h 9000000000 0\n", "line 1: variable 9,000,000,000 is out of range"),
        ("p cnf 3 2\n1 0\n2 3", "line 3: the last clause does not end in 0"),
        ("p cnf 3 2\n1 0\n", "promises 2 clauses"),
        ("p cnf 3 1\n-4 0\n", "line 2: variable 4 is out of range"),
        ("p cnf 3 1\n1 x 0\n", "line 2: a literal must be"),
        ("h 1 x 0\n2 3 0\n", "line 1: a literal must be"),
        ("1 2 0\n-1 3 0\n", "line 2: a clause starts with its weight"),
        (f"p wcnf 3 2\n{2**60} 1 0\n1 2 0\n", "scale them down"),
        ("3\n-1\n1 2 1\n", "truncated"),
        ('3 1\n2 0 1\n"00" 1\n"01" 1\n', "line 4: the file ends"),
        ('3 1\n2 0 1\n"00" 1\n"00" 1\n', "line 4: the entry 00"),
        ('3 1\n2 0 3\n"00" 1\n', "line 2: a table's variables"),
        ("", "holds no instance"),
        (b"\x89PNG\0\0\0\rIHDR", "not a text file"),
        (gzip.compress(b"3 1\n1 2 1\n", mtime=0)[:-6], "truncated archive"),
    ],
)
def test_what_is_wrong_is_named(load, text, message):
    with pytest.raises(gb.InputError, match=f"given.txt.*{message}"):
        load(text)


def test_a_torus_that_lost_its_last_bond_is_noticed(load, instances):
    text = (instances / "SPIN/36/36_1").read_text().strip()
    assert load(text).optimum == 48
    with pytest.raises(gb.InputError, match="truncated"):
        load(text.rpartition("\n")[0])


def test_the_size_limit_counts_what_is_unpacked(load, monkeypatch):
    monkeypatch.setattr(lines, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(gb.InputError, match="more than 1 MiB"):
        load(gzip.compress(b" " * (2 << 20)))


def test_the_format_can_be_given(load):
    assert load("3 0\n2 1 0\n", format="WCNF")([1]) == 2
    with pytest.raises(gb.InputError, match="Did you mean 'edges'"):
        load("3 0\n", format="edge")


def test_a_rounded_optimum_beside_the_file_is_reached(load, tmp_path):
    (tmp_path / "given_vtr.txt").write_text("0.667")
    result = gb.optimize(load("2 1\n1 2 0.66666666\n"), max_evaluations=99)
    assert result.solved and result.target == 0.667


WORDS = [
    "",
    "0",
    "-1",
    "1e400",
    "1e18",
    "9" * 30,
    "nan",
    "p",
    "h",
    "e",
    "%",
    "{",
    "{}",
    "1.5",
    "x",
    "\n",
    "٣",
    "0e9999999999",
]


@settings(max_examples=1500, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(sorted(SAMPLES)), st.sampled_from([None] * 20 + [*READERS]), st.randoms(use_true_random=True))
def test_a_damaged_file_is_refused_in_words_or_is_a_working_problem(load, sample, format, rng):
    parts = re.split(r"(\s)", SAMPLES[sample][0])
    for _ in range(rng.randint(1, 3)):
        i = rng.randrange(len(parts))
        parts[i : rng.choice([i, i + 1, i + 1, i + 6, len(parts)])] = [rng.choice([*WORDS, *parts])]
    try:
        problem = load("".join(parts), format=format)
    except gb.InputError as error:
        assert "given.txt" in str(error)
    else:
        assert math.isfinite(problem([1] * problem.size))
