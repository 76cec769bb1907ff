// Parallel coordinates, drawn as SVG: Plotly's own kind needs WebGL, which remote desktops often lack.

const MAX_LINE_POINTS = 5000;
const MIN_AXIS_ROOM = 34;
const PARALLEL = { top: 22, leastHeight: 262, line: 14 };

function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

class Parallel {
  constructor(node) {
    this.node = node;
  }

  setAxes(axes, length) {
    this.length = Math.max(length, PARALLEL.leastHeight);
    const room = Math.max(MIN_AXIS_ROOM, this.node.clientWidth / axes.length);
    Object.assign(this, { axes, room, lines: svg("g"), listed: svg("g", { class: "listed" }), lit: svg("g", { class: "lit" }) });
    const bottom = PARALLEL.top + this.length;
    const [names, depth] = this.names(bottom + 24);
    const frame = axes.flatMap(({ column }, i) => [
      svg("rect", { x: i * room, width: room + 0.5, height: bottom + 24 + depth, fill: column.goal ? "#f1f4f8" : outputs.includes(column) ? "#faf8f2" : "none" }),
      svg("path", { d: `M${this.across(i)} ${PARALLEL.top}V${bottom}`, stroke: "#8d97a5" }),
    ]);
    this.picture = svg("svg", { width: Math.floor(room * axes.length), height: bottom + 24 + depth });
    this.picture.append(...frame, this.lines, this.listed, this.lit, ...axes.flatMap((axis, i) => this.ticks(axis, i)), ...names);
    const brushes = axes.map((axis, i) => brush(axis, true, { left: this.across(i) - 8, width: 16, top: PARALLEL.top, height: this.length }));
    const { scrollLeft } = this.node;
    this.node.replaceChildren(this.picture, ...brushes);
    this.node.scrollLeft = scrollLeft;
  }

  across(i) {
    return (i + 0.5) * this.room;
  }

  height(axis, value) {
    return PARALLEL.top + (1 - axis.share(value)) * this.length;
  }

  // Return the names under the axes and the height that they take. They stand upright if words would be broken.
  names(top) {
    const fits = Math.floor((this.room - 4) / LETTER);
    const isUpright = this.axes.some(({ column: { name } }) => name.length > 4 * fits || name.split(/[\s_./-]/).some((word) => word.length > fits));
    const texts = this.axes.map(({ column }) => (isUpright ? wrapped(column.name, 20, this.room < 46 ? 2 : 3) : wrapped(column.name, fits, 5)));
    const nodes = texts.map((lines, i) => {
      const start = isUpright ? 4 - ((lines.length - 1) * PARALLEL.line) / 2 : 10;
      const parts = lines.map((line, k) => svg("tspan", { x: 0, y: start + k * PARALLEL.line }, line));
      const place = { transform: `translate(${this.across(i)} ${top}) rotate(${isUpright ? -90 : 0})`, "text-anchor": isUpright ? "end" : "middle" };
      return svg("text", { class: "name", ...place }, ...parts, svg("title", {}, this.axes[i].column.name));
    });
    const depths = texts.map((lines) => (isUpright ? LETTER * Math.max(...lines.map((line) => line.length)) : PARALLEL.line * lines.length));
    return [nodes, Math.max(...depths) + 4];
  }

  // Where axes stand close, every second one has its numbers farther out.
  ticks(axis, i) {
    const outwards = this.room < 56 && i % 2 ? 21 : 9;
    return axis.ticks(12, Math.max(6, Math.floor(this.room / 6))).map(([value, text]) => {
      const shift = axis.column.levels ? -9 : value === axis.high ? -outwards : outwards;
      return svg("text", { class: "tick", x: this.across(i), y: this.height(axis, value) + 4 + shift }, text);
    });
  }

  // Return the lines of `rows` as one path. It has a gap where a value is missing, and with `dots` no lines.
  path(rows, style, dots = false) {
    const parts = [];
    for (const row of rows) {
      let pen = "M";
      this.axes.forEach((axis, i) => {
        const y = this.height(axis, axis.column.values[row]);
        if (Number.isFinite(y)) parts.push(`${pen}${this.across(i).toFixed(1)} ${y.toFixed(1)}${dots ? "h0" : ""}`);
        pen = Number.isFinite(y) && !dots ? "L" : "M";
      });
    }
    return svg("path", { d: parts.join(""), ...style });
  }

  drawDesigns({ front, behind, excluded }) {
    const most = Math.ceil(MAX_LINE_POINTS / (this.axes.length + 8));
    const families = groups([...front, ...behind], most);
    this.drawn = families.flatMap(([, rows]) => rows);
    const opacity = Math.min(0.6, Math.max(0.18, 3 / Math.sqrt(this.drawn.length)));
    this.lines.replaceChildren(
      this.path(sample(excluded, most >> 1), { stroke: FADED.colour, "stroke-opacity": 0.6 }),
      ...families.map(([{ colour }, rows]) => this.path(rows, { stroke: colour, "stroke-opacity": opacity })),
    );
  }

  bold(rows, colour, width) {
    return [this.path(rows, { stroke: colour, "stroke-width": width }), this.path(rows, { stroke: colour, "stroke-width": 3 * width }, true)];
  }

  drawShortlist(rows) {
    const width = rows.length > 20 ? 1 : 2.5;
    this.listed.replaceChildren(...groups(rows, Infinity).flatMap(([{ colour }, own]) => this.bold(own, colour, width)));
  }

  light(row) {
    const halo = () => this.path([row], { stroke: "#fff", "stroke-width": 7 });
    this.lit.replaceChildren(...(row === undefined ? [] : [halo(), ...this.bold([row], styleOf(row).colour, 3.5)]));
    this.node.classList.toggle("is-lit", row !== undefined);
  }

  // Return the row whose line passes nearest to the pointer, if one is within `reach` pixels.
  rowAt({ clientX, clientY }, rows, reach) {
    const box = this.picture.getBoundingClientRect();
    const place = Math.min(Math.max((clientX - box.left) / this.room - 0.5, 0), this.axes.length - 1);
    const i = Math.min(Math.floor(place), this.axes.length - 2);
    let [nearest, least] = [undefined, reach];
    for (const row of rows) {
      const [a, b] = [this.axes[i], this.axes[i + 1]].map((axis) => box.top + this.height(axis, axis.column.values[row]));
      const distance = Math.abs(a + (place - i) * (b - a) - clientY) / Math.hypot(1, (b - a) / this.room);
      if (distance < least) [nearest, least] = [row, distance];
    }
    return nearest;
  }
}
