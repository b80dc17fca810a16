"use strict";

function sortBy(table, heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  const isText = heading.classList.contains("name");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const rows = [...table.tBodies[0].rows].sort((a, b) => {
    if (!text(a) || !text(b)) return !text(a) - !text(b); // empty cells stay last
    const [x, y] = [a, b].map((row) => parseFloat(text(row).replaceAll(",", "")));
    return (isText ? text(a).localeCompare(text(b)) : x - y) * (ascending ? 1 : -1);
  });
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  table.tBodies[0].append(...rows);
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => sortBy(heading.closest("table"), heading));
}

const DAY = 86400000;
const byId = (id) => document.getElementById(id);

function chunks(list, size) {
  return Array.from({ length: list.length / size }, (_, i) => list.slice(i * size, (i + 1) * size));
}

// Each row is [round, day, low 95, low 50, median, high 50, high 95].
function fansOf(rows, spaced) {
  const rounds = new Map();
  for (const row of rows) rounds.set(row[0], [...(rounds.get(row[0]) || []), row]);
  let last = -Infinity;
  return [...rounds.values()].filter((fan) => {
    if (spaced && fan[0][1] <= last) return false;
    last = fan.at(-1)[1];
    return true;
  });
}

function add(svg, tag, attributes, text) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  svg.append(element);
}

function drawAxes(svg, origin, box, x, y) {
  const rough = (box.top - box.bottom) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  for (let tick = Math.ceil(box.bottom / step); tick * step <= box.top; tick++) {
    const at = y(tick * step);
    add(svg, "line", { x1: x(box.first), x2: x(box.last), y1: at, y2: at, stroke: "#e4e4e4" });
    const label = (tick * step).toLocaleString("en", { maximumSignificantDigits: 4 });
    add(svg, "text", { x: x(box.first) - 6, y: at + 4, "text-anchor": "end" }, label);
  }
  const weeks = Math.ceil((box.last - box.first) / 7 / (box.width / 110));
  for (let day = box.first; x(day) < box.width - 38; day += 7 * weeks) {
    const label = new Date(Date.parse(origin) + day * DAY).toISOString().slice(0, 10);
    add(svg, "line", { x1: x(day), x2: x(day), y1: y(box.bottom), y2: y(box.bottom) + 5, stroke: "#444" });
    add(svg, "text", { x: x(day), y: y(box.bottom) + 19, "text-anchor": "middle" }, label);
  }
}

function drawFans(data) {
  const [svg, model, place] = [byId("fans"), byId("model").selectedIndex, byId("place").selectedIndex];
  const observed = chunks(data.observed[place], 2);
  const rows = chunks(data.fans[model][place], 7);
  const fans = fansOf(rows, byId("rounds").value === "spaced");
  const days = [...observed.map((point) => point[0]), ...rows.map((row) => row[1])];
  const peak = Math.max(...observed.map((point) => point[1]), 0);
  const reach = Math.max(...fans.flat().map((row) => row[6] ?? row[4]), peak);
  const box = {
    width: Math.max(svg.getBoundingClientRect().width, 300),
    first: Math.min(...days, 0),
    last: Math.max(...days, 7),
    bottom: Math.min(...observed.map((point) => point[1]), 0),
    top: 1.05 * (Math.min(reach, 2.5 * peak || reach) || 1), // one wild interval must not flatten the curve
  };
  const height = Math.min(380, box.width * 0.8);
  const x = (day) => 52 + ((day - box.first) / (box.last - box.first)) * (box.width - 62);
  const y = (value) => height - 26 - ((value - box.bottom) / (box.top - box.bottom)) * (height - 34);
  const points = (list, at, of) => list.map((row) => `${x(row[at])},${y(row[of])}`).join(" ");
  const has = (fan, column) => fan.every((row) => row[column] !== null);
  const colour = data.colours[model];

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${box.width} ${height}`);
  drawAxes(svg, data.origin, box, x, y);
  for (const fan of fans) {
    for (const [low, high, opacity] of [[2, 6, 0.18], [3, 5, 0.35]]) {
      if (!has(fan, low) || !has(fan, high)) continue;
      const outline = `${points(fan, 1, low)} ${points([...fan].reverse(), 1, high)}`;
      const edge = { stroke: colour, "stroke-width": fan.length === 1 ? 6 : 0 };
      add(svg, "polygon", { points: outline, fill: colour, opacity, ...edge });
    }
    if (!has(fan, 4)) continue;
    add(svg, "polyline", { points: points(fan, 1, 4), fill: "none", stroke: colour, "stroke-width": 2 });
    add(svg, "circle", { cx: x(fan[0][1]), cy: y(fan[0][4]), r: 2.5, fill: colour });
  }
  add(svg, "polyline", { points: points(observed, 0, 1), fill: "none", stroke: "#222", "stroke-width": 1.5 });
  const subject = `${data.models[model]}, ${data.places[place]}`;
  byId("fan-caption").textContent = rows.length ? `${subject}.` : `${subject}: no forecasts.`;
}

if (byId("fan-data")) {
  const data = JSON.parse(byId("fan-data").textContent);
  byId("model").append(...data.models.map((name) => new Option(name)));
  byId("place").append(...data.places.map((name) => new Option(name)));
  byId("place").selectedIndex = data.first;
  for (const id of ["model", "place", "rounds"]) byId(id).addEventListener("change", () => drawFans(data));
  window.addEventListener("resize", () => drawFans(data));
  drawFans(data);
}
