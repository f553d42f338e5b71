// What the reader has chosen. It is kept in the URL's fragment, so that a link shows the same view.
// Anyone can write a fragment, so each value is used only if it is one that the page offers.
"use strict";

const NAMES = { algorithm: study.algorithms, problem: study.problems };
const FIRST_CHOICE = { algorithm: study.algorithms.slice(0, study.shownAtFirst), problem: study.problems };
const OPTIONS = {
  size: ["largest", ...study.sizes.map(String)],
  cost: study.hasSeconds ? ["evaluations", "seconds"] : ["evaluations"],
  axes: ["log", "linear"],
};

function fragment() {
  return new URLSearchParams(location.hash.slice(1));
}

/** The fragment's value for a key, if that is one of the options. */
function chosen(key, options = OPTIONS[key], otherwise = options[0]) {
  const text = fragment().get(key);
  return options.find((option) => String(option) === text) ?? otherwise;
}

/** The chosen names of a kind, "algorithm" or "problem". */
function chosenNames(kind) {
  const all = fragment().get(`${kind}s`);
  if (all === "all") return new Set(NAMES[kind]);
  if (all === "none") return new Set();
  const named = new Set(fragment().getAll(kind));
  const known = NAMES[kind].filter((name) => named.has(name));
  return new Set(known.length ? known : FIRST_CHOICE[kind]);
}

/** Give keys a value, a list of values, or with null none, and update the page. */
function choose(changes) {
  const next = fragment();
  for (const [key, values] of Object.entries(changes)) {
    next.delete(key);
    for (const value of [values ?? []].flat()) next.append(key, value);
  }
  history.replaceState(null, "", `#${next}`);
  dispatchEvent(new Event("hashchange"));
}

function chooseNames(kind, names) {
  if (names.length === 0) choose({ [kind]: null, [`${kind}s`]: "none" });
  else if (names.length === NAMES[kind].length) choose({ [kind]: null, [`${kind}s`]: "all" });
  else choose({ [kind]: names, [`${kind}s`]: null });
}

/** The rows of a view's table that the controls select. A row without an algorithm or a problem is about them all. */
function selectRows(view, rows) {
  const algorithms = chosenNames("algorithm");
  const problems = chosenNames("problem");
  const size = chosen("size");
  const largest = new Map();
  for (const row of rows) largest.set(row.problem, Math.max(row.size, largest.get(row.problem) ?? 0));
  const wantedSize = (row) => (size === "largest" ? largest.get(row.problem) : Number(size));
  const conditions = Object.entries(view.where);
  return rows.filter(
    (row) =>
      (view.kind === "pair" || row.algorithm == null || algorithms.has(row.algorithm)) &&
      (row.problem == null || problems.has(row.problem)) &&
      (view.x === "size" || row.size == null || row.size === wantedSize(row)) &&
      conditions.every(([column, value]) => row[column] === value),
  );
}
