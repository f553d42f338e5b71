"""Checkpoints of every format, resaved, or meeting other code.

c6e9da5 wrote the fixtures of format 1, and d9a9180 those of format 2. Each `ea.csv` has 120 evaluations of `changes`.
Each `campaign.csv` has a history, the answers of `told.csv`, and the open questions of `open.csv`.
"""

import csv
import io
import shutil
import warnings
from functools import partial
from importlib import import_module

import numpy as np
import pytest

import gomea_bench as gb
from tests.commands.test_ask_and_tell import command, fill
from tests.helpers import ROOT

OLD = ROOT / "tests/fixtures/checkpoint-1"
changes = import_module("tests.fixtures.checkpoint-1.objective").changes


def spreadsheet(text, delimiter=","):
    """Numbers lose zeros and digits, and rows are filled up to one length."""

    def cell(word):
        try:
            return f"{float(word):.6G}".replace(".", "," if delimiter == ";" else ".") if word[0].isdigit() else word
        except (ValueError, IndexError):
            return word

    rows = [
        [cell(word) if not word.isdigit() or len(word) > 15 else str(int(word)) for word in row]
        for row in csv.reader(io.StringIO(text))
    ]
    width, out = max(map(len, rows)), io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(row + [""] * (width - len(row)) for row in rows)
    return out.getvalue().encode("utf-8-sig")


RESAVED = {
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "empty last lines": lambda text: (text + "\n\n").encode(),
    "no last line end": lambda text: text.strip().encode(),
    "spreadsheet": spreadsheet,
    "semicolons": partial(spreadsheet, delimiter=";"),
}


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize("version", [1, 2, 3, "today"])
def test_a_resaved_log_resumes_and_is_only_appended_to(form, version, tmp_path):
    f, size = (changes, 12) if version != "today" else (lambda x: float(np.sin(x @ np.arange(40.0))), 40)
    run, log = partial(gb.optimize, f, "ea", size=size), tmp_path / "log.csv"
    if version == "today":
        run(max_evaluations=120, checkpoint=log)
    else:
        shutil.copy(OLD.with_name(f"checkpoint-{version}") / "ea.csv", log)
    before = gb.load_checkpoint(log)
    log.write_bytes(saved := RESAVED[form](log.read_text()))
    run(max_evaluations=3, checkpoint=log)
    assert log.read_bytes() == saved and gb.load_checkpoint(log).equals(before)
    assert np.array_equal(run(max_evaluations=150, checkpoint=log).trace, run(max_evaluations=150).trace)
    assert log.read_bytes().startswith(saved) and len(gb.load_checkpoint(log)) == 150


@pytest.mark.parametrize(
    "edit", [lambda text: text.replace("\n", " "), lambda text: text.partition("\n")[2], lambda text: text[:-9] + "\n"]
)
def test_a_log_that_cannot_be_read_is_left_as_it_is(edit, tmp_path):
    run = partial(gb.optimize, changes, "ea", size=12, max_evaluations=9, checkpoint=(log := tmp_path / "log"))
    run()
    log.write_text(text := edit(log.read_text()))
    with pytest.raises(gb.InputError, match="left as it is"):
        run()
    assert log.read_text() == text


@pytest.mark.parametrize("form", ["CRLF", "UTF-16", "semicolons"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_campaign_goes_on_with_the_files_that_it_had_handed_out(version, form, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(OLD.with_name(f"checkpoint-{version}"), tmp_path / "lab"))
    log = tmp_path / "lab/campaign.csv"
    log.write_bytes(saved := RESAVED[form](log.read_text()))
    assert "Rows: 3 told already. Open questions: 3" in command("tell", log, "told.csv")
    fill("open.csv", [2, 3, 4])
    assert "Rows: 3 told. Open questions: 0" in command("tell", log, "open.csv")
    fill("open.csv", [2, 30, 4])
    assert "Best fitness 30" in command("tell", log, "open.csv")
    assert gb.load_checkpoint(log).value.fillna(-1).tolist() == [1.5, 9.5, -1, 2, 30, 4]
    assert log.read_bytes().startswith(saved) and len(command("ask", log).splitlines()) == 2


class Model:
    def __init__(self, weights):
        self.weights, self.calls = weights, 0

    def __call__(self, x):
        self.calls += 1
        return x @ self.weights


def closing_over(weights):
    calls = []
    return lambda x: calls.append(x) or x @ weights


@pytest.mark.parametrize(
    "pair",
    [
        (lambda x: x @ (1, 2, 3, 4), lambda x: x @ (-4, -3, 2, 1)),
        (lambda x: sum(2 * v for v in x), lambda x: sum(3 * v for v in x)),
        (lambda x, k=1: k * x.sum(), lambda x, k=2: k * x.sum()),
        [partial(lambda x, k: k * x.sum(), k=k) for k in (1, 3)],
        *([make(np.arange(4) + k) for k in (1, 3)] for make in (Model, closing_over, lambda weights: weights.dot)),
    ],
)
def test_other_code_or_data_gets_a_warning_and_the_same_gets_none(pair, tmp_path):
    run = partial(gb.optimize, size=4, dtype="int64", max_evaluations=20, checkpoint=tmp_path / "log")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run(pair[0])
        run(pair[0])
    with pytest.warns(UserWarning, match="other code"):
        run(pair[1])


@pytest.mark.parametrize("hidden", [False, True])
def test_no_answer_breaks_todays_constraint(hidden, tmp_path):
    def run(limit):
        (file := tmp_path / "limit").write_text(str(limit))
        constraint = (lambda x: x.sum() - int(file.read_text())) if hidden else (lambda x: x.sum() - limit)
        return gb.optimize(
            np.sum, size=4, dtype="int64", max_evaluations=40, checkpoint=tmp_path / "log", constraint=constraint
        )

    assert run(3).fitness == 3
    with pytest.raises(gb.InputError, match="another constraint"):
        run(1)
