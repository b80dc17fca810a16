// The test of one pair of models, as `score compare` makes it. scoring/metrics/inference.py
// explains the method, and the tests hold the two to the same p-values.

const [MEMORY, ROUNDS_PER_COSINE] = [0.7, 4];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (a, b) => sum(a.map((value, at) => value * b[at]));

// Student's two-sided tail. With t = sqrt(freedom) tan(angle), the density is a power of a cosine.
function studentTail(statistic, freedom) {
  const areaFrom = (start) => {
    const step = (Math.PI / 2 - start) / 1000;
    return step * sum(Array.from({ length: 1000 }, (_, at) => Math.cos(start + (at + 0.5) * step) ** (freedom - 1)));
  };
  return areaFrom(Math.atan(Math.abs(statistic) / Math.sqrt(freedom))) / areaFrom(0);
}

function errorAndFreedom(deviations, weights) {
  const count = deviations.length;
  const exact = count / ROUNDS_PER_COSINE;
  const orders = Math.max(exact % 2 === 0.5 ? Math.floor(exact) : Math.round(exact), 2); // as Python rounds
  const cosines = Array.from({ length: orders }, (_, order) =>
    weights.map((_, round) => Math.sqrt(2 / count) * Math.cos((Math.PI * (round + 0.5) * (order + 1)) / count)),
  );
  const seen = sum(deviations) ** 2 / count + sum(cosines.map((cosine) => dot(deviations, cosine) ** 2));
  const correlation = weights.map((_, row) => weights.map((_, column) => MEMORY ** Math.abs(row - column)));
  const correlated = (vector) => correlation.map((row) => dot(row, vector));
  const swings = [weights.map((weight) => Math.sqrt(count) * (1 / count - weight)), ...cosines];
  const covariances = swings.map(correlated).map((own) => swings.map((other) => dot(own, other)));
  const expected = sum(covariances.map((row, at) => row[at]));
  const squares = sum(covariances.flat().map((value) => value ** 2));
  return [Math.sqrt((dot(correlated(weights), weights) * seen) / expected), expected ** 2 / squares];
}

// The ratio of two models' scores on their shared tasks, and its p-value: NaN with too few rounds.
function judgePair(byRound, a, b, fewestRounds) {
  const scores = byRound.map(({ totals, size }) => [totals[a * size + b], totals[b * size + a]]).filter(([x, y]) => x + y > 0);
  const totals = [0, 1].map((side) => sum(scores.map((pair) => pair[side])));
  const ratio = totals[0] === totals[1] ? 1 : totals[0] / totals[1];
  if (scores.length < fewestRounds) return { ratio, p: NaN };
  if (ratio === 1 || totals.includes(0)) return { ratio, p: ratio === 1 ? 1 : 0 };
  const shares = scores.map(([x, y]) => [x / totals[0], y / totals[1]]);
  const weights = shares.map(([x, y]) => (x + y) / 2);
  const [error, freedom] = errorAndFreedom(shares.map(([x, y], at) => (x - y) / weights[at]), weights);
  return { ratio, p: studentTail(Math.log(ratio) / error, freedom) };
}

// For each model after the first: the first's test against it.
function judgeAgainstFirst(data, target, scores, field, board) {
  const byRound = splitBy(target, scores, field, "reference_date")
    .filter((rows) => rows.length)
    .map((rows) => pairTotals(scores, rows, target.models.length));
  return new Map(
    board.slice(1).map((row) => {
      const { ratio, p } = judgePair(byRound, board[0].model, row.model, data.fewestRounds);
      return [row.name, { p, isBehind: p < 1 - data.level && ratio < 1 }];
    }),
  );
}
