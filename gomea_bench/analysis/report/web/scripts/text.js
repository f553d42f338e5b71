// Numbers as text, and elements made without parsing any HTML, so that a user's name is never taken for markup.
"use strict";

const LONGEST_HOVER_LINE = 44;
const WHOLE_NUMBERS = new Intl.NumberFormat("en", { maximumFractionDigits: 0, roundingMode: "halfEven" }); // as Python
const TEN_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 10 });

/** A new element. Children that are strings become text. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function remark(text) {
  return element("p", { className: "remark" }, text);
}

/** A number as in the tables. A fitness keeps its digits, since small differences can matter. */
function formatNumber(value, name = "") {
  if (typeof value === "string") return value;
  if (value === null || Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  if (/fitness|objective|hypervolume/.test(name)) return TEN_DIGITS.format(value);
  if (Math.abs(value) >= 1000) return WHOLE_NUMBERS.format(value);
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(2);
  return String(Number(value.toPrecision(Math.abs(value) > 100 ? 4 : 3)));
}

function formatRange(low, high, name = "") {
  if (Number.isNaN(low) && Number.isNaN(high)) return "none";
  return `${formatNumber(low, name)} to ${formatNumber(high, name)}`;
}

function problemTitle(row) {
  return `${row.problem}, ℓ = ${row.size}`;
}

function shortened(text, length) {
  const half = Math.floor(length / 2) - 1;
  return text.length <= length ? text : `${text.slice(0, half)}…${text.slice(-half)}`;
}

/** Plotly reads its labels as a subset of HTML. */
function plotlyText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Lines of text as a hover label. Long ones are broken, to fit a narrow panel. */
function hoverLabel(lines) {
  const piece = new RegExp(`.{1,${LONGEST_HOVER_LINE}}(?: |$)|.{1,${LONGEST_HOVER_LINE}}`, "gsu");
  const pieces = lines.flatMap((line) => line.match(piece) ?? []);
  return pieces.map(plotlyText).join("<br>");
}

/** Lines with a row's value, its interval, and the view's further details. */
function describe(view, row) {
  const lines = [`${view.value_title}: ${formatNumber(row[view.value], view.value_title)}`];
  if (view.interval) {
    const [name, low, high] = view.interval;
    lines.push(`${name}: ${formatRange(row[low], row[high], view.value_title)}`);
  }
  for (const [name, column, high] of view.details) {
    lines.push(`${name}: ${high ? formatRange(row[column], row[high]) : formatNumber(row[column], name)}`);
  }
  return lines;
}
