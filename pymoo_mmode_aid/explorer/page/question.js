// The page's only state: the form as the user has filled it in, and the view. `readQuestion` makes sense of the form.
// A limit in the form is { low, high } as texts, or { allowed }, a list of levels or of numbers.

const MAX_SHORTLIST = 100;

function firstForm() {
  const { best, most, slack, n, limits } = data.question;
  const text = (number) => String(number ?? "");
  const limit = ({ low, high, allowed }) => (allowed ? { allowed } : { low: text(low), high: text(high) });
  return {
    best: columns[best],
    most,
    slack: slack === null ? "" : String(Number((100 * slack).toPrecision(15))),
    n: String(Math.min(n, MAX_SHORTLIST)),
    limits: new Map(limits.map((given) => [columns[given.column], limit(given)])),
    hidden: new Set(), // the labels of unticked families
  };
}

// Return a typed number, with a decimal point or comma. If there is none, return `open` and `complain` unless it is empty.
function readNumber(typed, open, complain) {
  const text = typed.trim().replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    complain(`${text} may mean ${text.replace(",", ".")} or ${text.replace(",", "")}. Type one of these.`);
  } else if (/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text.replace(",", "."));
  else if (text) complain(`"${text}" is not a number.`);
  return open;
}

// Return the question, and by the name of the field the `problems` that were left out of it.
function readQuestion(form) {
  const problems = new Map();
  const read = (field, text, open, isValid = () => true, rule = "") => {
    const complain = (why) => problems.set(field, `The field "${field}" is ignored: ${why}`);
    const number = readNumber(text, open, complain);
    return isValid(number) ? number : (complain(rule), open);
  };
  const limits = [...form.limits].map(([column, { low = "", high = "", allowed }]) => ({
    column,
    allowed: allowed && new Set(allowed),
    low: read(`least ${column.name}`, low, -Infinity),
    high: read(`greatest ${column.name}`, high, Infinity),
  }));
  for (const { column, low, high } of limits) {
    if (low > high && !column.periodic) problems.set(`least ${column.name}`, `The least ${column.name} is above the greatest.`);
  }
  const isCount = (n) => Number.isInteger(n) && n >= 1 && n <= MAX_SHORTLIST;
  return {
    best: form.best,
    sign: form.most ? -1 : 1,
    slack: read("slack", form.slack.replace(/%\s*$/, ""), Infinity, (slack) => slack >= 0, "it cannot be negative.") / 100,
    n: read("number of designs", form.n, Math.min(data.question.n, MAX_SHORTLIST), isCount, `it takes a whole number from 1 to ${MAX_SHORTLIST}.`),
    limits: limits
      .filter(({ allowed, low, high }) => allowed || low > -Infinity || high < Infinity)
      .sort((a, b) => columns.indexOf(a.column) - columns.indexOf(b.column)),
    hidden: form.hidden,
    problems,
  };
}

// Return the test of a limit on a value. For an angle, 350 to 10 is the arc through 0.
function testOf({ column, allowed, low, high }) {
  if (allowed) return (value) => allowed.has(value);
  return low > high && column.periodic ? (value) => value >= low || value <= high : (value) => value >= low && value <= high;
}

function limitText({ column, allowed, low, high }) {
  if (allowed) return `${column.name} = ${listed([...allowed].map((value) => (column.levels ? levelName(column, value) : value)), "or") || "nothing"}`;
  if (low === -Infinity) return `${column.name} ≤ ${high}`;
  return high === Infinity ? `${column.name} ≥ ${low}` : `${column.name} from ${low} to ${high}`;
}

// The levels that occur in a column of options.
const levelsOf = (column) => (column.present ??= [...new Set(column.values)].sort((a, b) => a - b));

function allowLevels(form, column, isAllowed) {
  const allowed = levelsOf(column).filter(isAllowed);
  allowed.length < levelsOf(column).length ? form.limits.set(column, { allowed }) : form.limits.delete(column);
}

function setEnd(form, column, end, text) {
  form.limits.set(column, { ...form.limits.get(column), allowed: undefined, [end]: text });
}

// Limit a column to a stretch of its axis. One that holds no whole number or option is moved out to the nearest.
function setSpan(form, column, low, high) {
  if (column.levels || column.whole) {
    const inner = [Math.ceil(low), Math.floor(high)];
    [low, high] = inner[0] <= inner[1] ? inner : [Math.round(low), Math.round(high)];
  }
  const text = (end) => (Number.isFinite(end) ? String(end) : "");
  if (column.levels) allowLevels(form, column, (level) => level >= low && level <= high);
  else form.limits.set(column, { low: text(low), high: text(high) });
}
