// Pointing at designs: hovering, picking a trade-off, and the arrow keys.

const MAX_TIP_LINES = 16;

// Light up one design, or none, in both plots and in the table.
function light(row) {
  for (const view of [views.front, views.designs]) view.light(row);
  for (const line of byId("shortlist").rows) line.classList.toggle("is-lit", row !== undefined && line.design === row);
  if (row === undefined) byId("tip").hidden = true;
}

function showTip(row, { clientX, clientY }) {
  const tip = byId("tip");
  const known = [...columns, ...data.others].filter((column) => shown(column, row) !== "");
  const line = (name, value) => element("div", {}, element("span", {}, shortened(name, 36)), element("b", {}, shortened(value, 24)));
  const where = isLogged(row) ? "not in the result" : `row ${shown(data.index, row)}`;
  tip.replaceChildren(
    element("div", {}, element("span", {}, swatch(styleOf(row)), labels[row] === NO_FAMILY ? "no family" : familyName(row)), where),
    ...known.slice(0, MAX_TIP_LINES).map((column) => line(column.name, shown(column, row))),
    known.length > MAX_TIP_LINES ? `and ${known.length - MAX_TIP_LINES} more` : "",
  );
  tip.hidden = false;
  const beside = (at, size, room) => Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size);
  tip.style.left = "0";
  tip.style.left = `${beside(clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(clientY, tip.offsetHeight, innerHeight)}px`;
}

// The listed designs attract the pointer, since they are drawn on top.
function rowUnder(view, event) {
  return view.rowAt(event, state.listed, 8) ?? view.rowAt(event, view.drawn, 12);
}

// Take a design's objective values as the trade-off. One that the user left open, and is not drawn, stays open.
function pick(row) {
  if (row === undefined) return;
  const isOpen = (column, i) => state.wanted[i] === null && !shownAxes.front.includes(column);
  state.wanted = objectives.map((column, i) => (isOpen(column, i) ? null : column.values[row]));
  Object.assign(state, { picked: row, isFresh: true, isTyped: false, mode: "for a trade-off" });
  drawShortlist();
}

// The front attracts the pointer, even where dominated designs crowd behind it.
function pickAt(event) {
  pick(views.front.rowAt(event, state.shown, 30) ?? views.front.rowAt(event, state.active));
}

// Move a fiftieth of the way along the horizontal axis, or to the next design if that is farther.
function step(direction) {
  const { x } = views.front;
  const from = x.share(state.target[objectives.indexOf(x.column)] ?? x.column.values[state.picked]);
  const ahead = (row) => direction * (x.share(x.column.values[row]) - from);
  const miss = (row) => Math.abs(ahead(row) - 0.02);
  const rows = state.shown.filter((row) => ahead(row) > 0);
  if (rows.length) pick(rows.reduce((best, row) => (miss(row) < miss(best) ? row : best)));
}

// Return a handler that acts once a frame, on the latest event.
function oncePerFrame(action) {
  let pending = null;
  return (event) => {
    if (pending === null) {
      requestAnimationFrame(() => {
        const last = pending;
        pending = null;
        action(last);
      });
    }
    pending = event;
  };
}

function listenToPlots() {
  const front = byId("front");
  const follow = oncePerFrame(pickAt);
  for (const view of Object.values(plots)) {
    view.node.addEventListener("pointermove", (event) => {
      if (front.hasPointerCapture(event.pointerId)) return follow(event);
      const row = rowUnder(view, event);
      light(row);
      if (row !== undefined) showTip(row, event);
    });
    view.node.addEventListener("pointerleave", () => light(undefined));
    if (view.node === front) continue;
    view.node.addEventListener("click", (event) => event.target.closest(".brush") || pick(rowUnder(view, event)));
  }
  front.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    event.preventDefault();
    front.focus({ preventScroll: true, focusVisible: false });
    front.setPointerCapture(event.pointerId);
    pickAt(event);
  });
  front.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (direction) (event.preventDefault(), step(direction));
  });
}
