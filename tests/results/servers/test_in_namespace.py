"""Run the cases that use real S3 and GCS clients, each file in a network namespace that has only loopback.

Those files are not named test_*, so that pytest does not collect them outside one.
"""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import object_stores
from tests.helpers import ROOT


def run_isolated(name, tmp_path):
    command = object_stores.namespace_command()
    if not command:
        pytest.skip("needs unshare, iproute2 and the right to make a network namespace")
    cases = [sys.executable, "-m", "pytest", "-xq", "-m", "", f"--basetemp={tmp_path}", Path(__file__).with_name(name)]
    settings = object_stores.namespace_environment()
    done = subprocess.run([*command, *cases], env=settings, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout + done.stderr


@pytest.mark.skipif(not importlib.util.find_spec("moto"), reason="needs moto[server]")
def test_against_moto(tmp_path):
    run_isolated("moto_cases.py", tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("weed"), reason="needs `weed` on the PATH, from conda-forge's seaweedfs")
def test_against_seaweedfs(tmp_path):
    run_isolated("seaweedfs_cases.py", tmp_path)
