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

// At [own * size + other]: a model's total score, and the count, on the tasks that both answered.
function pairTotals(scores, rows, size) {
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
  return { totals, counts, size };
}

// The geometric mean of a model's ratios to each model that it shares a task with, itself too.
function relativeSkill({ totals, counts, size }) {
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

// The models with a score that no chain of shared tasks links to the baseline's scores.
function unlinked({ counts, size }, baseline) {
  const models = Array.from({ length: size }, (_, model) => model).filter((model) => counts[model * size + model]);
  if (!models.includes(baseline)) return new Set();
  const linked = new Set([baseline]);
  // A loop over a Set also reaches what is added on the way.
  for (const model of linked) for (const other of models) if (counts[model * size + other]) linked.add(other);
  return new Set(models.filter((model) => !linked.has(model)));
}

// A row for each model, the best first. Those that are not linked to the baseline come last.
function rank(target, scores, field, rows = field.rows) {
  const pairs = pairTotals(scores, rows, target.models.length);
  const [skill, last] = [relativeSkill(pairs), unlinked(pairs, target.baseline)];
  const unit = !field.hasBaseline ? 1 : skill[target.baseline] || NaN;
  const own = target.models.map(() => []);
  for (const row of rows) own[scores.model[row]].push(row);
  const mean = (values, mine) => {
    const known = mine.map((row) => values[row]).filter((value) => !Number.isNaN(value));
    return known.reduce((sum, value) => sum + value, 0) / known.length;
  };
  const standing = skill.map((value) => (Number.isNaN(value) ? Infinity : +value.toFixed(12)));
  const isAhead = (other, model) =>
    own[other].length > 0 && (last.has(other) === last.has(model) ? standing[other] < standing[model] : last.has(model));
  return target.models
    .map((name, model) => ({
      name,
      rank: 1 + standing.filter((_, other) => isAhead(other, model)).length,
      n: own[model].length,
      share: field.share[model],
      isBaseline: model === target.baseline,
      skill: last.has(model) ? NaN : skill[model] / unit,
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
