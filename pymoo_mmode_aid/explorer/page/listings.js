// What the table can list. From an answer, each listing makes its rows and the sentences about them.

function limitsText({ limits, hidden }) {
  const names = [...hidden].sort((a, b) => a - b).map((label) => (label < 0 ? "the designs of no family" : `family ${label}`));
  const parts = [limits.length && `with ${listed(limits.map(limitText))}`, names.length && `without ${listed(names, "and", 10)}`];
  return parts.filter(Boolean).map((part) => `, ${part}`).join("");
}

const goalText = ({ best, sign }) => `the ${sign > 0 ? "least" : "greatest"} ${best.name}`;
const slackText = (question) => (question.slack === Infinity ? "" : ` within ${rounded(100 * question.slack, 12)}% of ${goalText(question)}`);

function whyNone({ question, meeting, within }) {
  if (within.length) return `None of the ${counted(within.length, "design")} within the limits has a value of ${question.best.name}.`;
  const nearest = nearestLimits(question).map(limitText);
  return sentences(
    `There is no design${limitsText(question).slice(1)}.`,
    meeting.length ? `The unticked families hold ${counted(meeting.length, "design")} within the limits.` : nearest.length && `The nearest limit that would do is ${listed(nearest, "or")}.`,
  );
}

// Say what it takes to see a family that is within the limits, but not on the shortlist.
function leftOut({ question, ranked, good, shortlist, behind }) {
  const onList = new Set(shortlist.map((row) => labels[row]));
  const isMissing = (row) => labels[row] >= 0 && !onList.has(labels[row]);
  if (shortlist.length === question.n) {
    const nMissing = new Set(good.filter(isMissing).map((row) => labels[row])).size;
    return nMissing && `The slack admits ${counted(nMissing, "more family", "more families")}: ask for more designs.`;
  }
  const next = ranked.slice(good.length).find(isMissing);
  if (next === undefined) return "";
  const remedy = behind(next) < 10 ? `A slack of ${roundedOutwards(100 * behind(next), 1, 2)}%` : "An empty slack";
  return `Family ${familyOf.get(labels[next]).name} comes next, with ${question.best.name} = ${shown(question.best, next)}. ${remedy} admits it.`;
}

const listings = {
  "the shortlist": (answer) => {
    const { question, shortlist, within } = answer;
    const others = question.slack === Infinity ? "" : ` within ${rounded(100 * question.slack, 12)}% of it`;
    return {
      rows: shortlist,
      caption: sentences(
        `${counted(shortlist.length, "design")} for ${goalText(question)}${limitsText(question)}.`,
        shortlist.length > 1 && `The first is the best of ${count(within.length)}, and the others are the most different${others}.`,
      ),
      remark: leftOut(answer),
    };
  },
  "all within the slack": ({ question, good }) => ({
    rows: good,
    caption: `${counted(good.length, "design")}${slackText(question)}${limitsText(question)}.`,
  }),
  "all within the limits": ({ question, ranked, within }) => ({
    rows: [...ranked, ...within.filter((row) => !Number.isFinite(question.best.values[row]))],
    caption: `${counted(within.length, "design")}${limitsText(question)}.`,
  }),
};

if (objectives.length > 1) {
  listings["the front"] = (answer) => {
    const rows = listings["all within the limits"](answer).rows.filter((row) => answer.onFront[row]);
    return { rows, caption: `The front has ${counted(rows.length, "design")}${limitsText(answer.question)}.` };
  };
}

// The designs that were passed to `explore`, if they are not simply the shortlist of the page's first question.
const GIVEN = "your designs";
if (data.given.length && String(data.given) !== String(answerTo(readQuestion(firstForm())).shortlist)) {
  listings[GIVEN] = ({ question, isWithin }) => {
    const rows = data.given.filter((row) => isWithin[row]);
    return { rows, caption: `${count(rows.length)} of the ${counted(data.given.length, "design")} that this page was made for${limitsText(question)}.` };
  };
}

function listingOf(name, answer) {
  const listing = listings[name](answer);
  return listing.rows.length || answer.ranked.length ? listing : { rows: [], caption: whyNone(answer) };
}
