"use strict";
// Draws the rows, their shadows and each section's soil heat flux, with the data from cross_section.py.
{
  const part = (name) => document.getElementById(`interrow-${name}`);
  const { unit, spacing, sides, pits, days } = JSON.parse(part("data").textContent);
  const [WIDTH, GROUND, HEADROOM] = [400, 222, 42];
  const count = days[0].flux.length;
  const colour = (index) => `hsl(${215 - (200 * index) / Math.max(count - 1, 1)}, 70%, 42%)`;
  const clock = (hours) => new Date(Math.round(hours * 60) * 60000).toISOString().slice(11, 16);
  const dark = "#6b5436";
  const light = "#f0d9a0";
  let day;

  function add(tag, attributes, text = "") {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    part("drawing").append(element);
  }

  function label(x, y, text, attributes = {}) {
    add("text", { x, y, "text-anchor": "middle", "font-size": 12, fill: "#444", ...attributes }, text);
  }

  // Draws the field to scale, with one interrow in the middle. Tall rows bring more of their neighbours into view.
  function drawField(step) {
    const [width, height, slope] = [day.width[step], day.height[step], day.slope[step]];
    const scale = Math.min(WIDTH / (1.7 * spacing), (GROUND - HEADROOM) / Math.max(...day.height));
    const x = (metres) => WIDTH / 2 + (metres - spacing / 2) * scale;
    const reach = Math.min(Math.ceil(WIDTH / 2 / scale / spacing) + 1, 40);
    const rows = Array.from({ length: 2 * reach + 2 }, (_, index) => (index - reach) * spacing);
    const night = slope === null;
    const shadow = night ? Infinity : Math.hypot(width, height * slope);
    const shift = (-slope * height) / 2;
    add("rect", { width: WIDTH, height: GROUND, fill: night ? "#cdd3e0" : "#fff7dc" });
    add("rect", { y: GROUND, width: WIDTH, height: 10, fill: shadow >= spacing ? dark : light });
    for (const row of night || !width ? [] : rows) {
      const [left, right] = [x(row + shift - shadow / 2), x(row + shift + shadow / 2)];
      // A shadow's edges are the two rays that graze the ellipse.
      const [dx, dy] = [(width * width) / shadow / 2, (height * height * slope) / shadow / 2];
      const graze = (side) => `${x(row + side * dx)},${GROUND - (height / 2 - side * dy) * scale}`;
      add("polygon", { points: `${left},${GROUND} ${graze(-1)} ${graze(1)} ${right},${GROUND}`, fill: "#d9d4c3" });
      add("rect", { class: "shadow", x: left, y: GROUND, width: right - left, height: 10, fill: dark });
    }
    for (const row of rows) {
      const [rx, ry] = [(width * scale) / 2, (height * scale) / 2];
      add("ellipse", { cx: x(row), cy: GROUND - ry, rx, ry, fill: "#3aa776", "fill-opacity": 0.85, stroke: "#1d7a52" });
    }
    if (!night) drawRay(x(slope > 0 ? spacing + shift - shadow / 2 : shift + shadow / 2), slope);
    for (const pit of pits) add("circle", { cx: x(pit), cy: GROUND + 5, r: 3, fill: "#fff", stroke: "#222" });
    label(6, 15, `← ${sides[0]}`, { "text-anchor": "start" });
    label(WIDTH - 6, 15, `${sides[1]} →`, { "text-anchor": "end" });
    drawSections(step, x(0), x(spacing));
  }

  function drawRay(foot, slope) {
    const start = Math.min(Math.max(foot, 20), WIDTH - 20);
    const room = slope > 0 ? WIDTH - 14 - start : start - 14;
    const rise = Math.min(GROUND - 32, room / Math.abs(slope));
    const [cx, cy] = [start + slope * rise, GROUND - rise];
    add("line", { x1: start, y1: GROUND, x2: cx, y2: cy, stroke: "#e69f00", "stroke-width": 2 });
    add("circle", { class: "sun", cx, cy, r: 9, fill: "#ffc425", stroke: "#e69f00" });
  }

  // The key is as wide as the drawing, so that its numbers fit however narrow the interrow is.
  function drawSections(step, left, right) {
    const [edge, cell, sectionWidth] = [44, (WIDTH - 88) / count, (right - left) / count];
    const [top, bottom] = [GROUND + 11, GROUND + 24];
    day.flux.forEach((flux, index) => {
      const [a, b] = [left + index * sectionWidth, edge + index * cell];
      const points = `${a},${top} ${a + sectionWidth},${top} ${b + cell},${bottom} ${b + cell},${bottom + 14} ${b},${bottom + 14} ${b},${bottom}`;
      add("polygon", { points, fill: colour(index), stroke: count > 30 ? "none" : "#fff" });
      if (count > 10) return;
      label(b + cell / 2, bottom + 10, index + 1, { fill: "#fff", "font-weight": 600 });
      label(b + cell / 2, bottom + 30, flux[step] ?? "-");
    });
    if (count <= 10) label(2, bottom + 30, unit, { "text-anchor": "start" });
  }

  function showTime() {
    const step = Number(part("time").value);
    const shade = day.shade.reduce((sum, section) => sum + section[step], 0) / count;
    const sun = day.slope[step] === null ? "The sun is down."
      : `The sun is ${day.elevation[step]}° high, and ${Math.round(100 * shade)}% of the soil is in shadow.`;
    part("drawing").replaceChildren();
    drawField(step);
    part("clock").textContent = clock(day.hours[step]);
    part("time").setAttribute("aria-valuetext", clock(day.hours[step]));
    part("state").textContent = sun + (pits.length ? " White dots are pits." : "");
    const [x0, x1] = [day.hours[step], day.hours[step]];
    const line = { color: "#e69f00", width: 2 };
    Plotly.relayout(part("flux"), { shapes: [{ type: "line", x0, x1, yref: "paper", y0: 0, y1: 1, line }] });
  }

  function showDay() {
    const wanted = day ? day.hours[Number(part("time").value)] : 11.5;
    day = days[part("day").selectedIndex];
    const distances = day.hours.map((hour) => Math.abs(hour - wanted));
    part("time").max = day.hours.length - 1;
    part("time").value = distances.indexOf(Math.min(...distances));
    const curve = (y, name, line) => ({ x: day.hours, y, name, line, mode: "lines" });
    const curves = day.flux.map((flux, index) => ({
      ...curve(flux, `${index + 1}`, { color: colour(index), width: 1.6 }),
      showlegend: count <= 10,
    }));
    curves.push(curve(day.interrow, "Interrow", { color: "#222", width: 2.2 }));
    if (day.pits) curves.push(curve(day.pits, "Pits", { color: "#222", width: 1.6, dash: "dot" }));
    const grid = { gridcolor: "#ececec", zerolinecolor: "#bbb", automargin: true, fixedrange: true };
    Plotly.react(part("flux"), curves, {
      margin: { l: 50, r: 10, t: 10, b: 30 },
      font: { family: "system-ui, sans-serif" },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
      xaxis: { ...grid, range: [0, 24], dtick: 3, hoverformat: ".2f", title: { text: "Hour, standard time" } },
      yaxis: { ...grid, title: { text: unit } },
    }, { responsive: true, displayModeBar: false });
    showTime();
  }

  part("day").addEventListener("change", showDay);
  part("time").addEventListener("input", showTime);
  showDay();
}
