// Line plots, with a panel for each problem: scaling, curves over time, and fronts.
"use strict";

const MARKERS_PER_LINE = 5;
const BAND_OPACITY = "1f"; // hexadecimal
const TOP_OF_PANEL = 0.97;
const SHARE_MARGIN = 1.2; // a factor, beyond the first and the last run

async function drawLines(box, view, rows) {
  const isScaling = view.x === "size";
  if (view.split_by) rows = rows.filter((row) => !Number.isNaN(row[isScaling ? view.value : view.x])); // untimed
  if (!rows.length) return box.append(remark("These runs have no wall times."));
  const titleOf = (row) => {
    if (row.problem == null) return "";
    const title = isScaling ? row.problem : problemTitle(row);
    return view.split_by ? `${title}, ${row[view.split_by]} evaluation` : title;
  };
  box.append(legendOf(rows));
  await addPanels(box, groupRows(inProblemOrder(rows), titleOf), (panel, ofPanel, title) => {
    if (!ofPanel.some((row) => Number.isFinite(row[view.value]))) {
      return panel.append(element("div", { className: "empty" }, "Too few runs were solved, or have a value."));
    }
    const { traces, layout } = isScaling ? scalingPlot(view, ofPanel) : curvePlot(view, ofPanel);
    return addPlot(panel, `${view.value_title} against ${view.x_title}. ${title}`, traces, layout);
  });
}

function linesLayout(view, rows) {
  return {
    height: rows[0].problem == null ? 1.5 * PANEL_HEIGHT : PANEL_HEIGHT,
    xaxis: axisLayout(view, "x", view.x_title, rows.map((row) => row[view.x])),
    yaxis: axisLayout(view, "y", view.value_title, valuesAndEnds(view, rows)),
  };
}

function lineTrace(view, algorithm, rows) {
  const { color, symbol, dash } = looks.get(algorithm);
  const position = (row) => `${view.x_title}: ${formatNumber(row[view.x], view.x_title)}`;
  return {
    meta: { algorithm },
    mode: "lines+markers",
    x: rows.map((row) => row[view.x]),
    y: rows.map((row) => finiteOrNull(row[view.value])),
    line: { color, dash, width: 1.5, shape: view.shape === "line" ? "linear" : "hv" },
    marker: { color, symbol, size: 7, line: { width: 0 } },
    hoverinfo: "text",
    hovertext: rows.map((row) => hoverLabel([algorithm, position(row), ...describe(view, row)])),
    customdata: rows.map(({ problem, size }) => (problem == null ? null : { problem, size, algorithm })),
  };
}

function curvePlot(view, rows) {
  const lines = groupRows(rows, (row) => row.algorithm);
  const traces = [];
  for (const [place, [algorithm, ofLine]] of [...lines].entries()) {
    if (algorithm === null) {
      traces.push(referenceTrace(view, ofLine));
      continue;
    }
    const trace = lineTrace(view, algorithm, view.shape === "shares" ? risingShares(view, ofLine, rows) : ofLine);
    // Markers tell lines apart without colour. They are staggered, since lines often coincide.
    const spacing = Math.ceil(trace.x.length / MARKERS_PER_LINE);
    trace.marker.opacity = trace.x.map((_, i) => Number(i % spacing === place % spacing));
    traces.push(trace);
    if (view.interval && lines.size <= study.shownAtFirst) traces.unshift(bandTrace(view, algorithm, ofLine));
  }
  return { traces, layout: linesLayout(view, rows) };
}

/** The solved runs in order, between a point at 0 before the panel's first run and one after its last. */
function risingShares(view, ofLine, ofPanel) {
  const solved = ofLine.filter((row) => Number.isFinite(row[view.value])).sort((a, b) => a[view.x] - b[view.x]);
  const spent = ofPanel.map((row) => row[view.x]).filter((cost) => cost > 0);
  const before = { ...ofLine[0], [view.x]: spent.reduce((a, b) => Math.min(a, b)) / SHARE_MARGIN, [view.value]: 0 };
  const after = { ...(solved.at(-1) ?? before), [view.x]: spent.reduce((a, b) => Math.max(a, b)) };
  return [before, ...solved, after];
}

function bandTrace(view, algorithm, rows) {
  const [, low, high] = view.interval;
  const known = rows.filter((row) => Number.isFinite(row[low]) && Number.isFinite(row[high]));
  const back = [...known].reverse();
  return {
    mode: "lines",
    x: [...known, ...back].map((row) => row[view.x]),
    y: [...known.map((row) => row[low]), ...back.map((row) => row[high])],
    fill: "toself",
    fillcolor: looks.get(algorithm).color + BAND_OPACITY,
    line: { width: 0 },
    hoverinfo: "skip",
  };
}

function referenceTrace(view, rows) {
  return {
    mode: "markers",
    x: rows.map((row) => row[view.x]),
    y: rows.map((row) => row[view.value]),
    marker: { color: "#8c8c8c", size: 4 },
    hoverinfo: "x+y",
  };
}

function scalingPlot(view, rows) {
  const sizes = [...new Set(rows.map((row) => row.size))].sort((a, b) => a - b);
  const lines = groupRows(rows, (row) => row.algorithm);
  // The lines are moved apart a little, so that their bars do not hide each other.
  const shift = Math.max(2, sizes.at(-1) / sizes[0]) ** Math.min(0.01, 0.1 / lines.size);
  const layout = { ...linesLayout(view, rows), shapes: [] };
  const traces = [];
  for (const [place, [algorithm, ofLine]] of [...lines].entries()) {
    const { color, symbol } = looks.get(algorithm);
    const trace = lineTrace(view, algorithm, ofLine);
    trace.x = trace.x.map((size) => size * shift ** (place - (lines.size - 1) / 2));
    trace.error_y = errorBars(view, ofLine, color);
    trace.marker.symbol = ofLine.map((row) => (row.solved < row.runs || row.no_population ? `${symbol}-open` : symbol));
    trace.marker.line = { color, width: 1.2 };
    trace.marker.size = 8;
    traces.push(trace, ...unsolvedMarks(view, trace, ofLine, color));
  }
  const isLog = chosen("axes") === "log";
  const ends = [sizes[0] / 1.2, sizes.at(-1) * 1.2];
  const ticks = sizes.filter((_, place) => place % Math.ceil(sizes.length / 7) === 0);
  Object.assign(layout.xaxis, {
    type: isLog ? "log" : "linear",
    range: isLog ? ends.map(Math.log10) : [0, ends[1]],
    tickvals: ticks,
    ticktext: ticks.map(String),
  });
  layout.yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
  return { traces, layout };
}

/** Crosses at the top where there is no median, and dotted bars where the upper end is an unsolved run. */
function unsolvedMarks(view, line, rows, color) {
  const marks = [];
  const y = rows.map((row) => (row[view.value] === Infinity ? TOP_OF_PANEL : null));
  if (y.some(Boolean)) {
    const { x, hovertext, hoverinfo, customdata } = line;
    const marker = { symbol: "x-thin", size: 7, line: { color, width: 1.5 } };
    marks.push({ mode: "markers", yaxis: "y2", x, y, hovertext, hoverinfo, customdata, marker });
  }
  rows.forEach((row, place) => {
    if (!Number.isFinite(row[view.value]) || row[view.interval[2]] !== Infinity) return;
    const x = line.x[place];
    const ends = [row[view.value], 3 * row[view.value]];
    marks.push({ mode: "lines", x: [x, x], y: ends, line: { color, dash: "dot", width: 1.2 }, hoverinfo: "skip" });
  });
  return marks;
}
