// The controls, and what follows from them. A change of limits redraws everything; a new trade-off only the shortlist.

const state = {
  target: [], // a value for each objective, or null where it is left open
  tolerance: data.tolerance,
  limits: new Map(), // column -> test of a value
  hidden: new Set(),
  active: allRows, // the rows within the limits and not hidden
  activeLabels: [],
  found: [],
};
const plots = { front: new Plot(byId("front")), variables: new Plot(byId("variables")) };
const views = {};
// With one objective, or one variable, the second axis is the subset.
const familyColumn = { name: "subset", values: labels, discrete: true, range: extent(labels, frontRows) };
for (const column of objectives) column.range = extent(column.values, frontRows);
const shownAxes = {
  front: [objectives[0], objectives[1] ?? familyColumn],
  variables: [variables[0], variables[1] ?? familyColumn],
  parallel: variables.length > 2,
};

function numberInput(label, onChange) {
  const input = element("input", { type: "number", step: "any", ariaLabel: label });
  input.addEventListener("input", () => onChange(input.value === "" ? null : input.valueAsNumber));
  return input;
}

function choice(label, options, selected, onChange) {
  const select = element("select", { ariaLabel: label }, ...options.map((text) => element("option", {}, text)));
  select.selectedIndex = selected;
  select.addEventListener("change", () => (onChange(select.selectedIndex), drawDesigns()));
  return select;
}

function checkbox(onChange) {
  const input = element("input", { type: "checkbox", checked: true });
  input.addEventListener("change", () => onChange(input.checked));
  return input;
}

function axisChoices(view, columns) {
  if (columns.length <= 2) return [];
  const names = columns.map((column) => column.name);
  return ["Horizontal axis", "Vertical axis"].map((label, i) =>
    choice(label, names, i, (position) => (shownAxes[view][i] = columns[position])),
  );
}

function buildAxisChoices() {
  byId("front-axes").append(...axisChoices("front", objectives));
  if (variables.length <= 2) return;
  const pair = element("span", { className: "choices", hidden: true }, ...axisChoices("variables", variables));
  const view = choice("View", ["all", "two"], 0, (i) => (pair.hidden = shownAxes.parallel = i === 0));
  byId("variable-axes").append(view, pair);
}

function buildTarget() {
  const inputs = objectives.map(({ name }, i) => {
    const input = numberInput(`wanted ${name}`, (value) => ((state.target[i] = value), drawShortlist()));
    input.placeholder = "open";
    return input;
  });
  const tolerance = numberInput("tolerance", (value) => {
    state.tolerance = value === null || value < 0 ? data.tolerance : value / 100;
    drawShortlist();
  });
  Object.assign(tolerance, { min: 0, value: rounded(100 * data.tolerance), placeholder: rounded(100 * data.tolerance) });
  tolerance.style.width = "3.4em";
  byId("target").append(
    ...inputs.map((input, i) => element("label", {}, `${objectives[i].name} `, input)),
    element("label", { title: "As a share of the objectives' ranges" }, "within ", tolerance, " %"),
  );
  return inputs;
}

function rangeLimit(column) {
  const ends = [null, null];
  const inputs = ["least", "greatest"].map((end, i) =>
    numberInput(`${end} ${column.name}`, (value) => {
      ends[i] = value;
      const [low, high] = [ends[0] ?? -Infinity, ends[1] ?? Infinity];
      const wraps = column.periodic && low > high; // 350 to 10 is the arc through 0
      for (const input of inputs) input.ariaInvalid = String(low > high && !wraps);
      column.limit = [low, high];
      state.limits.set(column, (v) => (wraps ? v >= low || v <= high : v >= low && v <= high));
      applyLimits();
    }),
  );
  extent(column.values, frontRows).forEach((value, i) => (inputs[i].placeholder = rounded(value, column.digits - 1)));
  return element("div", { className: "limit" }, element("span", {}, column.name), inputs[0], "to", inputs[1]);
}

function optionLimit(column) {
  const refused = new Set();
  const present = new Set(allRows.map((row) => column.values[row]));
  const boxes = [...present].sort((a, b) => a - b).map((level) => {
    const box = checkbox((allowed) => {
      allowed ? refused.delete(level) : refused.add(level);
      state.limits.set(column, (value) => !refused.has(value));
      applyLimits();
    });
    box.ariaLabel = `${column.name} ${column.levels[level]}`;
    return element("label", {}, box, column.levels[level] || "(empty)");
  });
  return element("div", { className: "limit options" }, element("span", {}, column.name), ...boxes);
}

function buildFilters() {
  const limits = [...objectives, ...variables].map((column) => (column.levels ? optionLimit : rangeLimit)(column));
  byId("limits").replaceChildren(...limits);
  const list = byId("families");
  list.replaceChildren();
  for (const family of data.families) {
    const box = checkbox((visible) => {
      visible ? state.hidden.delete(family.label) : state.hidden.add(family.label);
      applyLimits();
    });
    box.ariaLabel = `show ${family.name}`;
    family.count = element("span", { className: "hint" });
    family.node = element("label", {}, box, swatch(family), element("span", { className: "name" }, family.name), family.count);
    list.append(family.node);
  }
}

function reset() {
  state.limits.clear();
  state.hidden.clear();
  for (const column of objectives) delete column.limit;
  buildFilters();
  applyLimits();
}

function applyLimits() {
  const tests = [...state.limits];
  const within = allRows.filter((row) => tests.every(([column, test]) => test(column.values[row])));
  const counts = new Map();
  for (const row of within) counts.set(labels[row], (counts.get(labels[row]) ?? 0) + 1);
  for (const { label, size, count, node } of data.families) {
    const left = counts.get(label) ?? 0;
    count.textContent = `${left < size ? `${left.toLocaleString("en")} of ` : ""}${counted(size, "design")}`;
    node.className = left ? "" : "gone";
  }
  const subsets = data.families.filter(({ label }) => label >= 0);
  const nLeft = subsets.filter(({ label }) => counts.has(label)).length;
  byId("remaining").textContent = within.length < allRows.length ? `${nLeft} of ${subsets.length} within the limits` : "";
  state.activeLabels = [...counts.keys()].filter((label) => !state.hidden.has(label));
  state.active = within.filter((row) => !state.hidden.has(labels[row]));
  drawDesigns();
}

// A limit on an objective also zooms in on that part of the front.
function frontAxis(column) {
  const [low, high] = column.range;
  const zoomed = [Math.max(low, column.limit?.[0] ?? low), Math.min(high, column.limit?.[1] ?? high)];
  return new Axis(column, zoomed[0] < zoomed[1] ? zoomed : [low, high]);
}

function drawDesigns() {
  views.front = new Scatter(plots.front, ...shownAxes.front.map(frontAxis));
  views.variables = shownAxes.parallel
    ? new Parallel(plots.variables, variables.map((column) => new Axis(column)))
    : new Scatter(plots.variables, ...shownAxes.variables.map((column) => new Axis(column)));
  const isActive = new Uint8Array(labels.length);
  for (const row of state.active) isActive[row] = 1;
  const faded = allRows.filter((row) => !isActive[row]);
  views.front.drawDesigns(state.active, faded);
  views.variables.drawDesigns(state.active.filter((row) => !isDominated(row)), faded.filter((row) => !isDominated(row)));
  drawShortlist();
}

function verdict(least, differing) {
  const wanted = objectives.flatMap(({ name, digits }, i) =>
    state.target[i] === null ? [] : [`${name} = ${rounded(state.target[i], digits)}`],
  ).join(", ");
  if (!wanted) return "Click on the front, or type a value for an objective.";
  if (!state.active.length) return "No design is within the limits and shown.";
  const n = state.found.length;
  const limited = state.active.length < allRows.length;
  const without = limited ? alternatives(state.target, state.tolerance, allRows).found.length : n;
  const reached = new Set(state.found.map(({ row }) => labels[row]));
  const nShort = state.activeLabels.filter((label) => label >= 0 && !reached.has(label)).length;
  return [
    n ? `${counted(n, "design")} for ${wanted}.` : `No design reaches ${wanted}.`,
    !n && least < Infinity && `The nearest is off by ${percent(least)}.`,
    differing.length && differing.length <= FEW && `They differ in ${differing.map(({ name }) => name).join(", ")}.`,
    differing.length > FEW && `They differ in ${differing.length} variables.`,
    n && nShort && `Not reached by the ${limited ? "remaining designs of" : "designs found in"} ${counted(nShort, "other subset")}.`,
    state.found.some(({ distance }) => distance > state.tolerance + ROUNDING) &&
      `Where a design is off by over ${percent(state.tolerance)}, its subset passes closer between designs.`,
    without > n && `Without the limits and with all subsets shown, there ${without > 1 ? "are" : "is"} ${without}.`,
    n > MAX_TABLE_ROWS && `The first ${MAX_TABLE_ROWS} are shown; the download has all.`,
  ].filter(Boolean).join(" ");
}

function drawShortlist() {
  const isAsked = state.active.length && state.target.some((value) => value !== null);
  const { found, least } = isAsked ? alternatives(state.target, state.tolerance, state.active) : { found: [] };
  state.found = found;
  const rows = found.slice(0, MAX_TABLE_ROWS).map(({ row }) => row);
  byId("verdict").textContent = verdict(least, drawTable(found));
  byId("download").disabled = !found.length;
  views.front.drawShortlist(rows, state.target);
  views.variables.drawShortlist(rows);
}

// Take a design's objective values as the trade-off. One that the user left open, and is not drawn, stays open.
function pick(row) {
  if (row === undefined) return;
  state.target = objectives.map((column, i) =>
    state.target[i] === null && !shownAxes.front.includes(column) ? null : column.values[row],
  );
  state.target.forEach((value, i) => (targetInputs[i].value = value === null ? "" : rounded(value, objectives[i].digits)));
  drawShortlist();
}

// The front attracts the pointer, even where dominated designs crowd behind it.
function pickAt(event) {
  const onFront = state.active.filter((row) => !isDominated(row));
  pick(views.front.rowAt(event, onFront, 30) ?? views.front.rowAt(event, state.active));
}

// Move a fiftieth of the way along the horizontal axis, or to the next design if that is farther.
function step(direction) {
  const { x } = views.front;
  const from = x.share(state.target[objectives.indexOf(x.column)] ?? x.low);
  const ahead = (row) => direction * (x.share(x.column.values[row]) - from);
  const miss = (row) => Math.abs(ahead(row) - 0.02);
  const rows = state.active.filter((row) => !isDominated(row) && ahead(row) > 0);
  if (rows.length) pick(rows.reduce((best, row) => (miss(row) < miss(best) ? row : best)));
}

// A notebook's frame takes the page's height.
function tellHeight() {
  if (parent !== window) parent.postMessage({ pageHeight: document.body.offsetHeight + 1 }, "*");
}

function listen() {
  const front = byId("front");
  let pending = null;
  const follow = (event) => {
    if (pending === null) {
      requestAnimationFrame(() => {
        const last = pending;
        pending = null;
        pickAt(last);
      });
    }
    pending = event;
  };
  front.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    event.preventDefault(); // or Plotly would start a drag of its own
    front.focus({ preventScroll: true, focusVisible: false });
    front.setPointerCapture(event.pointerId);
    pickAt(event);
  });
  front.addEventListener("pointermove", (event) => front.hasPointerCapture(event.pointerId) && follow(event));
  front.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (direction) (event.preventDefault(), step(direction));
  });
  byId("download").addEventListener("click", () => download(state.found));
  byId("reset").addEventListener("click", reset);

  let width = front.clientWidth;
  new ResizeObserver(() => {
    if (front.clientWidth && front.clientWidth !== width) drawDesigns();
    width = front.clientWidth;
    tellHeight();
  }).observe(document.body);
  addEventListener("message", tellHeight);
}

byId("headline").textContent = data.headline;
byId("completeness").textContent = data.completeness;
byId("notes").hidden = !data.notes.length;
byId("notes").firstChild.textContent = counted(data.notes.length, "note");
byId("notes").lastChild.append(...data.notes.map((note) => element("li", {}, note)));
const targetInputs = buildTarget();
buildAxisChoices();
state.target = objectives.map((column) => column.values[data.firstRow]);
reset();
pick(data.firstRow);
listen();
