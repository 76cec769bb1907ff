// The designs, as _payload.py packs them. A column holds numbers, or positions in its `levels`.

function unpack({ array, base64, length }) {
  const text = atob(base64);
  const bytes = new Uint8Array(array === "bits" ? length : text.length);
  if (array === "bits") for (let i = 0; i < length; i++) bytes[i] = (text.charCodeAt(i >> 3) >> (i & 7)) & 1;
  else for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ({ Int16Array, Int32Array, Float64Array }[array] ?? Uint8Array)(bytes.buffer);
}

const data = JSON.parse(document.getElementById("data").textContent, (_, value) =>
  value?.base64 === undefined ? value : unpack(value),
);
const { objectives, outputs, variables, labels } = data;
const columns = [...objectives, ...outputs, ...variables];
const allRows = Array.from(labels.keys());
// Each row has the label of its family, or else of the closest, or else -1.
const familyOf = new Map(data.families.map((family) => [family.label, family]));
const isInResult = (row) => row < data.nResult;

// A bundle is a run of variables that is shown as one text: many bits, an order, or a partition's groups.
const bundles = data.bundles.map((bundle) => ({ ...bundle, parts: bundle.parts.map((i) => variables[i]) }));
for (const bundle of bundles) for (const part of bundle.parts) part.bundle = bundle;
// A group's number is only a label, so it cannot be limited or plotted.
const limitable = columns.filter((column) => column.bundle?.kind !== "groups");

function append(map, key, value) {
  map.has(key) ? map.get(key).push(value) : map.set(key, [value]);
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) append(groups, keyOf(item), item);
  return groups;
}

function maskOf(rows) {
  const mask = new Uint8Array(labels.length);
  for (const row of rows) mask[row] = 1;
  return mask;
}

function extent(values, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < rows.length; i++) {
    const value = values[rows[i]];
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

// Golden-ratio steps, unlike a stride, cannot alias with a grid of designs.
function sample(rows, size) {
  if (rows.length <= size) return [...rows];
  return Array.from({ length: size }, (_, i) => rows[Math.floor(((i * 0.6180339887498949) % 1) * rows.length)]);
}

function rounded(value, digits = 4) {
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const near = Number(value.toPrecision(digits));
  return Math.abs(near) >= 1e9 || Math.abs(near) < 1e-4 ? near.toExponential() : String(near);
}

// Round up, or with a `direction` of -1 down, so that a limit at the rounded value still admits the exact one.
function roundedOutwards(value, direction, digits) {
  const near = Number(rounded(value, digits));
  if (direction * (near - value) >= 0) return rounded(value, digits);
  return rounded(near + direction * 10 ** (Math.floor(Math.log10(Math.abs(value))) + 1 - digits), digits);
}

// Four digits, or as many as it takes to tell apart the values of a narrow column such as 1000.01 to 1000.02.
// A result's values may differ only by what a solver left over, and then all the rows decide.
for (const column of columns.filter(({ levels }) => !levels)) {
  const [ofResult, ofAll] = [allRows.slice(0, data.nResult), allRows].map((rows) => {
    const [low, high] = extent(column.values, rows);
    return Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  });
  column.digits = Math.max(4, 3 + Math.floor(Math.log10(ofResult < 1e9 ? ofResult : ofAll < 1e12 ? ofAll : 1)));
}

function shown(column, row) {
  if (column.parts) return bundleText(column, row);
  const value = column.values[row];
  if (column.levels) return column.levels[value];
  return Number.isFinite(value) ? rounded(value, column.digits) : "";
}

function bundleText({ kind, parts }, row) {
  if (kind === "bits") return parts.filter(({ values }) => values[row] === 1).map(({ name }) => name).join(", ");
  if (kind === "order") return parts.map((part) => shown(part, row)).join(" ").trim();
  if (Number.isNaN(parts[0].values[row])) return "";
  return groupsText([...groupBy(parts.keys(), (item) => parts[item].values[row]).values()]);
}

const groupsText = (groups) => groups.map((items) => `{${items.join(" ")}}`).join(" ");
const levelName = (column, level) => column.levels[level] || "(empty)";

function familyName(row) {
  return `${labels[row] < 0 || data.isMember[row] ? "" : "closest to "}${familyOf.get(labels[row]).name}`;
}

const count = (n) => n.toLocaleString("en");
const counted = (n, noun, plural = `${noun}s`) => `${count(n)} ${n === 1 ? noun : plural}`;
const percent = (share) => (share === Infinity ? "∞" : `${share < 10 ? (100 * share).toFixed(1) : rounded(100 * share, 3)}%`);
const sentences = (...parts) => parts.filter(Boolean).join(" ");

function listed(texts, word = "and", most = Infinity) {
  if (texts.length > most) texts = [...texts.slice(0, most), `${count(texts.length - most)} more`];
  return texts.length > 1 ? `${texts.slice(0, -1).join(", ")} ${word} ${texts.at(-1)}` : texts.join("");
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function styled(node, style) {
  for (const [name, value] of Object.entries(style)) node.style[name] = typeof value === "number" ? `${value}px` : value;
  return node;
}

const byId = (id) => document.getElementById(id);
const swatch = ({ glyph, colour }) => styled(element("span", { className: "swatch", ariaHidden: "true" }, glyph), { color: colour });
