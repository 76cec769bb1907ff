// How far each variable can move among the designs within the limits and the slack, in all and in each family.

const MAX_FAMILY_BARS = 10;
const MAX_NAMES = 40;

function rangeText(column, { low, high, options }) {
  if (options) return listed(options.map((level) => column.levels[level]), "or") || "does not apply";
  if (!Number.isFinite(low)) return "does not apply";
  // More digits, where a narrow range would look like a single value.
  let { digits } = column;
  while (digits < 8 && low !== high && rounded(low, digits) === rounded(high, digits)) digits++;
  return [...new Set([rounded(low, digits), rounded(high, digits)])].join(" to ");
}

function bar(axis, rows, family) {
  const [{ column }, range] = [axis, rangeOf(axis.column, rows)];
  const pieces = (Number.isFinite(range.low) ? allowedSpans({ column, ...range }) : []).map(([low, high]) => {
    const [left, right] = [`${100 * axis.share(low)}%`, `${100 * (1 - axis.share(high))}%`];
    return styled(element("div"), { left, right, background: family?.colour ?? "#8d97a5" });
  });
  const title = `${family ? `Family ${family.name}` : "All"}: ${rangeText(column, range)}`;
  return element("div", { className: family ? "bar-of-family" : "bar-of-all", title, range, label: family?.label }, ...pieces);
}

function rangeRow(column, good, families) {
  const range = rangeOf(column, good);
  const name = element("span", { className: "name" }, column.name);
  const node = element("div", { className: "range", column, range }, name, element("b", {}, rangeText(column, range)));
  if (column.levels) return node;
  const axis = new Axis(column);
  const best = styled(element("div", { className: "best", hidden: Number.isNaN(column.values[good[0]]) }), { left: `${100 * axis.share(column.values[good[0]])}%` });
  const bars = [bar(axis, good), ...families.map(([label, rows]) => bar(axis, rows, familyOf.get(label)))];
  const [from, to] = [axis.low, axis.high].map((end) => element("span", { className: "hint" }, rounded(end, column.digits - 1)));
  node.append(element("div", { className: "scale" }, from, element("div", { className: "track" }, ...bars, best), to));
  return node;
}

const wordsRow = (words, text) => element("div", { className: "range names" }, element("span", { className: "name" }, words), element("b", {}, text));

function bitRows({ parts }, good) {
  const kinds = groupBy(parts, ({ values }) => {
    const isOn = (row) => values[row] === 1;
    return good.every(isOn) ? "always on" : good.some(isOn) ? "on in some" : "never on";
  });
  return ["always on", "on in some", "never on"].map((words) => {
    const names = (kinds.get(words) ?? []).map(({ name }) => name);
    const text = names.length > MAX_NAMES && words === "never on" ? `the other ${count(names.length)}` : listed(names) || "none";
    return wordsRow(words, text);
  });
}

function groupRows({ name, parts }, good) {
  const rows = good.filter((row) => !Number.isNaN(parts[0].values[row]));
  const firstMate = (item) => parts.findIndex(({ values }) => rows.every((row) => values[row] === parts[item].values[row]));
  const blocks = rows.length ? [...groupBy(parts.keys(), firstMate).values()].filter((items) => items.length > 1) : [];
  return [wordsRow(`always in one group of ${name}`, groupsText(blocks) || "no two items")];
}

function drawRanges({ question, good }) {
  const members = [...groupBy(good, (row) => labels[row])].filter(([label]) => label >= 0).sort(([a], [b]) => a - b);
  const families = members.length > 1 && members.length <= MAX_FAMILY_BARS ? members : [];
  const rowsOf = (column) => (column.parts ? ({ bits: bitRows, groups: groupRows }[column.kind]?.(column, good) ?? []) : [rangeRow(column, good, families)]);
  const rows = good.length ? shownVariables.flatMap(rowsOf) : [];
  byId("ranges").replaceChildren(...rows);
  byId("ranges-panel").hidden = !rows.length;
  byId("ranges-caption").textContent = sentences(
    `Taken from the ${counted(good.length, "design")}${slackText(question)}${limitsText(question)}.`,
    "These are the values on this page, so the true ranges may be wider.",
    byId("ranges").querySelector(".track") && `The black line marks the best design${families.length ? ", and each family has a bar in its colour" : ""}.`,
  );
}
