// The two linked plots. Each is a pair of Plotly figures with the same axes: the designs below, and the
// shortlist above, so that a drag redraws only a few points.

const MARGIN = { l: 62, r: 14, t: 12, b: 46 };
const MAX_MARKERS = 1500;
const MAX_LINE_POINTS = 6000;
const MAX_TICK_LENGTH = 14;
const FADED = { colour: "#d5d9df", symbol: "circle" };

// Plotly reads tags in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const title = (row) => `${familyOf.get(labels[row]).name}, row ${shown(data.index, row)}`;
const short = (text) => plain(text.length > MAX_TICK_LENGTH ? `${text.slice(0, MAX_TICK_LENGTH - 1)}…` : text);

// Golden-ratio steps, unlike a stride, cannot alias with a grid of designs.
function sample(rows, size) {
  if (rows.length <= size) return rows;
  return Array.from({ length: size }, (_, i) => rows[Math.floor(((i * 0.6180339887498949) % 1) * rows.length)]);
}

// Return [style, rows] for the faded rows and for each family, with about `size` rows in all.
function groups(active, faded, size) {
  const members = new Map();
  for (const row of active) append(members, labels[row], row);
  // Families that look alike share a trace, since Plotly is slow with thousands of them.
  const byStyle = new Map();
  for (const [label, rows] of [...members].sort(([a], [b]) => a - b)) {
    const family = familyOf.get(label);
    const share = Math.ceil(size * Math.max(rows.length / active.length / 2, 1 / members.size));
    const key = family.colour + family.symbol;
    (byStyle.get(key) ?? byStyle.set(key, [family, []]).get(key))[1].push(...sample(rows, share));
  }
  return [[FADED, sample(faded, Math.ceil(size / 2))], ...byStyle.values()];
}

// A column's positions along an axis, which shows the values from `low` to `high`.
class Axis {
  constructor(column, [low, high] = column.range ?? []) {
    this.column = column;
    this.scale = column.log ? Math.log10 : (value) => value;
    [this.low, this.high] = column.levels ? [0, column.levels.length - 1] : [low, high];
    const [start, end] = [this.scale(this.low), this.scale(this.high)];
    const margin = column.levels ? 0.5 : 0.06 * (end - start) || 0.5 * Math.abs(end) || 1;
    this.range = [start - margin, end + margin];
  }

  share(value) {
    return (this.scale(value) - this.range[0]) / (this.range[1] - this.range[0]);
  }

  // Return the [value, text] of the ticks of a parallel axis.
  ticks(most) {
    const { levels, digits } = this.column;
    if (levels) return levels.map((text, i) => [i, short(text)]).filter(([i]) => i % Math.ceil(levels.length / most) === 0);
    return [...new Set([this.low, this.high])].map((value) => [value, rounded(value, digits - 1)]);
  }

  layout() {
    const { name, goal, log, levels, discrete } = this.column;
    const ticks = levels ? this.ticks(12) : null;
    return {
      title: { text: plain(goal ? `${name} (${goal})` : name), standoff: 6 },
      type: log ? "log" : "linear",
      range: this.range,
      fixedrange: true,
      zeroline: false,
      gridcolor: "#eef0f4",
      exponentformat: "e",
      ...(discrete && this.high - this.low < 8 && { dtick: 1 }),
      ...(ticks && { tickvals: ticks.map(([value]) => value), ticktext: ticks.map(([, text]) => text) }),
    };
  }
}

class Plot {
  constructor(node) {
    this.node = node;
    this.layers = [element("div"), element("div")];
    node.append(...this.layers);
  }

  draw(layer, traces, layout) {
    const hidden = { showgrid: false, showticklabels: false, title: { text: "" } };
    const above = { xaxis: { ...layout.xaxis, ...hidden }, yaxis: { ...layout.yaxis, ...hidden } };
    const common = {
      width: this.node.clientWidth,
      height: this.node.clientHeight,
      font: { family: "system-ui, sans-serif", size: 12, color: "#1d2530" },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      dragmode: false,
      hovermode: "closest",
    };
    const config = { displayModeBar: false, typesetMath: false, doubleClick: false, staticPlot: layer === 0 };
    Plotly.react(this.layers[layer], traces, structuredClone({ ...common, ...layout, ...(layer ? above : { annotations: [] }) }), config);
  }
}

// Two columns against each other.
class Scatter {
  constructor(plot, x, y) {
    Object.assign(this, { plot, x, y });
    const longest = y.column.levels ? Math.max(...y.ticks(12).map(([, text]) => text.length)) : 0;
    this.margin = { ...MARGIN, l: Math.max(MARGIN.l, 30 + 7 * Math.min(longest, MAX_TICK_LENGTH)) };
    this.layout = { margin: this.margin, xaxis: x.layout(), yaxis: y.layout() };
  }

  trace(rows, marker) {
    const [x, y] = [this.x, this.y].map((axis) => rows.map((row) => axis.column.values[row]));
    return { x, y, mode: "markers", marker };
  }

  drawDesigns(active, faded) {
    const marker = (style) => ({ color: style.colour, symbol: style.symbol, size: 6, opacity: 0.6 });
    const traces = groups(active, faded, MAX_MARKERS).map(([style, rows]) => this.trace(rows, marker(style)));
    this.plot.draw(0, traces, this.layout);
  }

  drawShortlist(rows, target = []) {
    const styles = rows.map((row) => familyOf.get(labels[row]));
    const line = { color: "#1d2530", width: 1.5 };
    const marker = { color: styles.map((s) => s.colour), symbol: styles.map((s) => s.symbol), size: 13, line };
    const text = rows.map(title);
    const guide = { type: "line", layer: "below", line: { color: "#596575", width: 1, dash: "dot" } };
    const [x, y] = [this.x, this.y].map((axis) => target[objectives.indexOf(axis.column)] ?? null);
    const shapes = [
      x !== null && { ...guide, x0: x, x1: x, yref: "paper", y0: 0, y1: 1 },
      y !== null && { ...guide, y0: y, y1: y, xref: "paper", x0: 0, x1: 1 },
    ].filter(Boolean);
    this.plot.draw(1, [{ ...this.trace(rows, marker), text, hoverinfo: "text" }], { ...this.layout, shapes });
  }

  // Return the row that is drawn nearest to the pointer, if one is within `reach` pixels.
  rowAt({ clientX, clientY }, rows, reach = Infinity) {
    const box = this.plot.node.getBoundingClientRect();
    const { l, r, t, b } = this.margin;
    let [nearest, least] = [undefined, reach * reach];
    for (const row of rows) {
      const dx = box.left + l + this.x.share(this.x.column.values[row]) * (box.width - l - r) - clientX;
      const dy = box.bottom - b - this.y.share(this.y.column.values[row]) * (box.height - t - b) - clientY;
      if (dx * dx + dy * dy < least) [nearest, least] = [row, dx * dx + dy * dy];
    }
    return nearest;
  }
}

// Parallel coordinates, as plain lines: Plotly's own kind needs WebGL, which remote desktops often lack.
class Parallel {
  constructor(plot, axes) {
    Object.assign(this, { plot, axes });
    const room = plot.node.clientWidth / axes.length;
    const label = (i, y, text) => ({ x: i, y, text, showarrow: false, font: { size: 11 }, bgcolor: "rgba(255,255,255,0.75)", yshift: y > 0.5 ? 11 : -11 });
    const named = axes.map((axis, i) => [i, short(axis.column.name)]).filter(([i]) => i % Math.ceil(14 / room) === 0);
    const upright = named.some(([, text]) => 7 * text.length > room);
    this.layout = {
      margin: { ...MARGIN, l: 8, r: 8, b: upright ? 24 + 6 * Math.max(...named.map(([, text]) => text.length)) : 30 },
      xaxis: {
        range: [-0.5, axes.length - 0.5],
        tickvals: named.map(([i]) => i),
        ticktext: named.map(([, text]) => text),
        tickangle: upright ? -90 : 0,
        gridcolor: "#b9c1cc",
        zeroline: false,
        fixedrange: true,
      },
      yaxis: { range: [-0.04, 1.04], visible: false, fixedrange: true },
      annotations: room < 36 ? [] : axes.flatMap((axis, i) => axis.ticks(8).map(([value, text]) => label(i, axis.share(value), text))),
    };
  }

  trace(rows, style) {
    const x = rows.flatMap(() => [...this.axes.keys(), null]);
    const y = rows.flatMap((row) => [...this.axes.map((axis) => axis.share(axis.column.values[row])), null]);
    return { x, y, mode: this.axes.length > 1 ? "lines" : "markers", ...style };
  }

  drawDesigns(active, faded) {
    const traces = groups(active, faded, MAX_LINE_POINTS / (this.axes.length + 8)).map(([style, rows]) =>
      this.trace(rows, { line: { color: style.colour, width: 1 }, opacity: style === FADED ? 0.5 : 0.22 }),
    );
    this.plot.draw(0, traces, this.layout);
  }

  drawShortlist(rows) {
    const describe = (row) => this.axes.map(({ column }) => plain(`${title(row)}: ${column.name} = ${shown(column, row)}`));
    const traces = groups(rows, [], Infinity).map(([{ colour, symbol }, members]) => {
      const marker = { symbol, size: this.axes.length > 20 ? 4 : 9, line: { color: "#1d2530", width: 1 } };
      const text = members.flatMap((row) => [...describe(row), ""]);
      const mode = members.length * this.axes.length > MAX_LINE_POINTS / 10 ? "lines" : "lines+markers";
      return this.trace(members, { mode, line: { color: colour, width: 2.5 }, marker, text, hoverinfo: "text" });
    });
    this.plot.draw(1, traces, this.layout);
  }
}
