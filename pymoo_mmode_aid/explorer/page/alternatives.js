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

// `allowed` is in the order that breaks ties. Returns the designs, closest first, and the least distance of any.
function alternatives(target, tolerance, allowed) {
  const rows = target.includes(null) ? allowed.filter((row) => !isDominated(row)) : allowed;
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
    const firsts = new Map();
    for (const row of group) if (labels[row] >= 0 && !firsts.has(labels[row])) firsts.set(labels[row], row);
    const best = [...firsts.values()];
    if (labels[group[0]] < 0 && (!best.length || distance[group[0]] === 0)) best.push(group[0]);
    for (const row of best) {
      const own = valuesOf(row);
      const ties = group.filter((other) => objectives.every(({ values }, i) => Math.abs((values[other] - own[i]) / likeness.scale[i]) <= ROUNDING));
      for (const tie of different([row, ...ties.filter((other) => other !== row)])) offered.add(tie);
    }
  }
  const found = near.filter((row) => offered.has(row)).sort((a, b) => distance[a] - distance[b]);
  return { found: found.map((row) => ({ row, distance: exact[row] })), least };
}
