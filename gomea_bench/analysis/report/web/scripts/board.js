// A coloured table with a value for each problem and algorithm: the overview, a fixed target, or a fixed budget.
"use strict";

const MOST_ALGORITHM_COLUMNS = 12;
const LONGEST_HEADER = 50; // characters

function sliderValue(slider) {
  return chosen(slider.key, slider.steps, slider.start);
}

function drawBoard(box, view, rows) {
  if (view.slider) {
    const limit = sliderValue(view.slider);
    rows = rows.filter((row) => row[view.slider.column] <= limit);
  }
  // A cell's rows are in rising order, so its last one within the slider's value is the one that stays.
  const problems = [...groupRows(inProblemOrder(rows), problemTitle)].map(([title, ofProblem]) => ({
    title,
    cells: new Map(ofProblem.map((row) => [row.algorithm, row])),
  }));
  const algorithms = study.algorithms.filter((name) => problems.some(({ cells }) => cells.has(name)));
  const entry = (problem, algorithm) => boardEntry(view, problem.cells.get(algorithm));
  const named = (name, entries) => [element("td", { className: name.length > LONGEST_HEADER ? "long" : "" }, name), ...entries];

  let header = ["problem", ...algorithms];
  let body;
  const areMany = algorithms.length > Math.max(MOST_ALGORITHM_COLUMNS, problems.length);
  if (areMany || algorithms.some((name) => name.length > LONGEST_HEADER)) {
    header = ["algorithm", ...problems.map(({ title }) => title)];
    body = algorithms.map((algorithm) => named(algorithm, problems.map((problem) => entry(problem, algorithm))));
  } else {
    body = problems.map((problem) => named(problem.title, algorithms.map((algorithm) => entry(problem, algorithm))));
  }
  const table = makeTable(header, header.map((_, place) => place > 0), body);
  table.classList.add("board");
  box.append(table);
}

function boardEntry(view, row) {
  if (!row) return element("td", {}, "–");
  const value = row[view.value];
  let text = formatNumber(value, view.value_title);
  if (view.value === "ratio") {
    text = Number.isFinite(value) ? `${value < 9.95 ? value.toFixed(1) : formatNumber(Math.round(value))}×` : `#${row.rank}`;
  }
  const title = [row.algorithm, problemTitle(row), ...describe(view, row)].join("\n");
  const button = element("button", { className: "cell", title, onclick: () => openRuns(row) }, text);
  if (row.reached < row.runs) button.append(element("small", {}, `${row.reached}/${row.runs} runs`));
  const entry = element("td", { className: row.rank === 1 ? "first" : "" }, button);
  entry.dataset.sort = view.value === "ratio" && !Number.isFinite(value) ? row.rank * 1e100 : value; // ranks come last
  entry.style.background = study.rankColors[Math.round(row.rank_share * (study.rankColors.length - 1))] ?? "";
  return entry;
}
