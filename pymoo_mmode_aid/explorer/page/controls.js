// The fields of the form: the question, the limits and the families. Each is made once, and `drawControls` fills it in.

const MAX_UNFOLDED = 40;
const fillers = [];

// The parts of a bundle, and the variables after the first few dozen, have a limit and an axis only while they are in use.
const isFolded = (column) => Boolean(column.bundle) || variables.indexOf(column) >= MAX_UNFOLDED;

function textField(label, read, write, properties = {}) {
  const input = element("input", { type: "text", ariaLabel: label, autocomplete: "off", spellcheck: false, ...properties });
  input.addEventListener("input", () => ask((form) => write(form, input.value)));
  fillers.push(({ question }) => {
    if (input.value !== read(state.form)) input.value = read(state.form);
    input.ariaInvalid = String(question.problems.has(label));
  });
  return input;
}

function checkbox(label, read, onChange) {
  const input = element("input", { type: "checkbox", ariaLabel: label });
  input.addEventListener("change", () => onChange(input.checked));
  fillers.push(() => (input.checked = read()));
  return input;
}

// A choice among `options`, which are texts or have a name.
function choice(label, options, read, onChange) {
  const select = element("select", { ariaLabel: label }, ...options.map((option) => element("option", {}, option.name ?? option)));
  select.addEventListener("change", () => onChange(options[select.selectedIndex]));
  fillers.push(() => (select.selectedIndex = options.indexOf(read())));
  return select;
}

function buildQuestion() {
  const numbers = columns.filter((column) => !column.levels && !column.bundle);
  const phrase = (...parts) => element("span", {}, ...parts);
  const field = (label, key, properties) => textField(label, (form) => form[key], (form, text) => (form[key] = text), properties);
  const makeBest = (form, best) => Object.assign(form, { best, most: best.goal === "maximised" });
  byId("question").append(
    phrase("Find the ", choice("least or greatest", ["least", "greatest"], () => (state.form.most ? "greatest" : "least"), (word) => ask((form) => (form.most = word === "greatest")))),
    choice("what to make best", numbers, () => state.form.best, (best) => ask((form) => makeBest(form, best))),
    phrase("and different designs within ", field("slack", "slack", { placeholder: "any" }), " % of it,"),
    phrase(field("number of designs", "n"), " at most."),
  );
}

function rangeLimit(column) {
  const limit = () => state.form.limits.get(column) ?? {};
  const [low, high] = [["least", "low"], ["greatest", "high"]].map(([word, end]) =>
    textField(`${word} ${column.name}`, () => limit()[end] ?? "", (form, text) => setEnd(form, column, end, text)),
  );
  // A list of numbers can only come from Python.
  const text = element("span");
  const list = element("label", {}, checkbox(`only the listed ${column.name}`, () => true, () => ask((form) => form.limits.delete(column))), text);
  fillers.push(({ within }) => {
    [list.hidden, text.textContent] = [!limit().allowed, `only ${limit().allowed?.join(", ")}`];
    extent(column.values, within).forEach((end, i) => ([low, high][i].placeholder = Number.isFinite(end) ? rounded(end, column.digits - 1) : ""));
  });
  return [list, element("span", { className: "ends" }, low, " to ", high)];
}

function optionLimit(column) {
  const isAllowed = (level) => state.form.limits.get(column)?.allowed.includes(level) ?? true;
  return levelsOf(column).map((level) => {
    const toggle = (checked) => ask((form) => allowLevels(form, column, (other) => (other === level ? checked : isAllowed(other))));
    return element("label", {}, checkbox(`${column.name} ${levelName(column, level)}`, () => isAllowed(level), toggle), levelName(column, level));
  });
}

function limitRow(column) {
  const node = element("div", { className: "limit" }, element("span", { className: "name" }, column.name), ...(column.levels ? optionLimit : rangeLimit)(column));
  fillers.push(({ question }) => {
    node.classList.toggle("is-set", question.limits.some((limit) => limit.column === column));
    node.hidden = isFolded(column) && !state.view.unfolded.has(column);
  });
  return node;
}

function buildLimits() {
  for (const [title, part] of Object.entries({ Objectives: objectives, Outputs: outputs, Variables: variables })) {
    if (part.some((column) => limitable.includes(column))) byId("limits").append(element("h3", {}, title), ...part.filter((column) => !isFolded(column)).map(limitRow));
  }
  const [folded, built, prompt] = [limitable.filter(isFolded), new Set(), "Limit another variable…"];
  if (!folded.length) return;
  const another = choice("limit another variable", [prompt, ...folded], () => prompt, (column) => look((view) => view.unfolded.add(column)));
  byId("limits").append(another);
  fillers.push(() => {
    for (const column of state.view.unfolded) if (!built.has(column)) another.before(limitRow(column)), built.add(column);
  });
}

function buildFamilies() {
  const sizes = groupBy(allRows, (row) => labels[row]);
  const nodes = data.families.map(({ label, name, local }) => {
    const toggle = (checked) => ask(({ hidden }) => (checked ? hidden.delete(label) : hidden.add(label)));
    const box = checkbox(`show ${label < 0 ? name : label}`, () => !state.form.hidden.has(label), toggle);
    return element("label", {}, box, swatch(familyOf.get(label)), element("span", { className: "name" }, local ? `${name}, local` : name), element("span", { className: "count" }));
  });
  byId("families").append(...nodes);
  fillers.push(({ within }) => {
    const left = groupBy(within, (row) => labels[row]);
    data.families.forEach(({ label }, i) => {
      nodes[i].lastChild.textContent = `${count(left.get(label)?.length ?? 0)} of ${count(sizes.get(label).length)}`;
      nodes[i].classList.toggle("is-empty", !left.has(label));
    });
  });
}

function buildViewChoices() {
  const axisChoices = (plot) => {
    const [across, up] = ["horizontal", "vertical"].map((word, i) =>
      choice(`${word} axis of the ${plot}`, limitable, () => state.view[plot][i], (column) => look((view) => (view[plot][i] = column))),
    );
    return element("span", { className: "choices" }, up, element("span", { className: "hint" }, "over"), across);
  };
  const zoom = checkbox("zoom to the limits", () => state.view.isZoomed, (checked) => look((view) => (view.isZoomed = checked)));
  byId("front-axes").append(axisChoices("front"), element("label", {}, zoom, "zoom"));
  const pair = axisChoices("pair");
  fillers.push(() => (pair.hidden = state.view.isParallel));
  byId("design-axes").append(choice("axes", ["all", "two"], () => (state.view.isParallel ? "all" : "two"), (word) => look((view) => (view.isParallel = word === "all"))), pair);
  byId("listing").append(choice("list", Object.keys(listings), () => state.view.listing, (listing) => look((view) => Object.assign(view, { listing, page: 0 }))));
}

function drawControls(answer) {
  for (const column of state.form.limits.keys()) if (isFolded(column)) state.view.unfolded.add(column);
  for (const fill of fillers) fill(answer);
  byId("problems").textContent = sentences(...answer.question.problems.values());
}
