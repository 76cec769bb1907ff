"""Everything that the page knows, as data for JSON."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._decide.alternatives import Alternatives, captions_of, pool_with
from .._decide.limits import Limit, find_quantity
from .._decide.question import Question, question_of, regions_of, variants_of
from .._decide.robustness import Robustness, statistics_of
from .._families.pool import NO_FAMILY, Pool
from .._families.settings import STEP
from .._families.subsets import Subsets, families_of, family_title, noise_notes, summary_of
from ..dominance import nondominated
from ._columns import (
    Column,
    any_column,
    bundles,
    label_columns,
    numeric,
    packed,
    packed_points,
    text_of,
    variable_columns,
)

# Plotly's names for the markers of the static plots, and their like in text.
_SYMBOLS = {
    "circle": "●",
    "square": "■",
    "triangle-up": "▲",
    "diamond": "◆",
    "triangle-down": "▼",
    "cross": "✚",
    "x": "✖",
}
# An output with more different texts than this is a label, which is listed but has no limit or axis.
_MAX_LEVELS = 30
# Without a question, the shortlist has room for every family, within these bounds.
_LENGTHS = 5, 20


def payload(
    subsets: Subsets, frame: Any, tolerance: float, notes: Sequence[str], given: Any = None
) -> dict[str, Any]:
    """Return the designs, and the question to open with. `given` is an answer to show, or its robustness.

    The rows are in the order of the pool that `shortlist` chooses from, which breaks ties.
    """
    families = families_of(subsets)
    designs = families.designs
    answer = given.options if isinstance(given, Robustness) else given
    options = answer if isinstance(answer, Alternatives) else None
    pool, given_rows = pool_with(subsets, options)
    question = question_of(answer) or _first_question(subsets, pool, options, given_rows, tolerance)
    near = families.nearest(pool)

    objectives = [
        numeric(name, pool.F[:, i] * sign) | {"goal": "minimised" if sign > 0 else "maximised"}
        for i, (name, sign) in enumerate(zip(subsets.objective_names, designs.signs, strict=True))
    ]
    outputs: list[Column] = []
    texts: list[Column] = []
    limited = [limit.quantity.name for limit in question.limits]
    for name, values in pool.outputs.items():
        column = any_column(name, values)
        (texts if len(column.get("levels", ())) > _MAX_LEVELS and name not in limited else outputs).append(
            column
        )
    variables = variable_columns(designs, pool)
    columns = [*objectives, *outputs, *variables]
    names = [column["name"] for column in columns]

    headline, *remarks = summary_of(subsets)
    noise = noise_notes(subsets)
    return {
        "headline": headline,
        "verdict": "" if designs.evidence is None else subsets.completeness,
        "noise": " ".join(noise),
        "notes": [*(remark for remark in remarks if remark not in (subsets.completeness, *noise)), *notes],
        "telling": subsets.variable_names.index((subsets.differ_in or subsets.variable_names)[0]),
        "nResult": len(designs.usable),
        "labels": packed(near),
        "isMember": packed(pool.labels != NO_FAMILY),
        "unbeaten": packed(nondominated(pool.F)),
        "families": _families(subsets, near),
        "index": numeric("row", np.where(pool.rows < 0, np.nan, pool.rows)),
        "objectives": objectives,
        "outputs": outputs,
        "variables": variables,
        "bundles": bundles(designs),
        "others": texts + label_columns(designs, pool, frame),
        "question": {
            "best": names.index(question.name) if question.best else 0,
            "most": bool((question.sign if question.best else designs.signs[0]) < 0),
            "slack": None if math.isinf(question.slack) else question.slack,
            "n": question.n,
            "limits": [_limit(limit, columns, names.index(limit.quantity.name)) for limit in question.limits],
        },
        "given": given_rows.tolist(),
        "robustness": _robustness(given) if isinstance(given, Robustness) else {"columns": []},
        "points": packed_points(question.space.embed(pool.codes)),
        "regions": packed(regions_of(question, pool, near)),
        "variants": packed(variants_of(question, pool)),
        "isGrid": question.is_grid,
        "step": STEP,
    }


def _first_question(
    subsets: Subsets, pool: Pool, options: Alternatives | None, rows: np.ndarray, slack: float
) -> Question:
    """Ask for the first objective that no trade-off fixes, with the others as good as in `options`."""
    families = families_of(subsets)
    objectives = [find_quantity("best", name, families.designs, pool) for name in subsets.objective_names]
    target = np.full(len(objectives), np.nan) if options is None else options.target
    if options is None and families.designs.is_result and abs(pool.F[:, 0].min()) < STEP * families.scale[0]:
        target = subsets[0].f  # a share of nearly 0 admits nothing, so begin in the middle of the front
    best, limits = objectives[np.isnan(target).argmax()], []
    for objective, wanted in zip(objectives, target.tolist(), strict=True):
        if objective is not best and not math.isnan(wanted):
            limit = (
                Limit(objective, -math.inf, -math.inf) if objective.sign > 0 else Limit(objective, math.inf)
            )
            for value in [wanted, *objective.numbers(pool)[rows].tolist()]:
                limit = limit.admitting(value)
            limits.append(limit)
    return Question(
        families.designs, best, tuple(limits), slack, int(np.clip(len(options or subsets), *_LENGTHS))
    )


def _limit(limit: Limit, columns: list[Column], i: int) -> dict[str, Any]:
    """Return a limit in the page's terms: its finite ends, or else the levels or numbers that it allows."""
    options, allowed = limit.quantity.options, limit.allowed
    if options is not None:
        allowed = allowed or tuple(k for k in range(len(options)) if limit.low <= k <= limit.high)
        if columns[i].get("isText"):
            allowed = tuple(columns[i]["levels"].index(text_of(options[int(k)])) for k in allowed)
    if allowed is not None:
        return {"column": i, "allowed": allowed}
    ends = {"low": limit.low, "high": limit.high}
    return {"column": i, **{side: end for side, end in ends.items() if math.isfinite(end)}}


def _robustness(tested: Robustness) -> dict[str, Any]:
    objectives, outputs, shares = statistics_of(tested)
    columns = [numeric(name, np.asarray(values)) for name, values in objectives + outputs]
    columns += [numeric(name, np.asarray(values)) | {"isShare": True} for name, values in shares]
    return {
        "columns": columns,
        "said": "Robustness was measured for " + " ".join(chain(*captions_of(tested))),
    }


def _families(subsets: Subsets, near: np.ndarray) -> list[dict[str, Any]]:
    from ..plotting import COLOURS  # which loads matplotlib, as importing the package must not

    def family(label: int, name: str, colour: str) -> dict[str, Any]:
        symbol, glyph = list(_SYMBOLS.items())[max(label, 0) % len(_SYMBOLS)]
        return {"label": label, "name": name, "colour": colour, "symbol": symbol, "glyph": glyph}

    families = [
        family(i, family_title(subsets, i), COLOURS[i % len(COLOURS)]) | {"local": subset.local}
        for i, subset in enumerate(subsets)
    ]
    return families + [family(NO_FAMILY, "no family", "#6B7583")] * bool((near == NO_FAMILY).any())
