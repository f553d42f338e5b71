// Two algorithms side by side: their ratio on each problem, with its interval and its test.
"use strict";

const FINDING_MARKERS = {
  better: { symbol: "triangle-left", color: "#0072B2" },
  worse: { symbol: "triangle-right", color: "#D55E00" },
};
const UNDECIDED_MARKER = { symbol: "circle-open", color: "#555555" };

/** By default, the first two of the algorithms that the page shows. */
function chosenPair() {
  const candidates = [...chosenNames("algorithm"), ...study.algorithms];
  const first = chosen("first", study.algorithms, candidates[0]);
  const second = chosen("second", study.algorithms, candidates.find((name) => name !== first));
  return { first, second };
}

/** Wall times are never tested. */
function findingName(view) {
  return view.value === "ratio" ? "the first is" : "in evaluations, the first is";
}

async function drawPair(box, view, rows) {
  const { first, second } = chosenPair();
  rows = inProblemOrder(rows.filter((row) => row.algorithm === first && row.other === second));
  if (!rows.length) return box.append(remark("There is no comparison of these two on the chosen problems."));
  const panel = element("div", { className: "panel" });
  box.append(panel, pairTable(view, rows));

  const plotted = rows.filter((row) => row[view.value] > 0 && Number.isFinite(row[view.value]));
  if (plotted.length < rows.length) box.append(remark("A ratio is plotted only where both have a finite median."));
  if (!plotted.length) return;
  const withTest = { ...view, details: [...view.details, [findingName(view), "finding"], ["corrected p", "p_holm"]] };
  const { trace, layout } = dotPlot(withTest, plotted, plotted.map(problemTitle), panel.clientWidth);
  const markers = plotted.map((row) => FINDING_MARKERS[row.finding] ?? UNDECIDED_MARKER);
  trace.marker = { size: 11, symbol: markers.map((each) => each.symbol), color: markers.map((each) => each.color) };
  trace.customdata = plotted.map(({ problem, size, algorithm }) => ({ problem, size, algorithm }));
  const equal = { mode: "lines", x: [1, 1], y: [-1, plotted.length], line: { color: "#444", width: 1 }, hoverinfo: "skip" };
  layout.xaxis = axisLayout(view, "x", view.value_title, [1, ...valuesAndEnds(view, plotted)]);
  layout.xaxis.exponentformat = "none";
  const difference = view.value === "ratio" ? "difference" : "difference in evaluations";
  panel.append(remark(`A triangle is a significant ${difference}, and points left if the first is better.`));
  await addPlot(panel, `${view.value_title} of ${first} to ${second}`, [equal, trace, ...openEnds(view, plotted)], layout);
}

/** Dotted lines where an interval reaches 0 or infinity, which the axis cannot show. */
function openEnds(view, rows) {
  const [, low, high] = view.interval;
  return rows.flatMap((row, place) => {
    const ratio = row[view.value];
    const x = [row[low] === 0 ? ratio / 3 : ratio, row[high] === Infinity ? ratio * 3 : ratio];
    const line = { color: "#555", dash: "dot", width: 1.2 };
    return x[0] === x[1] ? [] : [{ mode: "lines", x, y: [place, place], line, hoverinfo: "skip" }];
  });
}

function pairTable(view, rows) {
  const [, low, high] = view.interval;
  const measure = (row, prefix) => {
    const evaluations = row[`${prefix}median_evaluations`];
    if (Number.isFinite(evaluations)) return formatNumber(evaluations);
    return `fitness ${formatNumber(row[`${prefix}median_fitness`], "fitness")}`;
  };
  const columns = [
    ["problem", false, problemTitle],
    [view.value_title, true, (row) => formatNumber(row[view.value])],
    ["95% interval", true, (row) => formatRange(row[low], row[high])],
    [findingName(view), false, (row) => row.finding],
    ["corrected p", true, (row) => formatNumber(row.p_holm)],
    ["first: median evaluations", true, (row) => measure(row, "")],
    ["second: median evaluations", true, (row) => measure(row, "other_")],
    ["runs or bisections", true, (row) => `${row.values} and ${row.other_values}`],
  ];
  const body = rows.map((row) => columns.map(([, , textOf]) => element("td", {}, textOf(row))));
  return makeTable(columns.map(([name]) => name), columns.map(([, isNumeric]) => isNumeric), body);
}
