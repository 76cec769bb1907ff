// The limits and the list of families. A column's `limit` is [low, high], or a Set of the options refused.

function numberInput(label, onChange) {
  const input = element("input", { type: "number", step: "any", ariaLabel: label });
  input.addEventListener("input", () => onChange(input.value === "" ? null : input.valueAsNumber));
  return input;
}

function checkbox(label, checked, onChange) {
  const input = element("input", { type: "checkbox", checked, ariaLabel: label });
  input.addEventListener("change", () => (onChange(input.checked), applyLimits()));
  return input;
}

// Return the ranges of values that a column's limit allows. For an angle, 350 to 10 is the arc through 0.
function allowedSpans({ limit, levels, periodic }) {
  if (!limit) return [];
  if (levels) return [...levels.keys()].filter((level) => !limit.has(level)).map((level) => [level - 0.5, level + 0.5]);
  const [low, high] = limit;
  return low <= high ? [limit] : periodic ? [[low, Infinity], [-Infinity, high]] : [];
}

function withinLimits(rows) {
  for (const column of columns.filter(({ limit }) => limit)) {
    const { values, levels, limit } = column;
    const spans = allowedSpans(column);
    rows = rows.filter(levels ? (row) => !limit.has(values[row]) : (row) => spans.some((span) => values[row] >= span[0] && values[row] <= span[1]));
  }
  return rows;
}

function rangeLimit(column) {
  const read = () => {
    const ends = inputs.map(({ value, valueAsNumber }, i) => (value === "" ? [-Infinity, Infinity][i] : valueAsNumber));
    column.limit = ends.some(Number.isFinite) ? ends : null;
    for (const input of inputs) input.ariaInvalid = String(ends[0] > ends[1] && !column.periodic);
  };
  const inputs = ["least", "greatest"].map((end) => numberInput(`${end} ${column.name}`, () => (read(), applyLimits())));
  column.inputs = inputs;
  column.setRange = (low, high) => {
    const ends = column.discrete ? [Math.ceil(low), Math.floor(high)] : [low, high];
    ends.forEach((end, i) => (inputs[i].value = Number.isFinite(end) ? end : ""));
    read();
  };
  return element("div", { className: "limit" }, element("span", { className: "name" }, column.name), element("span", { className: "ends" }, inputs[0], " to ", inputs[1]));
}

function optionLimit(column) {
  const read = () => {
    const refused = present.filter((_, i) => !boxes[i].checked);
    column.limit = refused.length ? new Set(refused) : null;
  };
  const present = [...new Set(column.values)].sort((a, b) => a - b);
  const boxes = present.map((level) => checkbox(`${column.name} ${column.levels[level]}`, true, read));
  column.allow = (test) => (present.forEach((level, i) => (boxes[i].checked = test(level))), read());
  column.setRange = (low, high) => column.allow((level) => level >= low && level <= high);
  const options = present.map((level, i) => element("label", {}, boxes[i], column.levels[level] || "(empty)"));
  return element("div", { className: "limit options" }, element("span", { className: "name" }, column.name), ...options);
}

function buildLimits() {
  for (const [title, part] of Object.entries({ Objectives: objectives, Outputs: outputs, Variables: variables })) {
    for (const column of part) column.node = (column.levels ? optionLimit : rangeLimit)(column);
    if (part.length) byId("limits").append(element("h3", {}, title), ...part.map(({ node }) => node));
  }
}

// The run's other evaluations are listed like a family. They take part only if they are ticked.
const log = { name: "other evaluations", size: labels.length - data.nResult, ...GREY };

function buildFamilies() {
  for (const family of [...data.families, log].filter(({ size }) => size)) {
    family.box = checkbox(`show ${family.label >= 0 ? family.label : family.name}`, true, () => {});
    family.count = element("span", { className: "hint" });
    family.node = element("label", {}, family.box, swatch(family), element("span", { className: "name" }, family.name), family.count);
    byId("families").append(family.node);
  }
}

// Set the limits that the page opens with, which are those of a shortlist, or else lift them all.
function setLimits(given) {
  for (const family of [...data.families, log]) if (family.box) family.box.checked = family !== log;
  if (log.box) log.box.checked = Boolean(given?.rows.some(isLogged));
  for (const column of columns) column.setRange(-Infinity, Infinity);
  for (const { column, low, high, allowed } of given?.limits ?? []) {
    if (allowed) columns[column].allow((level) => allowed.includes(level));
    else columns[column].setRange(low ?? -Infinity, high ?? Infinity);
  }
}

// Show how many designs of each family are `within` the limits, and the range of the designs that are drawn.
function showLimits(within, drawn) {
  const counts = new Map();
  for (const row of within) {
    const key = isLogged(row) ? undefined : labels[row];
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  for (const { label, size, count, node } of [...data.families, log].filter(({ size }) => size)) {
    const left = counts.get(label) ?? 0;
    count.textContent = `${left < size ? `${left.toLocaleString("en")} of ` : ""}${size.toLocaleString("en")}`;
    node.className = left ? "" : "gone";
  }
  const families = data.families.filter(({ label }) => label >= 0);
  const nLeft = families.filter(({ label }) => counts.has(label)).length;
  byId("remaining").textContent = within.length < allRows.length ? `${nLeft} of ${families.length} within the limits` : "";
  for (const column of columns) {
    column.node.classList.toggle("is-set", Boolean(column.limit));
    const ends = extent(column.values, drawn);
    column.inputs?.forEach((input, i) => (input.placeholder = Number.isFinite(ends[i]) ? rounded(ends[i], column.digits - 1) : ""));
  }
}
