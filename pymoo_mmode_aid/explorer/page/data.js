// The designs, as _payload.py packs them. A column holds numbers, or positions in its `levels`.

function unpack({ array, base64 }) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new { Uint8Array, Int32Array, Float64Array }[array](bytes.buffer);
}

const data = JSON.parse(document.getElementById("data").textContent, (_, value) =>
  value?.base64 === undefined ? value : unpack(value),
);
const { objectives, outputs, variables, labels } = data;
const columns = [...objectives, ...outputs, ...variables];
const allRows = Array.from(labels.keys());
const familyOf = new Map(data.families.map((family) => [family.label, family]));
// The rows of the result come first. The run's other evaluations follow, labelled with the nearest family.
const isLogged = (row) => row >= data.nResult;
const NO_FAMILY = -2;
const isOutsider = (row) => labels[row] === NO_FAMILY || isLogged(row);
const resultRows = allRows.filter((row) => !isOutsider(row));
// An outsider counts as dominated until the user's limits bring it to the front.
const promoted = new Uint8Array(labels.length);
const isDominated = (row) => isOutsider(row) && !promoted[row];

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
for (const column of columns) {
  const [low, high] = extent(column.values, resultRows);
  const narrowness = Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  column.digits = narrowness < 1e9 ? Math.max(4, 3 + Math.floor(Math.log10(narrowness))) : 4;
}

function shown(column, row) {
  const value = column.values[row];
  if (column.levels) return column.levels[value];
  return Number.isNaN(value) ? "" : rounded(value, column.digits);
}

function counted(n, noun, plural = `${noun}s`) {
  return `${n.toLocaleString("en")} ${n === 1 ? noun : plural}`;
}

// Long names often differ only at the end, so the middle goes.
function shortened(text, length) {
  const head = Math.ceil((length - 1) / 2);
  return text.length > length ? `${text.slice(0, head)}…${text.slice(text.length + head + 1 - length)}` : text;
}

// Break a name into at most `most` lines of `length` letters, after spaces and underscores where it can.
function wrapped(text, length, most) {
  const lines = [];
  while (text.length > length && lines.length < most - 1) {
    const end = text.slice(0, length + 1).search(/[\s_./-][^\s_./-]*$/) + 1 || length;
    lines.push(text.slice(0, end).trimEnd());
    text = text.slice(end);
  }
  return [...lines, shortened(text, length)].filter(Boolean);
}

function familyName(row) {
  const { label, name } = familyOf.get(labels[row]);
  return label === NO_FAMILY ? "none" : `${isLogged(row) && !data.placed[row] ? "near " : ""}${name}`;
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const byId = (id) => document.getElementById(id);

// Golden-ratio steps, unlike a stride, cannot alias with a grid of designs.
function sample(rows, size) {
  if (rows.length <= size) return [...rows];
  return Array.from({ length: size }, (_, i) => rows[Math.floor(((i * 0.6180339887498949) % 1) * rows.length)]);
}
