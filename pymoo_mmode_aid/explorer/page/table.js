// The table of a listing, which can be sorted, and the same table as CSV.
// A field is one of its columns: a `name`, and for a row its `text`, its `key` to sort by, and its `csv` text.

const PAGE_ROWS = 100;
const FEW = 6;

// Whether the rows differ visibly in a variable: by a twentieth of its axis, or at all if it is discrete.
function differs(column, rows) {
  if (column.parts) return column.parts.some((part) => differs(part, rows));
  if (column.discrete) return rows.some((row) => !Object.is(column.values[row], column.values[rows[0]]));
  const axis = new Axis(column);
  const shares = rows.map((row) => axis.share(column.values[row])).filter(Number.isFinite);
  if (shares.length < rows.length) return shares.length > 0;
  const whole = axis.share(axis.high) - axis.share(axis.low);
  const apart = shares.map((share) => share - shares[0]).map((d) => (column.periodic ? d - whole * Math.round(d / whole) : d));
  const [low, high] = extent(apart, [...apart.keys()]);
  return high - low > whole / 20;
}

// Text that a spreadsheet would run as a formula gets an apostrophe in front.
const csvText = (text) => `"${(/^\s*[=+\-@]|^[\t\r]/.test(text) && Number.isNaN(Number(text)) ? "'" : "") + text.replaceAll('"', '""')}"`;
const csvNumber = (value) => (Number.isFinite(value) ? String(value) : "");
const textual = (name, text, className = "") => ({ name, className, text, key: text, csv: (row) => csvText(text(row)) });
const numeric = (name, key, format, className = "") => ({ name, className, key, text: (row) => (Number.isNaN(key(row)) ? "" : format(key(row))), csv: (row) => csvNumber(key(row)) });

function field(column, className = "") {
  const [text, value] = [(row) => shown(column, row), (row) => column.values[row]];
  if (column.parts || column.isText) return textual(column.name, text, `${className} text`);
  return column.levels ? { ...textual(column.name, text, className), key: value } : { ...numeric(column.name, value, null, className), text };
}

// The share of samples within the limits is known only for the limits that it was measured under.
function robustnessFields({ limits }, rows) {
  const place = new Map(data.given.map((row, i) => [row, i]));
  if (!rows.some((row) => place.has(row))) return [];
  const isAsMeasured = String(limits.map(limitText)) === String(readQuestion(firstForm()).limits.map(limitText));
  return data.robustness.columns
    .filter(({ name, isShare }) => isAsMeasured || !(isShare && name === "within limits"))
    .map(({ name, values, isShare }) => numeric(name, (row) => values[place.get(row)] ?? NaN, isShare ? (share) => `${rounded(100 * share, 3)}%` : rounded, "statistic"));
}

const shownVariables = [...new Set(variables.map((column) => column.bundle ?? column))];
const usersNames = new Set([...columns, ...data.others].map(({ name }) => name));
const ours = (name) => (usersNames.has(name) ? ours(`${name}_`) : name);

// The variables that differ come before the objectives, unless they are so many as to push those out of sight.
function fieldsFor(answer, rows, differing) {
  const variable = (column) => field(column, differing.includes(column) ? "differs" : rows.length > 1 ? "same" : "");
  const first = (shownVariables.length <= FEW ? shownVariables : differing.length <= FEW ? differing : []).filter(({ parts }) => !parts);
  const last = [...new Set([...differing, ...shownVariables])].filter((column) => !first.includes(column));
  const isDominated = (row) => objectives.length > 1 && !answer.onFront[row];
  return [
    { ...textual(ours("family"), familyName, "text"), key: (row) => labels[row] },
    rows.some(isInResult) && field({ ...data.index, name: ours("row") }),
    ...first.map(variable),
    ...objectives.map((column) => field(column, "objective")),
    ...outputs.map((column) => field(column)),
    ...robustnessFields(answer.question, rows).map((statistic) => ({ ...statistic, name: ours(statistic.name) })),
    ...last.map(variable),
    ...data.others.map((column) => field(column, "same")),
    numeric(ours("behind"), answer.behind, percent),
    rows.some(isDominated) && textual(ours("dominated"), (row) => (isDominated(row) ? "yes" : "no")),
  ].filter(Boolean);
}

// Missing values come last either way.
function sorted(rows, fields, { name, direction }) {
  const key = fields.find((field) => field.name === name)?.key;
  if (!key) return rows;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => Number.isNaN(a) - Number.isNaN(b) || direction * (typeof a === "string" ? collator.compare(a, b) : a - b) || 0;
  return rows.map((row) => [key(row), row]).sort((a, b) => compare(a[0], b[0])).map((pair) => pair[1]);
}

function tableOf(answer, { listing, sorting }) {
  const { rows, caption, remark } = listingOf(listing, answer);
  const some = sample(rows, 2000);
  const differing = shownVariables.filter((column) => differs(column, some));
  const fields = fieldsFor(answer, rows, differing);
  return { rows: sorted(rows, fields, sorting), fields, caption, remark };
}

// A click sorts upwards, the next downwards, and a third restores the order.
function heading({ name, className }, { sorting }) {
  const direction = name === sorting.name ? sorting.direction : 0;
  const node = element("th", { className, scope: "col", tabIndex: -1, title: `Sort by ${name}` }, element("div", {}, name));
  node.addEventListener("click", () => look((view) => Object.assign(view, { sorting: direction < 0 ? {} : { name, direction: direction ? -1 : 1 }, page: 0 })));
  if (direction) node.ariaSort = direction > 0 ? "ascending" : "descending";
  return node;
}

function drawTable({ rows, fields, caption, remark }, view) {
  const [table, start] = [byId("shortlist"), view.page * PAGE_ROWS];
  const body = rows.slice(start, start + PAGE_ROWS).map((row) => {
    const cells = fields.map(({ className, text }) => element("td", { className, tabIndex: -1 }, element("div", {}, text(row))));
    cells[0].firstChild.prepend(swatch(familyOf.get(labels[row])));
    return element("tr", { design: row }, ...cells);
  });
  const focused = table.contains(document.activeElement) && document.activeElement.cellIndex;
  const head = element("tr", {}, ...fields.map((field) => heading(field, view)));
  table.replaceChildren(...(rows.length ? [element("thead", {}, head), element("tbody", {}, ...body)] : []));
  head.cells[0].tabIndex = 0;
  if (focused !== false) head.cells[focused]?.focus({ preventScroll: true });

  byId("caption").textContent = caption;
  byId("remarks").textContent = sentences(remark, fields.some(({ className }) => className === "statistic") && data.robustness.said);
  byId("download").disabled = !rows.length;
  byId("pages").hidden = rows.length <= PAGE_ROWS;
  byId("page").textContent = `${count(start + 1)} to ${count(start + body.length)} of ${count(rows.length)}`;
  [byId("previous").disabled, byId("next").disabled] = [!start, start + PAGE_ROWS >= rows.length];
}

// The table is one stop for the Tab key: only the cell that was last in focus can be tabbed to.
function listenToTable() {
  const table = byId("shortlist");
  table.addEventListener("focusin", ({ target }) => {
    table.querySelector("[tabindex='0']").tabIndex = -1;
    target.tabIndex = 0;
    light(target.parentNode.design);
  });
  table.addEventListener("keydown", (event) => {
    const cell = event.target;
    const [i, k] = [cell.parentNode.rowIndex, cell.cellIndex];
    const places = { ArrowUp: [i - 1, k], ArrowDown: [i + 1, k], ArrowLeft: [i, k - 1], ArrowRight: [i, k + 1], Home: [0, k], End: [table.rows.length - 1, k] };
    const place = places[event.key];
    if (place) table.rows[place[0]]?.cells[place[1]]?.focus();
    else if (["Enter", " "].includes(event.key)) cell.click();
    else return;
    event.preventDefault();
  });
  table.addEventListener("pointerover", ({ target }) => light(target.closest("tr")?.design));
  for (const type of ["pointerleave", "focusout"]) table.addEventListener(type, () => light(undefined));
  byId("previous").addEventListener("click", () => look((view) => view.page--));
  byId("next").addEventListener("click", () => look((view) => view.page++));
  byId("download").addEventListener("click", () => download(drawn.table));
}

function download({ rows, fields }) {
  const lines = [fields.map(({ name }) => csvText(name)), ...rows.map((row) => fields.map(({ csv }) => csv(row)))];
  // Without the byte-order mark, Excel reads UTF-8 as the local code page.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines.map((line) => `${line.join(",")}\r\n`)], { type: "text/csv" }));
  element("a", { href, download: "designs.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
