// The front of the designs that remain: those that no other dominates. Equal designs are all kept.
// A k-d tree finds a design's dominator without comparing all pairs, for any number of objectives.

const LEAF_SIZE = 12;
const costs = objectives.map(({ values, goal }) => (goal === "minimised" ? values : Float64Array.from(values, (value) => -value)));

function dominates(a, b) {
  let isBetter = false;
  for (const cost of costs) {
    if (cost[a] > cost[b]) return false;
    if (cost[a] < cost[b]) isBetter = true;
  }
  return isBetter;
}

// Each node has `least`, the least costs of the remaining rows below it.
function buildTree(rows, depth) {
  const least = new Float64Array(costs.length);
  if (rows.length <= LEAF_SIZE) return { least, rows };
  const cost = costs[depth % costs.length];
  const pivot = sample(rows, 15).sort((a, b) => cost[a] - cost[b])[Math.min(rows.length, 15) >> 1];
  let parts = [rows.filter((row) => cost[row] < cost[pivot]), rows.filter((row) => cost[row] >= cost[pivot])];
  if (!parts[0].length) parts = [rows.slice(0, rows.length >> 1), rows.slice(rows.length >> 1)];
  return { least, children: parts.map((part) => buildTree(part, depth + 1)) };
}

function measureTree({ least, rows, children }, remains) {
  least.fill(Infinity);
  for (const child of children ?? []) {
    measureTree(child, remains);
    for (let k = 0; k < costs.length; k++) least[k] = Math.min(least[k], child.least[k]);
  }
  for (const row of rows ?? []) {
    if (remains[row]) for (let k = 0; k < costs.length; k++) least[k] = Math.min(least[k], costs[k][row]);
  }
}

function findDominator(node, row, remains) {
  let canBeBetter = false;
  for (let k = 0; k < costs.length; k++) {
    if (node.least[k] > costs[k][row]) return -1;
    if (node.least[k] < costs[k][row]) canBeBetter = true;
  }
  if (!canBeBetter) return -1;
  if (node.rows) return node.rows.find((other) => remains[other] && dominates(other, row)) ?? -1;
  const first = findDominator(node.children[0], row, remains);
  return first >= 0 ? first : findDominator(node.children[1], row, remains);
}

const tree = buildTree(allRows, 0);
const lastDominator = new Int32Array(labels.length).fill(-1);

// Return a mask of the front of `rows`. A row that nothing dominates at all, `data.unbeaten`, needs no search.
function frontOf(rows) {
  const [remains, onFront] = [maskOf(rows), maskOf([])];
  measureTree(tree, remains);
  for (const row of rows) {
    if (!data.unbeaten[row] && !remains[lastDominator[row]]) lastDominator[row] = findDominator(tree, row, remains);
    onFront[row] = lastDominator[row] < 0;
  }
  return onFront;
}
