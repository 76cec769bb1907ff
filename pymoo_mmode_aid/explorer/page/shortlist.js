// The shortlist, as a table that can be sorted and as CSV. An entry is a `row` with its `distance`, if it has one.

const MAX_TABLE_ROWS = 200;
const FEW = 6;
const sorting = { column: null, direction: 1 };

function swatch({ glyph, colour }) {
  const node = element("span", { className: "swatch", ariaHidden: "true" }, glyph);
  node.style.color = colour;
  return node;
}

function percent(share) {
  return `${share < 10 ? (100 * share).toFixed(1) : rounded(100 * share, 3)}%`;
}

// Whether the rows differ visibly in a variable: by a twentieth of its axis, or at all if it is discrete.
function differs(column, rows) {
  const axis = new Axis(column);
  const shares = rows.map((row) => axis.share(column.values[row])).filter(Number.isFinite);
  if (shares.length < rows.length) return shares.length > 0;
  const whole = axis.share(axis.high) - axis.share(axis.low);
  const apart = shares.map((share) => share - shares[0]).map((d) => (column.periodic ? d - whole * Math.round(d / whole) : d));
  const [low, high] = extent(apart, apart.keys());
  return high - low > (column.discrete ? 0 : whole / 20);
}

// A field is a column of the table: its `name`, and for an entry its `text` and the `key` to sort by.
function field(column, className = "") {
  const key = ({ row }) => (column.isText ? shown(column, row) : column.values[row]);
  const text = ({ row }) => (column.isShare ? `${rounded(100 * column.values[row], 3)}%` : shown(column, row));
  return { id: column, name: column.name, className, key, text };
}

// The variables that differ come before the objectives, unless they are so many as to push those out of sight.
function fieldsFor({ entries, distanceName, statistics }, differing) {
  const variable = (column) => field(column, differing.includes(column) ? "differs" : entries.length > 1 ? "same" : "");
  const first = variables.length <= FEW ? variables : differing.length <= FEW ? differing : [];
  const last = [...new Set([...differing, ...variables])].filter((column) => !first.includes(column));
  const isBeaten = ({ row }) => objectives.length > 1 && !state.onFront[row];
  return [
    { id: "family", name: "family", key: ({ row }) => labels[row], text: ({ row }) => familyName(row) },
    entries.some(({ row }) => !isLogged(row)) && field(data.index),
    ...first.map(variable),
    ...objectives.map((column) => field(column, "objective")),
    ...outputs.map((column) => field(column)),
    ...statistics.map((column) => field(column, "statistic")),
    ...last.map(variable),
    ...data.others.map((column) => field(column, "same")),
    distanceName && { id: "distance", name: distanceName, key: ({ distance }) => distance, text: ({ distance }) => percent(distance) },
    entries.some(isBeaten) && { id: "dominated", name: "dominated", key: isBeaten, text: (entry) => (isBeaten(entry) ? "yes" : "no") },
  ].filter(Boolean);
}

// Missing values come last either way.
function sorted(entries, fields) {
  const key = fields.find(({ id }) => id === sorting.column)?.key;
  if (!key) return entries;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => Number.isNaN(a) - Number.isNaN(b) || sorting.direction * (typeof a === "string" ? collator.compare(a, b) : a - b) || 0;
  return entries.map((entry) => [key(entry), entry]).sort(([a], [b]) => compare(a, b)).map(([, entry]) => entry);
}

// A click sorts upwards, the next downwards, and a third restores the order.
function heading({ id, name, className = "" }, position) {
  const isSorted = id === sorting.column;
  const lines = wrapped(name, className === "statistic" && name.length <= 16 ? Math.max(8, name.length - 1) : 16, 4);
  const button = element("button", { title: `Sort by ${name}` }, lines.join("\n"));
  button.addEventListener("click", () => {
    Object.assign(sorting, { column: isSorted && sorting.direction < 0 ? null : id, direction: isSorted ? -1 : 1 });
    drawShortlist();
    byId("shortlist").rows[0].cells[position].firstChild.focus({ preventScroll: true });
  });
  const node = element("th", { className, scope: "col", abbr: name }, button);
  if (isSorted) node.ariaSort = sorting.direction > 0 ? "ascending" : "descending";
  return node;
}

// Draw a listing, and return its entries in the table's order with the variables in which they differ.
function drawTable(listing) {
  const rows = listing.entries.map(({ row }) => row);
  const differing = variables.filter((column) => differs(column, sample(rows, 10 * MAX_TABLE_ROWS)));
  const fields = fieldsFor(listing, differing);
  const entries = sorted(listing.entries, fields);
  const body = entries.slice(0, MAX_TABLE_ROWS).map((entry) => {
    const cells = fields.map(({ className = "", text }) => element("td", { className }, text(entry)));
    cells[0].title = familyName(entry.row);
    cells[0].prepend(swatch(styleOf(entry.row)));
    const line = element("tr", { tabIndex: 0, design: entry.row }, ...cells);
    for (const type of ["pointerenter", "focus"]) line.addEventListener(type, () => light(entry.row));
    for (const type of ["pointerleave", "blur"]) line.addEventListener(type, () => light(undefined));
    return line;
  });
  const parts = [element("thead", {}, element("tr", {}, ...fields.map(heading))), element("tbody", {}, ...body)];
  byId("shortlist").replaceChildren(...(rows.length ? parts : []));
  return { entries, differing };
}

// `csvName` and `csvLevels` are the texts in a form that a spreadsheet will not run as a formula.
function csv({ entries, statistics }) {
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const flag = (value) => (value ? "True" : "False");
  const own = [...variables, ...objectives, ...outputs, ...statistics, ...data.others];
  const cell = ({ csvLevels, values }, row) => {
    if (csvLevels) return quoted(csvLevels[values[row]]);
    return Number.isNaN(values[row]) ? "" : String(values[row]);
  };
  const lines = entries.map(({ row, distance = "" }) => {
    const { local, csvTraits } = familyOf.get(labels[row]);
    const ends = [flag(local), distance, flag(objectives.length > 1 && !state.onFront[row]), quoted(csvTraits)];
    return [Math.max(labels[row], -1), cell(data.index, row), ...own.map((column) => cell(column, row)), ...ends];
  });
  const names = own.map((column) => column.csvName);
  const ours = (name) => (names.includes(name) ? ours(`${name}_`) : name); // the user's names stay as they are
  const head = [ours("subset"), ours("row"), ...names.map(quoted), ...["local", "distance", "dominated", "name"].map(ours)];
  return [head, ...lines].map((line) => `${line.join(",")}\r\n`).join("");
}

function download(listing) {
  // Without the byte-order mark, Excel reads UTF-8 as the local code page.
  const href = URL.createObjectURL(new Blob(["\ufeff", csv(listing)], { type: "text/csv" }));
  element("a", { href, download: "shortlist.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
