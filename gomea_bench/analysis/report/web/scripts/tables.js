// Sorting and filtering tables, and making new ones.
"use strict";

/** A table that sorts. Each row is a list of `td` elements, and `numeric` says which columns hold numbers. */
function makeTable(header, numeric, rows) {
  const heads = header.map((name, place) => {
    const button = element("button", { title: "Sort" }, name);
    return element("th", { scope: "col", className: numeric[place] ? "number" : "" }, button);
  });
  const body = element("tbody");
  for (const cells of rows) {
    cells.forEach((cell, place) => cell.classList.toggle("number", numeric[place]));
    body.append(element("tr", {}, ...cells));
  }
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body);
  return element("div", { className: "scroll", tabIndex: 0 }, table);
}

function sortTable(head) {
  const body = head.closest("table").tBodies[0];
  const sign = head.ariaSort === "ascending" ? -1 : 1;
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[head.cellIndex];
    const text = cell.dataset.sort ?? cell.textContent;
    return { row, text, value: parseFloat(text.replace(/,|^fitness|^hypervolume/g, "").replace("∞", "Infinity")) };
  });
  const collator = new Intl.Collator("en", { numeric: true });
  const byText = (a, b) => sign * collator.compare(a.text, b.text);
  const byValue = (a, b) => Number.isNaN(a.value) - Number.isNaN(b.value) || sign * (a.value - b.value) || 0;
  keyed.sort(head.classList.contains("number") ? byValue : byText);
  for (const other of head.parentNode.cells) other.ariaSort = null;
  head.ariaSort = sign > 0 ? "ascending" : "descending";
  body.append(...keyed.map((each) => each.row));
}

/** Hide the rows and columns that the controls, or the table's own search field, leave out. */
function filterTable(box) {
  const algorithms = chosenNames("algorithm");
  const problems = chosenNames("problem");
  const size = "bySize" in box.dataset ? chosen("size") : "largest";
  const isChosen = (subject) =>
    (!subject.algorithm || algorithms.has(study.algorithms[subject.algorithm])) &&
    (!subject.other || algorithms.has(study.algorithms[subject.other])) &&
    (!subject.problem || problems.has(study.problems[subject.problem])) &&
    (size === "largest" || subject.size === size);
  const words = (box.querySelector("input")?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
  const hasWord = (row, word) => [...row.cells].some((cell) => cell.textContent.toLowerCase().includes(word));

  const table = box.querySelector("table");
  const rows = [...table.tBodies[0].rows];
  for (const row of rows) row.hidden = !(isChosen(row.dataset) && words.every((word) => hasWord(row, word)));
  for (const head of table.querySelectorAll("th[data-algorithm], th[data-problem]")) {
    const hidden = !isChosen(head.dataset);
    for (const row of table.rows) row.cells[head.cellIndex].hidden = hidden;
  }
  const shown = rows.filter((row) => !row.hidden).length;
  box.querySelector(".count").textContent = shown < rows.length ? `${shown} of ${rows.length} rows match.` : "";
}

/** The cell that an entry of one of Python's tables stands for, from what its row and its column are about. */
function cellOfEntry(entry) {
  const head = entry.closest("table").rows[0].cells[entry.cellIndex];
  const { problem, size, algorithm } = { ...entry.parentNode.dataset, ...head.dataset };
  return { problem: study.problems[problem], size, algorithm: study.algorithms[algorithm] };
}
