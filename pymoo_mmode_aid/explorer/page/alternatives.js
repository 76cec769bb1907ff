// `choose` of subsets/_likeness.py, step for step, among the rows that the user's limits allow.
// tests/test_explorer_page.py compares the two.

const { likeness } = data;
const ROUNDING = 1e-9;
const MAX_INTERPOLATION = 0.6;
const LAST_FEW = 3;
const nCoordinates = likeness.points.length / labels.length;
const links = new Map(likeness.linked.map((row, i) => [row, likeness.links[i]]));
const linkedFrom = new Map();
for (const [row, ends] of links) for (const end of ends) append(linkedFrom, end, row);

const valuesOf = (row) => objectives.map((column) => column.values[row]);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

function offsets(row, target) {
  return objectives.map(({ values }, i) => (target[i] === null ? 0 : (values[row] - target[i]) / likeness.scale[i]));
}

// The segment also runs backwards, by its own length but no more than `reach`.
function distanceToChord(start, end, reach) {
  const along = end.map((value, i) => value - start[i]);
  const length = Math.hypot(...along);
  if (length > MAX_INTERPOLATION + ROUNDING) return Infinity;
  let share = Math.min(1, -dot(start, along) / (length ** 2 || 1));
  if (share < -1 || -share * length > reach) share = 0;
  return Math.hypot(...start.map((value, i) => value + share * along[i]));
}

function withinStep(a, b) {
  const { points } = likeness;
  for (let k = 0; k < nCoordinates; k++) {
    if (Math.abs(points[a * nCoordinates + k] - points[b * nCoordinates + k]) > 1 + ROUNDING) return false;
  }
  return true;
}

// Return a quick test that every row within a step of one of `rows` passes.
function boxAround(rows) {
  const { points } = likeness;
  const [low, high] = [Infinity, -Infinity].map((value) => new Float64Array(nCoordinates).fill(value));
  for (const row of rows) {
    for (let k = 0; k < nCoordinates; k++) {
      low[k] = Math.min(low[k], points[row * nCoordinates + k] - 1.001);
      high[k] = Math.max(high[k], points[row * nCoordinates + k] + 1.001);
    }
  }
  return (row) => {
    for (let k = 0; k < nCoordinates; k++) {
      if (points[row * nCoordinates + k] < low[k] || points[row * nCoordinates + k] > high[k]) return false;
    }
    return true;
  };
}

// Split `rows` into the groups that steps and links connect. Each keeps the order of `rows`.
function variations(rows) {
  const groupOf = new Map();
  let rest = rows;
  while (rest.length) {
    const first = rest[0];
    groupOf.set(first, first);
    for (let newest = [first]; newest.length; ) {
      const linked = new Set(newest.flatMap((row) => [...(links.get(row) ?? []), ...(linkedFrom.get(row) ?? [])]));
      const [block, inBox] = [newest, boxAround(newest)];
      rest = rest.filter((row) => !groupOf.has(row));
      newest = rest.filter((row) => linked.has(row) || (inBox(row) && block.some((other) => withinStep(row, other))));
      for (const row of newest) groupOf.set(row, first);
    }
  }
  const groups = new Map();
  for (const row of rows) append(groups, groupOf.get(row), row);
  return groups.values();
}

// Keep the first of the `ties` on each plateau of each variant.
function different(ties) {
  const variants = new Map();
  for (const row of ties) append(variants, likeness.variant[row], row);
  return [...variants.values()].flatMap((rows) => [...variations(rows)].map((plateau) => plateau[0]));
}

// Order the offers by the open objectives, after adding the best of `rows` that meets the target, if that is better.
function bestFirst(offered, rows, target, distance) {
  const sum = (row, all) => costs.reduce((total, cost, i) => total + (all || target[i] === null ? cost[row] / likeness.scale[i] : 0), 0);
  const compare = (a, b, all) => Math.round(sum(a, all) * 1e9) - Math.round(sum(b, all) * 1e9);
  const [first] = offered.sort((a, b) => compare(a, b, false));
  const sign = (i) => (objectives[i].goal === "minimised" ? 1 : -1);
  const meets = (row) => costs.every((cost, i) => target[i] === null || cost[row] <= Math.max(sign(i) * target[i], cost[first]));
  const order = (a, b) => compare(a, b, false) || compare(a, b, true);
  const best = rows.filter(meets).reduce((a, b) => ((order(b, a) || distance[b] - distance[a]) < 0 ? b : a));
  if (!order(best, first)) return offered;
  const isLike = (row) => labels[row] === labels[best] && likeness.variant[row] === likeness.variant[best];
  return [best, ...offered.filter((row) => row !== best && (!isLike(row) || [...variations([best, row])].length > 1))];
}

// `allowed` is in the order that breaks ties. Returns the designs, closest first, and the least distance of any.
function alternatives(target, tolerance, allowed) {
  const isOpen = target.includes(null);
  const rows = isOpen ? allowed.filter((row) => !isDominated(row)) : allowed;
  const exact = new Float64Array(labels.length);
  objectives.forEach(({ values }, i) => {
    if (target[i] !== null) for (const row of rows) exact[row] += ((values[row] - target[i]) / likeness.scale[i]) ** 2;
  });
  const distance = new Float64Array(labels.length);
  let least = Infinity;
  for (const row of rows) {
    exact[row] = Math.sqrt(exact[row]);
    distance[row] = Math.round(exact[row] * 1e9) / 1e9;
    least = Math.min(least, exact[row]);
  }
  const members = new Map();
  for (const row of rows) if (labels[row] >= 0) append(members, labels[row], row);
  const passing = new Set();
  const reach = rows.some((row) => distance[row] <= tolerance + ROUNDING) ? MAX_INTERPOLATION / 2 : 0;
  for (const subset of members.values()) {
    const closest = subset.reduce((best, row) => (distance[row] < distance[best] ? row : best));
    if (distance[closest] <= tolerance + ROUNDING || distance[closest] > MAX_INTERPOLATION + tolerance) continue;
    const start = offsets(closest, target);
    subset.sort((a, b) => distance[a] - distance[b]);
    if (subset.some((row, i) => distanceToChord(start, offsets(row, target), i <= LAST_FEW ? reach : 0) <= tolerance + ROUNDING)) passing.add(closest);
  }
  const near = rows.filter((row) => distance[row] <= tolerance + ROUNDING || passing.has(row));
  const secondBest = (row) => isDominated(row) && distance[row] > 0;
  near.sort((a, b) => secondBest(a) - secondBest(b) || distance[a] - distance[b]);

  const offered = new Set();
  for (const group of variations(near)) {
    const isBeaten = (row) => isOpen && labels[row] >= 0 && group.some((other) => labels[other] === labels[row] && dominates(other, row));
    const firsts = new Map();
    for (const row of group) if (labels[row] >= 0 && !firsts.has(labels[row]) && !isBeaten(row)) firsts.set(labels[row], row);
    const [best, first] = [[...firsts.values()], group.find((row) => !isBeaten(row))];
    if (labels[first] < 0 && (!best.length || distance[first] === 0)) best.push(first);
    for (const row of best) {
      const own = valuesOf(row);
      const ties = group.filter((other) => objectives.every(({ values }, i) => Math.abs((values[other] - own[i]) / likeness.scale[i]) <= ROUNDING));
      for (const tie of different([row, ...ties.filter((other) => other !== row && !isBeaten(other))])) offered.add(tie);
    }
  }
  const found = near.filter((row) => offered.has(row)).sort((a, b) => distance[a] - distance[b]);
  const ordered = isOpen && found.length ? bestFirst(found, rows, target, distance) : found;
  return { found: ordered.map((row) => ({ row, distance: exact[row] })), least };
}
