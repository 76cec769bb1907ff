// What the plots share: the look of a design, axes, and brushing along them.

const INK = "#1d2530";
const GREY = { colour: "#b8bec7", symbol: "circle", glyph: "●" };
const FADED = { colour: "#e3e6eb", symbol: "circle" };
const NEW_FRONT = { colour: INK, symbol: "circle", glyph: "●" };

const styleOf = (row) => (labels[row] !== NO_FAMILY ? familyOf.get(labels[row]) : promoted[row] ? NEW_FRONT : GREY);

// Return [style, rows] for each family among `rows`, with about `size` rows in all. No family is lost.
function groups(rows, size) {
  const members = new Map();
  for (const row of rows) append(members, styleOf(row), row);
  // Families that look alike share a trace, since Plotly is slow with thousands of them.
  const byLook = new Map();
  for (const [style, own] of members) {
    const share = rows.length <= size ? size : Math.ceil(size * Math.max(own.length / rows.length / 2, 1 / members.size));
    const key = style.colour + style.symbol;
    (byLook.get(key) ?? byLook.set(key, [style, []]).get(key))[1].push(...sample(own, share));
  }
  return [...byLook.values()];
}

// A column's positions along an axis, which shows the values from `low` to `high`.
class Axis {
  constructor(column, [low, high] = column.view) {
    this.column = column;
    [this.scale, this.unscale] = column.log ? [Math.log10, (place) => 10 ** place] : [Number, Number];
    [this.low, this.high] = column.levels ? [0, column.levels.length - 1] : [low, high];
    const [start, end] = [this.scale(this.low), this.scale(this.high)];
    const margin = column.levels ? 0.5 : 0.06 * (end - start) || 0.5 * Math.abs(end) || 1;
    this.range = [start - margin, end + margin];
  }

  share(value) {
    return (this.scale(value) - this.range[0]) / (this.range[1] - this.range[0]);
  }

  // Return the value at a share of the axis, with no more digits than a pointer can set.
  valueAt(share) {
    const exact = (s) => this.unscale(this.range[0] + s * (this.range[1] - this.range[0]));
    const grain = 10 ** Math.floor(Math.log10(exact(share + 0.005) - exact(share)));
    return Number((Math.round(exact(share) / grain) * grain).toPrecision(14));
  }

  // Return the [value, text] of at most `most` options, or of the two ends.
  ticks(most, length) {
    const { levels, digits } = this.column;
    if (!levels) return [...new Set([this.low, this.high])].map((value) => [value, rounded(value, digits - 1)]);
    return levels.map((text, i) => [i, shortened(text, length)]).filter(([i]) => i % Math.ceil(levels.length / most) === 0);
  }
}

// Return a strip to lay over an axis. It shows the column's limit; a drag sets that, and a click lifts it.
function brush(axis, isUpright, box) {
  const { column } = axis;
  const strip = element("div", { className: isUpright ? "brush upright" : "brush" });
  strip.dataset.column = column.name;
  for (const [side, pixels] of Object.entries(box)) strip.style[side] = `${pixels}px`;
  const clipped = (share) => Math.min(1, Math.max(0, share || 0));
  const band = (ends) => {
    const [from, to] = [100 * clipped(Math.min(...ends)), 100 * (1 - clipped(Math.max(...ends)))];
    const node = element("div", { className: "band" });
    node.style.inset = isUpright ? `${to}% 0 ${from}% 0` : `0 ${to}% 0 ${from}%`;
    return node;
  };
  const showLimit = () => strip.replaceChildren(...allowedSpans(column).map((ends) => band(ends.map((v) => axis.share(v)))));
  const shareAt = ({ clientX, clientY }) => {
    const { left, bottom, width, height } = strip.getBoundingClientRect();
    return clipped(isUpright ? (bottom - clientY) / height : (clientX - left) / width);
  };
  let start = null;
  strip.addEventListener("pointerdown", (event) => {
    event.stopPropagation();
    if (event.button !== 0) return;
    strip.setPointerCapture(event.pointerId);
    start = shareAt(event);
  });
  strip.addEventListener("pointermove", (event) => {
    if (start === null) return;
    event.stopPropagation();
    light(undefined);
    strip.replaceChildren(band([start, shareAt(event)]));
  });
  strip.addEventListener("pointercancel", () => ((start = null), showLimit()));
  strip.addEventListener("pointerup", (event) => {
    if (start === null) return;
    const [from, to] = [Math.min(start, shareAt(event)), Math.max(start, shareAt(event))];
    start = null;
    // A drag to the very end leaves that end open, so that designs beyond the plot can remain.
    const ends = [from > 0 ? axis.valueAt(from) : -Infinity, to < 1 ? axis.valueAt(to) : Infinity];
    column.setRange(...(to - from < 0.01 ? [-Infinity, Infinity] : ends));
    applyLimits();
  });
  showLimit();
  return strip;
}
