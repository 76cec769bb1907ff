// Parallel coordinates, on canvases: Plotly's own kind needs WebGL.

const MAX_SEGMENTS = 12_000; // with more, those that nearly coincide are drawn once
const PARALLEL = { top: 22, length: 272, bottom: 24, leastRoom: 52, mostWord: 12 };

class Parallel {
  constructor(node) {
    Object.assign(this, { node, canvas: element("canvas"), overlay: element("canvas") });
  }

  draw(axes, answer, marked) {
    const { top, length, bottom, leastRoom, mostWord } = PARALLEL;
    const words = axes.flatMap(({ column }) => [column.name, ...(column.levels ?? [])].flatMap((text) => text.split(/[\s_./-]/)));
    const longest = Math.min(mostWord, words.reduce((most, word) => Math.max(most, word.length), 0));
    const room = Math.floor(Math.max(leastRoom, LETTER * longest + 4, this.node.clientWidth / axes.length));
    Object.assign(this, { axes, room, size: [room * axes.length, top + length + bottom], marked, ys: axes.map((axis) => axis.pixels(top + length, -length)) });
    const { scrollLeft } = this.node;
    this.node.replaceChildren(...axes.map((axis) => this.lane(axis, answer.question)), this.canvas, this.overlay);
    this.node.scrollLeft = scrollLeft;
    this.paint(freshCanvas(this.canvas, ...this.size), answer);
    this.lit = null;
  }

  // An axis with its ticks, its brush and its name.
  lane(axis, question) {
    const [{ top, length, bottom }, { column }] = [PARALLEL, axis];
    const ticks = axis.ticks(12).map(([value, text]) => {
      const shift = column.levels || value === axis.high ? -10 : 10;
      return styled(element("div", { className: "tick" }, text), { top: top + (1 - axis.share(value)) * length + shift });
    });
    const line = styled(element("div", { className: "line" }), { top, height: length });
    const strip = brush(axis, question, true, { left: this.room / 2 - 8, width: 16, top, height: length });
    const name = element("div", { className: "name" }, ...column.name.split(/(?<=[_./])/).flatMap((word) => [word, element("wbr")]));
    const className = `lane ${column.goal ? "objective" : outputs.includes(column) ? "output" : ""}`;
    return styled(element("div", { className }, line, ...ticks, strip, name), { width: this.room, paddingTop: top + length + bottom });
  }

  across(i) {
    return (i + 0.5) * this.room;
  }

  segment(context, row, i) {
    context.strokeStyle = familyOf.get(labels[row]).colour;
    context.beginPath();
    context.moveTo(this.across(i), this.ys[i][row]);
    context.lineTo(this.across(i + 1), this.ys[i + 1][row]);
    context.stroke();
  }

  paint(context, { within, onFront }) {
    const perGap = MAX_SEGMENTS / this.axes.length;
    context.lineWidth = 1 / devicePixelRatio; // the width that browsers draw quickest
    for (const [isStrong, least, most] of [[0, 0.1, 0.25], [1, 0.35, 0.8]]) {
      const rows = within.filter((row) => onFront[row] === isStrong);
      context.globalAlpha = Math.min(most, Math.max(least, (6 * most) / Math.sqrt(rows.length)) * devicePixelRatio);
      for (let i = 0; i + 1 < this.axes.length; i++) {
        let visible = rows;
        for (let grain = 1; visible.length > perGap; grain *= 2) visible = uncovered(visible, this.ys[i], this.ys[i + 1], grain);
        for (const row of visible) this.segment(context, row, i);
      }
    }
  }

  bold(context, row, colour, width) {
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineJoin: "round" }).beginPath();
    this.ys.forEach((ys, i) => context[Number.isFinite(this.ys[i - 1]?.[row]) ? "lineTo" : "moveTo"](this.across(i), ys[row]));
    context.stroke();
    this.ys.forEach((ys, i) => context.fillRect(this.across(i) - width, ys[row] - width, 2 * width, 2 * width));
  }

  // Draw the marked rows, and above them the one that is pointed at.
  light(lit) {
    if (lit === this.lit) return;
    this.lit = lit;
    const context = freshCanvas(this.overlay, ...this.size);
    const outlined = (rows, width) => {
      for (const row of rows) this.bold(context, row, INK, width + 1.5), this.bold(context, row, familyOf.get(labels[row]).colour, width);
    };
    context.globalAlpha = lit === undefined ? 1 : 0.2;
    outlined(this.marked, this.marked.length > 20 ? 1 : 2);
    context.globalAlpha = 1;
    if (lit !== undefined) outlined([lit], 3.5);
  }

  // Return the row whose line passes nearest to the pointer, if one is within `reach` pixels.
  rowAt({ clientX, clientY }, rows, reach) {
    const box = this.canvas.getBoundingClientRect();
    const place = Math.min(Math.max((clientX - box.left) / this.room - 0.5, 0), this.axes.length - 1);
    const i = Math.max(0, Math.min(Math.floor(place), this.axes.length - 2));
    const [from, to, y] = [this.ys[i], this.ys[i + 1] ?? this.ys[i], clientY - box.top];
    let [nearest, least] = [undefined, reach];
    for (const row of rows) {
      const rise = to[row] - from[row];
      const distance = Math.abs(from[row] + (place - i) * rise - y) / Math.sqrt(1 + (rise / this.room) ** 2);
      if (distance < least) [nearest, least] = [row, distance];
    }
    return nearest;
  }
}
