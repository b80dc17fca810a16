// The reader's choice, which lives in the URL's fragment, and everything that shows it.

const MENUS = ["target", "season", "set", "location", "window", "horizon", "scale", "metric", "place", "round"];
const WINDOWS = [4, 8, 12];
const GROUPINGS = ["phase", "horizon", "reference_date", "location"];

// Offers [value, label] pairs, and returns the value wanted or, if that is not offered, the first.
function offer(id, options, wanted) {
  const menu = byId(id);
  menu.replaceChildren(...options.map(([value, label = value]) => new Option(label, value)));
  menu.selectedIndex = Math.max(options.findIndex(([value]) => value === wanted), 0);
  menu.parentElement.hidden = options.length < 2;
  return menu.value;
}

// Fills the menus from the address. What the address asks for and the target lacks is passed over.
function readChoice(data) {
  const given = new URLSearchParams(location.hash.slice(1));
  const choose = (id, options) => offer(id, options, given.get(id));
  const orAll = (id, label, options) => choose(id, [["", label], ...(options.length > 1 ? options : [])]);
  const name = choose("target", data.targets.map((each) => [each.name]));
  const target = data.targets.find((each) => each.name === name);
  const { reference_date: allRounds, horizon, location: places } = target.tasks;

  const seasons = target.seasons.filter(({ first, last }) => first > allRounds.values[0] || last < allRounds.values.at(-1));
  const year = choose("season", [["", "All"], ...seasons.map(({ year }) => [`${year}`, `${year}-${`${year + 1}`.slice(2)}`])]);
  const season = target.seasons.find((each) => `${each.year}` === year);
  const days = allRounds.values.filter((day) => !season || (day >= season.first && day <= season.last));
  const recent = WINDOWS.filter((count) => count < days.length).map((count) => [`last${count}`, `Last ${count}`]);
  const window = choose("window", [["", `All ${days.length}`], ...recent]);
  const setName = choose("set", [["", "None"], ...target.sets.map((each) => [each.name])]);
  const scaleName = choose("scale", target.scales.map((each) => [each.name]));
  const named = places.values.map((code, at) => [code, places.labels[at]]).sort((a, b) => a[1].localeCompare(b[1]));
  const choice = {
    target,
    season,
    window,
    first: window ? days.at(-window.replace("last", "")) : days[0],
    last: days.at(-1),
    set: target.sets.find((each) => each.name === setName),
    scale: target.scales.find((each) => each.name === scaleName),
    horizon: orAll("horizon", "All", horizon.values.map((value) => [value])),
    location: orAll("location", "All", named),
    metric: choose("metric", [["skill", "Relative skill"], ...target.metrics.map((metric) => [metric.name, metric.label])]),
    zoom: ZOOMS.includes(given.get("zoom")) ? given.get("zoom") : "8",
    models: given.has("model") ? given.getAll("model").filter((model) => target.models.includes(model)) : null,
  };
  choice.isWhole = !(season || window || choice.set || choice.horizon || choice.location) && choice.scale === target.scales[0];
  choice.key = JSON.stringify([name, year, window, setName, scaleName, choice.horizon, choice.location]);

  // A location may have several curves, such as one for each age group, or for each spelling.
  const roundsOf = (place) => place.rounds.map(isoDate).filter((day) => days.includes(day));
  const running = target.fans?.places.filter((place) => roundsOf(place).length) ?? [];
  running.sort((a, b) => roundsOf(b).at(-1).localeCompare(roundsOf(a).at(-1)));
  const curves = running.filter((place) => place.location === (choice.location || running[0].location));
  const label = choose("place", curves.map((place) => [place.label]));
  choice.place = curves.find((place) => place.label === label);
  choice.rounds = choice.place ? roundsOf(choice.place) : [];
  choice.round = choose("round", [...choice.rounds.toReversed().map((day) => [day]), ["spaced", "Across the season"]]);
  return choice;
}

function changeChoice(change) {
  const given = new URLSearchParams(location.hash.slice(1));
  change(given);
  history.pushState(null, "", `#${given}`);
  dispatchEvent(new Event("hashchange"));
}

// What is on the page. A ranking is kept while a reader only steps through rounds or picks models.
const shown = { choice: null, models: [], ranking: null, charts: null, library: null, requests: 0 };

function toggleModel(name) {
  const models = shown.models.includes(name) ? shown.models.filter((model) => model !== name) : [...shown.models, name];
  changeChoice((given) => {
    given.delete("model");
    for (const model of models.length ? models : [""]) given.append("model", model);
  });
}

// The value that a stepping button would choose. There is none at either end.
function stepOf(id, choice) {
  const { rounds, round, zoom } = choice;
  const zooms = round === "spaced" ? [] : ZOOMS;
  const at = round === "spaced" ? rounds.length : rounds.indexOf(round);
  return {
    earlier: ["round", rounds[at - 1]],
    later: ["round", rounds[at + 1]],
    "zoom-in": ["zoom", zooms[ZOOMS.indexOf(zoom) - 1]],
    "zoom-out": ["zoom", zooms[ZOOMS.indexOf(zoom) + 1]],
  }[id];
}

function step(id) {
  const [name, value] = stepOf(id, shown.choice);
  if (value) changeChoice((given) => given.set(name, value));
}

function showRanking(data, choice, scores) {
  const { target } = choice;
  const field = chooseField(target, scores, choice);
  const board = rank(target, scores, field);
  const verdicts = choice.isWhole ? new Map() : judgeAgainstFirst(data, target, scores, field, board);
  const hasEnoughEarlier = choice.window && chooseField(target, scores, { ...choice, first: "" }).rounds.length >= data.fewestRounds;
  const ranking = { key: choice.key, field, board, verdicts, hasEnoughEarlier, groups: {} };
  const sentences = choice.isWhole ? target.findings : findingsOf(data, choice, scores, ranking);
  byId("findings").replaceChildren(...sentences.map((text) => element("li", {}, text)));
  byId("title").textContent = target.title;
  for (const line of document.querySelectorAll(".scope")) line.textContent = `This covers ${scopeText(choice, field)}.`;
  for (const part of document.querySelectorAll("[data-target]")) part.hidden = data.targets[part.dataset.target] !== target;
  showLeaderboard(data, choice, scores, ranking);
  return ranking;
}

// Until a reader picks some: the hub's ensemble, and the best model that answered most tasks.
function usualModels(data, { target, rounds }, board, curves) {
  const steady = board.filter((row) => row.share >= data.fewTasks).map((row) => row.name);
  const newest = (curves?.forecasts ?? []).filter((row) => isoDate(row.round) === rounds.at(-1));
  const running = [...new Set(newest.map((row) => target.models[row.model]))];
  const models = [...new Set([target.ensemble, steady[0]])].filter(Boolean);
  // The newest round must not open empty.
  if (running.length && !models.some((name) => running.includes(name))) models.push(steady.find((name) => running.includes(name)) ?? running[0]);
  return models;
}

function showScoresBy(column, data, choice, scores, ranking, looks) {
  const { target } = choice;
  const groups = (ranking.groups[column] ??= rankBy(target, scores, ranking.field, column));
  const [id, at] = [`by-${column}`, target.metrics.findIndex((metric) => metric.name === choice.metric)];
  const section = byId(id).closest("section");
  section.hidden = groups.length < (column === "phase" ? 1 : 2);
  if (section.hidden) return;
  if (column === "location") groups.sort((a, b) => a.label.localeCompare(b.label));
  const value = (row) => (!row ? NaN : at < 0 ? row.skill : row.means[at]);
  const metric = target.metrics[at] ?? { name: "skill", label: `Relative ${target.metrics[0].label}` };
  const format = formatter(metric, groups.flatMap((group) => group.board.map(value)));
  const models = ranking.board.map(({ name }) => {
    const rows = groups.map((group) => group.board.find((row) => row.name === name));
    return { name, rows, values: rows.map(value), texts: rows.map(value).map(format) };
  });
  const labels = groups.map((group) => group.label);
  drawScores(id, { labels, models }, looks, metric.label, at < 0);
  if (column !== "phase") return fillTable(`${id}-numbers`, ["model", ...labels], models.map(({ name, texts }) => [name, ...texts]));
  const withRanks = ({ name, rows, texts }) => [name, ...rows.flatMap((row, phase) => [`${row?.rank ?? ""}`, texts[phase]])];
  fillTable(`${id}-numbers`, ["model", ...labels.flatMap((label) => [`${label}: rank`, label])], models.map(withRanks));
  const marked = (row) => row.name + (row.share < data.fewTasks ? " (few tasks)" : "");
  const firsts = groups.map(({ label, board }) => `First when ${label}: ${board.filter((row) => row.rank === 1).map(marked).join(" and ")}.`);
  byId("phase-leaders").textContent = firsts.join(" ");
}

function markModels(looks) {
  for (const button of document.querySelectorAll("button.model")) {
    const look = looks.get(button.dataset.model);
    button.setAttribute("aria-pressed", Boolean(look));
    button.style.setProperty("--own", look?.color ?? "transparent");
    button.closest("tr")?.classList.toggle("selected", Boolean(look));
  }
}

// Lets what has been built so far appear. A tab in the background is not painted, and must go on.
const painted = () =>
  new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve, 10));
    setTimeout(resolve, 200);
  });

async function show(data) {
  const request = ++shown.requests;
  const isOvertaken = () => request !== shown.requests;
  const { dataset: { model: focused } = {} } = document.activeElement;
  const area = focused && document.activeElement.closest("[id]");
  const settle = (looks) => {
    markModels(looks);
    const again = area && [...area.querySelectorAll("button.model")].find((button) => button.dataset.model === focused);
    if (document.activeElement === document.body) again?.focus({ preventScroll: true });
  };
  document.body.classList.remove("ready");
  const choice = (shown.choice = readChoice(data));
  const [scores, curves] = await Promise.all([unpackScores(choice.target, choice.scale), choice.place && unpackPlace(choice.place)]);
  if (isOvertaken()) return;
  if (shown.ranking?.key !== choice.key) shown.ranking = showRanking(data, choice, scores);
  shown.models = choice.models ?? usualModels(data, choice, shown.ranking.board, curves);
  const looks = new Map(shown.models.map((name) => [name, lookOf([...data.names.keys()].indexOf(name))]));
  // Starting Plotly takes a second, so the findings and the leaderboard are shown first.
  await (shown.library ??= Promise.all([unpackText("library"), painted()]).then(([source]) => runScript(source)));
  if (isOvertaken()) return;
  showFans(data, choice, curves, looks);
  for (const button of document.querySelectorAll("button.step")) button.disabled = !stepOf(button.id, choice)[1];
  settle(looks);

  const charts = JSON.stringify([choice.key, choice.metric, shown.models]);
  byId("breakdowns").hidden = !shown.ranking.board.length;
  if (shown.charts !== charts) {
    shown.charts = null;
    for (const column of GROUPINGS) {
      await painted();
      if (isOvertaken()) return;
      showScoresBy(column, data, choice, scores, shown.ranking, looks);
    }
    shown.charts = charts;
    settle(looks);
  }
  document.body.classList.add("ready");
}

function listen() {
  for (const id of MENUS) {
    byId(id).addEventListener("change", () => changeChoice((given) => (byId(id).value ? given.set(id, byId(id).value) : given.delete(id))));
  }
  document.addEventListener("click", ({ target }) => {
    const heading = target.closest("table.sortable th");
    if (heading) sortBy(heading.closest("table"), heading);
    if (target.matches("button.model")) toggleModel(target.dataset.model);
    if (target.matches("button.step")) step(target.id);
  });
  byId("to-glossary").addEventListener("click", (event) => {
    event.preventDefault(); // the fragment holds the reader's choice
    byId("glossary").scrollIntoView();
  });
  document.addEventListener("keydown", (event) => {
    const id = { ArrowLeft: "earlier", ArrowRight: "later" }[event.key];
    // Menus and wide tables have their own use for the arrows, and so has the browser with Alt.
    const isTaken = event.target.closest("select, .scroll") || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
    if (id && !isTaken && shown.choice?.place) step(id);
  });
}

function showFailure(error) {
  Object.assign(byId("failure"), { hidden: false, textContent: `This choice cannot be shown, so the page does not follow the menus. ${error.message}` });
  throw error;
}

async function start() {
  const data = JSON.parse(await unpackText("data"));
  data.names = new Map(data.models);
  const update = () => show(data).then(() => (byId("failure").hidden = true), showFailure);
  document.body.classList.add("live");
  listen();
  addEventListener("hashchange", update);
  update();
}

start().catch(showFailure);
