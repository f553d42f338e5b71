// Dot plots, with a named row and an interval for each dot: mean ranks, and the effects of settings.
"use strict";

const ROW_HEIGHT = 22;
const FEWEST_ROWS = 3; // Plotly gives a lower plot no room for its axis
const AXIS_HEIGHT = 55;
const PIXELS_PER_LABEL_CHARACTER = 12; // leaves about half of the width to the plot

/** The traces and the layout for rows with these names, from the top down. */
function dotPlot(view, rows, names, width) {
  const places = rows.map((_, place) => place);
  const trace = {
    mode: "markers",
    x: rows.map((row) => finiteOrNull(row[view.value])),
    y: places,
    error_x: errorBars(view, rows, "#555"),
    marker: { color: NEUTRAL_COLOR, size: 9 },
    hoverinfo: "text",
    hovertext: rows.map((row, place) => hoverLabel([names[place], ...describe(view, row)])),
  };
  const layout = {
    height: AXIS_HEIGHT + ROW_HEIGHT * Math.max(FEWEST_ROWS, rows.length),
    xaxis: axisLayout(view, "x", view.value_title, valuesAndEnds(view, rows)),
    yaxis: {
      tickvals: places,
      ticktext: names.map((name) => plotlyText(shortened(name, width / PIXELS_PER_LABEL_CHARACTER))),
      range: [rows.length - 0.4, -0.6],
      automargin: true,
      fixedrange: true,
      zeroline: false,
      gridcolor: "#e8e8e8",
    },
  };
  return { trace, layout };
}

async function drawDots(box, view, rows) {
  const titleOf = (row) => (row.problem == null ? "" : problemTitle(row));
  const draw = (panel, ofPanel, title) => {
    if (!ofPanel.some((row) => Number.isFinite(row[view.value]))) {
      return panel.append(element("div", { className: "empty" }, "Too few runs were solved."));
    }
    const names = ofPanel.map((row) => row[view.name] + (row.left_out ? ` (${row.left_out} out)` : ""));
    const { trace, layout } = dotPlot(view, ofPanel, names, panel.clientWidth);
    if (view.name === "algorithm") {
      trace.marker.color = ofPanel.map((row) => looks.get(row.algorithm).color);
      trace.marker.symbol = ofPanel.map((row) => looks.get(row.algorithm).symbol);
    }
    return addPlot(panel, `${view.value_title} by ${view.name}. ${title}`, [trace], layout);
  };
  await addPanels(box, groupRows(inProblemOrder(rows), titleOf), draw, "panels wide");
}
