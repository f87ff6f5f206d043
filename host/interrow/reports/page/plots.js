"use strict";
// Draws the plots that series.py describes, with Plotly. The entry point is showPlots.
const DAY_MS = 86400000;
let encodedTables, stamps;  // The data of the plots on show, and their timestamps, by table.
const GRID = { gridcolor: "#ececec", zerolinecolor: "#bbb", automargin: true };
const PLOT_CONFIG = { responsive: true, doubleClick: "autosize", displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };

function decodeBytes(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

function column(table, name) {
  const bytes = decodeBytes(encodedTables[table][name]);
  return name === "time" ? new Float64Array(bytes.buffer) : new Float32Array(bytes.buffer);
}

// Returns a table's timestamps as text, so that the reader's own time zone cannot shift the site's stamps.
function stampsOf(table) {
  return Array.from(column(table, "time"), (ms) => new Date(ms).toISOString().slice(0, 19));
}

// Returns a trace with a whisker for each day. The whiskers are fainter when there are many.
function band(shared, high, colour) {
  const low = shared.y;
  const text = Array.from(low, (value, day) => `${value.toFixed(2)} to ${high[day].toFixed(2)}`);
  const span = high.map((value, day) => value - low[day]);
  const few = low.length < 60;
  return {
    ...shared,
    text,
    hovertemplate: "%{text}",
    mode: "markers",
    marker: { symbol: "line-ew-open", color: colour, size: few ? 14 : 1 },
    error_y: {
      array: Array.from(span), arrayminus: Array.from(span, () => 0), symmetric: false,
      color: colour, thickness: few ? 1.4 : 0.6, width: few ? 7 : 0,
    },
    opacity: few ? 1 : 0.5,
  };
}

// Returns a labelled horizontal line that reaches past the first and last days' bars.
function level({ x, y, name }, color) {
  const beyond = (stamp, days) => new Date(Date.parse(`${stamp}Z`) + days * DAY_MS).toISOString().slice(0, 19);
  return {
    x: [beyond(x[0], -0.5), beyond(x[x.length - 1], 0.5)], y: [y[0], y[0]], text: [name, ""],
    mode: "lines+text", textposition: "top right", line: { color, width: 1.4, dash: "dot" },
    showlegend: false, hoverinfo: "skip", cliponaxis: false,
  };
}

// Returns the share of each day that was filled in, or null if the column has no such record.
function filledShares(plot, name) {
  return `${name}_FILLED` in encodedTables[plot.table] ? Array.from(column(plot.table, `${name}_FILLED`)) : null;
}

// Returns marks on the axis under the days with filled values. They show even where days are too many for markers.
function filledMarks(plot) {
  const shares = plot.series.map(([name]) => filledShares(plot, name)).filter(Boolean);
  const x = stamps[plot.table].filter((_, day) => shares.some((byDay) => byDay[day] > 0));
  const marker = { symbol: "triangle-up", color: "#222", size: stamps[plot.table].length < 60 ? 9 : 5 };
  return x.length ? [{ x, y: x.map(() => 0), name: "Gaps filled", mode: "markers", marker, hoverinfo: "skip", cliponaxis: false }] : [];
}

// Returns the Plotly trace of one Series of series.py.
function trace(plot, [name, label, colour, style, upper]) {
  const x = plot.against ? column(plot.table, plot.against) : stamps[plot.table];
  const shared = { x, y: column(plot.table, name), name: label, yhoverformat: ".2f" };
  if (style === "band") return band(shared, column(plot.table, upper), colour);
  if (style === "level") return level(shared, colour);
  const filled = filledShares(plot, name);
  const ifFilled = (value, otherwise) => filled?.map((share) => (share > 0 ? value : otherwise)) ?? otherwise;
  if (filled) {
    shared.hovertext = filled.map((share) => (share > 0 ? ` (${Math.ceil(100 * share)} % filled)` : " "));
    shared.hovertemplate = "%{y:.2f}%{hovertext}";
  }
  if (style === "bar") return { ...shared, type: "bar", width: 0.7 * DAY_MS, marker: { color: colour, opacity: ifFilled(0.5, 1) } };
  const dots = plot.against || style === "dots" || style === "points";
  const fewDays = plot.table === "daily" && x.length < 60;
  return {
    ...shared,
    mode: dots ? "markers" : fewDays ? "lines+markers" : "lines",
    marker: { color: colour, size: fewDays || style === "points" ? 8 : 4, opacity: plot.against ? 0.55 : 1, symbol: ifFilled("circle-open", "circle") },
    line: { color: colour, width: 1.6, dash: style === "dashed" ? "dot" : "solid" },
  };
}

function baseLayout() {
  return {
    margin: { l: 50, r: 10, t: 10, b: 30 },
    font: { family: "system-ui, sans-serif" },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
  };
}

function layout(plot, traces) {
  const shared = { ...baseLayout(), yaxis: { ...GRID, title: { text: plot.unit } } };
  if (plot.against) {
    const measured = traces[0].x.filter(Number.isFinite).sort();
    const [low, high] = [measured[0], measured[measured.length - 1]];
    const line = { color: "#777", width: 1 };
    return {
      ...shared,
      showlegend: false,
      xaxis: { ...GRID, title: { text: `Measured, ${plot.unit}` } },
      yaxis: { ...GRID, title: { text: `Modelled, ${plot.unit}` } },
      shapes: [{ type: "line", x0: low, y0: low, x1: high, y1: high, line }],
    };
  }
  const times = stamps[plot.table];
  const xaxis = { ...GRID, type: "date" };
  if (plot.table === "intervals") xaxis.range = [times[0], times[times.length - 1]];
  else if (times.length <= 8) Object.assign(xaxis, { dtick: DAY_MS, tickformat: "%b %d" });
  if (plot.unit === "CWSI") shared.yaxis.range = [-0.05, 1.05];
  if (plot.table === "daily") shared.yaxis.rangemode = "tozero";
  return { ...shared, xaxis, showlegend: true, barmode: "relative", hovermode: "x unified" };
}

// Plots of intervals zoom together, and stay so when they get new numbers.
const linkedPlots = new Set();
let isCopyingZoom = false, zoomRange = null;

async function copyZoom(leader, change) {
  if (isCopyingZoom || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
  isCopyingZoom = true;
  const range = leader.layout.xaxis.range, [first, last] = [stamps.intervals[0], stamps.intervals.at(-1)];
  const ms = (stamp) => Date.parse(`${stamp.replace(" ", "T")}Z`);
  zoomRange = ms(range[0]) <= ms(first) && ms(range[1]) >= ms(last) ? null : [...range];
  await Promise.all([...linkedPlots].filter((other) => other !== leader && other.isConnected)
    .map((other) => Plotly.relayout(other, { "xaxis.range": [...range] })));
  isCopyingZoom = false;
}

function drawPlot(element) {
  const plot = JSON.parse(element.dataset.plot);
  const traces = [...plot.series.map((series) => trace(plot, series)), ...filledMarks(plot)];
  const isLinked = plot.table === "intervals" && !plot.against, plotLayout = layout(plot, traces);
  if (isLinked && zoomRange) plotLayout.xaxis.range = [...zoomRange];
  plotLayout.legend.uirevision = plotLayout.yaxis.uirevision = true;
  plotLayout.xaxis.uirevision = !isLinked;
  Plotly.react(element, traces, plotLayout, PLOT_CONFIG);
  if (isLinked && !linkedPlots.has(element)) {
    linkedPlots.add(element);
    element.on("plotly_relayout", (change) => copyZoom(element, change));
  }
}

const undrawn = new Set();
const drawOnce = (element) => undrawn.delete(element) && drawPlot(element);
const visibilityObserver = new IntersectionObserver((entries) => entries.forEach((entry) => entry.isIntersecting && drawOnce(entry.target)));
addEventListener("beforeprint", () => undrawn.forEach(drawOnce));

// Draws each .plot under `root` from `data` (plots.py). Calling it again brings them up to date.
function showPlots(root, data, { lazily = false } = {}) {
  encodedTables = data;
  stamps = Object.fromEntries(Object.keys(encodedTables).map((table) => [table, stampsOf(table)]));
  visibilityObserver.disconnect();
  undrawn.clear();
  root.querySelectorAll(".plot").forEach((element) => undrawn.add(element));
  // A long record's plots take a second or so each, so wait until they are scrolled to, or printed.
  if (!lazily && stamps.intervals.length <= 5000) undrawn.forEach(drawOnce);
  undrawn.forEach((element) => visibilityObserver.observe(element));
}
