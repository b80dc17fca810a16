// Ranks a reader's choice from the scores of single forecasts, as scoring/ranking does.
// The tests hold the two to the same numbers, in a browser.

// The forecasts of the ranked models, and each model's share of the tasks.
function chooseField(target, scores, choice) {
  const { reference_date: rounds, horizon, location } = target.tasks;
  const isChosen = Array.from(rounds.codes, (round, task) => {
    const place = location.codes[task];
    return (
      (!choice.window || rounds.values[round] >= rounds.firstRecent) &&
      (!choice.horizon || horizon.values[horizon.codes[task]] === choice.horizon) &&
      (choice.location ? location.values[place] === choice.location : (location.isUsual[place] ?? true))
    );
  });
  const [rows, counts, tasks] = [[], target.models.map(() => 0), new Set()];
  scores.task.forEach((task, row) => {
    if (!isChosen[task]) return;
    rows.push(row);
    counts[scores.model[row]]++;
    tasks.add(task);
  });
  const share = counts.map((count) => count / tasks.size);
  const isRanked = share.map((part, model) => part >= (target.shareNeeded[model] ?? 2) - 1e-12);
  const hasBaseline = counts[target.baseline] > 0;
  return { rows: rows.filter((row) => isRanked[scores.model[row]]), share, hasBaseline };
}

// The geometric mean of a model's ratios to each model that it shares a task with, itself too.
function relativeSkill(scores, rows, size) {
  const [totals, counts] = [new Float64Array(size * size), new Int32Array(size * size)];
  const values = scores.values[0];
  for (let start = 0, end = 0; start < rows.length; start = end) {
    while (end < rows.length && scores.task[rows[end]] === scores.task[rows[start]]) end++;
    const answers = rows.slice(start, end).filter((row) => !Number.isNaN(values[row]));
    for (const own of answers) {
      for (const other of answers) {
        const pair = scores.model[own] * size + scores.model[other];
        totals[pair] += values[own];
        counts[pair]++;
      }
    }
  }
  return Array.from({ length: size }, (_, model) => {
    let [logs, rivals] = [0, 0];
    for (let rival = 0; rival < size; rival++) {
      const [own, other] = [totals[model * size + rival], totals[rival * size + model]];
      if (!counts[model * size + rival] || !(other > 0 || own === 0)) continue;
      logs += other > 0 ? Math.log(own / other) : 0;
      rivals++;
    }
    return Math.exp(logs / rivals);
  });
}

// A row for each model, the best first.
function rank(target, scores, field, rows = field.rows) {
  const skill = relativeSkill(scores, rows, target.models.length);
  const unit = !field.hasBaseline ? 1 : skill[target.baseline] || NaN;
  const own = target.models.map(() => []);
  for (const row of rows) own[scores.model[row]].push(row);
  const mean = (values, mine) => {
    const known = mine.map((row) => values[row]).filter((value) => !Number.isNaN(value));
    return known.reduce((sum, value) => sum + value, 0) / known.length;
  };
  const standing = skill.map((value) => (Number.isNaN(value) ? Infinity : +value.toFixed(12)));
  return target.models
    .map((name, model) => ({
      name,
      rank: 1 + standing.filter((other) => other < standing[model]).length,
      n: own[model].length,
      share: field.share[model],
      isBaseline: model === target.baseline,
      skill: skill[model] / unit,
      means: scores.values.map((values) => mean(values, own[model])),
    }))
    .filter((row) => row.n)
    .sort((a, b) => a.rank - b.rank);
}

// As `--by`: who is ranked is decided first, and skill is computed within each group.
function rankBy(target, scores, field, column) {
  const { codes, values, labels = values } = target.tasks[column];
  const groups = values.map(() => []);
  for (const row of field.rows) groups[codes[scores.task[row]]]?.push(row);
  return groups
    .map((rows, at) => ({ label: labels[at], board: rank(target, scores, field, rows) }))
    .filter((group) => group.board.length);
}

// As Python rounds: an exact tie goes to the even digit.
function fixed(value, digits) {
  if (Number.isNaN(value)) return "";
  const isTie = Math.abs((value * 2 ** (digits + 1)) % 2) === 1;
  const down = Math.floor(value * 10 ** digits);
  const text = (isTie ? (down + Math.abs(down % 2)) / 10 ** digits : value).toFixed(digits);
  return text.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

function formatter(metric, values) {
  if (metric.isShare) return (value) => (Number.isNaN(value) ? "" : `${fixed(100 * value, 0)}%`);
  const largest = Math.max(...values.filter((value) => !Number.isNaN(value)));
  return (value) => fixed(value, metric.name === "skill" || largest >= 10 ? 2 : largest >= 0.1 ? 3 : 5);
}
