"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};
const COLOURS = ["#1f77b4", "#d62728", "#2ca02c", "#9467bd", "#ff7f0e", "#17becf"];
const BARS = 40;

// Plotly reads tags in its labels, so a user's text is escaped.
const literal = (text) => String(text).replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
const short = (value, digits = 4) => {
  if (value === null) return "not finite";
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(Math.log10(Math.abs(rounded))) > 4 ? rounded.toExponential() : `${rounded}`;
};
const roundedUp = (bound) => {
  const unit = 10 ** (Math.floor(Math.log10(bound)) - 2);
  return bound && Math.ceil(bound / unit) * unit;
};
const complex = (re, im) => `${short(re)} ${im < 0 ? "−" : "+"} ${short(Math.abs(im))}i`;
const moduli = (re, im) => re.map((value, k) => (value === null ? null : Math.hypot(value, im[k])));
const axis = (text, more) => ({ title: { text, standoff: 6 }, automargin: true, exponentformat: "e", ...more });

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function panel(parent, name) {
  return add(parent, "div", { className: `plot ${name}` });
}

// A zoom outlasts the next drawing, because uirevision stays the same.
function draw(element, traces, layout) {
  const common = {
    margin: { l: 50, r: 10, t: 30, b: 45 },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" },
    uirevision: true,
  };
  return Plotly.react(element, traces, { ...common, ...layout }, CONFIG);
}

// One state: a picture of a rectangle, bars for a few entries, or else a curve.
function drawState(element, place, name, re, im, range) {
  const title = literal(name);
  if (place.y) {
    const z = place.y.map((_, j) => place.x.map((_, i) => re[i * place.y.length + j]));
    const colorbar = { title: { text: im ? `Re ${title}` : title }, thickness: 12, exponentformat: "e" };
    const trace = { type: "heatmap", x: place.x, y: place.y, z, colorscale: "RdBu", zmid: 0, colorbar, name: "" };
    return draw(element, [trace], { xaxis: axis("x"), yaxis: axis("y") });
  }
  const bars = place.entries && place.x.length <= BARS;
  const common = { x: place.x, text: place.states?.map(literal), textposition: "none" };
  const traces = [{ ...common, y: re, type: bars ? "bar" : "scatter", name: im ? "real part" : title }];
  if (im) {
    const style = { line: { color: "#222", width: 1 }, mode: bars ? "markers" : "lines" };
    traces.push({ ...common, ...style, y: moduli(re, im), name: "modulus" });
    traces.push({ ...common, ...style, y: im, name: "imaginary part", line: { color: COLOURS[4] } });
  }
  const ticks = bars ? { tickvals: place.x, ticktext: common.text } : {};
  const xaxis = axis(place.entries ? (place.states && bars ? "" : "entry") : "x", ticks);
  return draw(element, traces, { xaxis, yaxis: axis(title, range ? { range } : {}) });
}

// The range of a datum over all times, or none if that would flatten most of them.
function steadyRange(field, datum) {
  const frames = field.re.map((frame, k) => {
    const tops = field.im ? moduli(frame[datum], field.im[k][datum]) : frame[datum];
    return [Math.min(0, ...frame[datum], ...(field.im?.[k][datum] ?? [])), Math.max(0, ...tops)];
  });
  const [low, high] = [Math.min(...frames.map((f) => f[0])), Math.max(...frames.map((f) => f[1]))];
  const visible = frames.filter(([a, b]) => b - a > (high - low) / 50).length;
  return 2 * visible > frames.length ? [low - (high - low) / 20, high + (high - low) / 20] : null;
}

function outputTraces({ times, outputs }, datum) {
  return outputs.numbers.flatMap((number, k) => {
    const y = outputs.re[datum][k], color = COLOURS[k % COLOURS.length];
    const name = `${outputs.im ? "Re " : ""}output ${number}`;
    const error_y = outputs.bound && { array: outputs.bound[datum][k], width: 0, color: `${color}55` };
    const hovertemplate = `%{y}${outputs.bound ? " ± %{customdata:.2e}" : ""} at t = %{x}`;
    return [{ x: times, y, name, line: { color }, error_y, customdata: error_y?.array, hovertemplate }];
  });
}

function showSolution(parent, solution) {
  const controls = add(parent, "div", { className: "controls" });
  const slider = add(controls, "input", { type: "range", max: solution.t.length - 1, value: 0, ariaLabel: "time" });
  const chooser = add(controls, "select", { ariaLabel: "datum", hidden: solution.data.length < 2 });
  solution.data.forEach((number) => add(chooser, "option", { textContent: `datum ${number}` }));
  const readout = add(parent, "p", { className: "readout" });
  const panels = add(parent, "div", { className: "panels" });
  const fields = solution.fields.map(() => panel(panels, "field"));
  const outputs = solution.outputs && panel(panels, "outputs");
  const bounds = solution.bound && panel(panels, "bound");
  const word = solution.estimate ? "error bound (an estimate)" : "error bound";
  const [first, second, last] = [0, 1, -1].map((k) => solution.times.at(k));
  const time = () => axis("t", first > 0 && last > 1000 * second ? { type: "log" } : {});

  function update() {
    const frame = Number(slider.value), datum = chooser.selectedIndex, t = solution.t[frame];
    const bound = bounds ? `, ${word} ${short(roundedUp(solution.bound[frame][datum]), 3)}` : "";
    readout.textContent = `t = ${short(t, 7)}${bound}`;
    solution.fields.forEach((field, k) => {
      const [re, im] = [field.re, field.im].map((part) => part?.[frame][datum]);
      drawState(fields[k], solution.place, field.name, re, im, steadyRange(field, datum));
    });
    const now = () => [{ type: "line", x0: t, x1: t, yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot" } }];
    if (outputs) {
      draw(outputs, outputTraces(solution, datum), { xaxis: time(), yaxis: axis("output"), shapes: now() });
    }
    if (bounds) {
      const y = solution.bounds[datum], type = y.some((value) => value > 0) ? "log" : "linear";
      draw(bounds, [{ x: solution.times, y }], { xaxis: time(), yaxis: axis(word, { type }), shapes: now() });
    }
  }
  slider.oninput = chooser.onchange = update;
  update();
}

function planeTraces(portrait) {
  const z = portrait.sigma.map((row) => row.map(Math.log10));
  const grid = { x: portrait.re, y: portrait.im, z, showlegend: false };
  const top = Math.max(...z.map((row) => Math.max(...row)));
  const low = Math.min(...z.map((row) => Math.min(...row)));
  const marks = (points, name, style) => ({
    x: points.re, y: points.im, name, mode: "markers", hoverinfo: "skip", ...style,
  });
  return [
    {
      ...grid, type: "heatmap", zsmooth: "best", colorscale: "Viridis", customdata: portrait.sigma,
      zmin: Math.max(low, top - 16, Math.log10(portrait.floor)), zmax: top,
      colorbar: { title: { text: "log₁₀ σ" }, thickness: 12 },
      hovertemplate: "z = %{x:.4g} %{y:+.4g}i<br>σ<sub>min</sub> = %{customdata:.3g}<extra></extra>",
    },
    ...portrait.levels.map(Math.log10).map((level) => ({
      ...grid, type: "contour", hoverinfo: "skip", showscale: false, line: { color: "#ffffff99" },
      autocontour: false, contours: { coloring: "none", start: level, end: level, size: 1 },
    })),
    ...(portrait.modes ? [
      marks(portrait.range, "numerical range", { mode: "lines", line: { color: "#444", dash: "dash", width: 1 } }),
      marks(portrait.eigenvalues, "eigenvalues", { marker: { color: "#e8112d", size: 5 } }),
      marks(portrait.doubtful, "doubtful", { marker: { color: "#e8112d", size: 6, symbol: "x-open" } }),
      marks({ re: [], im: [] }, "pseudomode", { marker: { color: "#fff", size: 13, symbol: "star", line: { width: 1 } } }),
    ] : []),
  ];
}

function showPortrait(parent, portrait) {
  const readout = add(parent, "p", { className: "readout" });
  readout.textContent = portrait.modes
    ? "Drag to zoom, and double-click to go back. Click a point for σ_min and the nearest stored pseudomode."
    : "Drag to zoom, and click a point for σ_min. This folder holds no pseudomodes; psx portrait now stores them.";
  const panels = add(parent, "div", { className: "panels" });
  const plane = panel(panels, "plane"), beside = portrait.modes && add(panels, "div");
  const ends = (values) => [values[0], values.at(-1)];
  const traces = planeTraces(portrait);
  const [width, height] = [portrait.re, portrait.im].map((values) => values.at(-1) - values[0]);
  const caption = beside && add(beside, "p", { className: "caption" });
  const states = beside && portrait.names.map(() => panel(beside, "mode"));
  if (beside) showCurves(panels, portrait);
  draw(plane, traces, {
    xaxis: axis("Re z", { range: ends(portrait.re) }),
    yaxis: axis("Im z", { range: ends(portrait.im) }),
  });

  function showMode(x, y) {
    const { re, im } = portrait.z;
    const distances = re.map((_, k) => Math.hypot((re[k] - x) / width, (im[k] - y) / height));
    const k = distances.indexOf(Math.min(...distances));
    caption.textContent = `Pseudomode at z = ${complex(re[k], im[k])}, with ‖Av − zv‖ = ${short(portrait.residuals[k], 3)}`;
    portrait.names.forEach((name, j) =>
      drawState(states[j], portrait.place, name, portrait.modes.re[k][j], portrait.modes.im[k][j]));
    Plotly.restyle(plane, { x: [[re[k]]], y: [[im[k]]] }, traces.length - 1);
  }

  plane.on("plotly_click", ({ points: [{ x, y, customdata }] }) => {
    const remark = customdata < portrait.floor ? ", which is below the level of rounding" : "";
    readout.textContent = `σ_min = ${short(customdata, 3)} at z = ${complex(x, y)}${remark}`;
    if (beside) showMode(x, y);
  });
  if (beside) showMode(portrait.z.re[0], portrait.z.im[0]);
}

function showCurves(parent, { growth, gain }) {
  const elements = [panel(parent, "growth"), panel(parent, "gain")];
  [[growth, "t", "‖exp(tA)‖"], [gain, "frequency ω", "gain"]].forEach(([{ x, y, from }, across, up], k) => {
    const scale = from && x[0] >= 0 ? { type: "log", range: [from, x.at(-1)].map(Math.log10) } : {};
    draw(elements[k], [{ x, y, mode: "lines" }], { xaxis: axis(across, scale), yaxis: axis(up, { type: "log" }) });
  });
}

JSON.parse(document.getElementById("plots").textContent).forEach((plots, k) => {
  const section = document.querySelectorAll("section")[k];
  if (plots.solution) showSolution(section.querySelector(".solution"), plots.solution);
  if (plots.portrait) showPortrait(section.querySelector(".portrait"), plots.portrait);
  section.querySelectorAll("th").forEach((heading, column) => {
    if (section.querySelector(`td:nth-child(${column + 1}).number`)) heading.className = "number";
  });
});
// The panels take their widths only once all of them are there.
document.querySelectorAll(".plot").forEach((element) => Plotly.Plots.resize(element));
