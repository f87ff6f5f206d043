"use strict";
// Fills `root` (zone_map.html) from `map` (zone_map.py). Calling it again replaces what it drew.
function showZoneMap(root, map) {
  const part = (name) => root.querySelector(`[data-part="${name}"]`);
  const [drawing, RADIUS, MARGIN] = [part("drawing"), 200, 22];
  // Each ramp darkens steadily, and what is not on a ramp has a pattern or a far hue.
  const BLUES = [[158, 202, 225], [49, 130, 189], [8, 48, 107]];
  const WARM = [[255, 247, 188], [254, 153, 41], [102, 37, 6]];
  const [NOT_STRESSED, HELD, UNKNOWN, OLD] = ["#fbf6e3", "#e69f00", "url(#zone-unknown)", "url(#zone-old)"];
  const rings = map.rings.length - 1;
  const count = rings * map.sectors.length;
  const scale = RADIUS / map.rings[rings];

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  function numbers({ values, scale, missing }) {
    const integers = new Int16Array(bytes(values).buffer);
    return (cell) => (integers[cell] === missing ? NaN : integers[cell] / scale);
  }
  const [reasons, ages] = [bytes(map.reason), bytes(map.age)];
  const [depth, basis] = [numbers(map.depth), numbers(map.basis)];
  const measures = map.measures.map((measure) => ({ ...measure, at: numbers(measure) }));
  const countExceeded = (edges, value) => edges.filter((edge) => value > edge).length;
  const formatNumber = (value, digits = 2) => String(Number(value.toFixed(digits)));

  function add(parent, tag, attributes = {}, text = "") {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }
  const html = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });

  function ramp(stops, steps) {
    return Array.from({ length: steps }, (_, step) => {
      const position = steps > 1 ? (2 * step) / (steps - 1) : 1;
      const low = Math.min(Math.floor(position), 1);
      return `rgb(${stops[low].map((channel, n) => Math.round(channel + (stops[low + 1][n] - channel) * (position - low)))})`;
    });
  }

  // A colouring is a list of [fill, label], and a function that picks one for a zone on a day.
  function byDepth() {
    const fills = ramp(BLUES, map.depths.length);
    const classes = [
      ...map.depths.map((mm, n) => [fills[n], `Apply ${mm} mm`]),
      [NOT_STRESSED, "No water needed"], [HELD, "Stressed, but watered since or held off"], [UNKNOWN, "No decision"],
    ];
    const others = map.depths.length;
    function pick(cell) {
      if (depth(cell) > 0) return countExceeded(map.depths, depth(cell) - 0.051);  // Depths are rounded to tenths.
      if (Number.isNaN(depth(cell))) return others + 2;
      return map.reasons[reasons[cell]][0] === "not_stressed" ? others : others + 1;
    }
    return { classes, pick, showsAge: true };
  }

  function byMeasure({ edges, unit, at }) {
    const label = (n) => (n === 0 ? `Up to ${edges[0]}` : n < edges.length ? `${edges[n - 1]} to ${edges[n]}` : `Over ${edges[n - 1]}`);
    const classes = ramp(WARM, edges.length + 1).map((fill, n) => [fill, `${label(n)} ${unit}`]);
    classes.push([UNKNOWN, "No value that day"]);
    return { classes, pick: (cell) => (Number.isNaN(at(cell)) ? edges.length + 1 : countExceeded(edges, at(cell))) };
  }
  const colourings = [byDepth(), ...measures.map(byMeasure)];

  function point(radius, bearing) {
    const angle = (bearing * Math.PI) / 180;
    return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((coordinate) => coordinate.toFixed(2));
  }

  // Each arc is drawn in halves, since one that ends where it starts draws nothing.
  const outlines = map.sectors.flatMap(([start, width]) => map.rings.slice(1).map((edge, ring) => {
    const [inner, outer, half, end] = [map.rings[ring] * scale, edge * scale, start + width / 2, start + width];
    const arc = (radius, sweep, bearing) => `A${radius},${radius} 0 0 ${sweep} ${point(radius, bearing)}`;
    return `M${point(outer, start)}${arc(outer, 1, half)}${arc(outer, 1, end)}`
      + `${width < 360 ? "L" : "M"}${point(inner, end)}${arc(inner, 0, half)}${arc(inner, 0, start)}`
      + (width < 360 ? `L${point(outer, start)}` : "");
  }));

  function drawFrame() {
    const reach = RADIUS + MARGIN;
    drawing.replaceChildren();
    drawing.setAttribute("viewBox", [-reach, -reach, 2 * reach, 2 * reach].join(" "));
    const tile = { width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
    const unknown = add(drawing, "pattern", { id: "zone-unknown", ...tile });
    add(unknown, "rect", { width: 6, height: 6, fill: "#bdbdbd" });
    add(unknown, "circle", { cx: 3, cy: 3, r: 1.1, fill: "#444" });
    const old = add(drawing, "pattern", { id: "zone-old", ...tile });
    add(old, "rect", { width: 0.8, height: 6, fill: "#fff" });
    add(old, "rect", { x: 0.8, width: 0.6, height: 6, fill: "#555" });
    const fills = add(drawing, "g");
    const thin = Math.min(0.6, 15 / Math.sqrt(count) / 2);
    add(drawing, "path", { d: outlines.join(""), fill: "none", stroke: "#777", "stroke-width": thin });
    const lettering = { "text-anchor": "middle", "dominant-baseline": "central", "font-size": 14, fill: "#444" };
    [..."NESW"].forEach((name, quarter) => {
      const [x, y] = point(RADIUS + MARGIN / 2, 90 * quarter);
      add(drawing, "text", { x, y, ...lettering }, name);
    });
    const bar = Number((map.rings[rings] / 4).toPrecision(1));
    add(drawing, "path", { d: `M${-RADIUS},${RADIUS}h${bar * scale}`, stroke: "#444", "stroke-width": 2 });
    add(drawing, "text", { ...lettering, x: (bar * scale) / 2 - RADIUS, y: RADIUS + 11, "font-size": 12 }, `${bar} m`);
    const marks = [["#fff", 4.5], ["#000", 2]].map(([stroke, width]) => (
      add(drawing, "path", { fill: "none", stroke, "stroke-width": width, "stroke-linejoin": "round" })));
    return { fills, marks };
  }
  const { fills, marks } = drawFrame();

  let day = map.dates.length - 1;
  let chosen = 0;  // Start on the outermost of the zones that need the most water.
  for (let zone = 0; zone < count; zone++) {
    const [need, greatestNeed] = [zone, chosen].map((index) => depth(day * count + index) + (index % rings) / 1e6);
    if (need > greatestNeed || (Number.isNaN(greatestNeed) && need >= 0)) chosen = zone;
  }

  function reasonOf(cell) {
    const [name, sentence] = map.reasons[reasons[cell]];
    if (name === "no_decision") return sentence;
    const value = basis(cell);
    const threshold = map.thresholds[Math.max(countExceeded(map.thresholds, value) - 1, 0)];
    const filled = { value: formatNumber(value, Math.abs(value - threshold) < 1 ? 1 : 0), threshold, depth: depth(cell) };
    const when = ages[cell] === 0 ? "that day" : `${ages[cell]} day${ages[cell] > 1 ? "s" : ""} earlier`;
    return `Seen ${when}. ${sentence.replace(/{(\w+)}/g, (_, key) => filled[key])}`;
  }

  function choose(zone) {
    chosen = zone;
    const [cell, ring] = [day * count + zone, zone % rings];
    const [start, width] = map.sectors[Math.floor(zone / rings)];
    const end = start + width > 360.000001 ? start + width - 360 : start + width;
    const known = measures.filter(({ at }) => !Number.isNaN(at(cell)));
    for (const mark of marks) mark.setAttribute("d", outlines[zone]);
    part("zone").replaceChildren(
      html("p", `${formatNumber(start)}° to ${formatNumber(end)}°, ${map.rings[ring]} to ${map.rings[ring + 1]} m, on ${map.dates[day]}`),
      html("p", reasonOf(cell)),
      html("p", known.map(({ title, unit, at }) => `${title}: ${formatNumber(at(cell), 1)} ${unit}`).join(" · "), "aside"),
    );
  }

  function legendRow([fill, label]) {
    const row = html("li", "");
    add(add(row, "svg", { viewBox: "0 0 24 16", "aria-hidden": true }), "rect", { width: 24, height: 16, fill });
    row.append(label);
    return row;
  }

  // Draws one path for each colour, so that thousands of zones redraw at once.
  function draw() {
    const { classes, pick, showsAge } = colourings[part("measure").selectedIndex];
    const shown = showsAge ? [...classes, [OLD, "Striped: decided from an earlier day's readings"]] : classes;
    const paths = shown.map(() => "");
    outlines.forEach((outline, zone) => {
      paths[pick(day * count + zone)] += outline;
      if (showsAge && ages[day * count + zone] > 0) paths[classes.length] += outline;
    });
    fills.replaceChildren();
    shown.forEach(([fill], n) => add(fills, "path", { d: paths[n], fill }));
    part("legend").replaceChildren(...shown.map(legendRow));
    part("brief").textContent = `${map.dates[day]}: ${map.briefs[day]}`;
    part("slider").value = part("day").selectedIndex = day;
    part("slider").setAttribute("aria-valuetext", map.dates[day]);
    choose(chosen);
  }

  drawing.onpointerdown = drawing.onpointermove = (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
    const ring = countExceeded(map.rings, Math.hypot(x, y) / scale) - 1;
    const bearing = (Math.atan2(x, -y) * 180) / Math.PI;
    const sector = map.sectors.findIndex(([start, width]) => (bearing - start + 720) % 360 < width);
    if (ring >= 0 && ring < rings && sector >= 0 && sector * rings + ring !== chosen) choose(sector * rings + ring);
  };
  drawing.onkeydown = (event) => {
    const ring = chosen % rings;
    const step = { ArrowRight: rings, ArrowLeft: -rings, ArrowUp: +(ring < rings - 1), ArrowDown: -(ring > 0) }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    choose((chosen + step + count) % count);
  };
  part("day").replaceChildren(...map.dates.map((date) => new Option(date)));
  part("measure").replaceChildren(...["Depth to apply", ...measures.map(({ title }) => title)].map((title) => new Option(title)));
  part("slider").max = day;
  part("slider").oninput = (event) => { day = Number(event.target.value); draw(); };
  part("day").onchange = (event) => { day = event.target.selectedIndex; draw(); };
  part("measure").onchange = draw;
  draw();
}
