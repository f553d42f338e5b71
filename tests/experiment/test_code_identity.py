"""Which edits to a user's code make new runs, and what travels to the workers."""

import os
import pickle
import shutil
import sys
from importlib.metadata import version
from importlib.util import spec_from_file_location

import pytest

import gomea_bench as gb
from gomea_bench import paths
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.problems.user import libraries
from gomea_bench.problems.user.code import UserCode
from tests.helpers import ROOT, sweep_here
from tests.problems.test_user_code import job_of, write

RELEASED = ROOT / "tests/fixtures/format-3-own-code"
WRAPPER = "from mylab.scores import f\n"
PACKAGE = {"mylab/__init__.py": "", "mylab/scores.py": "from .weights import W\n\ndef f(x):\n    return W\n"}


class EditableFinder:
    """As `pip install -e` leaves it for a package whose folder has another name."""

    def __init__(self, folder):
        self.folder = folder

    def find_spec(self, name, path=None, target=None):
        return spec_from_file_location(name, self.folder / "__init__.py") if name == "mylab" else None


@pytest.fixture(params=["on the path", "behind a finder", "on a path that the file adds"])
def own_package(request, tmp_path, monkeypatch):
    """Writes job/obj.py, which only imports from a package elsewhere. Returns that package's folder."""
    write(tmp_path / "src", PACKAGE | {"mylab/weights.py": "W = 1\n"})
    folder, wrapper = tmp_path / "src/mylab", WRAPPER
    if request.param == "on the path":
        monkeypatch.syspath_prepend(folder.parent)
    elif request.param == "behind a finder":
        folder = folder.rename(folder.with_name("lib"))
        monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, EditableFinder(folder)])
    else:
        wrapper = f"import sys\nsys.path.insert(0, {str(folder.parent)!r})\n{WRAPPER}"
    write(tmp_path / "job", {"obj.py": wrapper})
    return folder


def test_an_edit_to_an_own_package_makes_new_runs_and_a_comment_does_not(tmp_path, own_package):
    job, out = job_of(tmp_path / "job", {"a": 'objective = "obj.py:f"'}), tmp_path / "out"
    assert sweep_here(job, out) == 2
    write(own_package, {"weights.py": '"""The weights."""\n\nW = (\n    1  # for now\n)\n'})
    assert sweep_here(job, out) == 0
    write(own_package, {"weights.py": "W = 2\n"})
    assert sweep_here(job, out) == 2
    runs = gb.load_results(out)
    assert sorted(runs.groupby("checksum").fitness.agg(set), key=min) == [{1}, {2}]
    assert "mylab" not in sys.modules


def test_an_own_package_travels(tmp_path, own_package):
    sent = pickle.dumps(UserCode.read("obj.py:f", tmp_path / "job"))
    shutil.rmtree(tmp_path / "src")
    shutil.rmtree(tmp_path / "job")
    code = pickle.loads(sent)
    object.__setattr__(code, "token", "another process")
    assert code.at_home(code.load())(0) == 1


def test_the_place_of_an_own_package_does_not_matter(tmp_path, monkeypatch):
    write(tmp_path, {"job/obj.py": WRAPPER})
    checksums = set()
    for place in ("here", "far/away"):
        write(tmp_path / place, PACKAGE | {"mylab/weights.py": "W = 1\n", "mylab/unused.py": "print 'Python 2'"})
        monkeypatch.syspath_prepend(tmp_path / place)
        checksums.add(UserCode.read("obj.py:f", tmp_path / "job").syntax_checksum)
    assert len(checksums) == 1


@pytest.mark.parametrize(
    ("before", "after", "is_same"),
    [
        ("def f(x):\n    return 'a', 16", 'def f(x):\r\n\t"""Text."""\r\n\treturn ("a", 0x10,)  # __file__', True),
        ("def f(x):\n    pass", "def f(x):\n    'Nothing yet.'", True),
        ("def f(x):\n    return 1", "def f(x):\n    return 1.0", False),
        ("def f(x):\n    return 'a'", "def f(x):\n    return 'b'", False),
        ("def f(x):\n    return None", "def f(x):\n    return 'None'", False),
        ("def f(x):\n    return x[1:]", "def f(x):\n    return x[:1]", False),
        ("def f(x):\n  if x:\n    x += 1\n    return x", "def f(x):\n  if x:\n    x += 1\n  return x", False),
        ("def f(x):\n    '1'\n    return int(f.__doc__)", "def f(x):\n    '2'\n    return int(f.__doc__)", False),
    ],
)
def test_only_what_code_does_is_hashed(tmp_path, before, after, is_same):
    write(tmp_path, {"before.py": before, "after.py": after})
    checksums = {UserCode.read(f"{name}.py:f", tmp_path).syntax_checksum for name in ("before", "after")}
    assert (len(checksums) == 1) == is_same


def test_installed_libraries_do_not_travel_and_their_versions_are_stored(tmp_path, monkeypatch):
    files = {
        "targeted.py": "W = 1",
        "targeted-2.5.dist-info/METADATA": "Name: targeted\nVersion: 2.5\n",
        "targeted-2.5.dist-info/RECORD": "targeted.py,,\n",
    }
    write(tmp_path / "target", files)
    monkeypatch.syspath_prepend(tmp_path / "target")
    write(tmp_path, {"obj.py": "import json, numpy, targeted\n\ndef f(x):\n    import yaml\n    return 1\n"})
    assert list(UserCode.read("obj.py:f", tmp_path).sources) == ["obj.py"]
    sweep_here(job_of(tmp_path, {"a": 'objective = "obj.py:f"'}), tmp_path / "out")
    expected = f"PyYAML {version('pyyaml')}, numpy {version('numpy')}, targeted 2.5"
    assert set(gb.load_results(tmp_path / "out").libraries) == {expected}


def test_a_library_installed_from_a_folder_is_known_by_its_files(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = set()
    for content in ("one", "two"):
        info = {
            "METADATA": "Name: lab\nVersion: 0.1\n",
            "direct_url.json": "{}",
            "RECORD": f"lab.py,sha256={content},1",
        }
        write(tmp_path / "lab-0.1.dist-info", info)
        write(tmp_path, {"lab.py": ""})
        libraries._versions.cache_clear()
        found.add(libraries.library_versions(["lab"]))
    assert len(found) == 2 and all(text.startswith("lab 0.1+") for text in found)


def test_runs_of_format_3_are_reused_until_the_code_changes(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "study")
    job, out, code = folder / "job.toml", folder / "out", folder / "mine.txt"
    text = code.read_text()
    write(folder, {"mine.py": text})
    assert sweep_here(job, out) == 0
    write(folder, {"mine.py": f"# A comment.\n{text}"})
    assert sweep_here(job, out) == 0
    assert sweep_here(job, out, repeats=3) == 1
    write(folder, {"mine.py": text.replace("x.sum()", "x.sum() + 1")})
    assert sweep_here(job, out) == 2


def test_runs_of_format_3_with_an_own_package_are_reused_only_if_it_is_older(tmp_path, monkeypatch):
    folder = shutil.copytree(RELEASED, tmp_path / "study")
    job, out = folder / "wrapped.toml", folder / "out"
    write(folder, {"wrapper.py": (folder / "wrapper.txt").read_text()})
    write(tmp_path / "src", {"mylab.py": (folder / "mine.txt").read_text()})
    monkeypatch.syspath_prepend(tmp_path / "src")
    os.utime(tmp_path / "src/mylab.py", (0, 0))  # as a copy that keeps an old date would
    assert "made again" in make_plan(job, Cuts(), folder=out).warnings()[0]

    monkeypatch.setattr("gomea_bench.experiment.code_checksums._last_change", lambda code: 0.0)
    assert "are reused" in make_plan(job, Cuts(), folder=out).warnings()[0]
    assert sweep_here(job, out) == 0
    write(tmp_path / "src", {"mylab.py": (folder / "mine.txt").read_text().replace("0.1", "0.2")})
    assert sweep_here(job, out) == 2


@pytest.mark.parametrize("name", ["alphabet.py", "variables.py", "results/schema.py", "experiment/worker.py"])
def test_the_check_of_a_workers_version_sees_every_file(tmp_path, monkeypatch, name):
    copy = shutil.copytree(paths.PACKAGE, tmp_path / "gomea_bench", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "jobs", copy / "jobs")  # as in a wheel
    expected = paths.package_hash()
    monkeypatch.setattr(paths, "PACKAGE", copy)
    assert paths.package_hash.__wrapped__() == expected
    with (copy / name).open("a") as file:
        file.write("CHANGED = True\n")
    assert paths.package_hash.__wrapped__() != expected
