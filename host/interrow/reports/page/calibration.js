// Plots a model before and after a fit, with the data from calibration.py. Include plots.js first.
const STAGES = [["before", "Before", "#e69f00"], ["after", "After", "#0072b2"]];

function readSeries(series) {
  const values = (name) => Array.from(new Float32Array(decodeBytes(series[name]).buffer));
  const ms = new Float64Array(decodeBytes(series.time).buffer);
  const time = Array.from(ms, (instant) => new Date(instant).toISOString().slice(0, 19));
  return { ms, time, held: decodeBytes(series.held), measured: values("measured"), before: values("before"), after: values("after") };
}

// Inserts a null at each gap between intervals, to break the line. Lines through occasional samples stay whole.
function withBreaks({ ms }, values) {
  const steps = Array.from(ms.slice(1), (instant, row) => instant - ms[row]).sort((a, b) => a - b);
  const medianStep = steps[steps.length >> 1];
  return values.flatMap((value, row) => (medianStep && medianStep < DAY_MS && ms[row] - ms[row - 1] > 3 * medianStep ? [null, value] : [value]));
}

// Returns a shaded rectangle for each run of rows that was held back for validation.
function validationShapes({ time, held }) {
  const shapes = [];
  time.forEach((stamp, row) => {
    if (held[row] && !held[row - 1]) {
      shapes.push({ type: "rect", yref: "paper", y0: 0, y1: 1, x0: stamp, fillcolor: "#8882", line: { width: 0 }, layer: "below" });
    }
    if (held[row]) shapes.at(-1).x1 = stamp;
  });
  return shapes;
}

function overTime(rows, unit) {
  const few = rows.time.length < 100, x = withBreaks(rows, rows.time);
  const traces = STAGES.map(([stage, name, color]) => ({
    x, y: withBreaks(rows, rows[stage]), name, mode: few ? "lines+markers" : "lines", yhoverformat: ".2f",
    line: { color, width: 1.6, dash: stage === "before" ? "dot" : "solid" }, marker: { size: 4 },
  }));
  traces.push({ x: rows.time, y: rows.measured, name: "Measured", mode: "markers", yhoverformat: ".2f", marker: { color: "#222", size: few ? 6 : 3 } });
  const axes = { xaxis: { ...GRID, type: "date" }, yaxis: { ...GRID, title: { text: unit } } };
  return [traces, { ...baseLayout(), ...axes, shapes: validationShapes(rows), hovermode: "x unified" }];
}

function againstMeasured(rows, unit) {
  const traces = STAGES.map(([stage, name, color]) => ({
    x: rows.measured, y: rows[stage], name, mode: "markers", marker: { color, size: rows.time.length < 100 ? 6 : 4, opacity: 0.6 },
  }));
  const [low, high] = [Math.min(...rows.measured), Math.max(...rows.measured)];
  const axis = (label) => ({ ...GRID, title: { text: unit ? `${label}, ${unit}` : label } });
  const shapes = [{ type: "line", x0: low, y0: low, x1: high, y1: high, line: { color: "#777", width: 1 } }];
  return [traces, { ...baseLayout(), showlegend: false, xaxis: axis("Measured"), yaxis: axis("Modelled"), shapes }];
}

function showFits(allSeries) {
  for (const element of document.querySelectorAll(".plot")) {
    const series = allSeries[element.dataset.series], describe = "against" in element.dataset ? againstMeasured : overTime;
    Plotly.newPlot(element, ...describe(readSeries(series), series.unit), PLOT_CONFIG);
  }
}
