// Two columns against each other. Plotly draws the axes and the shortlist. The other rows are on a canvas,
// since Plotly is slow with many thousands unless it has WebGL, which remote desktops often lack.

const MARGIN = { l: 62, r: 14, t: 12, b: 46 };
const TICK_LENGTH = 14;
const SHAPES = {
  circle: "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  square: "M-3-3h6v6h-6z",
  "triangle-up": "M0-4l4 7h-8z",
  diamond: "M0-4l4 4-4 4-4-4z",
  "triangle-down": "M0 4l4-7h-8z",
  cross: "M-1.3-4h2.6v2.7h2.7v2.6h-2.7v2.7h-2.6v-2.7h-2.7v-2.6h2.7z",
  x: "M0-1.8l2-2 1.8 1.8-2 2 2 2-1.8 1.8-2-2-2 2-1.8-1.8 2-2-2-2 1.8-1.8z",
};

// Break a name into lines of about `length` letters, after spaces and underscores where it can.
function wrapped(text, length) {
  const lines = [];
  while (text.length > length) {
    const end = text.slice(0, length + 1).search(/[\s_./-][^\s_./-]*$/) + 1 || length;
    lines.push(text.slice(0, end).trimEnd());
    text = text.slice(end);
  }
  return [...lines, text].filter(Boolean);
}

// Plotly reads tags in its labels.
const plotlyText = (lines) => lines.map((line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")).join("<br>");

function axisLayout(axis, titleLines) {
  const { log, levels, whole } = axis.column;
  const ticks = levels ? axis.ticks(12) : null;
  return {
    title: { text: plotlyText(titleLines), standoff: 6, font: { size: 13 } },
    type: log ? "log" : "linear",
    range: [...axis.range],
    fixedrange: true,
    zeroline: false,
    gridcolor: "rgba(29,37,48,0.07)",
    exponentformat: "e",
    minexponent: 6,
    ...(whole && axis.high - axis.low < 8 && { dtick: 1 }),
    ...(ticks && { tickangle: 0, tickvals: ticks.map(([value]) => value), ticktext: ticks.map(([, text]) => plotlyText(wrapped(text, TICK_LENGTH))) }),
  };
}

class Scatter {
  constructor(node) {
    Object.assign(this, { node, canvas: element("canvas"), figure: element("div", { className: "figure" }), brushes: element("div") });
    this.ring = element("div", { className: "ring", hidden: true });
    node.append(this.canvas, this.figure, this.ring, this.brushes);
  }

  draw([x, y], answer, marked) {
    const [width, height] = [this.node.clientWidth, this.node.clientHeight];
    const title = ({ column: { name, goal } }, room) => wrapped(goal ? `${name} (${goal})` : name, Math.max(12, Math.floor(room / LETTER)));
    const [across, up] = [title(x, width - 110), title(y, height - 50)];
    const longest = y.column.levels ? Math.min(TICK_LENGTH, Math.max(...y.ticks(12).map(([, text]) => text.length))) : y.column.digits;
    const l = Math.max(MARGIN.l, 36 + LETTER * longest) + 16 * (up.length - 1);
    const margin = { ...MARGIN, l, b: MARGIN.b + 16 * (across.length - 1) };
    const inner = { width: width - l - margin.r, height: height - margin.t - margin.b };
    Object.assign(this, { axes: [x, y], xs: x.pixels(l, inner.width), ys: y.pixels(height - margin.b, -inner.height) });
    this.brushes.replaceChildren(
      brush(x, answer.question, false, { left: l, width: inner.width, top: height - margin.b, height: 20 }),
      brush(y, answer.question, true, { left: l - 36, width: 36, top: margin.t, height: inner.height }),
    );
    this.paint(freshCanvas(this.canvas, width, height), answer);

    const look = (key) => marked.map((row) => familyOf.get(labels[row])[key]);
    const values = ({ column, range, unscale }) => marked.map((row) => Math.min(unscale(range[1]), Math.max(unscale(range[0]), column.values[row])));
    const marker = { color: look("colour"), symbol: look("symbol"), size: 13, line: { color: INK, width: 1.5 } };
    const layout = {
      ...{ width, height, margin, xaxis: axisLayout(x, across), yaxis: axisLayout(y, up), showlegend: false },
      font: { family: "system-ui, sans-serif", size: 12, color: INK },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
    };
    Plotly.react(this.figure, [{ x: values(x), y: values(y), mode: "markers", marker }], layout, { typesetMath: false, staticPlot: true });
  }

  paint(context, { within, isWithin, onFront }) {
    const { xs, ys } = this;
    const visible = (rows) => uncovered(rows, xs, ys, rows.length > 5000 ? 3 : 1);
    context.fillStyle = "#e3e6eb";
    if (!state.view.isZoomed) for (const row of visible(allRows.filter((row) => !isWithin[row]))) context.fillRect(xs[row] - 1, ys[row] - 1, 2, 2);
    for (const [isStrong, opacity, size] of [[0, 0.3, 0.75], [1, 0.85, 1]]) {
      const stamps = new Map();
      for (const row of visible(within.filter((row) => onFront[row] === isStrong))) {
        const { colour, symbol } = familyOf.get(labels[row]);
        if (!stamps.has(colour + symbol)) stamps.set(colour + symbol, stamp(colour, symbol, opacity, size));
        context.drawImage(stamps.get(colour + symbol), Math.round(xs[row]) - 5, Math.round(ys[row]) - 5, 10, 10);
      }
    }
  }

  light(row) {
    this.ring.hidden = !Number.isFinite(this.xs[row] + this.ys[row]);
    if (!this.ring.hidden) styled(this.ring, { left: this.xs[row], top: this.ys[row] });
  }

  // Return the row that is drawn nearest to the pointer, if one is within `reach` pixels.
  rowAt({ clientX, clientY }, rows, reach = Infinity) {
    const box = this.node.getBoundingClientRect();
    const [x, y] = [clientX - box.left, clientY - box.top];
    let [nearest, least] = [undefined, reach * reach];
    for (const row of rows) {
      const squared = (this.xs[row] - x) ** 2 + (this.ys[row] - y) ** 2;
      if (squared < least) [nearest, least] = [row, squared];
    }
    return nearest;
  }
}

function stamp(colour, symbol, opacity, size) {
  const context = freshCanvas(element("canvas"), 10, 10);
  context.transform(size, 0, 0, size, 5, 5);
  Object.assign(context, { fillStyle: colour, globalAlpha: opacity }).fill(new Path2D(SHAPES[symbol]));
  return context.canvas;
}
