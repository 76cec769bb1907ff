// The rule that picks different designs, as in _decide/picking.py and _numerics/dispersion.py, step for step.
// tests/test_explorer_question.py compares the two. Lists of rows are best first, and earlier rows win ties.

const ENOUGH = 0.9;
const MAX_LEADERS = 1000;
const MAX_CANDIDATES = 400;
const MAX_DISTANCES = 5_000_000;
const MAX_STEPS = 20_000;
const roundTo = (value, unit) => Math.round(value * unit) / unit;

// Coordinates with only two values are packed 32 to a word, each word with the squared distance of one such step.
const { reals, nReals, words, weights } = data.points;
function squaredDistance(a, b) {
  let sum = 0;
  for (let k = 0; k < nReals; k++) {
    const step = reals[a * nReals + k] - reals[b * nReals + k];
    sum += step * step;
  }
  for (let k = 0, n = weights.length; k < n; k++) {
    for (let bits = words[a * n + k] ^ words[b * n + k]; bits; bits &= bits - 1) sum += weights[k];
  }
  return sum;
}

const distance = (a, b) => Math.sqrt(squaredDistance(a, b));
const leastDistance = (rows) => Math.min(...rows.flatMap((a, i) => rows.slice(i + 1).map((b) => distance(a, b))));

// Extend `start` to at most `n` rows, each time by the one that is farthest from those chosen.
// A row is measured against further chosen ones only while it may still be the farthest.
function farthestFirst(rows, start, n) {
  const [chosen, least, nMeasured] = [[...start], new Float64Array(rows.length).fill(Infinity), new Int32Array(rows.length)];
  const measure = (i, most) => {
    while (least[i] > most && nMeasured[i] < chosen.length) {
      const squared = squaredDistance(chosen[nMeasured[i]++], rows[i]);
      if (squared < least[i]) least[i] = roundTo(squared, 1e12);
    }
    return least[i];
  };
  while (chosen.length < n) {
    let farthest = -1;
    let most = 0;
    for (let i = 0; i < rows.length; i++) {
      if (least[i] > most && measure(i, most) > most) (most = least[i]), (farthest = i);
    }
    if (farthest < 0) break;
    chosen.push(rows[farthest]);
  }
  return chosen;
}

// Find `n` places that are all at least `level` apart, the first from `starts`.
function clique(apart, level, n, starts) {
  const neighbours = (i, places) => places.filter((k) => apart[i][k] >= level);
  const stack = starts.map((start) => [[start], neighbours(start, [...apart.keys()]), 0]).reverse();
  for (let steps = 0; stack.length && steps < MAX_STEPS; steps++) {
    const [chosen, candidates, next] = stack.pop();
    if (chosen.length === n) return chosen;
    if (chosen.length + candidates.length - next < n) continue;
    stack.push([chosen, candidates, next + 1], [[...chosen, candidates[next]], neighbours(candidates[next], candidates.slice(next + 1)), 0]);
  }
  return null;
}

// Return up to `n` rows that lie far apart, beginning with one of `firsts`: the greedy choice, improved by bisection.
function mostDispersed(rows, n, firsts) {
  const starts = farthestFirst(firsts, [firsts[0]], MAX_CANDIDATES / 4);
  let best = farthestFirst(rows, [starts[0]], n);
  if (best.length < n || n === 1) return best;
  const size = Math.min(MAX_CANDIDATES, Math.floor(MAX_DISTANCES / rows.length));
  const isCandidate = maskOf([...best, ...farthestFirst(rows, starts, size)]);
  const candidates = rows.filter((row) => isCandidate[row]);
  const apart = candidates.map((a) => candidates.map((b) => roundTo(distance(a, b), 1e9)));
  const reached = roundTo(leastDistance(best), 1e9);
  let levels = Float64Array.from(new Set(apart.flatMap((line, i) => line.slice(i).filter((value) => value >= reached)))).sort();
  while (levels.length) {
    const middle = levels.length >> 1;
    const found = clique(apart, levels[middle], n, starts.map((row) => candidates.indexOf(row)));
    if (found) best = found.map((i) => candidates[i]);
    levels = found ? levels.subarray(middle + 1) : levels.subarray(0, middle);
  }
  return best;
}

// Among discrete designs, begin with an undominated one of the ties for the best, unless that costs much of the distance.
function mostDifferent(good, n, ties) {
  const onFront = frontOf(ties);
  const chosen = mostDispersed(good, n, ties.filter((row) => onFront[row]));
  if (chosen.length < 2 || ties.every((row) => onFront[row])) return chosen;
  const free = mostDispersed(good, n, ties);
  return leastDistance(chosen) >= ENOUGH * leastDistance(free) ? chosen : free;
}

// Whether a row is a step from each chosen row that has the same discrete values.
const isDifferent = (row, chosen) => chosen.every((other) => data.variants[other] !== data.variants[row] || distance(other, row) >= data.step);

// Return the best row, and the best of each other region. One that is only close to its family must also be different.
function distinctLeaders(rows) {
  const [kept, met, metMember, led] = [[], new Set(), new Set(), new Set()];
  for (const row of rows) {
    const [region, isMember] = [data.regions[row], data.isMember[row]];
    if (met.has(region) && (!isMember || metMember.has(region))) continue;
    if (met.size + metMember.size >= MAX_LEADERS) break;
    met.add(region);
    if (isMember) metMember.add(region);
    if (!led.has(region) && (isMember || isDifferent(row, kept))) kept.push(row), led.add(region);
  }
  return kept;
}

function spreadOut(good, n) {
  const chosen = mostDispersed(distinctLeaders(good), n, [good[0]]);
  for (const row of farthestFirst(good, chosen, n).slice(chosen.length)) if (isDifferent(row, chosen)) chosen.push(row);
  return chosen;
}

// Return the shortlist from the `good` rows, which are within the slack. `values` are those to make best.
function pickDifferent(good, values, n) {
  if (!good.length) return [];
  const [first, ...others] = data.isGrid ? mostDifferent(good, n, good.filter((row) => values[row] === values[good[0]])) : spreadOut(good, n);
  const isChosen = maskOf(others);
  return [first, ...good.filter((row) => isChosen[row])];
}
