"""ask and tell, with a spreadsheet in between."""

import csv
import json
import re
import shlex

import openpyxl
import pytest
from typer.testing import CliRunner

import gomea_bench as gb
from gomea_bench.commands.app import app

SPACE = {"cc": ["gcc", "=1+1", "é"], "level": ["01", "1"], "lto": [False, True]}


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


@pytest.fixture
def plate(tmp_path):
    command("ask", tmp_path / "log", "-n", 12, "--variables", json.dumps(SPACE), "--out", tmp_path / "plate.csv")
    return list(csv.reader((tmp_path / "plate.csv").read_text("utf-8-sig").splitlines()))


def tell(folder, rows, delimiter=","):
    (folder / "filled.csv").write_text("\n".join(delimiter.join(row) for row in rows), "utf-8")
    return command("tell", folder / "log", folder / "filled.csv")


def test_a_plate_comes_back_from_a_spreadsheet(plate, tmp_path):
    assert {row[1] for row in plate[1:]} == {"gcc", "'=1+1", "é"}
    values = ["", "failed", *(f"{i},5" for i in range(10))]
    rows = [
        [q, cc.lstrip("'"), "1", lto.upper(), value]
        for (q, cc, _, lto, _), value in zip(plate[1:], values, strict=True)
    ]
    assert "1 empty, 1 failed, 10 told. Open questions: 1" in tell(tmp_path, [["My plate"], plate[0], *rows], ";")
    table = gb.load_checkpoint(tmp_path / "log")
    assert table.value[1:].tolist() == [i + 0.5 for i in range(10)]
    assert table.level.tolist() == [row[2] for row in plate[2:]] and table.lto.dtype == bool
    assert "11 told already" in tell(tmp_path, [plate[0], *rows], ";") and gb.load_checkpoint(tmp_path / "log").equals(
        table
    )
    assert command("ask", tmp_path / "log", "--pending").splitlines()[1:] == [",".join(plate[1])]
    with pytest.raises(gb.InputError, match="may hold measurements"):
        command("ask", tmp_path / "log", "--out", tmp_path / "plate.csv")


@pytest.mark.parametrize(
    ("row", "column", "cell", "message"),
    [
        (3, 4, "good", "row 4: 'good' is no value"),
        (3, 4, "1,5", "row 4: it has more cells"),
        (3, 4, '"1,234"', "row 4: 1,234 is ambiguous"),
        (3, 1, "icc", "row 4: 'cc' has no label 'icc'"),
        (3, 0, "", "row 4: '0?1' under 'level' could be"),
        (0, 1, "ccc", "unknown column 'ccc'"),
    ],
)
def test_bad_input_names_its_row_and_leaves_the_log(row, column, cell, message, plate, tmp_path):
    rows, before = [plate[0], *([*each[:-1], "2"] for each in plate[1:])], (tmp_path / "log").read_bytes()
    rows[row][column] = cell
    with pytest.raises(gb.InputError, match=message):
        tell(tmp_path, rows)
    assert (tmp_path / "log").read_bytes() == before


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read(name):
    with open(name, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def write(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def fill(name, *columns):
    header, *rows = read(name)
    write(name, [header, *([*row[: -len(columns)], *values] for row, *values in zip(rows, *columns, strict=True))])


def day(name, values, *flags):
    """Ask, fill in, and run the command that `ask` prints."""
    printed = command("ask", "log", "-n", len(values), "--out", name, *flags)
    fill(name, values)
    return command(*shlex.split(printed.partition("run: gomea-bench ")[2]))


@pytest.mark.parametrize("keeps_ids", [True, False])
def test_a_changed_value_is_a_correction(keeps_ids, here):
    day("day 1.csv", [1, 950, 12], "--size", 8, "--algorithm", "bayes")
    day("day 2.csv", [2, 3])
    fill("day 1.csv", [1, 9.5, 12])
    write("day 1.csv", read("day 1.csv") if keeps_ids else [row[1:] for row in read("day 1.csv")])
    printed = command("tell", "log", "day 1.csv")
    assert "row 3: 9.5 replaces 950" in printed and "1 corrected" in printed and "Best fitness 12," in printed
    assert gb.load_checkpoint("log").value.tolist() == [1, 9.5, 12, 2, 3] and ",950.0," in (here / "log").read_text()
    assert "Rows: 3 told already" in command("tell", "log", "day 1.csv")


def test_equal_replicates_all_count(here):
    day("0.csv", [2, 3, 4, 5], "--size", 6, "--algorithm", "bayes", "--noisy", "--max-evaluations", 4)
    for name, failures in (("1.csv", 0), ("2.csv", 1), ("3.csv", 2)):
        printed = day(name, [1] * (10 - failures) + [0] * failures)
        assert "Rows: 10 told." in printed
    assert "Best fitness 0.9 " in printed


def test_an_old_file_does_not_answer_a_new_question_on_its_solution(here):
    day("old.csv", [1.1], "--size", 6, "--noisy", "--max-evaluations", 1)
    command("ask", "log", "--out", "new.csv")
    assert read("old.csv")[1][1:-1] == read("new.csv")[1][1:-1]
    assert "1 told already. Open questions: 1" in command("tell", "log", "old.csv")
    write("old.csv", [row[1:] for row in read("old.csv")])
    with pytest.raises(gb.InputError, match=r"row 2: .* could be either"):
        command("tell", "log", "old.csv")


def test_a_file_of_another_campaign_answers_nothing(here):
    day("old.csv", [1, 2], "--size", 6)
    (here / "log").unlink()
    command("ask", "log", "--size", 6, "-n", 2)
    assert "2 not asked for, and taken as history. Open questions: 2" in command("tell", "log", "old.csv")


def test_a_row_whose_solution_was_changed_leaves_its_question_open(here):
    header, row = csv.reader(command("ask", "log", "--size", 3).splitlines())
    write("p.csv", [header, [row[0], 1 - int(row[1]), *row[2:-1], 5]])
    assert "1 not asked for, and taken as history. Open questions: 1" in command("tell", "log", "p.csv")


def test_the_log_remembers_every_option(here, monkeypatch):
    (here / "rule.py").write_text("def g(x):\n    return int(x['cc'] == 'gcc')\n")
    start = {"cc": "é", "level": "01", "lto": True}
    flags = ["--variables", json.dumps(SPACE), "--x0", json.dumps(start), "--constraint", "rule.py:g", "--cache"]
    flags += ["--skip-infeasible", "--minimize", "--seed", 3, "--max-evaluations", 3, "--target", 0]
    assert "Best fitness 1," in day("1.csv", [1, 2], *flags)
    assert read("1.csv")[1][1:4] == ["é", "01", "True"]
    (here / "elsewhere").mkdir()
    monkeypatch.chdir(here / "elsewhere")
    assert len(command("ask", "../log", "-n", 3).splitlines()) == 1 + 1
    monkeypatch.chdir(here)
    assert "Solved" in day("2.csv", [5, 0], "--max-evaluations", 9)


def test_tell_shows_the_solutions_of_a_front(here):
    command("ask", "log", "--variables", json.dumps(SPACE), "--directions", "max,min", "-n", 3, "--out", "p.csv")
    fill("p.csv", [1, 2, 0], [1, 2, 9])
    shown = re.findall(r"(?m)^  (\(.*?\)): .*'level': '(\d+)'", command("tell", "log", "p.csv"))
    assert sorted(shown) == [("(1, 1)", read("p.csv")[1][2]), ("(2, 2)", read("p.csv")[2][2])]


def test_a_workbook_keeps_its_labels_as_text_and_its_extra_columns_as_notes(here):
    space = {"strain": ["007", "=A1"], "question id": [1, 2]}
    command("ask", "log", "--variables", json.dumps(space), "-n", 4, "--out", "day.xlsx")
    book = openpyxl.load_workbook("day.xlsx")
    sheet = book.active
    assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {("007", "s"), ("=A1", "s")}
    sheet["E1"] = "well"
    for row in range(2, 6):
        sheet[f"D{row}"], sheet[f"E{row}"] = row + 0.125, f'A{row}, "#1"\nleft'
    book.save("day.xlsx")
    assert "Rows: 4 told" in command("tell", "log", "day.xlsx")
    table = gb.load_checkpoint("log")
    assert table.value.tolist() == [2.125, 3.125, 4.125, 5.125] and table.note_well[0] == 'A2, "#1"\nleft'
    for history in (table, "day.xlsx"):
        assert gb.optimize(lambda x: 0, variables=space, history=history, max_evaluations=1).fitness == 5.125
