// The charts, drawn by Plotly.

const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star", "pentagon", "hourglass", "bowtie", "triangle-left", "triangle-right"];
const DASHES = ["solid", "dash", "dashdot", "longdash", "longdashdot"];
const [INK, GREY, FAINT] = ["#222222", "#666666", "#cfcfcf"];

// Plotly reads some HTML in its labels, and a hub's text must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const isoDate = (day) => new Date(day * 86400000).toISOString().slice(0, 10);
const short = (value) => (Number.isNaN(value) ? null : +value.toPrecision(6));

// A model has one look on the whole page. Its marker and dashes tell it apart without its colour.
function lookOf(position) {
  const pick = (options) => options[position % options.length];
  return { color: pick(PALETTE), symbol: pick(SYMBOLS), dash: pick(DASHES) };
}

function styled({ color, symbol, dash }) {
  return { line: { color, dash, width: 2.2 }, marker: { color, symbol, size: 9 }, cliponaxis: false };
}

function draw(id, traces, layout) {
  const axis = { automargin: true, fixedrange: true, gridcolor: "#eeeeee", zeroline: false };
  // Once the window is resized, Plotly takes its height from the element, which must then have one.
  byId(id).style.height = `${layout.height}px`;
  return Plotly.react(
    id,
    traces,
    {
      margin: { l: 10, r: 10, t: 10, b: 10 },
      font: { family: "system-ui, sans-serif", size: 12, color: INK },
      hovermode: "closest",
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      ...layout,
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    },
    { displayModeBar: false, responsive: true },
  );
}

// Round values for the log axis of skill. Null leaves close skills to Plotly, which steps evenly.
function skillTicks(skills) {
  if (skills.some((value) => value < 0.2 || value > 5)) return [0.001, 0.01, 0.1, 0.3, 1, 3, 10, 100, 1000];
  const ticks = [0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 3, 5];
  const inView = ticks.filter((tick) => skills.some((value) => value <= tick) && skills.some((value) => value >= tick));
  return inView.length > 1 ? ticks : null;
}

// `table` has `labels`, and for each model its `values` and their `texts`.
function drawScores(id, table, looks, title, isSkill) {
  const isUpright = id === "by-location" || id === "by-phase";
  const labels = table.labels.map(plain);
  const traces = table.models.map(({ name, values, texts }) => ({
    name: plain(name),
    meta: name,
    [isUpright ? "y" : "x"]: labels,
    [isUpright ? "x" : "y"]: values.map(short),
    text: texts.map((text, at) => `${plain(name)}<br>${labels[at]}: ${text}`),
    hoverinfo: "text",
    mode: isUpright ? "markers" : "lines+markers",
    showlegend: looks.has(name),
    ...(looks.has(name) ? styled(looks.get(name)) : { line: { color: FAINT, width: 1 }, marker: { color: FAINT, size: 5 } }),
  }));
  traces.sort((a, b) => a.showlegend - b.showlegend); // the highlighted are drawn last, on top
  const skills = table.models.flatMap((model) => model.values).filter((value) => value > 0);
  const values = { title: { text: plain(title) }, ...(isSkill ? { type: "log", tickvals: skillTicks(skills) } : { rangemode: "tozero" }) };
  const groups = { type: id === "by-reference_date" ? "date" : "category", categoryarray: labels };
  const brief = (label) => plain(innerWidth < 640 && label.length > 20 ? `${label.slice(0, 19)}…` : label);
  const [along, across] = isUpright ? ["x", "y"] : ["y", "x"];
  const one = { [`${along}0`]: 1, [`${along}1`]: 1, [`${across}0`]: 0, [`${across}1`]: 1, [`${across}ref`]: "paper" };
  return draw(id, traces, {
    height: isUpright ? Math.max(130 + 17 * labels.length, 240) : 380,
    xaxis: isUpright ? values : { ...groups, nticks: labels.length > 12 ? 12 : 0 },
    yaxis: isUpright ? { ...groups, range: [labels.length - 0.5, -0.5], dtick: 1, ticktext: table.labels.map(brief), tickvals: labels } : values,
    shapes: isSkill ? [{ type: "line", layer: "below", line: { color: INK, width: 1 }, ...one }] : [],
  });
}
