"use strict";
function showCalendar(figure, { first, days, step, full, flagged, missing }) {
  const LEAST_CELL = 4, LEAST_LABEL = 62; // pixels
  const strips = [...figure.querySelectorAll("canvas")];
  const [axis, years, readout] = [".axis", "select", "output"].map((it) => figure.querySelector(it));
  const bytes = { missing: unpacked(missing), flagged: unpacked(flagged) };
  const count = Math.ceil(days / step);
  const dateOf = (day) => new Date(Date.parse(first) + day * DAY_MS).toISOString().slice(0, 10);
  const dates = Array.from({ length: count }, (_, place) => dateOf(place * step));
  const style = getComputedStyle(figure);
  let cells = []; // each a range of places in `dates`

  function share(kind, row, [from, to]) {
    const values = bytes[kind].subarray(row * count + from, row * count + to);
    return values.reduce((sum, it) => sum + it, 0) / values.length / full;
  }

  function paint(strip, row, width) {
    const height = Math.round(strip.clientHeight * devicePixelRatio);
    Object.assign(strip, { width: Math.round(width * devicePixelRatio), height });
    const pen = strip.getContext("2d");
    const edge = (cell) => Math.round(cell * strip.width / cells.length);
    const gap = width / cells.length >= 8 ? 1 : 0;
    cells.forEach((cell, place) => {
      const [left, wide] = [edge(place), edge(place + 1) - edge(place) - gap];
      // The least fault is still a pixel high.
      const [dark, bright] = ["missing", "flagged"].map((kind) => Math.ceil(share(kind, row, cell) * height));
      for (const [kind, high] of [["good", height], ["flagged", dark + bright], ["missing", Math.min(dark, height - bright)]]) {
        pen.fillStyle = style.getPropertyValue(`--${kind}`);
        pen.fillRect(left, height - high, wide, high);
      }
    });
  }

  // At the starts of years, of months or of days, as many as there is room for.
  function label(from, to, width) {
    const length = (to - from) * step > 1000 ? 4 : (to - from) * step > 75 ? 7 : 10;
    const starts = [];
    for (let place = from; place < to; place++) {
      const date = dates[place];
      const isFirst = length === 10 || date.endsWith(length === 4 ? "-01-01" : "-01");
      if (isFirst || (place > from && !date.startsWith(dates[place - 1].slice(0, length)))) starts.push(place);
    }
    const room = LEAST_LABEL * (length === 4 ? 0.6 : 1);
    const every = Math.ceil(starts.length * room / width);
    const layout = { 4: { year: "numeric" }, 7: { month: "short", year: "numeric" }, 10: { month: "short", day: "numeric" } }[length];
    axis.replaceChildren();
    for (const place of starts.filter((_, number) => number % every === 0)) {
      const left = (place - from) / (cells.length * (cells[0][1] - from)) * width;
      if (left > width - room * 0.85) break;
      const tick = axis.appendChild(document.createElement("span"));
      tick.textContent = new Date(dates[place]).toLocaleDateString("en", { ...layout, timeZone: "UTC" });
      tick.style.left = `${left}px`;
    }
  }

  function draw() {
    const width = axis.clientWidth, isShown = (date) => date.startsWith(years.value);
    if (!width) return;
    const [from, to] = [dates.findIndex(isShown), dates.findLastIndex(isShown) + 1];
    const each = Math.ceil((to - from) * LEAST_CELL / width);
    cells = [];
    for (let place = from; place < to; place += each) cells.push([place, Math.min(place + each, to)]);
    strips.forEach((strip, row) => paint(strip, row, width));
    label(from, to, width);
    figure.querySelector(".cell-span").textContent = each * step > 1 ? `${each * step} days` : "a day";
  }

  function tell(row, event) {
    const cell = cells[Math.floor(event.offsetX / strips[row].clientWidth * cells.length)];
    if (!cell) return;
    const span = new Set([dates[cell[0]], dateOf(Math.min(cell[1] * step, days) - 1)]);
    const percent = (kind) => {
      const value = 100 * share(kind, row, cell);
      return `${value > 0 && value < 1 ? "under 1" : value.toFixed(0)} % ${kind}`;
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
    for (const kind of ["pointermove", "pointerdown"]) strip.addEventListener(kind, (event) => tell(row, event));
  });
  new ResizeObserver(draw).observe(axis);
}

function showClosure(element, { available, measured, corrected, fit }) {
  const floats = (text) => new Float32Array(unpacked(text).buffer);
  const x = floats(available), ends = [Math.min(...x), Math.max(...x)];
  const dots = (name, y, color) => ({ name, x, y: floats(y), mode: "markers", marker: { color, size: 4, opacity: 0.45 } });
  const line = (name, y, dash) => ({ name, x: ends, y, mode: "lines", line: { color: "#222", width: 1.4, dash }, hoverinfo: "skip" });
  const traces = [
    dots("Measured", measured, "#0072b2"),
    ...(corrected ? [{ ...dots("Corrected", corrected, "#e69f00"), visible: "legendonly" }] : []),
    line("Fit", ends.map((it) => fit.intercept + fit.slope * it), "solid"),
    line("1:1", ends, "dot"),
  ];
  const axis = (text) => ({ ...GRID, hoverformat: ".0f", title: { text: `${text}, W/m²` } });
  Plotly.newPlot(element, traces, { ...frame(), xaxis: axis("NETRAD − G"), yaxis: axis("H + LE") }, TOOLS);
}

{
  const { calendar, scatter } = JSON.parse(document.getElementById("quality-data").textContent);
  showCalendar(document.querySelector(".calendar"), calendar);
  if (scatter) showClosure(document.getElementById("closure-plot"), scatter);
}
