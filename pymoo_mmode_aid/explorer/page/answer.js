// The answer to a question. Everything on the page is drawn from it, and it reads nothing but the question and the data.

// As in _decide/question.py.
const LAST_DIGITS = 1e-13;
const ZERO = 1e-6;

function rowsWithin(limits, rows) {
  for (const limit of limits) {
    const [test, { values }] = [testOf(limit), limit.column];
    rows = rows.filter((row) => test(values[row]));
  }
  return rows;
}

// Return the rows that have a value of `best`, best first. The objectives break ties.
function ranking(best, sign) {
  const { values } = best;
  const compare = (a, b) => {
    if (values[a] !== values[b]) return sign * (values[a] - values[b]);
    for (const cost of costs) if (cost[a] !== cost[b]) return cost[a] - cost[b];
    return a - b;
  };
  return ((best.rankings ??= {})[sign] ??= allRows.filter((row) => Number.isFinite(values[row])).sort(compare));
}

// Return the least and greatest value of a variable among `rows`, or the options that occur.
function rangeOf(column, rows) {
  const { values, levels, periodic, bounds } = column;
  if (levels) {
    const occurs = new Uint8Array(levels.length);
    for (let i = 0; i < rows.length; i++) occurs[values[rows[i]]] = 1;
    return { options: [...levels.keys()].filter((level) => occurs[level] && levels[level] !== "") };
  }
  const [low, high] = extent(values, rows);
  if (!periodic || !(low < high)) return { low, high };
  // An angle's range is the shortest arc that holds all its values: the circle without the widest gap.
  const angles = Float64Array.from(rows, (row) => values[row]).filter(Number.isFinite).sort();
  let arc = { low, high };
  for (let i = 1, widest = bounds[1] - bounds[0] - (high - low); i < angles.length; i++) {
    if (angles[i] - angles[i - 1] > widest) [widest, arc] = [angles[i] - angles[i - 1], { low: angles[i], high: angles[i - 1] }];
  }
  return arc;
}

function answerTo(question) {
  const { best, sign, slack, n, limits, hidden } = question;
  const meeting = rowsWithin(limits, allRows);
  const within = hidden.size ? meeting.filter((row) => !hidden.has(labels[row])) : meeting;
  const isWithin = maskOf(within);
  const ranked = ranking(best, sign).filter((row) => isWithin[row]);
  const cost = (row) => sign * best.values[row];
  const least = cost(ranked[0]);
  // A search comes close to an optimum of 0 but never reaches it, and a share of that miss means nothing.
  const zero = Math.abs(least) <= ZERO * best.spread && !data.isGrid ? ZERO * best.spread : -Infinity;
  const ceiling = slack === Infinity ? Infinity : Math.max(least + (slack + LAST_DIGITS) * Math.abs(least), zero);
  const good = ranked.filter((row) => cost(row) <= ceiling);
  const onFront = objectives.length > 1 ? frontOf(within) : maskOf(good);
  return {
    question,
    meeting, // the rows that meet the limits
    within, // those of them whose family is ticked
    isWithin,
    ranked,
    good, // those within the slack, best first
    onFront,
    shortlist: pickDifferent(good, best.values, n),
    behind: (row) => (cost(row) <= Math.max(least, zero) ? 0 : (cost(row) - least) / Math.abs(least)),
  };
}

// Return each limit that would admit a design if it alone were widened, widened as little as possible.
function nearestLimits({ limits, hidden }) {
  const ticked = allRows.filter((row) => !hidden.has(labels[row]));
  return limits.flatMap((limit) => {
    const { column, allowed, low, high } = limit;
    const values = rowsWithin(limits.filter((other) => other !== limit), ticked).map((row) => column.values[row]).filter(Number.isFinite);
    if (!values.length || (low > high && !column.periodic)) return [];
    if (allowed) return [{ ...limit, allowed: new Set([values[0]]) }];
    const miss = (value) => Math.min(Math.abs(value - low), Math.abs(value - high));
    const value = values.reduce((a, b) => (miss(b) < miss(a) ? b : a));
    const isBelow = Math.abs(value - low) === miss(value) && value < low;
    return [{ ...limit, [isBelow ? "low" : "high"]: Number(roundedOutwards(value, isBelow ? -1 : 1, column.digits)) }];
  });
}
