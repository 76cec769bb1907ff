// The shortlist, as a table and as CSV.

const MAX_TABLE_ROWS = 200;
const FEW = 6;

function swatch(family) {
  const node = element("span", { className: "swatch", ariaHidden: "true" }, family.glyph);
  node.style.color = family.colour;
  return node;
}

function percent(share) {
  return share < 10 ? `${(100 * share).toFixed(1)}%` : `${rounded(share, 3)} ranges`;
}

// Whether the rows differ visibly in a variable: by a twentieth of its axis, or at all if it is discrete.
function differs(column, rows) {
  const axis = new Axis(column);
  const shares = rows.map((row) => axis.share(column.values[row]));
  if (shares.some(Number.isNaN)) return !shares.every(Number.isNaN); // it does not apply to some
  const whole = axis.share(axis.high) - axis.share(axis.low);
  const apart = shares.map((share) => share - shares[0]).map((d) => (column.periodic ? d - whole * Math.round(d / whole) : d));
  const [low, high] = extent(apart, apart.keys());
  return high - low > (column.discrete ? 0 : whole / 20);
}

function drawTable(found) {
  const rows = found.map(({ row }) => row);
  const differing = variables.filter((column) => differs(column, rows));
  const mark = (column) => (differing.includes(column) ? "differs" : rows.length > 1 ? "same" : "");
  // Among many variables, those that differ come first. A few keep their places, which is calmer in a drag.
  const [first, last] = variables.length > FEW ? [differing, variables.filter((c) => !differing.includes(c))] : [variables, []];
  const columns = [
    ...first.map((column) => [column, mark(column)]),
    ...objectives.map((column) => [column, "objective"]),
    ...last.map((column) => [column, mark(column)]),
    ...data.others.map((column) => [column, "same"]),
  ];
  const heading = (text, className = "") => element("th", { className, scope: "col" }, text);
  const head = [heading("subset"), heading(data.index.name), ...columns.map(([c, kind]) => heading(c.name, kind)), heading("off by")];
  const body = found.slice(0, MAX_TABLE_ROWS).map(({ row, distance }) => {
    const family = familyOf.get(labels[row]);
    const cells = columns.map(([column, className]) => element("td", { className }, shown(column, row)));
    const name = element("td", {}, swatch(family), family.name);
    return element("tr", {}, name, element("td", {}, shown(data.index, row)), ...cells, element("td", {}, percent(distance)));
  });
  const parts = [element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body)];
  byId("shortlist").replaceChildren(...(rows.length ? parts : []));
  return differing;
}

// `csvName` and `csvLevels` are the texts in a form that a spreadsheet will not run as a formula.
function csv(found) {
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const columns = [data.index, ...variables, ...objectives, ...data.others];
  const cell = ({ csvLevels, values }, row) => {
    if (csvLevels) return quoted(csvLevels[values[row]]);
    return Number.isNaN(values[row]) ? "" : String(values[row]);
  };
  const lines = found.map(({ row, distance }) => {
    const local = familyOf.get(labels[row]).local ? "True" : "False";
    return [Math.max(labels[row], -1), ...columns.map((column) => cell(column, row)), local, distance];
  });
  const names = columns.slice(1).map((column) => column.csvName);
  const ours = (name) => (names.includes(name) ? ours(`${name}_`) : name); // the user's names stay as they are
  const head = [ours("subset"), ours("row"), ...names.map(quoted), ours("local"), ours("distance")];
  return [head, ...lines].map((line) => `${line.join(",")}\r\n`).join("");
}

function download(found) {
  // Without the byte-order mark, Excel reads UTF-8 as the local code page.
  const href = URL.createObjectURL(new Blob(["\ufeff", csv(found)], { type: "text/csv" }));
  element("a", { href, download: "shortlist.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
