// The charts, drawn by Plotly.

const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255"];
const [INK, GREY, FAINT] = ["#222222", "#666666", "#cfcfcf"];

// Plotly reads some HTML in its labels, and a hub's text must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const isoDate = (day) => new Date(day * 86400000).toISOString().slice(0, 10);
const short = (value) => (Number.isNaN(value) ? null : +value.toPrecision(6));

function draw(id, traces, layout) {
  const axis = { automargin: true, fixedrange: true, gridcolor: "#eeeeee", zeroline: false };
  return Plotly.react(
    id,
    traces,
    {
      height: 380,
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

// `table` has `labels`, and for each model its `values` and their `texts`.
function drawScores(id, table, colours, title, isSkill) {
  const isUpright = id === "by-location";
  const labels = table.labels.map(plain);
  const traces = table.models.map(({ name, values, texts }) => ({
    name: plain(name),
    meta: name,
    [isUpright ? "y" : "x"]: labels,
    [isUpright ? "x" : "y"]: values.map(short),
    text: texts.map((text, at) => `${plain(name)}<br>${labels[at]}: ${text}`),
    hoverinfo: "text",
    mode: isUpright ? "markers" : "lines+markers",
    showlegend: colours.has(name),
    line: { color: colours.get(name) ?? FAINT, width: colours.has(name) ? 2.5 : 1 },
    marker: { color: colours.get(name) ?? FAINT, size: colours.has(name) ? 8 : 5 },
  }));
  traces.sort((a, b) => a.showlegend - b.showlegend); // the highlighted are drawn last, on top
  const ticks = [0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 3, 5, 10, 30, 100];
  const values = { title: { text: plain(title) }, ...(isSkill ? { type: "log", tickvals: ticks } : { rangemode: "tozero" }) };
  const groups = { type: id === "by-reference_date" ? "date" : "category", categoryarray: labels };
  const [along, across] = isUpright ? ["x", "y"] : ["y", "x"];
  const one = { [`${along}0`]: 1, [`${along}1`]: 1, [`${across}0`]: 0, [`${across}1`]: 1, [`${across}ref`]: "paper" };
  return draw(id, traces, {
    height: isUpright ? 170 + 17 * labels.length : 380,
    xaxis: isUpright ? values : groups,
    yaxis: isUpright ? { ...groups, range: [labels.length - 0.5, -0.5], dtick: 1 } : values,
    shapes: isSkill ? [{ type: "line", layer: "below", line: { color: INK, width: 1 }, ...one }] : [],
  });
}

function rowsAt(table, place) {
  const rows = [];
  table.place.forEach((own, row) => own === place && rows.push(row));
  return rows;
}

// Rounds far enough apart that their fans do not overlap, the newest among them.
function spacedRounds(forecasts, rows) {
  const reach = new Map();
  for (const row of rows) {
    const [day, [first, last] = [day, day]] = [forecasts.day[row], reach.get(forecasts.round[row])];
    reach.set(forecasts.round[row], [Math.min(first, day), Math.max(last, day)]);
  }
  let following = Infinity;
  return [...reach.keys()].sort((a, b) => b - a).filter((round) => {
    if (reach.get(round)[1] >= following) return false;
    following = reach.get(round)[0];
    return true;
  });
}

function fanTraces(forecasts, rows, name, colour, opacity, isFirst) {
  const [x, column] = [rows.map((row) => isoDate(forecasts.day[row])), (key) => rows.map((row) => short(forecasts[key][row]))];
  const bands = [95, 50].map((width) => ({
    x: [...x, ...x.toReversed()],
    y: [...column(`low${width}`), ...column(`high${width}`).reverse()],
    mode: "lines",
    fill: "toself",
    fillcolor: colour,
    opacity: width === 95 ? opacity : 2 * opacity,
    line: { width: rows.length === 1 ? 6 : 0, color: colour },
    hoverinfo: "skip",
    showlegend: false,
  }));
  const range = (width, at) => `${width}%: ${column(`low${width}`)[at] ?? "?"} to ${column(`high${width}`)[at] ?? "?"}`;
  const text = column("median").map((median, at) => `${plain(name)}<br>${x[at]}: ${median}<br>${range(50, at)}<br>${range(95, at)}`);
  const line = { x, y: column("median"), text, hoverinfo: "text", mode: "lines+markers", line: { color: colour } };
  return [...bands, { ...line, name: plain(name), meta: name, showlegend: isFirst }];
}

function drawFans(fans, placeName, roundName, colours) {
  const { forecasts, observed, knownThen } = fans;
  const place = fans.places.indexOf(placeName);
  const here = rowsAt(forecasts, place);
  const rounds = roundName === "spaced" ? spacedRounds(forecasts, here) : [Date.parse(roundName) / 86400000];
  const curve = (table, rows, name, style) => ({
    x: rows.map((row) => isoDate(table.day[row])),
    y: rows.map((row) => short(table.observed[row])),
    hovertemplate: `${name}<br>%{x|%Y-%m-%d}: %{y}<extra></extra>`,
    mode: "lines+markers",
    name,
    ...style,
  });
  const [traces, absent] = [[], []];
  for (const [name, colour] of colours) {
    const own = here.filter((row) => fans.models[forecasts.model[row]] === name);
    const each = rounds.map((round) => own.filter((row) => forecasts.round[row] === round)).filter((rows) => rows.length);
    each.forEach((rows, at) => traces.push(...fanTraces(forecasts, rows, name, colour, colours.size > 2 ? 0.08 : 0.16, !at)));
    if (!each.length) absent.push(name);
  }
  const medians = traces.filter((trace) => trace.meta).flatMap((trace) => trace.y);
  const isNear = (row) => roundName === "spaced" || Math.abs(observed.day[row] - rounds[0]) <= 120;
  const final = curve(observed, rowsAt(observed, place).filter(isNear), "Observed", { line: { color: INK, width: 1.5 }, marker: { size: 4 } });
  const then = rounds
    .map((round) => rowsAt(knownThen, place).filter((row) => knownThen.round[row] === round))
    .filter((rows) => rows.length)
    .map((rows, at) => curve(knownThen, rows.slice(roundName === "spaced" ? -3 : 0), "Known then", {
      line: { color: GREY, dash: "dot", width: 1.5 },
      marker: { symbol: "circle-open", size: 8 },
      showlegend: !at,
    }));
  // One wild interval must not flatten the curve.
  const [peak, all] = [Math.max(0, ...final.y), [...traces, final].flatMap((trace) => trace.y)];
  const top = Math.min(Math.max(...all), Math.max(2 * peak, 1.2 * Math.max(0, ...medians))) || 1;
  const yaxis = { range: [Math.min(0, ...final.y, ...medians), 1.05 * top] };
  draw("fans", [...traces, final, ...then], { height: 420, xaxis: { type: "date" }, yaxis });
  return { absent, hasThen: then.length > 0 };
}
