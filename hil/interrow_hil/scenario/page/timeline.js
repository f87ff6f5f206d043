"use strict";
// Draws the report's timeline from the data that timeline.py builds.
const { origin, rows, waits } = JSON.parse(document.getElementById("timeline-data").textContent);
const COLOURS = {
  good: "#009e73", flagged: "#e69f00", bad: "#c1121f", absent: "#999",
  power: "#222", firmware: "#222", flash: "#8c564b", network: "#0072b2", host: "#56b4e9",
  clock: "#cc79a7", sensor: "#d55e00",
};
const ROW_PX = 22;
const WAITS_PX = 150;

// Times go to Plotly as text, so that the reader's own time zone cannot shift the site's stamps.
const formatTime = (seconds) => new Date((origin + seconds) * 1000).toISOString().slice(0, 19);
const escapeHtml = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// Each bar has an outline, which keeps a short event visible on an axis of months.
const traces = rows.map(({ name, tone, bars }) => ({
  type: "bar",
  orientation: "h",
  y: bars.map(() => name),
  base: bars.map(([from]) => formatTime(from)),
  x: bars.map(([from, to]) => Math.max(to - from, 1) * 1000),
  hovertext: bars.map(([, , text]) => escapeHtml(text)),
  hoverinfo: "text",
  width: 0.7,
  marker: { color: COLOURS[tone], line: { color: COLOURS[tone], width: 1 } },
}));
traces.push({
  x: waits.map(([ended]) => formatTime(ended)),
  y: waits.map(([, wait]) => (wait === null ? null : wait / 3600)),
  yaxis: "y2",
  mode: "lines",
  line: { color: COLOURS.network, width: 1.5 },
  hovertemplate: "%{x}: stored after %{y:.2f} h<extra></extra>",
});

const height = rows.length * ROW_PX + WAITS_PX;
const split = WAITS_PX / height;
const grid = { gridcolor: "#ececec", automargin: true, fixedrange: true };
Plotly.newPlot("plot", traces, {
  height: height + 50,
  margin: { l: 10, r: 10, t: 10, b: 40 },
  font: { family: "system-ui, sans-serif" },
  showlegend: false,
  barmode: "overlay",
  xaxis: { ...grid, type: "date", anchor: "y2", fixedrange: false, showgrid: true },
  yaxis: { ...grid, domain: [split, 1], autorange: "reversed", dtick: 1, showgrid: true },
  yaxis2: { ...grid, domain: [0, split * 0.9], rangemode: "tozero", title: { text: "Hours until stored" } },
}, { responsive: true, displayModeBar: false });
