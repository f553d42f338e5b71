// The dialog with the runs of one cell: their distribution, and the command that repeats each.
"use strict";

const runsDialog = document.getElementById("runs");
const MOST_RUNS_LISTED = 2000;

function openRuns({ problem, size, algorithm }) {
  choose({ cell: [problem, size, algorithm] });
}

/** Open or close the dialog, as the fragment says. */
async function updateRuns() {
  const [problem, size, algorithm] = fragment().getAll("cell");
  if (!study.problems.includes(problem) || !OPTIONS.size.includes(size) || !looks.has(algorithm)) {
    return runsDialog.close();
  }
  const isOfCell = (row) => row.problem === problem && row.size === Number(size) && row.algorithm === algorithm;
  const runs = (await rowsOf("runs")).filter(isOfCell);
  const cell = (await rowsOf("cells")).find(isOfCell);
  const box = runsDialog.querySelector(".view");
  clearView(box);
  runsDialog.querySelector("h2").textContent = `${algorithm} on ${problemTitle({ problem, size })}`;
  if (!runsDialog.open) runsDialog.showModal();
  if (!runs.length) return box.append(remark(`The page has no runs of this cell. ${study.tables.runs.left_out}`));

  const isTimed = chosen("cost") === "seconds" && runs.some((run) => run.seconds > 0);
  const measure = !cell.solved || !runs[0].has_target ? "fitness" : isTimed ? "seconds" : "evaluations";
  runs.sort((a, b) => (measure === "fitness" ? 0 : b.solved - a.solved) || a[measure] - b[measure] || 0);
  const panel = element("div");
  const table = runsTable(runs.slice(0, MOST_RUNS_LISTED));
  const listed = [...table.querySelector("tbody").rows];
  box.append(remark(cellSummary(cell, measure)), panel, table);
  if (runs.length > MOST_RUNS_LISTED) box.append(remark(`The list has the first ${MOST_RUNS_LISTED} runs.`));
  if (runs.some((run) => !run.replay)) box.append(remark("Archived and imported runs cannot be replayed."));
  await addRunsPlot(panel, runs, measure, ({ place }) => {
    if (listed[place]) Object.assign(listed[place], { tabIndex: -1 }).focus();
  });
}

function cellSummary(cell, measure) {
  let text = `Median ${measure} ${formatNumber(cell[`median_${measure}`], measure)}`;
  if (measure === "evaluations") text += ` (95% interval: ${formatRange(cell.median_ci_low, cell.median_ci_high)})`;
  if (cell.bisections > 1) text += `, over ${cell.bisections} bisections`;
  if (cell.measure === "fitness") return `${text}. ${cell.runs} runs.`;
  return `${text}. ${cell.solved} of ${cell.runs} runs solved; the others are crosses.`;
}

function addRunsPlot(panel, runs, measure, onClick) {
  const view = { cost_axis: measure === "fitness" ? null : "x" };
  const describeRun = (run) => [`repeat ${run.repeat}`, `${measure}: ${formatNumber(run[measure], measure)}`, run.ending];
  const trace = {
    mode: "markers",
    x: runs.map((run) => finiteOrNull(run[measure])),
    y: runs.map((_, place) => place + 1),
    marker: {
      color: looks.get(runs[0].algorithm).color,
      symbol: runs.map((run) => (run.solved || !run.has_target ? "circle" : "x")),
      size: 8,
    },
    hoverinfo: "text",
    hovertext: runs.map((run) => hoverLabel(describeRun(run))),
    customdata: runs.map((_, place) => ({ place })),
  };
  const layout = { xaxis: axisLayout(view, "x", measure, trace.x), yaxis: axisLayout(view, "y", "runs, in order") };
  return addPlot(panel, `The ${measure} of each run`, [trace], layout, onClick);
}

function runsTable(runs) {
  const numbers = ["repeat", "evaluations", "seconds", "fitness"];
  if (runs.some((run) => run.population > 0)) numbers.push("population");
  const body = runs.map((run) => [
    ...numbers.map((name) => element("td", {}, formatNumber(run[name], name))),
    element("td", { className: run.ending.length > 60 ? "long" : "" }, run.ending),
    element("td", {}, run.replay ? element("code", {}, `${run.replay} ${run.run_id}`) : "–"),
  ]);
  return makeTable([...numbers, "ending", "to repeat it"], [...numbers.map(() => true), false, false], body);
}
