// Two columns against each other. A plot is a pair of Plotly figures with the same axes: the designs below,
// and the shortlist above, so that a drag redraws only a few points.

const MARGIN = { l: 62, r: 14, t: 12, b: 46 };
const MAX_MARKERS = 1000; // drawing them takes most of the time of a limit
const MAX_TICK_LENGTH = 14;
const LETTER = 7; // pixels

// Plotly reads tags in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function axisLayout(axis, titleLines) {
  const { log, levels, discrete } = axis.column;
  const ticks = levels ? axis.ticks(12, MAX_TICK_LENGTH) : null;
  return {
    title: { text: titleLines.map(plain).join("<br>"), standoff: 6, font: { size: 13 } },
    type: log ? "log" : "linear",
    range: axis.range,
    fixedrange: true,
    zeroline: false,
    gridcolor: "#eef0f4",
    exponentformat: "e",
    minexponent: 6,
    ...(discrete && axis.high - axis.low < 8 && { dtick: 1 }),
    ...(ticks && { tickvals: ticks.map(([value]) => value), ticktext: ticks.map(([, text]) => plain(text)) }),
  };
}

class Scatter {
  constructor(node) {
    this.node = node;
    this.layers = [element("div", { className: "layer" }), element("div", { className: "layer" })];
    this.ring = element("div", { className: "ring", hidden: true });
    this.brushes = element("div");
    node.append(...this.layers, this.ring, this.brushes);
  }

  setAxes(x, y) {
    const [width, height] = [this.node.clientWidth, this.node.clientHeight];
    const title = ({ column: { name, goal } }, room) => wrapped(goal ? `${name} (${goal})` : name, Math.max(12, Math.floor(room / LETTER)), 2);
    const [across, up] = [title(x, width - 110), title(y, height - 50)];
    const longest = y.column.levels ? Math.max(...y.ticks(12, MAX_TICK_LENGTH).map(([, text]) => text.length)) : y.column.digits;
    const l = Math.max(MARGIN.l, 36 + LETTER * longest) + 16 * (up.length - 1);
    const margin = { ...MARGIN, l, b: MARGIN.b + 16 * (across.length - 1) };
    const inner = { width: width - l - margin.r, height: height - margin.t - margin.b };
    Object.assign(this, { x, y, margin, inner });
    this.layout = { width, height, margin, xaxis: axisLayout(x, across), yaxis: axisLayout(y, up) };
    this.brushes.replaceChildren(
      brush(x, false, { left: l, width: inner.width, top: height - margin.b, height: 20 }),
      brush(y, true, { left: l - 36, width: 36, top: margin.t, height: inner.height }),
    );
  }

  draw(layer, traces, extra = {}) {
    const bare = { showgrid: false, showticklabels: false, title: { text: "" } };
    const { xaxis, yaxis } = this.layout;
    const layout = {
      ...this.layout,
      ...(layer && { xaxis: { ...xaxis, ...bare }, yaxis: { ...yaxis, ...bare } }),
      ...extra,
      font: { family: "system-ui, sans-serif", size: 12, color: INK },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
    };
    Plotly.react(this.layers[layer], traces, structuredClone(layout), { typesetMath: false, staticPlot: true });
  }

  trace(name, rows, marker) {
    const [x, y] = [this.x, this.y].map((axis) => rows.map((row) => axis.column.values[row]));
    return { name, x, y, customdata: rows, mode: "markers", marker };
  }

  place(row) {
    const [x, y] = [this.x, this.y].map((axis) => axis.share(axis.column.values[row]));
    return [this.margin.l + x * this.inner.width, this.margin.t + (1 - y) * this.inner.height];
  }

  isInside(row) {
    const [x, y] = [this.x.share(this.x.column.values[row]), this.y.share(this.y.column.values[row])];
    return x >= 0 && x <= 1 && y >= 0 && y <= 1;
  }

  drawDesigns({ front, behind, dominated, excluded }) {
    const background = (name, rows, { colour }) =>
      this.trace(name, sample(rows.filter((row) => this.isInside(row)), MAX_MARKERS / 3), { color: colour, size: 5 });
    const coloured = (name, rows, size, fill) =>
      groups(rows, size).map(([{ colour, symbol }, own]) => this.trace(name, own, { color: colour, symbol: symbol + fill, size: 7, opacity: 0.75 }));
    const traces = [
      background("excluded", excluded, FADED),
      background("dominated", dominated, GREY),
      // Optima of one objective are never exactly equal, so none of them is drawn as worse.
      ...coloured("behind", behind, MAX_MARKERS / 2, objectives.length > 1 ? "-open" : ""),
      ...coloured("front", front, MAX_MARKERS, ""),
    ];
    this.drawn = traces.slice(1).flatMap((trace) => trace.customdata);
    this.draw(0, traces);
  }

  drawShortlist(rows, target = []) {
    const styles = rows.map(styleOf);
    const marker = { color: styles.map((s) => s.colour), symbol: styles.map((s) => s.symbol), size: 13, line: { color: INK, width: 1.5 } };
    const guide = { type: "line", layer: "below", line: { color: "#596575", width: 1, dash: "dot" } };
    const [x, y] = [this.x, this.y].map((axis) => target[objectives.indexOf(axis.column)] ?? null);
    const shapes = [
      x !== null && { ...guide, x0: x, x1: x, yref: "paper", y0: 0, y1: 1 },
      y !== null && { ...guide, y0: y, y1: y, xref: "paper", x0: 0, x1: 1 },
    ].filter(Boolean);
    this.draw(1, [this.trace("shortlist", rows, marker)], { shapes });
  }

  light(row) {
    this.ring.hidden = row === undefined || !this.isInside(row);
    if (!this.ring.hidden) [this.ring.style.left, this.ring.style.top] = this.place(row).map((pixels) => `${pixels}px`);
  }

  // Return the row that is drawn nearest to the pointer, if one is within `reach` pixels.
  rowAt({ clientX, clientY }, rows, reach = Infinity) {
    const box = this.node.getBoundingClientRect();
    let [nearest, least] = [undefined, reach * reach];
    for (const row of rows) {
      const [x, y] = this.place(row);
      const squared = (box.left + x - clientX) ** 2 + (box.top + y - clientY) ** 2;
      if (squared < least) [nearest, least] = [row, squared];
    }
    return nearest;
  }
}
