"""The families that a run of MMODEAIDPlus has tested, and its runners-up."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .._checks import check_number
from .._core.points import marked_copies
from .._numerics.neighbours import NeighbourIndex, row_keys
from ..variables import DesignSpace
from .designs import Designs
from .families import Families, joined, numbering, renumbered
from .geometry.grouping import from_geometry
from .pool import NO_FAMILY
from .scales import Normaliser, objective_scale

_MOST = 0.8
_UNTESTED = 1 << 30  # the numbers of groups that only geometry has made begin here


def knows_families(designs: Designs) -> bool:
    """Whether a run has tested which designs belong together. Nothing lies between discrete designs."""
    evidence = designs.evidence
    return evidence is not None and evidence.family is not None and designs.space.size == np.inf


def _looked_up(evidence: Any, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the run's own number for the family of each design, or `NO_FAMILY`, and its lag, or NaN."""
    # A long run can evaluate a design twice. The row that it knows most about then comes last, and counts.
    order = np.lexsort([~np.isnan(evidence.lag), evidence.family >= 0])
    known = dict(zip(row_keys(evidence.X[order]).tolist(), order.tolist(), strict=True))
    rows = [known.get(key, -1) for key in row_keys(codes).tolist()]
    return np.append(evidence.family, NO_FAMILY)[rows], np.append(evidence.lag, np.nan)[rows]


def tested_families(designs: Designs) -> np.ndarray:
    """Return the run's own number for the family of each row, or `NO_FAMILY`."""
    return _looked_up(designs.evidence, designs.codes)[0]


def from_run(designs: Designs) -> Families:
    """Return the run's families. Geometry only places the designs that no test has, and joins no two."""
    evidence, rows, others = designs.evidence, designs.usable, designs.log
    points, (tested, lag) = designs.space.embed(designs.codes), _looked_up(evidence, designs.codes)
    untested = [] if evidence.untested is None else list(map(tuple, evidence.untested.tolist()))
    labels, doubt = np.full(len(designs), NO_FAMILY), ""
    labels[rows] = tested[rows]
    if (labels[rows] < 0).all():
        guess = from_geometry(designs)
        labels, doubt = np.where(guess.labels < 0, NO_FAMILY, guess.labels + _UNTESTED), guess.doubt
        untested = list(pairwise(range(_UNTESTED, _UNTESTED + len(guess))))
    elif (labels[rows] < 0).any():
        labels, untested = _with_the_rest(labels, untested, from_geometry(designs))
    rows = rows[labels[rows] >= 0]

    numbers = numbering(designs, labels, points)
    unfinished = {*evidence.unfinished.tolist(), *set(numbers).difference(tested.tolist())}
    others = replace(others, labels=renumbered(_looked_up(evidence, others.codes)[0], numbers))
    return Families(
        replace(designs, labels=renumbered(labels, numbers), others=others),
        Normaliser(designs.F[rows].min(axis=0), objective_scale(designs, rows))(designs.F),
        weights=np.ones(points.shape[1]),
        dominated=np.zeros(len(designs), dtype=bool),
        lag=np.nan_to_num(lag),
        doubt=doubt,
        unfinished=tuple(sorted(numbers[label] for label in unfinished if label in numbers)),
        untested=tuple((numbers[a], numbers[b]) for a, b in untested if a in numbers and b in numbers),
        flat={numbers[label]: flat for label, flat in (evidence.flat or {}).items() if label in numbers},
    )


def _with_the_rest(
    tested: np.ndarray, untested: list[tuple[int, int]], guess: Families
) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """Return the labels and the untested pairs, with the designs that the run has not placed.

    Such a design joins the nearest family in its group of `guess`. If the group mixes families that tests
    have parted, spacing is no guide there, and the design is a stray. A group with no tested design is a
    family of its own, which may yet prove a piece of the nearest.
    """
    usable, points, labels = guess.designs.usable, guess.points * guess.weights, tested.copy()
    placed, rest = usable[tested[usable] >= 0], usable[(tested[usable] < 0) & (guess.labels[usable] >= 0)]
    unparted = joined(np.unique(tested[placed]).tolist(), untested)
    for group in np.unique(guess.labels[rest]).tolist():
        rows, known = rest[guess.labels[rest] == group], placed[guess.labels[placed] == group]
        if not len(known):
            distance, nearest = NeighbourIndex(points[placed]).query(points[rows], 1)
            labels[rows] = _UNTESTED + group
            untested = [*untested, (_UNTESTED + group, int(tested[placed[nearest[distance.argmin(), 0]]]))]
        elif max(Counter(map(unparted.get, tested[known].tolist())).values()) > _MOST * len(known):
            labels[rows] = tested[known[NeighbourIndex(points[known]).query(points[rows], 1)[1][:, 0]]]
    return labels, untested


def with_runners_up(res: Any, tolerance: float) -> Any:
    """Return a result that also holds the locally optimal designs within `tolerance`, after its own."""
    if not (tolerance := check_number("tolerance", tolerance, 0)):
        return res
    evidence: Any = getattr(res, "evidence", False)
    if evidence is None:  # the run has not started to search
        return res
    if not evidence or evidence.family is None:
        raise ValueError(
            "tolerance needs a result of MMODEAIDPlus, version 0.3 or later, which records the families that "
            "lag behind the front. For other results and tables, use alternatives(..., tolerance=...)."
        )
    if not np.array_equal(np.atleast_2d(res.F), res.opt.get("F")):
        raise ValueError("res.F differs from the run's own values, so its runners-up cannot be added to it.")
    space = DesignSpace.of(res.problem)
    is_held = np.isin(row_keys(evidence.X), row_keys(space.encode(res.opt.get("X"))))
    rows = np.flatnonzero((evidence.lag > 0) & (evidence.lag <= tolerance) & ~is_held)
    if evidence.F.shape[1] == 1:  # each optimum once
        rows = rows[np.argsort(evidence.lag[rows], kind="stable")]
        rows = rows[np.sort(np.unique(evidence.family[rows], return_index=True)[1])]
        rows = rows[~np.isin(evidence.family[rows], evidence.family[is_held])]
    if not len(rows):
        return res
    opt = Population.merge(res.opt, marked_copies(evidence.pop[rows], "local", [True] * len(rows)))
    return SimpleNamespace(**vars(res) | {"opt": opt, "X": opt.get("X"), "F": opt.get("F"), "CV": None})
