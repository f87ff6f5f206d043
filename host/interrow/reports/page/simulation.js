// Draws a simulation's heat maps and mean days, with the data from simulation_plots.py. Include plots.js first.
function drawHeatmap(element, { variable, unit, times, edges, values }) {
  const colorscale = variable === "SWC"
    ? [[0, "#8c510a"], [0.35, "#f6e8c3"], [0.65, "#80cdc1"], [1, "#08306b"]]
    : [[0, "#313695"], [0.35, "#abd9e9"], [0.65, "#fee090"], [1, "#a50026"]];
  const heatmap = {
    type: "heatmap", x: times, y: edges, z: values, colorscale,
    colorbar: { title: { text: unit }, thickness: 12 },
    hovertemplate: `%{x}<br>%{y:.2f} m: %{z} ${unit}<extra></extra>`,
  };
  const yaxis = { ...GRID, title: { text: "Depth, m" }, range: [edges.at(-1), 0] };
  Plotly.newPlot(element, [heatmap], { ...baseLayout(), xaxis: { ...GRID, type: "date" }, yaxis }, PLOT_CONFIG);
}

function drawCycle(element, { lines, unit }, range) {
  const traces = lines.map(({ name, colour, x, y, dots }) => ({
    x, y, name, legendgroup: name, showlegend: !dots, mode: dots ? "markers" : "lines",
    line: { color: colour, width: 1.8 }, marker: { color: colour, size: 5 },
  }));
  const xaxis = { ...GRID, title: { text: "Hour" }, range: [0, 24], dtick: 6 };
  Plotly.newPlot(element, traces, { ...baseLayout(), xaxis, yaxis: { ...GRID, title: { text: unit }, range } }, PLOT_CONFIG);
}

function showColumn({ heatmaps, cycles }) {
  document.querySelectorAll(".picture").forEach((element, index) => drawHeatmap(element, heatmaps[index]));
  const fluxes = cycles.flatMap((cycle) => cycle.lines.flatMap((line) => line.y));
  const range = [Math.min(...fluxes) - 20, Math.max(...fluxes) + 20];
  document.querySelectorAll(".cycle").forEach((element, index) => drawCycle(element, cycles[index], range));
}
