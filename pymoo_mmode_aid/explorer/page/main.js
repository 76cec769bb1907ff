// The state is the form and the view. After any change to it, the whole page is drawn anew, so nothing can be stale.

const WIDTH_PER_AXIS = 130; // of the page, if the parallel plot is to fit beside the front and the limits
const MAX_EXTRA_AXES = 8;
const plots = { front: new Scatter(byId("front")), pair: new Scatter(byId("pair")), parallel: new Parallel(byId("parallel")) };
const plottable = limitable.filter((column) => variables.includes(column));
let state;
let drawn; // the answer and the table that are on the screen

function firstState() {
  const telling = [variables[data.telling], ...plottable].find((column) => plottable.includes(column)) ?? objectives[0];
  const best = columns[data.question.best];
  const [first, second] = new Set([best, ...objectives].filter(({ goal }) => goal));
  const view = {
    listing: GIVEN in listings ? GIVEN : "the shortlist",
    sorting: {},
    page: 0,
    front: second ? [first, second] : [telling, first],
    pair: [plottable[0] ?? first, plottable[1] ?? first],
    isParallel: variables.length !== 2,
    isZoomed: false,
    unfolded: new Set(),
  };
  return { form: firstForm(), view };
}

// Change the question.
function ask(change) {
  change(state.form);
  state.view.page = 0;
  if (state.view.listing === GIVEN) state.view.listing = "the shortlist";
  draw(answerTo(readQuestion(state.form)));
}

// Change how the answer is shown.
function look(change) {
  change(state.view);
  draw(drawn.answer);
}

function reset() {
  state = firstState();
  draw(answerTo(readQuestion(state.form)));
}

function draw(answer) {
  const { view } = state;
  const marked = view.listing === GIVEN ? listingOf(GIVEN, answer).rows : answer.shortlist;
  drawn = { answer, marked, table: tableOf(answer, view), plots: [plots.front, view.isParallel ? plots.parallel : plots.pair] };
  document.querySelector("main").classList.toggle("has-many-axes", WIDTH_PER_AXIS * (limitable.length + 3) > innerWidth);
  drawControls(answer);
  drawTable(drawn.table, view);
  drawRanges(answer);
  drawPlots(answer, marked, view);
  light(undefined);
}

function drawPlots(answer, marked, view) {
  [plots.parallel.node.hidden, plots.pair.node.hidden] = [!view.isParallel, view.isParallel];
  const axes = (shown) => shown.map((column) => axisOf(column, answer, view.isZoomed && answer.within.length ? answer.within : undefined));
  const telling = plottable.filter((column) => isFolded(column) && differs(column, marked)).slice(0, MAX_EXTRA_AXES);
  const parallel = limitable.filter((column) => !isFolded(column) || view.unfolded.has(column) || telling.includes(column));
  plots.front.draw(axes(view.front), answer, marked);
  drawn.plots[1].draw(axes(view.isParallel ? parallel : view.pair), answer, marked);

  const { within, onFront } = answer;
  const nStrong = within.filter((row) => onFront[row]).length;
  const caveats = ({ axes }) => {
    const [nOut, nMissing] = [nBeyond(axes, within), within.filter((row) => axes.some(({ column }) => Number.isNaN(column.values[row]))).length];
    return sentences(nOut && `At the edge: ${count(nOut)} beyond the axes.`, nMissing && `Lacking a value: ${count(nMissing)}.`);
  };
  byId("front-key").textContent = sentences(
    `${count(within.length)} of ${counted(labels.length, "design")} within the limits.`,
    nStrong < within.length && `Pale: ${count(within.length - nStrong)} ${objectives.length > 1 ? "dominated" : "beyond the slack"}.`,
    caveats(plots.front),
    tradedObjectives().length && "Click on the front to ask for a trade-off.",
  );
  byId("design-key").textContent = sentences(
    `The same ${counted(within.length, "design")}.`,
    caveats(drawn.plots[1]),
    view.isParallel && parallel.length < limitable.length && `Not drawn: ${counted(limitable.length - parallel.length, "variable")}.`,
    "Drag along an axis to limit it. Click on it to lift the limit.",
  );
}

// A notebook's frame takes the page's height.
function tellHeight() {
  if (parent !== window) parent.postMessage({ pageHeight: document.body.offsetHeight + 1 }, "*");
}

byId("headline").textContent = data.headline;
byId("verdict").textContent = data.verdict;
byId("noise").textContent = data.noise;
byId("notes").hidden = !data.notes.length;
byId("notes").firstChild.textContent = counted(data.notes.length, "note");
byId("notes").lastChild.append(...data.notes.map((note) => element("li", {}, note)));
byId("front-title").textContent = objectives.length > 1 ? "Front" : "Optima";
byId("no-family").hidden = !familyOf.has(-1);
buildQuestion();
buildLimits();
buildFamilies();
buildViewChoices();
reset();
listenToPlots();
listenToTable();
byId("reset").addEventListener("click", reset);
addEventListener("message", tellHeight);
let drawnWidth = byId("front").clientWidth;
new ResizeObserver(() => {
  const width = byId("front").clientWidth;
  if (width && width !== drawnWidth) draw(drawn.answer);
  drawnWidth = width;
  tellHeight();
}).observe(document.body);
