// Ranks a reader's choice from the scores of single forecasts, as scoring/ranking does.
// The tests hold the two to the same numbers, in a browser.

// The forecasts of the ranked models, and each model's share of the tasks.
function chooseField(target, scores, choice) {
  const { reference_date: rounds, horizon, location } = target.tasks;
  const isChosen = Array.from(rounds.codes, (round, task) => {
    const [day, place] = [rounds.values[round], location.codes[task]];
    const isUsual = choice.set || (location.isUsual[place] ?? true);
    return (
      day >= choice.first && day <= choice.last &&
      (!choice.set || choice.set.codes[task]) &&
      (!choice.horizon || horizon.values[horizon.codes[task]] === choice.horizon) &&
      (choice.location ? location.values[place] === choice.location : isUsual)
    );
  });
  const [rows, counts, tasks] = [[], target.models.map(() => 0), new Set()];
  for (let row = 0, last = -1; row < scores.task.length; row++) {
    const task = scores.task[row];
    if (!isChosen[task]) continue;
    rows.push(row);
    counts[scores.model[row]]++;
    if (task !== last) tasks.add((last = task));
  }
  const share = counts.map((count) => count / tasks.size);
  // As in a hub's dashboard, an evaluation set has its own baseline, and no cut.
  const isRanked = target.shareNeeded.map((needed, model) => needed !== null && (choice.set || share[model] >= needed - 1e-12));
  const baseline = choice.set?.baseline ?? target.baseline;
  return {
    rows: rows.filter((row) => isRanked[scores.model[row]]),
    share,
    baseline,
    hasBaseline: counts[baseline] > 0,
    belowCut: target.models.filter((_, model) => counts[model] && !isRanked[model] && target.shareNeeded[model] !== null),
    rounds: [...new Set([...tasks].map((task) => rounds.values[rounds.codes[task]]))].sort(),
  };
}

// At [own * size + other]: a model's total score, and the count, on the tasks that both answered.
function pairTotals({ task, model, values: [values] }, rows, size) {
  const [totals, counts] = [new Float64Array(size * size), new Int32Array(size * size)];
  const [models, scores] = [new Int32Array(size), new Float64Array(size)];
  for (let at = 0; at < rows.length; ) {
    let answers = 0;
    for (const own = task[rows[at]]; at < rows.length && task[rows[at]] === own; at++) {
      if (Number.isNaN(values[rows[at]])) continue;
      models[answers] = model[rows[at]];
      scores[answers++] = values[rows[at]];
    }
    for (let own = 0; own < answers; own++) {
      for (let other = 0; other < answers; other++) {
        const pair = models[own] * size + models[other];
        totals[pair] += scores[own];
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
  const [skill, last] = [relativeSkill(pairs), unlinked(pairs, field.baseline)];
  const unit = !field.hasBaseline ? 1 : skill[field.baseline] || NaN;
  const own = target.models.map(() => []);
  for (const row of rows) own[scores.model[row]].push(row);
  const mean = (values, mine) => {
    let [total, count] = [0, 0];
    for (const row of mine) {
      if (Number.isNaN(values[row])) continue;
      total += values[row];
      count++;
    }
    return total / count;
  };
  const standing = skill.map((value) => (Number.isNaN(value) ? Infinity : +value.toFixed(12)));
  const isAhead = (other, model) =>
    own[other].length > 0 && (last.has(other) === last.has(model) ? standing[other] < standing[model] : last.has(model));
  return target.models
    .map((name, model) => ({
      name,
      model,
      rank: 1 + standing.filter((_, other) => isAhead(other, model)).length,
      n: own[model].length,
      share: field.share[model],
      isBaseline: model === field.baseline,
      skill: last.has(model) ? NaN : skill[model] / unit,
      means: scores.values.map((values) => mean(values, own[model])),
    }))
    .filter((row) => row.n)
    .sort((a, b) => a.rank - b.rank);
}

// The field's forecasts for each value of a task column.
function splitBy(target, scores, field, column) {
  const { codes, values } = target.tasks[column];
  const groups = values.map(() => []);
  for (const row of field.rows) groups[codes[scores.task[row]]]?.push(row);
  return groups;
}

// As `--by`: who is ranked is decided first, and skill is computed within each group.
function rankBy(target, scores, field, column) {
  const { values, labels = values } = target.tasks[column];
  return splitBy(target, scores, field, column)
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
  return (value) => fixed(value, metric.name === "skill" || largest >= 10 ? 2 : largest >= 0.1 ? 3 : largest >= 0.001 ? 5 : 7);
}
