// What the plots share: axes, brushing along them, and a canvas that can take every row.

const INK = "#1d2530";
const LETTER = 7; // pixels

// A column's positions along an axis that spans its values in `rows`.
class Axis {
  constructor(column, rows) {
    this.column = column;
    [this.scale, this.unscale] = column.log ? [Math.log10, (place) => 10 ** place] : [Number, Number];
    const ends = column.levels ? [0, column.levels.length - 1] : rows ? extent(column.values, rows) : spanOf(column);
    [this.low, this.high] = ends[0] <= ends[1] ? ends : [1, 1];
    const [start, end] = [this.scale(this.low), this.scale(this.high)];
    const margin = column.levels ? 0.5 : 0.06 * (end - start) || 0.5 * Math.abs(end) || 1;
    this.range = [start - margin, end + margin];
  }

  // A value beyond the axis is put at its end.
  share(value) {
    return Math.min(1, Math.max(0, (this.scale(value) - this.range[0]) / (this.range[1] - this.range[0])));
  }

  // Return each row's pixel, on an axis that begins at `start` and has the `length`, which is negative if it runs upwards.
  pixels(start, length) {
    const [{ values }, pixels] = [this.column, new Float32Array(labels.length)];
    for (let row = 0; row < pixels.length; row++) pixels[row] = start + length * this.share(values[row]);
    return pixels;
  }

  // Return the value at a share of the axis, with no more digits than a pointer can set.
  valueAt(share) {
    const exact = (s) => this.unscale(this.range[0] + s * (this.range[1] - this.range[0]));
    const grain = 10 ** Math.floor(Math.log10(exact(share + 0.005) - exact(share)));
    return Number((Math.round(exact(share) / grain) * grain).toPrecision(14));
  }

  // Return the [value, text] of at most `most` options, or of the two ends.
  ticks(most) {
    const { levels, digits } = this.column;
    if (!levels) return [...new Set([this.low, this.high])].map((value) => [value, rounded(value, digits - 1)]);
    return [...levels.entries()].filter(([i]) => i % Math.ceil(levels.length / most) === 0);
  }
}

const spanOf = (column) => (column.span ??= extent([...extent(column.values, allRows), ...(column.bounds ?? [])].filter(Number.isFinite), [0, 1, 2, 3]));

// Return a column's axis for the rows `among`, or for all. A run's poor evaluations would squeeze its front into a corner,
// so the objectives and outputs leave them out, unless they are among the best that the limits allow.
function axisOf(column, { within, onFront, shortlist }, among) {
  if (variables.includes(column) || objectives.length === 1 || data.nResult === labels.length) return new Axis(column, among);
  return new Axis(column, [...(among ?? allRows).filter(isInResult), ...within.filter((row) => onFront[row]), ...shortlist]);
}

function nBeyond(axes, rows) {
  const isBeyond = (row) => axes.some(({ column: { values }, scale, range }) => scale(values[row]) < range[0] || scale(values[row]) > range[1]);
  return data.nResult < labels.length ? rows.filter(isBeyond).length : 0;
}

function freshCanvas(canvas, width, height) {
  Object.assign(styled(canvas, { width, height }), { width: Math.ceil(width * devicePixelRatio), height: Math.ceil(height * devicePixelRatio) });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

// Return the rows that are not hidden by an earlier one: the first in each cell of a grid over the pixels `a` and `b`.
function uncovered(rows, a, b, grain) {
  const [width, height] = [a, b].map((pixels) => Math.floor(Math.max(0, extent(pixels, rows)[1]) / grain) + 1);
  const isFree = new Uint8Array(width * height).fill(1);
  return rows.filter((row) => {
    const cell = Math.floor(a[row] / grain) * height + Math.floor(b[row] / grain);
    return !Number.isNaN(cell) && isFree[cell] && isFree[cell]--;
  });
}

// Return the stretches of an axis that a limit allows.
function allowedSpans({ column, allowed, low, high }) {
  if (allowed) return [...allowed].map((value) => (column.levels ? [value - 0.5, value + 0.5] : [value, value]));
  const least = column.log ? 0 : -Infinity;
  return low <= high ? [[Math.max(low, least), high]] : column.periodic ? [[low, Infinity], [-Infinity, high]] : [];
}

// Return a strip to lay over an axis. It shows the column's limit; a drag sets that, and a click lifts it.
function brush(axis, { limits }, isUpright, box) {
  const { column } = axis;
  const strip = styled(element("div", { className: isUpright ? "brush upright" : "brush" }), box);
  strip.dataset.column = column.name;
  const band = (ends) => {
    const [from, to] = [100 * Math.min(...ends), 100 * (1 - Math.max(...ends))];
    return styled(element("div", { className: "band" }), { inset: isUpright ? `${to}% 0 ${from}% 0` : `0 ${to}% 0 ${from}%` });
  };
  const spans = limits.filter((limit) => limit.column === column).flatMap(allowedSpans);
  const showLimit = () => strip.replaceChildren(...spans.map((ends) => band(ends.map((value) => axis.share(value) || 0))));
  const shareAt = ({ clientX, clientY }) => {
    const { left, bottom, width, height } = strip.getBoundingClientRect();
    return Math.min(1, Math.max(0, isUpright ? (bottom - clientY) / height : (clientX - left) / width));
  };
  let start = null;
  strip.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    strip.setPointerCapture(event.pointerId);
    start = shareAt(event);
  });
  strip.addEventListener("pointermove", (event) => start !== null && strip.replaceChildren(band([start, shareAt(event)])));
  strip.addEventListener("pointercancel", () => ((start = null), showLimit()));
  strip.addEventListener("pointerup", (event) => {
    if (start === null) return;
    const [from, to] = [Math.min(start, shareAt(event)), Math.max(start, shareAt(event))];
    // A drag to the very end leaves that end open, so that designs beyond the plot can remain.
    const ends = [from > 0 ? axis.valueAt(from) : -Infinity, to < 1 ? axis.valueAt(to) : Infinity];
    ask((form) => (to - from < 0.01 ? form.limits.delete(column) : setSpan(form, column, ...ends)));
  });
  showLimit();
  return strip;
}
