"""The report's page in headless Chromium. Every test also fails on a console error or a network request."""

import shlex
import shutil
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from benchmarks.report import CHROMIUM_FLAGS
from gomea_bench.analysis import load_study, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web.rendering import render_page
from gomea_bench.analysis.report.web.views import Dots
from tests.analysis.test_analysis import made_up
from tests.helpers import sweep_here, write_job

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")]

MARKUP = '</script><b>x</b><img src=x> &amp; %{y} "#=&'
JOB = f"""
repeats = 8
max_evaluations = 20000
diagnostics = true
problems = [{{ name = "trap5", sizes = [10, 20] }}, {{ name = "hiff", sizes = [8, 16] }}]
algorithms = [{{ preset = ["p3", "gomea-p3"] }}, {{ preset = "cgomea-p3", name = '{MARKUP}' }}]
"""
FRONTS = """
repeats = 3
max_evaluations = 300
problems = [{ name = "lotz", sizes = [10] }]
algorithms = [{ preset = "gsemo" }]
"""
PATIENCE = 120_000  # milliseconds


def fail_one_run(row):
    if (row["algorithm"], row["problem"], row["size"], row["repeat"]) != ("p3", "trap5", 20, 0):
        return row
    no_result = dict.fromkeys(["seconds", "fitness", "trace_fitness", "trace_evaluations"])
    return row | no_result | {"status": "failed", "solved": False, "error": MARKUP}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page") / "my results"
    sweep_here(write_job(folder.parent, JOB), folder, fail_one_run)
    return write_report(load_study(folder), folder / "report").parent


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser, report):
    faults = []

    def opened(choice=(), folder=report, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 700}, **options)
        page.set_default_timeout(PATIENCE)
        address = (folder / "index.html").as_uri()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request.url))
        page.goto(f"{address}#{urlencode(choice, doseq=True)}")
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert faults == []


def drawn(page, name):
    """A section's view, once it shows the current choice."""
    page.evaluate("name => document.getElementById(name).scrollIntoView()", name)
    page.wait_for_selector(f"#{name} .view[aria-busy=false]")
    return page.locator(f"#{name} .view")


def lines(page, name):
    """By algorithm, the traces in a section's first panel."""
    traces = drawn(page, name).locator(".plot").first.evaluate("plot => plot.data")
    return {trace["meta"]["algorithm"]: trace for trace in traces if "meta" in trace}


def shown_table(box):
    script = """table => [...table.rows].filter(row => !row.hidden).map(
        row => [...row.cells].filter(cell => !cell.hidden).map(cell => cell.dataset.sort ?? cell.textContent))"""
    header, *rows = box.locator("table").first.evaluate(script)
    return pd.DataFrame(rows, columns=header)


def csv(report, name, query):
    return pd.read_csv(report / f"{name}.csv").query(query)


def test_scaling_shows_the_summary_in_evaluations_or_seconds_on_either_axes(open_page, report):
    page = open_page({"problem": "trap5"})
    cells = csv(report, "summary", "problem == 'trap5' and algorithm == 'gomea-p3'")
    for cost in ("evaluations", "seconds"):
        page.select_option("#choose-cost", cost)
        line = lines(page, "scaling")["gomea-p3"]
        assert line["y"] == pytest.approx(cells[f"median_{cost}"].tolist())
        assert np.add(line["y"], line["error_y"]["array"]) == pytest.approx(cells[f"{cost}_high"].to_numpy())
        assert np.subtract(line["y"], line["error_y"]["arrayminus"]) == pytest.approx(cells[f"{cost}_low"].to_numpy())
    assert "no seconds" in drawn(page, "convergence").inner_text()
    for axes in ("linear", "log"):
        page.select_option("#choose-axes", axes)
        assert drawn(page, "scaling").locator(".plot").evaluate("plot => plot.layout.yaxis.type") == axes


def test_the_controls_choose_for_the_whole_page_and_the_address_keeps_the_choice(open_page, report):
    page = open_page()
    assert page.locator(".caution:visible").count() == 0
    page.get_by_role("checkbox", name="gomea-p3", exact=True).uncheck()
    page.get_by_role("checkbox", name="hiff").uncheck()
    page.select_option("#choose-size", "10")
    page.get_by_role("link", name="How it scales").click()
    page.reload()

    assert "hidden algorithms too (1 of 3)" in page.inner_text("#overview")
    overview = shown_table(drawn(page, "overview")).set_index("problem").astype(float)
    expected = csv(report, "summary", "problem == 'trap5' and size == 10").set_index("algorithm").expected_evaluations
    assert list(overview.index) == ["trap5, ℓ = 10"]
    assert overview.iloc[0].to_dict() == pytest.approx((expected / expected.min()).drop("gomea-p3").to_dict())
    assert set(shown_table(page.locator("#medians"))) == {"problem", "p3", MARKUP}
    assert shown_table(page.locator("#summary"))["size"].tolist() == ["10", "10"]
    curves = lines(page, "convergence")
    expected = csv(report, "convergence", "problem == 'trap5' and size == 10 and algorithm == 'p3'")
    assert set(curves) == {"p3", MARKUP} and curves["p3"]["y"] == pytest.approx(expected["median"].tolist())

    page.click("#choose-algorithm [data-take=none]")
    assert "nothing here" in drawn(page, "convergence").inner_text()
    page.click("#choose-algorithm [data-take=all]")
    assert len(lines(page, "convergence")) == 3


def test_the_sliders_choose_a_target_and_a_budget(open_page, report):
    page = open_page({"problem": "trap5", "budget": 80})
    page.locator("[name=target]").press("ArrowLeft")
    shown = shown_table(drawn(page, "targets")).set_index("problem").astype(float).iloc[0]
    times = csv(report, "running-times", "problem == 'trap5' and size == 20")
    assert shown.to_dict() == pytest.approx(
        times[times.quality == 0.98].set_index("algorithm").expected_evaluations.to_dict()
    )
    page.select_option("[name=view-targets]", "against the target")
    assert lines(page, "targets")["p3"]["y"] == pytest.approx(
        times.query("algorithm == 'p3'").expected_evaluations.tolist()
    )

    page.locator("[name=budget]").press("ArrowRight")
    shown = shown_table(drawn(page, "budgets")).set_index("problem").astype(float).iloc[0]
    expected = csv(report, "budgets", "problem == 'trap5' and evaluations == 100").set_index("algorithm")
    assert shown.to_dict() == pytest.approx(expected.median_fitness.to_dict()) and "budget=100" in page.url


def test_two_chosen_algorithms_show_their_ratio_and_test(open_page, report):
    page = open_page()
    page.select_option("[name=first]", "gomea-p3")
    page.select_option("[name=second]", MARKUP)
    view = drawn(page, "pairs")
    trace = view.locator(".plot").evaluate("plot => plot.data[1]")
    expected = csv(report, "pairs", "algorithm == 'gomea-p3' and other != 'p3' and size > 10")
    assert trace["x"] == pytest.approx(expected.ratio.tolist())
    assert np.add(trace["x"], trace["error_x"]["array"]) == pytest.approx(expected.ratio_high.to_numpy())
    tests = csv(report, "tests", "algorithm != 'p3' and other != 'p3'").groupby("problem").p_holm.min()
    assert shown_table(view)["corrected p"].astype(float).tolist() == pytest.approx(tests.tolist(), rel=0.01)


def test_the_keyboard_sorts_a_table_and_opens_a_cells_runs(open_page, report):
    page = open_page()
    header = page.locator("#summary").get_by_role("button", name="median evaluations")
    for is_descending in (False, True):
        header.press("Enter")
        values = shown_table(page.locator("#summary"))["median evaluations"].str.replace(",", "").astype(float).tolist()
        assert values == sorted(values, reverse=is_descending) and len(set(values)) > 2

    page.locator("#medians").get_by_role("button", name="1 failed").press("Enter")
    page.wait_for_selector("#runs .plot .point")
    runs = load_study(report.parent).runs.query("problem == 'trap5' and size == 20 and algorithm == 'p3'")
    listed = shown_table(page.locator("#runs"))
    commands = [["gomea-bench", "replay", str(report.parent), run_id] for run_id in runs.run_id]
    assert sorted(map(shlex.split, listed["to repeat it"])) == sorted(commands)
    assert listed.ending.tolist() == ["solved"] * 7 + [f"failed: {MARKUP}"]
    plotted = page.locator("#runs .plot").evaluate("plot => plot.data[0].x")
    assert plotted[:7] == sorted(runs.evaluations[runs.solved])
    page.keyboard.press("Escape")
    page.wait_for_function("!location.hash.includes('cell')")


def test_names_stay_text_in_hover_labels_and_in_the_fragment(open_page, report):
    page = open_page({"algorithm": [MARKUP, "<img src=y>"], "problem": "trap5", "size": "<b>", "cell": ["<b>", 1, "x"]})
    point = drawn(page, "scaling").locator(".point").last.bounding_box()
    page.mouse.move(point["x"] + point["width"] / 2, point["y"] + point["height"] / 2)
    label = page.locator("#scaling .hovertext").text_content()
    cell = next(csv(report, "summary", "size == 20 and algorithm not in ('p3', 'gomea-p3')").itertuples())
    assert label.startswith(MARKUP) and "runs: 8" in label
    assert f"{cell.median_ci_low:,.0f} to {cell.median_ci_high:,.0f}" in label
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#runs[open]")
    assert page.inner_text("#runs-title") == f"{MARKUP} on trap5, ℓ = 20" and page.locator("img, b").count() == 0


def test_every_view_draws_at_400_pixels(open_page, report):
    page = open_page(width=400)
    page.click("#controls summary")
    page.get_by_role("checkbox", name="hiff").uncheck()
    page.click("#controls summary")
    names = page.locator("section:has(.view)").evaluate_all("sections => sections.map(each => each.id)")
    assert len(names) == 10
    for name in names:
        assert drawn(page, name).locator(".plot, table").count(), name
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    assert lines(page, "ecdf")["p3"]["y"][-1] == 7 / 8
    ranks = drawn(page, "mean-ranks").locator(".plot").evaluate("plot => plot.data[0].x")
    assert ranks == pd.read_csv(report / "mean-ranks.csv").mean_rank.tolist()
    page.select_option("[name=view-diagnostics]", "Diversity")
    expected = csv(report, "diagnostics", "problem == 'trap5' and algorithm == 'gomea-p3' and measure == 'diversity'")
    assert lines(page, "diagnostics")["gomea-p3"]["y"] == pytest.approx(expected["median"].tolist())


def test_many_names_can_be_searched_and_the_further_plots_shown(open_page, tmp_path):
    runs = made_up({(f"p{i}", 9, f"a{j}"): [10 + j] for i in range(13) for j in range(13)})
    large = Report(tmp_path)
    large.data.algorithms = [f"a{j}" for j in range(13)]
    large.data.add("numbers", runs[[*tables.CELL, "evaluations"]])
    view = Dots(table="numbers", name="algorithm", value="evaluations", value_title="evaluations")
    large.table("many", "Many", "", runs[tables.CELL], views=[view])
    write_job(tmp_path, render_page(large, runs, title="", opening=[], facts={}, notes=[]), "index.html")
    page = open_page(folder=tmp_path)
    assert drawn(page, "many").locator(".plot").count() == 12
    page.get_by_role("button", name="Show the other").click()
    assert page.locator("#many .plot").nth(12).locator(".point").nth(10).bounding_box()

    page.fill("#choose-problem [type=search]", "p12")
    page.click("#choose-problem [data-take=all]")
    page.fill("#choose-algorithm [type=search]", "a1")
    page.click("#choose-algorithm [data-take=all]")
    assert drawn(page, "many").locator(".plot").evaluate("plot => plot.data[0].x") == [11, 20, 21, 22]
    page.get_by_role("button", name="Best 11").click()
    page.click("#many summary")
    page.fill("#many [type=search]", "A1")
    assert shown_table(page.locator("#many .table")).algorithm.tolist() == ["a1", "a10"]


def test_fronts(open_page, tmp_path):
    sweep_here(write_job(tmp_path, FRONTS), tmp_path)
    folder = write_report(load_study(tmp_path), tmp_path / "report").parent
    page = open_page(folder=folder)
    page.select_option("[name=view-hypervolume]", "IGD+")
    expected = pd.read_csv(folder / "front-budgets.csv").median_igd_plus
    assert lines(page, "hypervolume")["gsemo"]["y"] == pytest.approx(expected.tolist())
    front = lines(page, "attainment")["gsemo"]
    assert front["x"] == sorted(front["x"], reverse=True) and front["y"] == sorted(front["y"])


def test_without_javascript_there_are_the_verdict_the_tables_and_the_figures_links(open_page, report):
    page = open_page(java_script_enabled=False)
    assert "best mean rank" in page.inner_text(".opening") and "(7/8, 1 failed)" in page.inner_text("#medians")
    assert not page.is_visible("#controls") and page.is_visible("a[href='scaling-evaluations.svg']")
    assert all((report / link.get_attribute("href")).exists() for link in page.locator("#scaling a").all())
