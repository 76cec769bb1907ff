// What the shortlist can show. Each listing has its `entries`, and the sentences that go above and below them.

function describe(target) {
  const text = objectives.flatMap(({ name, digits }, i) => (target[i] === null ? [] : [`${name} = ${rounded(target[i], digits)}`])).join(", ");
  return text.length > 60 ? "these values" : text;
}

// A trade-off that was picked with the pointer follows the front, if the limits leave no good design there.
function reachable() {
  const ask = (target) => ({ target, ...alternatives(target, state.tolerance, state.active) });
  const answer = ask(state.wanted);
  if (state.isTyped || state.isFresh || !state.isNarrowed || answer.found.some(({ row }) => !isDominated(row))) return answer;
  const miss = (row) => Math.hypot(...offsets(row, state.wanted));
  const nearest = state.layers.front.map((row) => [miss(row), row]).reduce((a, b) => (b[0] < a[0] ? b : a))[1];
  return { ...ask(valuesOf(nearest).map((value, i) => (state.wanted[i] === null ? null : value))), hasMoved: true };
}

function forTradeOff() {
  if (state.wanted.every((value) => value === null)) return { said: ["Click on the front, or type a value for an objective."] };
  const { found, least, target, hasMoved } = reachable();
  const reached = new Set(found.map(({ row }) => labels[row]));
  const nShort = [...state.activeLabels].filter((label) => label >= 0 && !reached.has(label)).length;
  const others = counted(nShort, "other family", "other families");
  return {
    entries: found,
    target,
    distanceName: "off by",
    said: [
      hasMoved && "The trade-off has moved to the front that remains.",
      found.length ? `${counted(found.length, "design")} for ${describe(target)}.` : `No design reaches ${describe(target)}.`,
      !found.length && least < Infinity && `The nearest is off by ${percent(least)}.`,
    ],
    remarks: [
      found.length && nShort && `Not reached by the ${state.isNarrowed ? "remaining designs of" : "designs found in"} ${others}.`,
      found.some(({ distance }) => distance > state.tolerance + ROUNDING) &&
        `Where a design is off by over ${percent(state.tolerance)}, its family passes closer, by estimate${target.includes(null) ? ", or it is better than asked" : ""}.`,
    ],
  };
}

function wholeFront() {
  const rows = [...state.layers.front].sort((a, b) => costs[0][a] - costs[0][b]);
  return { entries: rows.map((row) => ({ row })), said: [`${counted(rows.length, "design")} that no remaining design dominates.`] };
}

// The designs that were passed to `explore`, with their robustness if that was measured.
function givenDesigns() {
  const { rows, distances, distanceName, said, remarks, statistics } = data.given;
  const remains = new Set(state.active);
  const entries = rows.map((row, i) => ({ row, distance: distances[i] })).filter(({ row }) => remains.has(row));
  const nGone = rows.length - entries.length;
  const byRow = (column) => Object.fromEntries(rows.map((row, i) => [row, column.values[i]]));
  data.given.columns ??= statistics.map((column) => ({ ...column, values: byRow(column) }));
  const gone = nGone && `The present limits and hidden families leave out ${nGone} of them.`;
  return { entries, distanceName, statistics: data.given.columns, said: [...said, gone], remarks };
}

const listings = new Map([
  ...(data.given ? [["your designs", givenDesigns]] : []),
  ["for a trade-off", forTradeOff],
  ["the whole front", wholeFront],
]);

function presentListing() {
  const nothing = {
    said: [
      "No design is within the limits and shown.",
      state.nSpare && `Tick "${log.name}" to see ${counted(state.nSpare, "design")} that the run tried within the limits.`,
    ],
  };
  return { entries: [], statistics: [], remarks: [], ...(state.active.length ? listings.get(state.mode)() : nothing) };
}
