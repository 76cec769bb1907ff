// The designs, as _payload.py packs them. A column holds numbers, or positions in its `levels`.

function unpack({ array, base64 }) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new { Int32Array, Float64Array }[array](bytes.buffer);
}

const data = JSON.parse(document.getElementById("data").textContent, (_, value) =>
  value?.base64 === undefined ? value : unpack(value),
);
const { objectives, variables, labels } = data;
const allRows = Array.from(labels.keys());
const familyOf = new Map(data.families.map((family) => [family.label, family]));
const isDominated = (row) => labels[row] === -2;
const frontRows = allRows.filter((row) => !isDominated(row));

function append(map, key, value) {
  map.has(key) ? map.get(key).push(value) : map.set(key, [value]);
}

function extent(values, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    if (values[row] < low) low = values[row];
    if (values[row] > high) high = values[row];
  }
  return [low, high];
}

function rounded(value, digits = 4) {
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const near = Number(value.toPrecision(digits));
  return Math.abs(near) >= 1e9 || Math.abs(near) < 1e-4 ? near.toExponential() : String(near);
}

// Four digits, or as many as it takes to tell apart the values of a narrow column such as 1000.01 to 1000.02.
for (const column of [...objectives, ...variables]) {
  const [low, high] = extent(column.values, frontRows);
  const narrowness = Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  column.digits = narrowness < 1e9 ? Math.max(4, 3 + Math.floor(Math.log10(narrowness))) : 4;
}

function shown(column, row) {
  const value = column.values[row];
  if (column.levels) return column.levels[value];
  return Number.isNaN(value) ? "" : rounded(value, column.digits);
}

function counted(n, noun) {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const byId = (id) => document.getElementById(id);
