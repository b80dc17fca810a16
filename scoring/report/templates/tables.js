// Tables that sort and download, and the leaderboard among them.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function sortBy(table, heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const rows = [...table.tBodies[0].rows].sort((a, b) => {
    if (!text(a) || !text(b)) return !text(a) - !text(b); // empty cells stay last
    const [x, y] = [a, b].map((row) => parseFloat(text(row).replaceAll(",", "")));
    const byNumber = heading.classList.contains("name") ? 0 : x - y;
    return (byNumber || text(a).localeCompare(text(b))) * (ascending ? 1 : -1);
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

// Numbers lose their commas, and a spreadsheet must not run a name as a formula.
function csvCell(text) {
  if (/^[+-]?\d{1,3}(,\d{3})*(\.\d+)?$/.test(text)) return text.replaceAll(",", "");
  const safe = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

// `rows` hold text. `beside` gives what stands next to a model's name.
function fillTable(id, headings, rows, beside = () => []) {
  const isModel = (at) => at === headings.indexOf("model");
  const className = (at) => (isModel(at) ? "name" : "");
  const heading = (text, at) => element("th", { scope: "col", className: className(at) }, element("button", { type: "button" }, text));
  const cell = (text, at) => element("td", { className: className(at) }, ...(isModel(at) ? [modelButton(text), ...beside(text)] : [text]));
  byId(id).replaceChildren(
    element("thead", {}, element("tr", {}, ...headings.map(heading))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell)))),
  );
  const csv = [headings, ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  byId(`${id}-csv`).href = `data:text/csv;charset=utf-8,${encodeURIComponent(csv)}`;
}

// The options that make `score` give the numbers of a choice.
function flagsOf(data, choice) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  return [
    (data.targets.length > 1 || choice.season) && `--target ${quoted(choice.target.name)}`,
    choice.season && `--season ${choice.season.year}`,
    choice.window && `--from ${choice.first}`,
    choice.horizon && `--horizons=${quoted(choice.horizon)}`,
    choice.location && `--locations ${quoted(choice.location)}`,
    choice.scale !== choice.target.scales[0] && `--scale ${choice.scale.name}`,
  ].filter(Boolean).join(" ");
}

// The columns and rows of a choice that the page ranks itself, as `score` would print them.
function chosenTable(data, target, { field, board, verdicts }) {
  const formats = target.metrics.map((metric, at) => formatter(metric, board.map((row) => row.means[at])));
  const verdict = ({ p, isBehind } = { p: NaN }) => (Number.isNaN(p) ? "" : isBehind ? "yes" : "unclear");
  return {
    columns: ["rank", "model", "n", "skill", "behind first?", ...target.metrics.map((metric) => metric.label)],
    rows: board.map((row) => [
      `${row.rank}`, row.name, fixed(row.n, 0), fixed(row.skill, 2), verdict(verdicts.get(row.name)),
      ...row.means.map((mean, at) => formats[at](mean)),
    ]),
    baseline: field.hasBaseline ? target.models[field.baseline] : null,
    few_tasks: board.filter((row) => row.share < data.fewTasks).map((row) => row.name),
    metric: target.metrics[0]?.label,
  };
}

// How many places each model rose when the newest scored round was added.
function rankMoves(target, scores, choice, { field, board }) {
  const earlier = chooseField(target, scores, { ...choice, last: field.rounds.at(-2) });
  const before = new Map(rank(target, scores, earlier).map((row) => [row.name, row.rank]));
  const text = (places) => (Number.isNaN(places) ? "new" : places > 0 ? `+${places}` : `${places}`);
  return new Map(board.map((row) => [row.name, text(before.get(row.name) - row.rank)]));
}

function showLeaderboard(data, choice, scores, ranking) {
  const { target, isWhole } = choice;
  const { field } = ranking;
  const table = (isWhole && target.table) || chosenTable(data, target, ranking);
  byId("ranked").hidden = !table.rows.length;
  byId("unranked").hidden = table.rows.length > 0;
  const cells = new Map(table.columns.map((name, at) => [name, table.rows.map((row) => row[at])]));
  const isRankedAlike = !isWhole || (!data.isImputed && table.metric === target.metrics[0]?.label);
  if (field.rounds.length > 1 && isRankedAlike) {
    const moves = rankMoves(target, scores, choice, ranking);
    cells.set("move", cells.get("model").map((name) => moves.get(name) ?? ""));
  }
  // What matters most comes first, since a phone shows little more.
  const first = ["rank", "model", "skill", "best?", "behind first?", "90% int.", "move"];
  const columns = [...new Set([...first, ...cells.keys()])].filter((name) => cells.get(name)?.some(Boolean));
  const tag = (text) => [" ", element("span", { className: "tag" }, text)];
  const beside = (name) => [
    ...(name === table.baseline ? tag("baseline") : []),
    ...(name === target.ensemble ? tag("hub's ensemble") : []),
    ...(table.few_tasks.includes(name) ? tag("few tasks") : []),
    element("span", { className: "full-name", title: data.names.get(name) }, data.names.get(name)),
  ];
  fillTable("leaderboard", columns, table.rows.map((_, row) => columns.map((name) => cells.get(name)[row])), beside);
  if (table.csv) byId("leaderboard-csv").href = table.csv;
  for (const note of document.querySelectorAll("[data-column]")) note.hidden = !columns.includes(note.dataset.column);
  byId("skill-of").textContent = `${table.metric} relative to ${table.baseline ? "the baseline" : "the other models"}`;
  byId("newest-scored").textContent = field.rounds.at(-1);
  byId("leaderboard-caption").textContent = [
    !isWhole && field.belowCut.length && `Not ranked, for answering too few of these tasks: ${field.belowCut.join(", ")}.`,
    choice.set && "An evaluation set ranks every model, on those of its tasks that are in this report, against this report's truth.",
    !isWhole && !choice.set && `For these scores with intervals, and the models that could be best, run score with this report's options and ${flagsOf(data, choice)} --uncertainty.`,
    data.isImputed && "Only the findings and leaderboard of the whole selection impute missed tasks.",
  ].filter(Boolean).join(" ");
}
