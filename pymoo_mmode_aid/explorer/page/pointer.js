// Pointing at designs: hovering, and picking a trade-off by a click, a drag or the arrow keys.

const MAX_TIP_LINES = 16;

// Light up one design, or none, in both plots and in the table.
function light(row) {
  for (const plot of drawn.plots) plot.light(row);
  for (const line of byId("shortlist").rows) line.classList.toggle("is-lit", row !== undefined && line.design === row);
  if (row === undefined) byId("tip").hidden = true;
}

function showTip(row, { clientX, clientY }) {
  const tip = byId("tip");
  const known = [...objectives, ...outputs, ...shownVariables, ...data.others].filter((column) => shown(column, row) !== "");
  const line = (name, value) => element("div", {}, element("span", {}, name), element("b", {}, value));
  tip.replaceChildren(
    element("div", {}, element("span", {}, swatch(familyOf.get(labels[row])), familyName(row)), isInResult(row) ? `row ${shown(data.index, row)}` : ""),
    ...known.slice(0, MAX_TIP_LINES).map((column) => line(column.name, shown(column, row))),
    known.length > MAX_TIP_LINES ? `and ${known.length - MAX_TIP_LINES} more` : "",
  );
  styled(tip, { left: 0 }).hidden = false;
  const beside = (at, size, room) => Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size);
  styled(tip, { left: beside(clientX, tip.offsetWidth, innerWidth), top: beside(clientY, tip.offsetHeight, innerHeight) });
}

// A trade-off is a question too: the plotted objectives, besides the one to make best, must be as good as a design's.
const tradedObjectives = () => state.view.front.filter((column) => objectives.length > 1 && column.goal && column !== state.form.best);

function pickTradeOff(row) {
  if (row === undefined) return;
  const top = () => plots.front.node.getBoundingClientRect().top;
  const before = top();
  ask((form) => {
    for (const column of tradedObjectives()) {
      const direction = column.goal === "minimised" ? 1 : -1;
      setEnd(form, column, direction > 0 ? "high" : "low", roundedOutwards(column.values[row], direction, column.digits));
    }
  });
  scrollBy(0, top() - before); // a table above the plot may have grown, which would move the plot from under the pointer
}

// The front as it would be without the limits that a trade-off sets, so that one can also pick a looser one.
function pickable() {
  const [{ limits, hidden }, traded] = [drawn.answer.question, tradedObjectives()];
  const rows = rowsWithin(limits.filter(({ column }) => !traded.includes(column)), allRows).filter((row) => !hidden.has(labels[row]));
  const onFront = frontOf(rows);
  return traded.length ? rows.filter((row) => onFront[row]) : [];
}

// Move a fiftieth of the way along the horizontal axis, or to the next design if that is farther.
function step(direction) {
  const { xs, node } = plots.front;
  const ahead = (row) => (direction * (xs[row] - xs[drawn.answer.ranked[0]])) / node.clientWidth;
  const miss = (row) => Math.abs(ahead(row) - 0.02);
  const rows = pickable().filter((row) => ahead(row) > 0);
  if (rows.length) pickTradeOff(rows.reduce((best, row) => (miss(row) < miss(best) ? row : best)));
}

function listenToPlots() {
  const front = plots.front.node;
  const isOnAxis = (event) => Boolean(event.target.closest(".brush"));
  let candidates = [];
  for (const plot of Object.values(plots)) {
    plot.node.addEventListener("pointermove", (event) => {
      // A zoomed plot would move under the pointer.
      if (front.hasPointerCapture(event.pointerId)) return state.view.isZoomed || pickTradeOff(plot.rowAt(event, candidates));
      const row = isOnAxis(event) ? undefined : (plot.rowAt(event, drawn.marked, 8) ?? plot.rowAt(event, drawn.answer.within, 12));
      light(row);
      if (row !== undefined) showTip(row, event);
    });
    plot.node.addEventListener("pointerleave", () => light(undefined));
  }
  front.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || isOnAxis(event)) return;
    event.preventDefault();
    front.focus({ preventScroll: true, focusVisible: false });
    front.setPointerCapture(event.pointerId);
    candidates = pickable();
    pickTradeOff(plots.front.rowAt(event, candidates));
  });
  front.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (direction) event.preventDefault(), step(direction);
  });
}
