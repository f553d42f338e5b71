"""Sweeps on a real private Ray, undisturbed and with faults."""

import ipaddress
import os
import random
import re
import shutil
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest

import gomea_bench as gb
from gomea_bench.paths import cache_folder
from tests.helpers import (
    SWEEP,
    alive,
    environment,
    findings,
    run,
    start,
    stored_count,
    sweep_here,
    wait_for,
    write_job,
)

# The objective's speed is set from outside, so that the undisturbed results come quickly.
OBJECTIVE = """
import os, time

def ones(x):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return x.sum()

def both(x):
    return ones(x), x[:10].sum()
"""
JOB = """
repeats = {repeats}
problems = [{{ objective = "slow.py:ones", sizes = [20], target = 20 }}, {{ name = "maxsat", sizes = [20] }}]
algorithms = [{{ preset = ["p3", "cgomea-model"] }}]
"""
FRONTS = """
repeats = 20
max_evaluations = 100
problems = [{ objective = "slow.py:both", sizes = [20], minimize = [true, false], objectives = 2 }]
algorithms = [{ preset = ["auto", "mo-gomea"] }]
"""
KILLS = int(os.environ.get("GOMEA_BENCH_TEST_KILLS", 3))


def slow_job(folder, repeats=40, text=None):
    """A job, and what an undisturbed sweep of it finds."""
    write_job(folder, OBJECTIVE, "slow.py")
    job = write_job(folder, text or JOB.format(repeats=repeats))
    sweep_here(job, folder / "calm")
    return job, findings(folder / "calm")


def start_slowly(job, out, *arguments, command=SWEEP, **options):
    """Returns once the sweep has stored something new."""
    before = stored_count(out)
    sweep = start(command, job, "--out", out, "--no-report", *arguments, env=environment(PAUSE=0.008), **options)
    wait_for(lambda: stored_count(out) > before or sweep.poll() is not None)
    assert sweep.poll() is None, sweep.stdout.read()
    return sweep


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def finish(job, out, expected):
    run(SWEEP, job, "--out", out, "--no-report")
    pd.testing.assert_frame_equal(findings(out), expected)


def test_a_sweep_stores_reports_and_then_has_nothing_to_do(tmp_path):
    (job, expected), out = slow_job(tmp_path), tmp_path / "out"
    output = run(SWEEP, job, "--out", out, "--workers", 3)
    pd.testing.assert_frame_equal(findings(out), expected)
    assert "(40/40)" in output and (out / "report/scaling-evaluations.png").exists()
    row = gb.load_results(out).query("problem == 'maxsat'").iloc[7]
    problem = gb.problem("maxsat", 20, int(row.instance))
    assert problem(row.solution) == row.fitness
    assert gb.optimize(problem, row.preset, seed=row.seed).evaluations == row.evaluations
    again = run(SWEEP, job, "--out", out, "--no-report", env=environment(PYTHONPROFILEIMPORTTIME=1))
    assert "Nothing to run" in again and " numba\n" in again and " ray\n" not in again


@pytest.mark.slow
def test_random_sigkills_lose_and_double_nothing(tmp_path):
    (job, expected), out, rng = slow_job(tmp_path, 30 * KILLS), tmp_path / "out", random.Random(0)
    for kill in range(KILLS):
        if kill % 3 == 1:  # while it starts
            sweep = start(SWEEP, job, "--out", out, "--no-report", env=environment(PAUSE=0.008))
            time.sleep(rng.uniform(1, 5))
        else:
            sweep = start_slowly(job, out)
            time.sleep(rng.uniform(0, 2))
        saved = set(gb.load_results(out).run_id)
        sweep.send_signal(signal.SIGSTOP)  # so that it starts nothing after its processes are listed
        children = family(sweep)
        sweep.kill()
        sweep.wait()
        wait_for(lambda children=children: not alive(children), 60)
        assert saved <= set(gb.load_results(out).run_id)
    finish(job, out, expected)


@pytest.mark.slow
def test_a_killed_sweep_of_fronts_resumes_to_the_same_results(tmp_path):
    (job, expected), out = slow_job(tmp_path, text=FRONTS), tmp_path / "out"
    sweep = start_slowly(job, out)
    children = family(sweep)
    sweep.kill()
    sweep.wait()
    wait_for(lambda: not alive(children), 60)
    assert 0 < stored_count(out) < len(expected) and expected.front.str.len().min() > 20
    finish(job, out, expected)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_saves_and_says_how_to_resume(tmp_path, number):
    (job, expected), out = slow_job(tmp_path), tmp_path / "out"
    sweep = start_slowly(job, out, start_new_session=True)
    children = family(sweep)
    assert f"process {sweep.pid}" in run(SWEEP, job, "--out", out, expect=2)  # a second sweep is refused
    (os.killpg if number == signal.SIGINT else os.kill)(sweep.pid, number)  # a terminal signals the group
    output, _ = sweep.communicate(timeout=60)
    assert sweep.returncode == 130 and "same command to resume" in output and "Traceback" not in output
    wait_for(lambda: not alive(children), 30)
    finish(job, out, expected)


@pytest.mark.slow
def test_a_killed_worker_costs_nothing(tmp_path):
    (job, expected), out = slow_job(tmp_path, 20), tmp_path / "out"
    sweep = start_slowly(job, out)
    wait_for(lambda: [each for each in family(sweep) if "run_batch" in " ".join(each.cmdline())])[0].kill()
    assert sweep.wait(180) == 0
    pd.testing.assert_frame_equal(findings(out), expected)


@pytest.mark.slow
def test_a_full_disk_is_reported_and_loses_nothing_stored(tmp_path):
    (job, expected), out = slow_job(tmp_path), tmp_path / "out"
    out.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", out], capture_output=True).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        output = run(SWEEP, job, "--out", out, expect=1, env=environment(PAUSE=0.008))
        assert "No space left" in output and "Traceback" not in output and stored_count(out) > 0
        subprocess.run(["mount", "-o", "remount,size=20m", out], check=True)
        finish(job, out, expected)
    finally:
        subprocess.run(["umount", "--lazy", out], check=True)


FAULTY = """
import ctypes, os, time

def f(x):
    if os.environ.get("BROKEN"):
        if len(x) == 2:
            with open(os.environ["BROKEN"], "a") as attempts:
                attempts.write("x")
            print("my last words")
            os._exit(1)
        if len(x) == 3:
            raise KeyError("my own message")
        if len(x) == 4:
            bytearray(2**60)
        if len(x) == 5:
            time.sleep(9999)
        if len(x) == 6:
            lock = ctypes.create_string_buffer(64)  # a deadlock, which no signal ends
            ctypes.pythonapi.pthread_mutex_lock(lock), ctypes.pythonapi.pthread_mutex_lock(lock)
    return x.sum()
"""


@pytest.mark.slow
def test_runs_that_crash_raise_or_hang_are_stored_as_failed_and_can_be_retried(tmp_path):
    write_job(tmp_path, FAULTY, "own.py")
    problems = 'problems = [{ objective = "own.py:f", sizes = [2, 3, 4, 5, 6, 7], target = 2 }]'
    job = write_job(tmp_path, f'repeats = 1\nmax_seconds = 2\n{problems}\nalgorithms = [{{ preset = "p3" }}]')
    arguments = job, "--out", tmp_path, "--no-report"
    output = run(SWEEP, *arguments, expect=1, env=environment(BROKEN=tmp_path / "attempts"))
    assert "5 runs failed" in output and (tmp_path / "attempts").read_text() == "xxx"
    runs = gb.load_results(tmp_path)
    causes = ["died 3 times", 'raise KeyError("my own message")', "MemoryError", "hung", "hung"]
    assert all(cause in error for cause, error in zip(causes, runs.error, strict=False)), list(runs.error)
    assert runs.output[0] == "my last words\n"
    assert runs.status.tolist() == ["failed"] * 5 + ["solved"]
    assert "Nothing to run" in run(SWEEP, *arguments, expect=1)
    run(SWEEP, *arguments, "--retry-failed")
    assert findings(tmp_path).solved.tolist() == [True] * 6


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_the_private_ray_listens_and_connects_on_loopback_only(tmp_path):
    code = "import os\n\ndef f(x):\n    return x.sum() * (os.environ['HOME'] == os.environ['EXPECTED'])\n"
    write_job(tmp_path, code, "slow.py")
    job = write_job(tmp_path, "max_evaluations = 9999\n" + JOB.format(repeats=2).replace(":ones", ":f"))
    trace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-yy",
        "-o",
        tmp_path / "calls",
        "-e",
        "connect,listen,sendto,sendmmsg",
    ]
    (home := tmp_path / "home").mkdir()
    settings = environment(HOME=home, EXPECTED=home, GOMEA_BENCH_CACHE=cache_folder())
    run([*trace, *SWEEP], job, "--out", tmp_path, "--no-report", env=settings)
    calls = (tmp_path / "calls").read_text()
    listened = re.findall(r"listen\(\d+<TCP(?:v6)?:\[\[?([^\s>]+?)\]?:\d+\]>", calls)
    contacted = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls)
    assert len(listened) == len(re.findall(r"listen\(\d+<TCP", calls)) > 2 and len(contacted) > 2
    assert all(map(is_loopback, listened + contacted)), set(listened + contacted)
    assert gb.load_results(tmp_path).solved.all() and not any(home.iterdir())


def write_memory_report(path, available_share):
    """What Ray reads as /proc/meminfo. It is written in place and at one length, since it is mounted and in use."""
    total = psutil.virtual_memory().total // 1024 // 2  # less than any container's limit, which would count instead
    available = int(total * available_share)
    lines = {"MemTotal": total, "MemFree": available, "MemAvailable": available, "Buffers": 0, "Cached": 0}
    lines |= dict.fromkeys(["Active", "Inactive", "Shmem", "SwapTotal", "SwapFree"], 0)
    with path.open("r+" if path.exists() else "w") as file:
        file.write("".join(f"{name}: {kilobytes:12} kB\n" for name, kilobytes in lines.items()))


@pytest.mark.slow
def test_passing_memory_pressure_fails_no_run(tmp_path):
    """The sweep sees a made-up shortage, so that neither the machine's memory nor other tests decide the outcome."""
    (job, expected), out = slow_job(tmp_path), tmp_path / "out"
    report, log = tmp_path / "meminfo", tmp_path / "log"
    write_memory_report(report, available_share=0.8)
    with_report = ["unshare", "--mount", "sh", "-ec", f'mount --bind "{report}" /proc/meminfo; exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*with_report, "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a mount namespace")
    with log.open("w") as file:
        sweep = start_slowly(job, out, command=[*with_report, *SWEEP], stdout=file)
    write_memory_report(report, available_share=0.001)
    wait_for(lambda: "short of memory" in log.read_text(), 30)
    time.sleep(5)
    write_memory_report(report, available_share=0.8)
    assert sweep.wait(180) == 0
    pd.testing.assert_frame_equal(findings(out), expected)


ENDED_BY_RAY = """
from ray._raylet import raise_sys_exit_with_custom_error_message

def f(x):
    raise_sys_exit_with_custom_error_message("The process receives a SIGTERM.", exit_code=1)
"""


@pytest.mark.parametrize("on_failure", ["raise", "skip"])
def test_a_node_that_is_told_to_stop_stores_no_failure(tmp_path, on_failure):
    """The objective calls what Ray's handler of SIGTERM does. That must end the worker, so that the run is retried."""
    write_job(tmp_path, ENDED_BY_RAY, "own.py")
    problems = f'problems = [{{ objective = "own.py:f", sizes = 5, on_failure = "{on_failure}" }}]'
    job = write_job(tmp_path, f'repeats = 1\nmax_evaluations = 5\n{problems}\nalgorithms = [{{ preset = "p3" }}]')
    with pytest.raises(SystemExit):
        sweep_here(job, tmp_path / "out")
    assert stored_count(tmp_path / "out") == 0
