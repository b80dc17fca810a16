// The findings of a reader's choice, worded as findings.py words those of the whole selection.

const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${fixed(100 * share, 0)}%`;
const shareText = (share) => (share < 0.01 ? "under 1%" : `${Math.floor(100 * share + 1e-9)}%`);

// What the findings and the leaderboard are of.
function scopeText(choice, field) {
  const { location: places } = choice.target.tasks;
  const apart = places.labels.filter((_, at) => !places.isUsual[at]);
  const but = !apart.length ? "" : apart.length < 4 ? ` but ${apart.join(" and ")}` : ` but ${apart.length} totals and others that are not usually ranked`;
  const everywhere = places.values.length > 1 ? `all locations${but}` : places.labels[0];
  const span = field.rounds.length > 1 ? `${field.rounds[0]} to ${field.rounds.at(-1)}` : field.rounds[0];
  return [
    choice.target.name,
    choice.set && `the evaluation set "${choice.set.name}"`,
    choice.location ? places.labels[places.values.indexOf(choice.location)] : !choice.set && everywhere,
    choice.horizon && `horizon ${choice.horizon}`,
    choice.scale.name !== "natural" && `${choice.scale.name} scale`,
    span ? `${counted(field.rounds.length, "scored round")}, ${span}` : "no scored round",
  ].filter(Boolean).join("; ");
}

function leadText(data, [{ name: first }, { name: second }], standing, { p, isBehind }, hasEnoughEarlier) {
  if (Number.isNaN(p)) {
    const advice = hasEnoughEarlier ? " Choose more rounds to test it." : "";
    return `There are too few shared rounds to tell whether ${first} is really better than ${second}: that takes ${data.fewestRounds}, not counting any in which both score 0.${advice}`;
  }
  const evidence = p >= 0.01 ? `p = ${fixed(p, 2)}` : "p < 0.01";
  if (isBehind) return `${first}'s lead over ${second}, ${standing}, is unlikely to be chance (${evidence}).`;
  return `These rounds do not show that ${first} is really better than ${second}, ${standing} (${evidence}).`;
}

function findingsOf(data, choice, scores, { field, board, verdicts, hasEnoughEarlier }) {
  if (!board.length) return [field.rounds.length ? "No model answered enough of these tasks to be ranked." : "No forecast in this choice has been scored."];
  const [best, second] = board;
  const { metrics, models } = choice.target;
  const isScaled = field.hasBaseline && !Number.isNaN(best.skill);
  const margin = isScaled && !best.isBaseline ? `, with a relative ${metrics[0].label} ${percent(1 - best.skill)} below the baseline's` : "";
  const sentences = [`${best.name} ranks first${second?.rank === 1 ? " (tied)" : ""} of ${counted(board.length, "model")}${margin}.`];
  if (second) sentences.push(leadText(data, board, "in second place", verdicts.get(second.name), hasEnoughEarlier));
  if (best.share < data.fewTasks) {
    const steady = board.filter((row) => row.share >= data.fewTasks).slice(0, 2);
    sentences[0] += ` But it answered only ${shareText(best.share)} of the tasks.`;
    if (steady.length) sentences[0] += ` Of those that answered most, ${steady[0].name} is best.`;
    for (const verdict of judgeAgainstFirst(data, choice.target, scores, field, steady).values()) {
      sentences.push(leadText(data, steady, "the next that answered most", verdict, hasEnoughEarlier));
    }
  }
  const tested = [...verdicts.values()].filter(({ p }) => !Number.isNaN(p));
  if (tested.length > 1) {
    const behind = tested.filter((verdict) => verdict.isBehind).length;
    sentences.push(`Pair by pair, ${best.name} is clearly ahead of ${behind || "none"} of the ${tested.length} models that it can be tested against.`);
  }
  const others = board.filter((row) => !row.isBaseline);
  if (isScaled && others.length) {
    sentences.push(`${others.filter((row) => row.skill < 1).length} of the ${others.length} other models beat the baseline, ${models[field.baseline]}.`);
  }
  const at = metrics.findIndex((metric) => metric.name === "interval_coverage_95");
  const shares = board.map((row) => row.means[at]).filter(Number.isFinite).sort((a, b) => a - b);
  if (shares.length) {
    const typical = (shares[(shares.length - 1) >> 1] + shares[shares.length >> 1]) / 2;
    sentences.push(`The median model's 95% intervals held ${percent(typical)} of the observations${typical < 0.9 ? ", which suggests that they were too narrow" : ""}.`);
  }
  return sentences;
}
