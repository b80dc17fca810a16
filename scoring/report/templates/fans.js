// One round's forecasts of one place, over what was observed.

const FAN_COLUMNS = ["model", "round", "day", "low95", "low50", "median", "high50", "high95"];
// How many weeks before and after the round each step of the zoom shows.
const ZOOMS = ["4", "8", "16", "32", "all"];

const amount = (value) => (Number.isNaN(value) ? "" : value.toLocaleString("en-US", Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 }));
// A sentence needs fewer digits than a table.
const roughly = (value) => value.toLocaleString("en-US", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

async function unpackPlace(place) {
  const [forecasts, observed, knownThen] = await Promise.all([
    records(place.forecasts, FAN_COLUMNS),
    records(place.observed, ["day", "value"]),
    records(place.knownThen, ["round", "day", "value"]),
  ]);
  return { forecasts, observed, knownThen };
}

// Rounds far enough apart that their fans do not overlap, the newest among them.
function spacedRounds(forecasts) {
  const reach = new Map();
  for (const { round, day } of forecasts) {
    const [first, last] = reach.get(round) ?? [day, day];
    reach.set(round, [Math.min(first, day), Math.max(last, day)]);
  }
  let following = Infinity;
  return [...reach.keys()].sort((a, b) => b - a).filter((round) => {
    if (reach.get(round)[1] >= following) return false;
    following = reach.get(round)[0];
    return true;
  });
}

function fanTraces(rows, name, look, opacity, isFirst) {
  const days = (some) => some.map((row) => isoDate(row.day));
  const shade = (share) => look.color + Math.round(255 * share).toString(16).padStart(2, "0");
  const bands = [95, 50].map((width) => {
    const own = rows.filter((row) => !Number.isNaN(row[`low${width}`] + row[`high${width}`]));
    return {
      x: [...days(own), ...days(own).reverse()],
      y: [...own.map((row) => short(row[`low${width}`])), ...own.map((row) => short(row[`high${width}`])).reverse()],
      mode: "lines",
      fill: "toself",
      fillcolor: shade(width === 95 ? opacity : 1.5 * opacity),
      // The edge tells whose a band is where several overlap. One date alone makes a bar.
      line: own.length === 1 ? { width: 6, color: shade(0.3) } : { width: width === 95 ? 1 : 0, color: look.color, dash: look.dash },
      hoverinfo: "skip",
      showlegend: false,
    };
  });
  const range = (row, width) => (amount(row[`low${width}`]) ? `<br>${width}%: ${amount(row[`low${width}`])} to ${amount(row[`high${width}`])}` : "");
  const text = rows.map((row) => `${plain(name)}<br>${isoDate(row.day)}: ${amount(row.median)}${range(row, 50)}${range(row, 95)}`);
  const line = { x: days(rows), y: rows.map((row) => short(row.median)), text, hoverinfo: "text", mode: "lines+markers", ...styled(look) };
  return [...bands, { ...line, name: plain(name), meta: name, showlegend: isFirst }];
}

function curveTrace(rows, name, style) {
  const hovertemplate = `${name}<br>%{x|%Y-%m-%d}: %{y}<extra></extra>`;
  return { x: rows.map((row) => isoDate(row.day)), y: rows.map((row) => short(row.value)), hovertemplate, mode: "lines+markers", name, ...style };
}

// Only what is in view is handed over, so the axes fit all of it, and cut no interval.
function drawFans(choice, { forecasts, observed, knownThen }, rounds, looks) {
  const { target } = choice;
  const traces = [];
  for (const [name, look] of looks) {
    const own = forecasts.filter((row) => target.models[row.model] === name);
    const each = rounds.map((round) => own.filter((row) => row.round === round)).filter((rows) => rows.length);
    each.forEach((rows, at) => traces.push(...fanTraces(rows, name, look, looks.size > 2 ? 0.06 : 0.12, !at)));
  }
  traces.sort((a, b) => Boolean(a.meta) - Boolean(b.meta)); // no band may cover a line
  const isSpaced = choice.round === "spaced";
  const reach = isSpaced || choice.zoom === "all" ? Infinity : 7 * choice.zoom;
  const isNear = (row) => isSpaced || Math.abs(row.day - rounds[0]) <= reach;
  traces.push(curveTrace(observed.filter(isNear), "Observed", { line: { color: INK, width: 1.5 }, marker: { size: 4 } }));
  const then = rounds.map((round) => knownThen.filter((row) => row.round === round && isNear(row))).filter((rows) => rows.length);
  const faint = { line: { color: GREY, dash: "dot", width: 1.5 }, marker: { symbol: "circle-open", size: 8 } };
  then.forEach((rows, at) => traces.push(curveTrace(rows.slice(isSpaced ? -3 : 0), "Known then", { ...faint, showlegend: !at })));
  const title = target.name + (target.fans.scale === "natural" ? "" : ` (${target.fans.scale} scale)`);
  // Dragging would keep a finger from scrolling the page.
  const fixedrange = matchMedia("(pointer: coarse)").matches;
  draw("fans", traces, { height: 420, xaxis: { type: "date", fixedrange }, yaxis: { rangemode: "tozero", title: { text: plain(title) } } });
  return then.length > 0;
}

// What the hub's ensemble expects, in its newest forecast up to the chosen round.
function outlookText({ target, place }, { forecasts, observed, knownThen }, chosenRound) {
  const own = forecasts.filter((row) => target.models[row.model] === target.ensemble && row.round <= chosenRound && !Number.isNaN(row.median));
  if (!own.length) return "";
  const round = own.at(-1).round;
  const rows = own.filter((row) => row.round === round);
  const [next, last] = [rows.find((row) => row.day >= round) ?? rows.at(-1), rows.at(-1)];
  const expected = (row) => {
    const interval = Number.isNaN(row.low95 + row.high95) ? "" : ` (95% interval ${roughly(row.low95)} to ${roughly(row.high95)})`;
    return `${roughly(row.median)} for ${isoDate(row.day)}${interval}`;
  };
  const then = knownThen.findLast((row) => row.round === round);
  const latest = then ?? observed.findLast((row) => row.day < next.day);
  const start = !latest ? "" : ` ${then ? "The latest value known then" : "The observation before that"} was ${amount(latest.value)}, for ${isoDate(latest.day)}.`;
  const verb = round === target.fans.newestRound && !observed.some((row) => row.day >= last.day) ? "expects" : "expected";
  const scale = target.fans.scale === "natural" ? "" : `, on the ${target.fans.scale} scale`;
  return (
    `${target.title}, ${place.label}, round of ${isoDate(round)}${scale}: the hub's ensemble, ${target.ensemble}, ${verb} ` +
    `${[...new Set([next, last])].map(expected).join(", and ")}.${start}`
  );
}

function showFans(data, choice, curves, looks) {
  const { target, place } = choice;
  byId("forecasts").hidden = !place;
  byId("no-forecasts").hidden = Boolean(place);
  byId("outlook").hidden = true;
  if (!place) return;
  const isSpaced = choice.round === "spaced";
  const inSeason = curves.forecasts.filter((row) => choice.rounds.includes(isoDate(row.round)));
  const drawn = inSeason.filter((row) => looks.has(target.models[row.model]));
  const rounds = isSpaced ? spacedRounds(drawn) : [Date.parse(choice.round) / 86400000];
  const here = isSpaced ? inSeason : inSeason.filter((row) => row.round === rounds[0]);
  const present = new Set(here.map((row) => target.models[row.model]));
  const hasThen = drawFans(choice, curves, rounds, looks);

  const outlook = outlookText(choice, curves, isSpaced ? Date.parse(choice.rounds.at(-1)) / 86400000 : rounds[0]);
  Object.assign(byId("outlook"), { textContent: outlook, hidden: !outlook });
  byId("fan-title").textContent = `Forecasts: ${place.label}`;
  const isUnreadable = rounds.some((round) => target.fans.unreadableThen.includes(isoDate(round)));
  const absent = [...looks.keys()].filter((name) => !present.has(name));
  const between = [...looks.keys()].filter((name) => present.has(name) && !drawn.some((row) => target.models[row.model] === name && rounds.includes(row.round)));
  byId("fan-caption").textContent = [
    target.fans.hasIntervals ? "Lines are medians. Bands are 50% and 95% intervals, where a model gives them." : "Lines are point forecasts.",
    isSpaced && "Only rounds that do not overlap are drawn.",
    "Black is the truth that this report uses.",
    hasThen ? "Open circles are what was known at the round's deadline." : `What was known at the deadline ${isUnreadable ? "could not be read from the hub's history" : "is not on record"}.`,
    absent.length && `No forecast of this place${isSpaced ? "" : " in this round"} from ${absent.join(", ")}.`,
    between.length && `${between.join(", ")} forecast it in other rounds than these.`,
    !choice.location && target.tasks.location.values.length > 1 && "Of the places in the newest round, this has the highest values. Choose a location above to draw another.",
  ].filter(Boolean).join(" ");
  const names = [...new Set([...present, ...looks.keys()])].sort((a, b) => a.localeCompare(b));
  byId("fan-models").replaceChildren(...names.map((name) => Object.assign(modelButton(name), { title: data.names.get(name) })));
  byId("fan-count").textContent = counted(present.size, "model");
  const rows = drawn.filter((row) => rounds.includes(row.round));
  fillTable(
    "fan-numbers",
    ["model", "round", "date", target.fans.hasIntervals ? "median" : "value", "2.5%", "25%", "75%", "97.5%"],
    rows.map((row) => [target.models[row.model], isoDate(row.round), isoDate(row.day), ...[row.median, row.low95, row.low50, row.high50, row.high95].map(amount)]),
  );
}
