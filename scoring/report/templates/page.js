// The reader's choice, which lives in the URL's fragment, and everything that shows it.

const byId = (id) => document.getElementById(id);
const MENUS = ["target", "window", "horizon", "location", "scale", "metric", "place", "round"];

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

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

function modelButton(name) {
  const button = element("button", { type: "button", className: "model" }, name);
  button.dataset.model = name;
  return button;
}

function fillTable(table, headings, rows) {
  const className = (at) => (headings[at] === "model" ? "name" : "");
  const heading = (text, at) => element("th", { scope: "col", className: className(at) }, element("button", { type: "button" }, text));
  const cells = (row) => row.map((cell, at) => element("td", { className: className(at) }, ...[cell].flat()));
  table.replaceChildren(
    element("thead", {}, element("tr", {}, ...headings.map(heading))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...cells(row)))),
  );
}

// Offers [value, label] pairs, and returns the value wanted or, if that is not offered, the first.
function offer(id, options, wanted) {
  const menu = byId(id);
  menu.replaceChildren(...options.map(([value, label = value]) => new Option(label, value)));
  menu.selectedIndex = Math.max(options.findIndex(([value]) => value === wanted), 0);
  menu.parentElement.hidden = options.length < 2;
  return menu.value;
}

function readChoice(data) {
  const given = new URLSearchParams(location.hash.slice(1));
  const choose = (id, options) => offer(id, options, given.get(id));
  const name = choose("target", data.targets.map((each) => [each.name]));
  const target = data.targets.find((each) => each.name === name);
  const { reference_date: rounds, horizon, location: places } = target.tasks;
  const named = places.values.map((code, at) => [code, places.labels[at]]).sort((a, b) => a[1].localeCompare(b[1]));
  const recent = rounds.values[0] < rounds.firstRecent ? [["last4", "Last 4 rounds"]] : [];
  return {
    target,
    window: choose("window", [["", `All ${rounds.values.length} rounds`], ...recent]),
    horizon: choose("horizon", [["", "All"], ...(horizon.values.length > 1 ? horizon.values.map((value) => [value]) : [])]),
    location: choose("location", [["", "All"], ...(named.length > 1 ? named : [])]),
    scale: choose("scale", target.scales.map((scale) => [scale.name])),
    metric: choose("metric", [["skill", "Relative skill"], ...target.metrics.map((metric) => [metric.name, metric.label])]),
    place: given.get("place"),
    round: given.get("round"),
    models: given.getAll("model").filter((model) => target.models.includes(model)),
  };
}

function changeChoice(change) {
  const given = new URLSearchParams(location.hash.slice(1));
  change(given);
  history.pushState(null, "", `#${given}`);
  dispatchEvent(new Event("hashchange"));
}

function toggleModel(name) {
  changeChoice((given) => {
    const others = given.getAll("model").filter((model) => model !== name);
    const models = others.length < given.getAll("model").length ? others : [...others, name];
    given.delete("model");
    for (const model of models) given.append("model", model);
  });
}

function showLeaderboard(data, choice, board, hasBaseline) {
  const { target } = choice;
  const flags = [
    target !== data.targets[0] && `--target '${target.name.replaceAll("'", "'\\''")}'`,
    choice.window && "--last 4",
    choice.horizon && `--horizons ${choice.horizon}`,
    choice.location && `--locations '${choice.location.replaceAll("'", "'\\''")}'`,
    choice.scale !== target.scales[0].name && `--scale ${choice.scale}`,
  ].filter(Boolean);
  [byId("whole").hidden, byId("part").hidden] = [flags.length > 0, !flags.length];
  const formats = target.metrics.map((metric, at) => formatter(metric, board.map((row) => row.means[at])));
  const tag = (text) => [" ", element("span", { className: "tag" }, text)];
  const rows = board.map((row) => [
    `${row.rank}`,
    [modelButton(row.name), ...(row.isBaseline ? tag("baseline") : []), ...(row.share < data.fewTasks ? tag("few tasks") : [])],
    fixed(row.n, 0),
    fixed(row.skill, 2),
    ...row.means.map((mean, at) => formats[at](mean)),
  ]);
  fillTable(byId("chosen"), ["rank", "model", "n", "skill", ...target.metrics.map((metric) => metric.label)], rows);
  byId("chosen-caption").textContent = board.length
    ? `skill is ${target.metrics[0].label} relative to ${hasBaseline ? "the baseline" : "the other models"}; lower is better. ` +
      `The command gives these numbers with ${flags.join(" ")}, and their intervals with --uncertainty.`
    : "Nothing in this choice has been observed yet.";
}

function showScoresBy(column, choice, scores, colours) {
  const { target } = choice;
  const field = chooseField(target, scores, { ...choice, [column]: "" });
  const groups = rankBy(target, scores, field, column);
  const [id, at] = [`by-${column}`, target.metrics.findIndex((metric) => metric.name === choice.metric)];
  byId(id).closest("section").hidden = groups.length < 2;
  if (groups.length < 2) return;
  if (column === "location") groups.sort((a, b) => a.label.localeCompare(b.label));
  const value = (row) => (!row ? NaN : at < 0 ? row.skill : row.means[at]);
  const metric = target.metrics[at] ?? { name: "skill", label: `Relative ${target.metrics[0].label}` };
  const format = formatter(metric, groups.flatMap((group) => group.board.map(value)));
  const models = rank(target, scores, field).map(({ name }) => {
    const values = groups.map((group) => value(group.board.find((row) => row.name === name)));
    return { name, values, texts: values.map(format) };
  });
  const labels = groups.map((group) => group.label);
  drawScores(id, { labels, models }, colours, metric.label, at < 0);
  fillTable(byId(`${id}-numbers`), ["model", ...labels], models.map(({ name, texts }) => [modelButton(name), ...texts]));
}

function showFans(choice, colours) {
  const { fans, tasks } = choice.target;
  byId("fans").closest("section").hidden = !fans;
  if (!fans) return;
  const chosenPlace = tasks.location.labels[tasks.location.values.indexOf(choice.location)];
  const wanted = choice.place ?? fans.places.find((place) => `${place},`.startsWith(`${chosenPlace},`));
  const place = offer("place", fans.places.map((name) => [name]), wanted ?? fans.firstPlace);
  const rounds = [...new Set(fans.forecasts.round)].sort((a, b) => b - a).map((day) => [isoDate(day)]);
  const spaced = ["spaced", "Across the season"];
  const round = offer("round", fans.isRunning ? [...rounds, spaced] : [spaced, ...rounds], choice.round);
  byId("fan-models").replaceChildren(...fans.models.toSorted().map(modelButton));
  const { absent, hasThen } = drawFans(fans, place, round, colours);
  byId("fan-caption").textContent = [
    `${place}.`,
    absent.length && `No forecast here from ${absent.join(", ")}.`,
    !hasThen && "What was known at the deadline is not on record.",
    fans.leftOut && `To keep this page small, the ${fans.leftOut} smallest locations are not offered.`,
  ].filter(Boolean).join(" ");
}

function show(data) {
  const focused = document.activeElement;
  const area = focused.dataset?.model && focused.closest("[id]").id;
  const choice = readChoice(data);
  const { target } = choice;
  const scores = target.scales.find((scale) => scale.name === choice.scale);
  const field = chooseField(target, scores, choice);
  const board = rank(target, scores, field);
  // Until the reader selects some, the best models that answered most tasks are shown.
  const steady = board.filter((row) => row.share >= data.fewTasks).map((row) => row.name);
  const models = choice.models.length ? choice.models : (steady.length ? steady : (target.fans?.models ?? [])).slice(0, 3);
  const colours = new Map(models.map((name, at) => [name, PALETTE[at % PALETTE.length]]));
  showLeaderboard(data, choice, board, field.hasBaseline);
  showFans(choice, colours);
  for (const column of ["horizon", "reference_date", "location"]) showScoresBy(column, choice, scores, colours);
  for (const button of document.querySelectorAll("button.model")) {
    const isSelected = choice.models.includes(button.dataset.model);
    button.setAttribute("aria-pressed", isSelected);
    button.style.setProperty("--own", colours.get(button.dataset.model) ?? "transparent");
    button.closest("tr")?.classList.toggle("selected", isSelected);
    if (area && button.dataset.model === focused.dataset.model && button.closest("[id]").id === area) button.focus({ preventScroll: true });
  }
}

async function start() {
  const [data] = await Promise.all([unpackData(byId("data").textContent), runLibrary(byId("library").textContent)]);
  for (const name of document.querySelectorAll("span.model")) name.replaceWith(modelButton(name.textContent));
  document.body.classList.add("live");
  for (const id of MENUS) {
    byId(id).addEventListener("change", () =>
      changeChoice((given) => {
        if (id === "location" || id === "target") given.delete("place");
        byId(id).value ? given.set(id, byId(id).value) : given.delete(id);
      }),
    );
  }
  addEventListener("hashchange", () => show(data));
  show(data);
  document.body.classList.add("ready");
}

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("table.sortable th");
  if (heading) sortBy(heading.closest("table"), heading);
  if (target.matches("button.model")) toggleModel(target.dataset.model);
});
start();
