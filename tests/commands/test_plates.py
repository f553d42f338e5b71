"""ask and tell, with a spreadsheet in between."""

import csv
import json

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
