"""Tables of measurements and edge tables, as people and spreadsheets write them."""

import itertools

import pytest

import gomea_bench as gb
from gomea_bench.sheets import write_sheet

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LAB = """\
run,solvent,base,yield,sd
1,water,soda,81.5,0.4
2,water,potash,12.0,0.2
3,ethanol,soda,35.5,6.1
4,ethanol,potash,60.0,1.1
"""
BEST = {"solvent": "water", "base": "soda"}


@pytest.fixture
def load(tmp_path):
    def load(text, format=None, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return gb.load_problem(tmp_path / "t.csv", format, **options)

    return load


def warnings_of(load, *arguments, **options):
    with pytest.warns(UserWarning):
        return " ".join(load(*arguments, **options).warnings)


@pytest.mark.parametrize("ignore", [["run", "sd"], ("RUN", "sd"), "run,sd"])
@pytest.mark.parametrize("column", [None, "yield"])
def test_ignored_columns_are_neither_variables_nor_the_value(load, ignore, column):
    problem = load(LAB, "lookup", ignore=ignore, column=column)
    assert (problem.size, problem(BEST), problem.optimum) == (2, 81.5, 81.5) and "'yield'" in problem.meaning


@pytest.mark.parametrize("name", ["sd", "Std. dev.", "yield_std", "SEM"])
def test_a_spread_is_not_taken_for_the_value(load, name):
    with pytest.raises(gb.InputError, match=f"'{name}' looks like the spread.*--column.*--ignore"):
        load(LAB.replace("sd", name), "lookup")
    assert load(f"a,{name}\nx,1\n", column=name).optimum == 1


def test_a_guess_between_measurements_is_said(load):
    said = warnings_of(load, LAB.replace("sd", "purity"), "lookup", ignore="run")
    assert "taken from the column 'purity'" in said and "'yield' is read as a variable" in said
    said = warnings_of(load, LAB, column="yield")
    assert "'run' is read as a variable" in said and "'sd' is read as a variable" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": "sdd"}, "Did you mean 'sd'"),
        ({"ignore": [4]}, "names of columns"),
        ({"ignore": "sd", "column": "sd"}, "both"),
        ({"ignore": "run,solvent,base,sd"}, "no column of labels"),
        ({"ignore": "run,solvent,base,yield,sd"}, "every column"),
        ({"ignore": "sd", "format": "cnf"}, "go with the format lookup"),
    ],
)
def test_a_wrong_ignore_is_refused(load, options, message):
    with pytest.raises(gb.InputError, match=message):
        load(LAB, **options)


def test_a_workbook_is_the_same_table_as_its_csv_file(load, tmp_path):
    rows = [["code", "dose", "stirred", "value"]]
    rows += [[*labels, 1.25 * i] for i, labels in enumerate(itertools.product(["007", "7"], [5, 50], [False, True]))]
    write_sheet(tmp_path / "t.xlsx", rows)
    problem = gb.load_problem(tmp_path / "t.xlsx", "lookup")
    assert problem({"code": "007", "dose": 5, "stirred": True}) == 1.25
    assert problem.checksum == load("\n".join(",".join(map(str, row)) for row in rows), "lookup").checksum
    write_sheet(tmp_path / "t.xlsx", [["code", "value"], ["=A1", 1], [0.5, 2]])
    assert [type(label) for label in gb.load_problem(tmp_path / "t.xlsx", "lookup").labels.labels["code"]] == [str] * 2
    with pytest.raises(gb.InputError, match=r"is a workbook.*format lookup"):
        gb.load_problem(tmp_path / "t.xlsx")


@pytest.mark.parametrize("pair", [("NaCl", "nacl"), ("1", "1.0"), ("salt", "salt.")])
def test_labels_that_look_alike_are_named(load, pair):
    assert "are two labels" in warnings_of(load, "a,y\n{},1\n{},2\n".format(*pair), "lookup")


def test_a_spreadsheets_error_is_no_label(load):
    with pytest.raises(gb.InputError, match=r"row 3: .*#REF!"):
        load("a,y\nx,1\n#REF!,2\n", "lookup")


@pytest.mark.parametrize(
    "text",
    [
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,1.5\nb,c,Undirected,1,,2\n",
        "weight,target,source\n1.5,b,a\n2,c,b\n",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,2\n",
        "My graph\n\nfrom;to;weight (kg)\na;b;1,5\n# a remark\nb;c;2\n",
        "source target weight\na b 1.5\nb c 2\n",
    ],
)
def test_the_columns_of_an_edge_table_are_found_by_name(load, text):
    problem = load(text)
    assert problem.variables == ("a", "b", "c") and (problem("100"), problem("010")) == (1.5, 3.5)


@pytest.mark.parametrize(
    ("text", "size", "message"),
    [
        ("gene_a,gene_b\nAAA,BBB\nBBB,CCC\nCCC,AAA\n", 3, "read as a header"),
        ("Title\nGene B,Gene A,id\nAAA,BBB,x\n", 2, "read as a header"),
        ("from,to\n1,2\n2,3\nn/a,1\n", 4, "'n/a' is none"),
        ("a,b\nfrom,to\nc,d\n", 2, "above line 2 is skipped"),
        ("bait,prey,score\nAAA,BBB,1\nBBB,CCC,2\n", 3, "read as a header"),
        ("bait,prey\nAAA,BBB\nBBB,CCC\n", 5, "read as an edge"),
        ("gene_a,gene_b\ngene_c,gene_d\n", 4, "read as an edge"),
        ("source,target,cost\na,b,3\n", 2, "taken from the column 'cost'"),
        ("Source,Target,Type\na,b,Directed\n", 2, "directed"),
        ("source,target\nAnn,Bob\nann,Cy\n", 4, "'Ann' and 'ann'"),
        ("source,target\na,b\n#tag,b\n", 2, "line 3 starts with #"),
    ],
)
def test_a_doubt_about_an_edge_table_is_said_even_with_a_format(load, text, size, message):
    with pytest.warns(UserWarning, match=message):
        assert load(text, "edgelist").size == size


@pytest.mark.parametrize("first", [("u", "v"), ("node1", "node2"), ("New York", "Boston")])
def test_a_first_edge_is_no_header(load, first):
    assert load("{0},{1}\n{1},w\n".format(*first), "edgelist").variables == (*first, "w")


def test_several_columns_that_could_be_the_weight_are_refused(load):
    with pytest.raises(gb.InputError, match="'cost' or 'time'; call that column 'weight'"):
        load("source,target,cost,time\na,b,1,2\n")


@pytest.mark.parametrize("row", ["from,to", "item1,item2"])
def test_an_edge_further_down_is_no_header(load, row):
    assert load(f"a,b\n{row}\nb,from\n", "edgelist").objective.weights.tolist() == [1, 1, 1]


@pytest.mark.parametrize("other", ["Zoe\u0308 B", "Zoë\u00a0B", "Zoë  B\u200b", "\uff3aoë B"])
def test_names_that_differ_only_in_their_encoding_are_one(load, other):
    assert load(f"source,target\nZoë B,a\nb,{other}\n").variables == ("Zoë B", "a", "b")
    assert "get their mean" in warnings_of(load, f"a,y\nZoë B,1\n{other},2\n", "lookup")


@pytest.mark.parametrize(("text", "format"), [("a,y\nx,5\nz,{}\n", "lookup"), ("u,v,w\n1,2,5\n2,3,{}\n", None)])
def test_a_point_that_may_group_thousands_is_not_read_silently(load, text, format):
    with pytest.raises(gb.InputError, match=r"row 3: 1\.200 is ambiguous"):
        load(text.format("1.200"), format)
    assert "if it groups thousands" in warnings_of(load, text.format("1.234"), format)
    assert not load(text.format("1.2340"), format).warnings


def test_values_before_a_last_column_of_text_are_found_or_asked_for(load):
    assert "from the column 'yield'" in warnings_of(load, "yield,base\n1.5,soda\n2.5,potash\n", "lookup")
    for text in ("yield,cost,base\n1.5,3,soda\n2.5,4,potash\n", "dose,yield\n1,\n2,failed\n"):
        with pytest.raises(gb.InputError, match=r"no row has a number.*--column"):
            load(text, "lookup")
