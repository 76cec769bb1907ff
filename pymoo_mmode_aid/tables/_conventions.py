"""How other tools lay out their tables, and the words that tables from anywhere use. All of it is data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

VARIABLE, OBJECTIVE, CONSTRAINT = "variable", "objective", "constraint"
OUTPUT, LABEL, BOOKKEEPING = "output", "label", "bookkeeping"
EQUALITY = "equality"  # a constraint that is met at 0, where the others are met at 0 or below


@dataclass(frozen=True)
class Convention:
    """One tool's layout. Each pattern must match a whole name, in any letter case.

    Attributes
    ----------
    signs
        The tool is recognised if each of these matches some column.
    roles
        The first pattern that matches a column gives its role. The group ``name`` is the user's own name.
    objectives
        The columns to minimise if the user names no objective.
    results
        Whether results that no pattern marks stand "first" or "last", as seen from the variables.
    free_names
        Whether the columns before the objectives have the user's names, to which `roles` do not apply.
    """

    tool: str = ""
    signs: Sequence[str] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    objectives: str = ""
    results: str = ""
    free_names: bool = False

    def role(self, name: str) -> str | None:
        """Return the role of the column with this name, if the tool fixes it."""
        return next((role for pattern, role in self.roles.items() if matches(pattern, name)), None)

    def free(self, names: Sequence[str]) -> Sequence[str]:
        """Return the columns that are known to be the user's own, whatever they are called."""
        own = self.default_objectives(names)
        return names[: names.index(own[0])] if self.free_names and own else ()

    def default_objectives(self, names: Sequence[str]) -> list[str]:
        """Return the objectives among `names`. They are f1_, f2 and so on if a variable is called f1."""
        return [name for name in names if name and matches(self.objectives, name) and f"{name}_" not in names]


_TUNED = r"(param_|params\.|config/)(?P<name>.+)"
_OUR_OBJECTIVES = r"f\d+_*"
_OUR_CONSTRAINTS = {r"g\d+_*|cv": CONSTRAINT, r"h\d+_*": EQUALITY}

CONVENTIONS = [
    Convention(
        "Optuna",
        signs=[r"params_.+", r"values?(_.*)?|state|number"],
        roles={
            r"params_(?P<name>.+)": VARIABLE,
            r"system_attrs_constraints(:(?P<name>.+))?": CONSTRAINT,
            r"value|(values?|user_attrs)_(?P<name>.+)": OUTPUT,
            r"number|datetime_.+|duration|(system_attrs|intermediate_values|distributions)_.+": BOOKKEEPING,
        },
    ),
    Convention(
        "Ax",
        signs=["trial_index", "arm_name"],
        roles={
            r"trial_index|(status_|fail_)?reason|generation_(method|node)|generator_run_type": BOOKKEEPING,
            r"time_(created|completed)|(start|end)_time": BOOKKEEPING,
            "arm_name": LABEL,
        },
        results="first",
    ),
    Convention(
        "Dakota",
        signs=[r"%?eval_id"],
        roles={
            r"%?eval_id|interface": BOOKKEEPING,
            r"nln_ineq_con(_\d+)?": CONSTRAINT,
            r"nln_eq_con(_\d+)?": EQUALITY,
            r"(obj_fn|response_fn|least_sq_term)(_\d+)?": OUTPUT,
        },
        objectives=r"obj_fn(_\d+)?",
        results="last",
    ),
    Convention(
        "Design Explorer",
        signs=[r"in ?:.+", r"out ?:.+"],
        roles={r"in ?: ?(?P<name>.+)": VARIABLE, r"out ?: ?(?P<name>.+)": OUTPUT, r"img.*|threeD": LABEL},
    ),
    Convention(
        "Ansys",
        signs=["name", r"(?-i:P)\d+( - .+)?"],
        roles={"name|note": LABEL, "update order|retain(ed data)?|exported": BOOKKEEPING},
        results="last",
    ),
    Convention(
        "a journal",
        signs=["f1_*", "status_*", "cause_*"],
        roles={**_OUR_CONSTRAINTS, r"(for_answer|cause|traceback|duration|finished)_*": BOOKKEEPING},
        objectives=_OUR_OBJECTIVES,
        results="last",
        free_names=True,
    ),
    # Tuners of models that mark their parameters alone, as scikit-learn's cv_results_ does.
    Convention(signs=[_TUNED], roles={_TUNED: VARIABLE}),
    # `mmode-aid run -o`, and whatever else uses pymoo's letters.
    Convention(signs=[_OUR_OBJECTIVES], roles=_OUR_CONSTRAINTS, objectives=_OUR_OBJECTIVES, free_names=True),
]

# Files without headers that hold the same designs: a word in the file's name, and the letter of its columns.
PAIRS = {"jMetal": {"VAR": "x", "FUN": "f"}}

FOR_ANSWER_NAME = r"for_answer_*"  # marks the rows of a journal that `robustness` and its like have added
STATUS_NAME = r"(.*[ _.])?(status|state|outcome)_*|result"
SUCCESS_WORD = (
    r"ok(ay)?|success(ful)?|succeeded|completed?|done|finished|converged|solved|up.to.date|terminated"
)
FAILURE_WORD = (
    r"(.* )?(fail(s|ed|ure)?|error)\b.*|crash(ed)?|time[d _-]*out|killed|aborted|cancell?ed|diverged|invalid"
    r"|(not?|un|non)[ _-]?converged|pruned|abandoned|early.stopped|running|waiting|pending|queued|staged"
    r"|candidate|stale|incomplete|out.of.date"
)
INFEASIBLE_WORD = "infeasible"
SUMMARY_WORD = (
    r"((grand |sub-?)?totals?|sum|summe|gesamt|mean|average|median|min(imum)?|max(imum)?|std|合计|合計):?"
)
# Columns of yes and no: the role, and the answer of a design that can be offered.
FLAGS = {
    r"(is[ _]?)?(feasible|feas|valid)": (CONSTRAINT, True),
    r"(is[ _]?)?infeasible": (CONSTRAINT, False),
    r"(is[ _]?)?(ok|success(ful)?|succeeded|converged|completed?)": (BOOKKEEPING, True),
    r"(is[ _]?|has[ _]?)?(failed|crashed|diverged)|(exit|return|error)[ _]?code": (BOOKKEEPING, False),
}
VIOLATION_NAME = r"(total[ _])?(constraint[ _]?)?violation"
COUNTER_NAME = (
    r"#|unnamed: \d+|\(column \d+\)|(.*[ _.])?(id|idx|index)|n[or°]\.?"
    r"|(row|run|trial|case|design)?[ _]?(#|no\.?|number)?"
)
STAGE_NAME = r"(n_)?(gen|generation|iter|iteration|eval|evaluation)"
BOOKKEEPING_NAME = (
    r"(random[ _]?)?seed|timestamp|(.*[ _])?date(time)?|(run|wall|cpu|elapsed)[ _]?time([ _].*)?|elapsed"
    r"|(is[ _]?)?(pareto([ _](optimal|front|rank))?|(non[ _-]?)?dominated)"
)
REMARK_NAME = r"(.*[ _])?(notes?|comments?|remarks?|description|message)"
LABEL_NAME = r"(.*[ _.])?(name|label|id|file|image|img|url)|design|run|case"
RESULT_NAME = r"(out|output|result|response|obj|objective|metric|constraint)s?([_:./].+| ?\d+)"
# These letters mark results only if an objective has the same one: y1 may be a coordinate.
NUMBERED_RESULT = r"([yf])_?\d+"


def matches(pattern: str, text: str) -> re.Match[str] | None:
    """Match the whole text, in any letter case."""
    return re.fullmatch(pattern, text, re.IGNORECASE)


def recognise(names: Sequence[str]) -> Convention:
    """Return the convention of a table with these columns, or an empty one."""
    known = (c for c in CONVENTIONS if all(any(matches(sign, name) for name in names) for sign in c.signs))
    return next(known, Convention())
