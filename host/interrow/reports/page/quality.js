"use strict";
// Draws the calendar of gaps and the plot of closure, with the data from data_quality.py. Include plots.js first.
function showCalendar(figure, { first, days, step, full, flagged, missing }) {
  const MIN_CELL_WIDTH = 4, MIN_LABEL_WIDTH = 62; // pixels
  const strips = [...figure.querySelectorAll("canvas")];
  const [axis, years, readout] = [".axis", "select", "output"].map((selector) => figure.querySelector(selector));
  const bytes = { missing: decodeBytes(missing), flagged: decodeBytes(flagged) };
  const count = Math.ceil(days / step);
  const dateOf = (day) => new Date(Date.parse(first) + day * DAY_MS).toISOString().slice(0, 10);
  const dates = Array.from({ length: count }, (_, index) => dateOf(index * step));
  const style = getComputedStyle(figure);
  let cells = []; // Each cell is a range of indices into `dates`.

  function share(status, row, [from, to]) {
    const values = bytes[status].subarray(row * count + from, row * count + to);
    return values.reduce((sum, value) => sum + value, 0) / values.length / full;
  }

  function paint(strip, row, width) {
    const height = Math.round(strip.clientHeight * devicePixelRatio);
    Object.assign(strip, { width: Math.round(width * devicePixelRatio), height });
    const context = strip.getContext("2d");
    const edge = (cell) => Math.round(cell * strip.width / cells.length);
    const gap = width / cells.length >= 8 ? 1 : 0;
    cells.forEach((cell, index) => {
      const [left, cellWidth] = [edge(index), edge(index + 1) - edge(index) - gap];
      // The smallest fault is still a pixel high.
      const [missingHeight, flaggedHeight] = ["missing", "flagged"].map((status) => Math.ceil(share(status, row, cell) * height));
      for (const [status, barHeight] of [["good", height], ["flagged", missingHeight + flaggedHeight], ["missing", Math.min(missingHeight, height - flaggedHeight)]]) {
        context.fillStyle = style.getPropertyValue(`--${status}`);
        context.fillRect(left, height - barHeight, cellWidth, barHeight);
      }
    });
  }

  // Labels the axis at the starts of years, of months or of days, as many as there is room for.
  function label(from, to, width) {
    const length = (to - from) * step > 1000 ? 4 : (to - from) * step > 75 ? 7 : 10;
    const starts = [];
    for (let index = from; index < to; index++) {
      const date = dates[index];
      const isFirst = length === 10 || date.endsWith(length === 4 ? "-01-01" : "-01");
      if (isFirst || (index > from && !date.startsWith(dates[index - 1].slice(0, length)))) starts.push(index);
    }
    const room = MIN_LABEL_WIDTH * (length === 4 ? 0.6 : 1);
    const every = Math.ceil(starts.length * room / width);
    const layout = { 4: { year: "numeric" }, 7: { month: "short", year: "numeric" }, 10: { month: "short", day: "numeric" } }[length];
    axis.replaceChildren();
    for (const index of starts.filter((_, number) => number % every === 0)) {
      const left = (index - from) / (cells.length * (cells[0][1] - from)) * width;
      if (left > width - room * 0.85) break;
      const tick = axis.appendChild(document.createElement("span"));
      tick.textContent = new Date(dates[index]).toLocaleDateString("en", { ...layout, timeZone: "UTC" });
      tick.style.left = `${left}px`;
    }
  }

  function draw() {
    const width = axis.clientWidth, isShown = (date) => date.startsWith(years.value);
    if (!width) return;
    const [from, to] = [dates.findIndex(isShown), dates.findLastIndex(isShown) + 1];
    const datesPerCell = Math.ceil((to - from) * MIN_CELL_WIDTH / width);
    cells = [];
    for (let index = from; index < to; index += datesPerCell) cells.push([index, Math.min(index + datesPerCell, to)]);
    strips.forEach((strip, row) => paint(strip, row, width));
    label(from, to, width);
    figure.querySelector(".cell-span").textContent = datesPerCell * step > 1 ? `${datesPerCell * step} days` : "a day";
  }

  function showReadout(row, event) {
    const cell = cells[Math.floor(event.offsetX / strips[row].clientWidth * cells.length)];
    if (!cell) return;
    const span = new Set([dates[cell[0]], dateOf(Math.min(cell[1] * step, days) - 1)]);
    const percent = (status) => {
      const value = 100 * share(status, row, cell);
      return `${value > 0 && value < 1 ? "under 1" : value.toFixed(0)} % ${status}`;
    };
    const name = strips[row].previousElementSibling.textContent;
    readout.textContent = `${name}, ${[...span].join(" to ")}: ${percent("flagged")}, ${percent("missing")}`;
  }

  if (days > 366) {
    for (const year of new Set(dates.map((date) => date.slice(0, 4)))) years.add(new Option(year));
    years.parentElement.hidden = false;
    years.addEventListener("change", draw);
  }
  strips.forEach((strip, row) => {
    for (const type of ["pointermove", "pointerdown"]) strip.addEventListener(type, (event) => showReadout(row, event));
  });
  new ResizeObserver(draw).observe(axis);
}

function showClosure(element, { available, measured, corrected, fit, unit }) {
  const floats = (text) => new Float32Array(decodeBytes(text).buffer);
  const x = floats(available), ends = [Math.min(...x), Math.max(...x)];
  const dots = (name, y, color) => ({ name, x, y: floats(y), mode: "markers", marker: { color, size: 4, opacity: 0.45 } });
  const line = (name, y, dash) => ({ name, x: ends, y, mode: "lines", line: { color: "#222", width: 1.4, dash }, hoverinfo: "skip" });
  const traces = [
    dots("Measured", measured, "#0072b2"),
    ...(corrected ? [{ ...dots("Corrected", corrected, "#e69f00"), visible: "legendonly" }] : []),
    line("Fit", ends.map((end) => fit.intercept + fit.slope * end), "solid"),
    line("1:1", ends, "dot"),
  ];
  const axis = (text) => ({ ...GRID, hoverformat: ".0f", title: { text: `${text}, ${unit}` } });
  Plotly.newPlot(element, traces, { ...baseLayout(), xaxis: axis("NETRAD − G"), yaxis: axis("H + LE") }, PLOT_CONFIG);
}

{
  const { calendar, scatter } = JSON.parse(document.getElementById("quality-data").textContent);
  showCalendar(document.querySelector(".calendar"), calendar);
  if (scatter) showClosure(document.getElementById("closure-plot"), scatter);
}
