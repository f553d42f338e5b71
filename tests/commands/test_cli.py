import json
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import gomea_bench as gb
from gomea_bench.commands.app import app
from tests.helpers import CLI, ROOT, environment, run, start, wait_for, write_job


def test_solve_prints_json():
    arguments = "NK-S1 --size 40 --instance 3 --algorithm gomea-best --population 300 --set order=random --json"
    facts = json.loads(run(CLI, "solve", *arguments.split(), stderr=subprocess.DEVNULL))
    result = gb.optimize(gb.problem("nk-s1", 40, 3), "gomea-best", population=300, order="random")
    assert facts["evaluations"] == result.evaluations and facts["solution"] == "".join(map(str, result.solution))


@pytest.mark.slow
def test_solve_shows_progress_and_prints_the_best_on_ctrl_c(tmp_path):
    file = write_job(tmp_path, "99 99\n" + "".join(f"{v} {v % 99 + 1} 1\n" for v in range(1, 100)), "ring.txt")
    solving = start(CLI, "solve", file, "--max-seconds", 300, "--json", stderr=subprocess.PIPE)
    assert next(line for line in solving.stderr if not line.startswith("Compiling")).startswith("best ")
    solving.send_signal(signal.SIGINT)
    facts = json.loads(solving.communicate(timeout=60)[0])
    assert (solving.returncode, facts["status"]) == (130, "interrupted")
    assert gb.load_problem(file)(facts["solution"]) == facts["fitness"]


@pytest.mark.slow
def test_ctrl_c_while_compiling_ends_quietly(tmp_path):
    solving = start(CLI, "solve", "trap5", "--size", 40, env=environment(GOMEA_BENCH_CACHE=tmp_path))
    wait_for(lambda: any(tmp_path.rglob("*.nbc")))
    solving.send_signal(signal.SIGINT)
    assert "Traceback" not in solving.communicate(timeout=60)[0] and solving.returncode == 130


@pytest.mark.slow
def test_solve_takes_a_users_algorithm():
    arguments = ["onemax", "--size", 20, "--algorithm", f"{ROOT}/jobs/one_plus_one.py:optimise", "--set", "flips=2"]
    assert "status: solved" in run(CLI, "solve", *arguments)


@pytest.mark.slow
def test_solve_takes_a_function_that_imports_its_neighbour(tmp_path):
    write_job(tmp_path, "WEIGHT = 3", "weights.py")
    write_job(tmp_path, "from weights import WEIGHT\n\ndef f(x):\n    return WEIGHT * x.sum()\n", "own.py")
    assert "solution: 1111\n" in run(CLI, "solve", f"{tmp_path}/own.py:f", "--size", 4, "--target", 12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve trap5", "add --size"),
        ("solve hiff --size 100", "64 and 128"),
        ("solve trap5 --size 10 --minimize", "add --target"),
        ("solve missing.cnf", "does not exist"),
        ("solve trap5 --size 10 --set seed=3", "use --seed"),
        ("solve mine.py --size 10", "my_file.py:function"),
        ("sweep quick --algorithm mine.py", "my_file.py:function"),
        ("archive nothing", "applied, fronts, pbo, parameterless"),
        ("report nowhere", "holds no results"),
        ("catalogue build trap5", "given by a formula"),
    ],
)
def test_bad_input_gets_one_line(arguments, message):
    output = run(CLI, *arguments.split(), expect=2)
    assert message in output and output.count("\n") == 1


@pytest.mark.slow
def test_list():
    output = run(CLI, "list")
    assert all(name in output for name in ("maxcut-dense", "dsmga2-ims", "design-search", "Archives"))


@pytest.mark.parametrize("command", ["sweep", "solve", "report"])
def test_help(command):
    assert "Usage" in run(CLI, command, "--help")


@pytest.mark.slow
def test_it_says_once_that_it_compiles_and_uses_a_read_only_cache(tmp_path):
    settings, arguments = (
        environment(GOMEA_BENCH_CACHE=tmp_path),
        ("solve", "onemax", "--size", 9, "--algorithm", "rls"),
    )
    assert run(CLI, *arguments, env=settings).count("Compiling") == 1
    # Permissions do not stop root, so the probe for writing is made to fail.
    script = """
import tempfile, numba.core.event as event
real = tempfile.TemporaryFile
tempfile.TemporaryFile = lambda dir: open("/") if "gomea_bench-" not in str(dir) else real(dir=dir)
import gomea_bench as gb, gomea_bench.paths as paths
with event.install_recorder("numba:compile") as compiled:
    gb.optimize(gb.problem("onemax", 9), "rls")
print(paths.cache_folder() != paths.wanted_cache_folder(), len(compiled.buffer))
"""
    assert run([sys.executable, "-c", script], env=settings) == "True 0\n"


def solve_here(*arguments):
    outcome = CliRunner().invoke(app, ["solve", *map(str, arguments)], catch_exceptions=False)
    return outcome.stdout


def test_solve_leaves_out_ignored_columns_and_names_the_value(tmp_path):
    table = write_job(tmp_path, "run,base,yield,sd\n1,soda,81.5,0.4\n2,potash,12,6.1\n", "lab.csv")
    output = solve_here(table, "--ignore", "run", "--ignore", "sd", "--algorithm", "rls")
    assert "objective: the table's column 'yield'" in output and "solution: {'base': 'soda'}" in output


def test_a_users_algorithm_may_have_a_setting_called_ignore(tmp_path):
    code = "def search(objective, size, rng, ignore):\n    objective([ignore] * size)\n"
    algorithm = f"{write_job(tmp_path, code, 'ignoring.py')}:search"
    assert "status: solved" in solve_here("onemax", "--size", 3, "--algorithm", algorithm, "--set", "ignore=1")


def test_solve_points_to_graybox_when_hard_clauses_are_broken():
    arguments = [ROOT / "tests/cases/infeasible.wcnf", "--max-evaluations", 50]
    assert "--algorithm graybox" in solve_here(*arguments)
    assert "--algorithm graybox" in json.loads(solve_here(*arguments, "--json"))["warnings"][-1]


def test_solve_prints_every_digit_of_a_cost(tmp_path):
    formula = write_job(tmp_path, f"h 1 0\n{2**51 + 1} -1 0\n", "a.wcnf")
    output = solve_here(formula, "--max-evaluations", 50)
    assert f"cost: {2**51 + 1}" in output and "infeasible" not in output


def test_a_part_of_gomea_can_be_chosen_by_a_flag_or_by_set():
    arguments = ["trap5", "--size", 20, "--algorithm", "gomea-p3", "--max-evaluations", 3000, "--json"]
    expected = gb.optimize(gb.problem("trap5", 20), "gomea-p3", max_evaluations=3000, linkage="univariate")
    for choice in (["--linkage", "univariate"], ["--set", "linkage=univariate"]):
        facts = json.loads(solve_here(*arguments, *choice))
        assert (facts["evaluations"], facts["fitness"]) == (expected.evaluations, expected.fitness)
    assert json.loads(solve_here(*arguments))["evaluations"] != expected.evaluations
