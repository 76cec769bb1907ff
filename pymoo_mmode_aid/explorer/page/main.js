// The page's state, and what follows from it. A change of limits redraws everything; a new trade-off only the shortlist.

const MANY_AXES = 9;
const state = {
  mode: [...listings.keys()][0],
  wanted: valuesOf(data.firstRow), // a value for each objective, or null where it is left open
  target: [], // the trade-off that is shown: `wanted`, unless the limits have moved it
  picked: data.firstRow, // the design that `wanted` came from, unless it `isTyped`
  isTyped: false,
  isFresh: false, // whether it was picked under the present limits
  tolerance: data.tolerance,
  active: [], // the rows within the limits and not hidden
  shown: [], // those of them that are drawn in colour: the front, and the families' designs behind it
  listed: [],
};
const plots = { front: new Scatter(byId("front")), pair: new Scatter(byId("variables")), parallel: new Parallel(byId("parallel")) };
const views = { front: plots.front };
const shownAxes = {
  front: objectives.length > 1 ? objectives.slice(0, 2) : [variables[data.telling], objectives[0]],
  pair: [variables[0], variables[1] ?? objectives[0]],
  isParallel: variables.length !== 2,
};

function choice(label, options, selected, onChange) {
  const select = element("select", { ariaLabel: label }, ...options.map((text) => element("option", {}, text)));
  select.selectedIndex = selected;
  select.addEventListener("change", () => onChange(select.selectedIndex));
  return select;
}

function axisChoices(view) {
  const names = columns.map((column) => column.name);
  const [across, up] = ["Horizontal axis", "Vertical axis"].map((label, i) =>
    choice(label, names, columns.indexOf(shownAxes[view][i]), (position) => ((shownAxes[view][i] = columns[position]), drawDesigns())),
  );
  return element("span", { className: "choices" }, up, element("span", { className: "hint" }, "over"), across);
}

function buildAxisChoices() {
  if (objectives.length !== 2 || outputs.length) byId("front-axes").append(axisChoices("front"));
  const pair = Object.assign(axisChoices("pair"), { hidden: shownAxes.isParallel });
  const view = choice("View", ["all", "two"], shownAxes.isParallel ? 0 : 1, (i) => {
    pair.hidden = shownAxes.isParallel = i === 0;
    drawDesigns();
  });
  byId("variable-axes").append(view, pair);
}

function buildTarget() {
  const inputs = objectives.map(({ name }, i) => {
    const input = numberInput(`wanted ${name}`, (value) => {
      Object.assign(state, { wanted: state.target.map((old, k) => (k === i ? value : old)), isTyped: true });
      drawShortlist();
    });
    return Object.assign(input, { placeholder: "open" });
  });
  const tolerance = numberInput("tolerance", (value) => {
    state.tolerance = value === null || value < 0 ? data.tolerance : value / 100;
    drawShortlist();
  });
  Object.assign(tolerance, { min: 0, value: rounded(100 * data.tolerance), placeholder: rounded(100 * data.tolerance) });
  tolerance.style.width = "3.4em";
  byId("target").append(
    ...inputs.map((input, i) => element("label", { title: objectives[i].name }, `${shortened(objectives[i].name, 28)} `, input)),
    element("label", { title: "As a share of the objectives' ranges" }, "within ", tolerance, " %"),
  );
  return inputs;
}

function applyLimits() {
  const within = withinLimits(allRows);
  const hidden = new Set(data.families.filter(({ box }) => box?.checked === false).map(({ label }) => label));
  const unhidden = hidden.size ? within.filter((row) => !hidden.has(labels[row])) : within;
  const active = log.box?.checked ? unhidden : unhidden.filter((row) => !isLogged(row));
  const onFront = frontOf(active);
  const isNarrowed = active.length !== data.nResult || Boolean(log.box?.checked);
  const layers = { front: [], behind: [], dominated: [] };
  const [isActive, activeLabels] = [new Uint8Array(labels.length), new Set()];
  promoted.fill(0);
  for (const row of active) {
    promoted[row] = isNarrowed && onFront[row];
    isActive[row] = 1;
    if (!isLogged(row)) activeLabels.add(labels[row]);
    layers[onFront[row] ? "front" : isDominated(row) ? "dominated" : "behind"].push(row);
  }
  layers.excluded = resultRows.filter((row) => !isActive[row]);
  const shown = active.filter((row) => !isDominated(row));
  Object.assign(state, { active, activeLabels, onFront, isNarrowed, layers, shown, isFresh: false, nSpare: unhidden.length - active.length });
  showLimits(within, shown.length ? shown : resultRows);
  showKey();
  drawDesigns();
}

function showKey() {
  const { active, layers, isNarrowed } = state;
  const [nFront, nActive] = [layers.front.length, active.length].map((n) => n.toLocaleString("en"));
  byId("front-key").textContent = [
    objectives.length > 1 && `${nFront} of ${nActive} ${isNarrowed ? "remaining " : ""}designs are on the front.`,
    "Click or drag to pick one.",
    layers.front.some((row) => styleOf(row) === NEW_FRONT) && "Black: new on the front.",
    objectives.length > 1 && layers.behind.length && "Hollow: behind the front.",
    layers.dominated.length && "Grey: dominated.",
    layers.front.length > MAX_MARKERS && "A sample is drawn.",
  ].filter(Boolean).join(" ");
}

// The range of some rows in a column. That of a single objective is kept wide, so that rounding looks small.
function rangeOf(column, rows) {
  let [low, high] = extent(column.values, rows);
  if (!(low <= high)) [low, high] = column.range ?? [0, 1];
  const i = objectives.indexOf(column);
  const least = i >= 0 && (objectives.length === 1 || low === high) ? likeness.scale[i] / 10 : 0;
  if (high - low >= least) return [low, high];
  return objectives.length > 1 ? [low - least / 2, high + least / 2] : column.goal === "minimised" ? [low, low + least] : [high - least, high];
}

// The front's axes follow the designs that remain. The others only widen, so that a brush stays where it was drawn.
function drawDesigns() {
  const rows = [...state.shown, ...(data.given?.rows ?? []).filter((row) => state.active.includes(row))];
  for (const column of columns) {
    column.range ??= rangeOf(column, resultRows);
    const [low, high] = extent(column.values, rows);
    column.view = [Math.min(column.range[0], low), Math.max(column.range[1], high)];
  }
  plots.front.setAxes(...shownAxes.front.map((column) => new Axis(column, column.goal ? rangeOf(column, rows) : column.view)));
  [plots.parallel.node.hidden, plots.pair.node.hidden] = [!shownAxes.isParallel, shownAxes.isParallel];
  if (shownAxes.isParallel) plots.parallel.setAxes(columns.map((column) => new Axis(column)), plots.front.inner.height);
  else plots.pair.setAxes(...shownAxes.pair.map((column) => new Axis(column)));
  views.designs = shownAxes.isParallel ? plots.parallel : plots.pair;
  views.front.drawDesigns(state.layers);
  views.designs.drawDesigns({ ...state.layers, dominated: [] });
  drawShortlist();
}

function drawShortlist() {
  const listing = presentListing();
  const { entries, differing } = drawTable(listing);
  const isTradeOff = state.mode === "for a trade-off";
  state.listing = { ...listing, entries };
  state.target = listing.target ?? state.wanted;
  state.listed = state.mode === "the whole front" ? [] : entries.slice(0, MAX_TABLE_ROWS).map(({ row }) => row);
  byId("verdict").textContent = [
    ...listing.said,
    differing.length && `They differ in ${differing.length > FEW ? `${differing.length} variables` : differing.map(({ name }) => name).join(", ")}.`,
    entries.length > MAX_TABLE_ROWS && `The first ${MAX_TABLE_ROWS} are shown; the download has all.`,
  ].filter(Boolean).join(" ");
  byId("remarks").textContent = listing.remarks.filter(Boolean).join(" ");
  byId("download").disabled = !entries.length;
  byId("target").hidden = !isTradeOff;
  modeChoice.value = state.mode;
  if (!state.isTyped) state.target.forEach((value, i) => (targetInputs[i].value = value === null ? "" : rounded(value, objectives[i].digits)));
  views.front.drawShortlist(state.listed, isTradeOff ? state.target : []);
  views.designs.drawShortlist(state.listed);
  light(undefined);
}

// A notebook's frame takes the page's height.
function tellHeight() {
  if (parent !== window) parent.postMessage({ pageHeight: document.body.offsetHeight + 1 }, "*");
}

function listen() {
  listenToPlots();
  byId("download").addEventListener("click", () => download(state.listing));
  byId("reset").addEventListener("click", () => (setLimits(data.given), applyLimits()));
  const front = byId("front");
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
Object.assign(byId("noise"), { textContent: data.noise, hidden: !data.noise });
byId("notes").hidden = !data.notes.length;
byId("notes").firstChild.textContent = counted(data.notes.length, "note");
byId("notes").lastChild.append(...data.notes.map((note) => element("li", {}, note)));
const namesLength = columns.reduce((sum, { name }) => sum + name.length, 0);
document.querySelector("main").classList.toggle("is-wide", columns.length >= MANY_AXES || namesLength > 15 * MANY_AXES);
document.querySelector("main").classList.toggle("has-statistics", Boolean(data.given?.statistics.length));
if (objectives.length === 1) byId("front-title").textContent = "Optima";
const modeChoice = choice("List", [...listings.keys()], 0, (i) => ((state.mode = [...listings.keys()][i]), drawShortlist()));
byId("listing").append(modeChoice);
const targetInputs = buildTarget();
buildAxisChoices();
buildLimits();
buildFamilies();
setLimits(data.given);
applyLimits();
listen();
