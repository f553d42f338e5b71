// What all plots share: their axes, their panels, the legend, and the call to Plotly.
"use strict";

const PANELS_AT_FIRST = 12;
const PANEL_HEIGHT = 250;
const NEUTRAL_COLOR = "#0072B2";
const PLOT_SETTINGS = { displayModeBar: false, responsive: true, showTips: false };

/** The layout of the "x" or "y" axis. `values` are those along it. */
function axisLayout(view, which, title, values) {
  const axis = {
    title: { text: plotlyText(title), standoff: 6 },
    type: "linear",
    automargin: true,
    showline: true,
    zeroline: false,
    ticks: "outside",
    ticklen: 3,
    gridcolor: "#e8e8e8",
  };
  if (view.cost_axis !== which) return axis;
  if (chosen("axes") === "linear") return { ...axis, exponentformat: "SI" };
  return { ...axis, type: "log", exponentformat: "SI", minorloglabels: "complete", ...logTicks(values) };
}

/** Ticks as in the figures for print. Plotly's own crowd a small logarithmic axis. */
function logTicks(values) {
  const positive = values.filter((value) => value > 0 && Number.isFinite(value));
  const low = positive.reduce((a, b) => Math.min(a, b), Infinity);
  const high = positive.reduce((a, b) => Math.max(a, b), 0);
  if (!(high / low >= 4)) return { nticks: 5 };
  if (high / low >= 500) return { dtick: high / low >= 1e6 ? 2 : 1 };
  const digits = high / low < 30 ? [1, 2, 5] : [1, 3];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)) - 1; power <= Math.log10(high) + 1; power++) {
    ticks.push(...digits.map((digit) => Number(`${digit}e${power}`)));
  }
  const compact = new Intl.NumberFormat("en", { notation: "compact" });
  return { tickvals: ticks, ticktext: ticks.map((tick) => compact.format(tick).replace("K", "k")) };
}

/** The view's values in these rows, with the ends of their intervals. */
function valuesAndEnds(view, rows) {
  const columns = [view.value, ...(view.interval?.slice(1) ?? [])];
  return rows.flatMap((row) => columns.map((column) => row[column]));
}

function finiteOrNull(value) {
  return Number.isFinite(value) ? value : null;
}

/** Error bars from each row's value to the finite ends of the view's interval. */
function errorBars(view, rows, color) {
  if (!view.interval) return { visible: false };
  const [, low, high] = view.interval;
  return {
    array: rows.map((row) => finiteOrNull(row[high] - row[view.value]) ?? 0),
    arrayminus: rows.map((row) => finiteOrNull(row[view.value] - row[low]) ?? 0),
    color,
    thickness: 1.2,
    width: 0,
  };
}

/** Draw a plot at the end of `parent`. A click on a point passes the trace's `customdata` for it to `onClick`. */
async function addPlot(parent, description, traces, layout, onClick = openRuns) {
  const height = layout.height ?? PANEL_HEIGHT;
  const plot = element("div", { className: "plot", role: "img", ariaLabel: description });
  plot.style.height = `${height}px`;
  parent.append(plot);
  const common = {
    margin: { l: 10, r: 10, t: 8, b: 10 },
    font: { family: "system-ui, sans-serif", size: 11, color: "#1c1c1c" },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left", font: { color: "#1c1c1c", size: 12 } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
  };
  await Plotly.newPlot(plot, traces, { ...common, ...layout }, PLOT_SETTINGS);
  plot.on("plotly_click", ({ points }) => points[0].customdata && onClick(points[0].customdata));
}

function clearView(box) {
  for (const plot of box.querySelectorAll(".plot")) Plotly.purge(plot);
  box.replaceChildren();
}

/** Call `draw(panel, rows, title)` for each group of rows. Of many, the rest come when the reader asks for them. */
async function addPanels(box, groups, draw, className = "panels") {
  const grid = element("div", { className });
  box.append(grid);
  async function add(some) {
    // All panels are in place before any is drawn, so that each knows its width.
    const panels = some.map(([title]) => element("div", { className: "panel" }, title && element("h4", {}, title)));
    grid.append(...panels);
    for (const [place, [title, rows]] of some.entries()) {
      if (!grid.isConnected) return;
      await draw(panels[place], rows, title);
      await new Promise((resolve) => setTimeout(resolve)); // lets the page answer the reader in between
    }
  }
  const all = [...groups];
  if (all.length > PANELS_AT_FIRST) {
    const more = element("button", { className: "more" }, `Show the other ${all.length - PANELS_AT_FIRST} plots`);
    more.onclick = () => {
      more.remove();
      add(all.slice(PANELS_AT_FIRST));
    };
    box.append(more);
  }
  await add(all.slice(0, PANELS_AT_FIRST));
}

function swatch(algorithm) {
  const { color, character, dash } = looks.get(algorithm);
  const mark = element("span", { ariaHidden: "true" }, dash === "solid" ? character : `┄${character}`);
  mark.style.cssText = `color: ${color}; white-space: nowrap`;
  return mark;
}

function legendOf(rows) {
  const shown = new Set(rows.map((row) => row.algorithm));
  const items = study.algorithms.filter((name) => shown.has(name)).map((name) => element("li", {}, swatch(name), " ", name));
  return element("ul", { className: "legend" }, ...items);
}
