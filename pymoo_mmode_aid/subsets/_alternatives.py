"""The different designs that reach one trade-off."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._checks import check_flag, check_number, warn
from ..variables import DesignSpace
from ._clustering import STRAY
from ._likeness import choose
from ._refinement import Refinement
from ._settings import ROUNDING
from ._subsets import Subsets, as_subsets, free_notes
from ._table import MAX_PER_SPACE, Column, Tabular, abridged, cell, counted, listed, number
from ._target import read_target


@dataclass(frozen=True, eq=False)
class Alternative:
    """One design for a trade-off.

    Attributes
    ----------
    subset : int
        The label of its subset, or -1 for a stray or a dominated row.
    row : int
        The design's row in the result. A refined design started from that row.
    x, f : ndarray
        The design and its objective values. `x` is a dict where the result's designs are.
    distance : float
        How far `f` is from the trade-off, with each objective measured as a share of its range.
    local : bool
        Whether it is only locally optimal.
    """

    subset: int
    row: int
    x: Any
    f: np.ndarray
    distance: float
    local: bool
    _codes: np.ndarray | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(Tabular[Alternative]):
    """What `alternatives` returns: a sequence of `Alternative`, closest first, and empty if there is none.

    Attributes
    ----------
    target : ndarray of shape (n_obj,)
        The trade-off that was asked for, with NaN where an objective was left open.
    nearest : Alternative
        The closest design, even if it does not reach the trade-off.
    subsets : Subsets
        The subsets that were searched.
    n_eval : int
        The evaluations that refining spent.
    """

    _items: tuple[Alternative, ...]
    target: np.ndarray
    nearest: Alternative
    subsets: Subsets
    n_eval: int = 0
    _remarks: tuple[str, ...] = ()

    @property
    def rows(self) -> np.ndarray:
        """The designs' rows in the result."""
        return np.array([item.row for item in self], dtype=int)

    @property
    def X(self) -> np.ndarray:
        """The designs, one per row."""
        return np.array([item.x for item in self]) if self else self.subsets.X[:0]

    @property
    def F(self) -> np.ndarray:
        """Their objective values."""
        return np.array([item.f for item in self]) if self else self.subsets.F[:0]

    def _variables(self) -> list[Column]:
        values = self.subsets._designs.space.columns(codes_of(self)).values()
        return list(zip(self.subsets.variable_names, values, strict=True))

    def _describe(self, f: np.ndarray) -> str:
        pairs = zip(self.subsets.objective_names, f, strict=True)
        return ", ".join(f"{name} = {number(value)}" for name, value in pairs if not np.isnan(value))

    def _home(self, item: Alternative) -> int | str:
        if item.subset != STRAY:
            return item.subset
        return "dominated" if self.subsets._partition.dominated[item.row] else "stray"

    def _headline(self) -> str:
        target, nearest = self._describe(self.target), self.nearest
        if self:
            n_short = len(self.subsets) - len({item.subset for item in self} - {STRAY})
            short = f"\nNot reached by the designs found in {counted(n_short, 'other subset')}."
            return f"{counted(len(self), 'design')} for {target}{short if n_short else ''}"
        worse = (nearest.f - self.target) * self.subsets._designs.signs > 0
        better = "" if worse.any() else " It is at least as good in every objective."
        home = "" if nearest.subset == STRAY else f" in subset {nearest.subset}"
        return (
            f"No subset reaches {target}.\nThe nearest design, row {nearest.row}{home}, "
            f"has {self._describe(nearest.f)} and is off by {_percent(nearest.distance)}.{better}"
        )

    def _notes(self) -> list[str]:
        subsets = self.subsets
        offered = [subsets[label] for label in sorted({item.subset for item in self} - {STRAY})]
        doubt = [] if subsets.complete and len(self) > 1 else [subsets.completeness]
        return [*self._remarks, *free_notes(offered, len(subsets)), *doubt]

    def _shown(self) -> list[Column]:
        columns: list[Column] = [("subset", [self._home(item) for item in self]), ("row", self.rows)]
        if not self:
            return columns
        if any(item.local for item in self):
            columns.append(("optimal", ["locally" if item.local else "globally" for item in self]))
        columns += self._shown_variables()
        objectives = zip(self.subsets.objective_names, self.F.T, strict=True)
        columns += abridged([(name, [number(value) for value in values]) for name, values in objectives])
        return [*columns, ("off by", [_percent(item.distance) for item in self])]

    def _shown_variables(self) -> list[Column]:
        """Return the variables that differ most. Many bits become one list of those that are on."""
        space, codes, names = (
            self.subsets._designs.space,
            codes_of(self),
            np.array(self.subsets.variable_names),
        )
        U = space.to_unit(codes)
        spread = np.where(space.unordered, U[0] != U, np.abs(space.difference(U, U[0]))).max(axis=0).round(9)
        variables = [(name, [cell(value) for value in values]) for name, values in self._variables()]
        bits = np.isin(space.kinds, ["binary"])
        if bits.sum() <= MAX_PER_SPACE:
            return abridged(variables, spread)
        order = np.flatnonzero(bits)[np.argsort(-spread[bits], kind="stable")]
        on = [listed(names[order[row[order] > 0]], 2 * MAX_PER_SPACE) or "none" for row in codes]
        others = [variables[i] for i in np.flatnonzero(~bits)]
        return [
            *abridged(others, spread[~bits]),
            ("on, those that differ first" if len(on) > 1 else "on", on),
        ]

    def _complete(self) -> list[Column]:
        return [
            ("subset", [item.subset for item in self]),
            ("row", [item.row for item in self]),
            ("local", [item.local for item in self]),
            *self._variables(),
            *zip(self.subsets.objective_names, self.F.T, strict=True),
            ("distance", [item.distance for item in self]),
        ]


def codes_of(found: Alternatives) -> np.ndarray:
    """Return the designs as their design space encodes them."""
    space = found.subsets._designs.space
    codes = [space.encode([item.x])[0] if item._codes is None else item._codes for item in found]
    return np.array(codes).reshape(len(found), space.n_var)


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 10 else f"{share:.3g} ranges"


def alternatives(
    res: Any,
    f: Any,
    *,
    tolerance: float = 0.05,
    refine: bool = False,
    minimize: Any = None,
    maximize: Any = None,
    variables: Any = None,
    constraints: Any = None,
    roles: Any = None,
) -> Alternatives:
    """Return the truly different designs that reach a trade-off.

    All designs near the trade-off are considered, strays included. Those that small steps or the run of
    one subset connect are variations of one design, and only the closest of them is offered. Exact ties
    that differ in a discrete variable are all offered.

    Parameters
    ----------
    res : pymoo Result, Subsets or DataFrame
        For plain arrays, or to use your own names, pass what `find_subsets` returns.
    f : int, array_like of shape (n_obj,) or dict
        Objective values in your own signs, in order or by name. None, or a missing name, leaves an objective
        open. Or one row of the result, such as pymoo's decision-making tools return; that row is the first
        answer. With one objective, an int is a row and a float is a value.
    tolerance : float
        A Euclidean distance, with each objective measured as a share of its range over the subsets. The front
        is interpolated between neighbours, so the design of a thinly sampled subset can be farther off.
    refine : bool
        Evaluate the problem to move each design onto the trade-off, and to try the subsets that fall short
        of it. Each takes at most 50 evaluations per variable. Discrete variables keep their values.
    minimize, maximize, variables, constraints, roles : optional
        A DataFrame's columns, as for `find_subsets`.

    Returns
    -------
    Alternatives
        Empty if nothing reaches the trade-off; it then prints the nearest design.

    Examples
    --------
    >>> from pymoo_mmode_aid import find_subsets
    >>> x = np.concatenate([np.linspace(-3, -2, 21), np.linspace(2, 3, 21)])
    >>> subsets = find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)]))
    >>> alternatives(subsets, [0.5, None]).X
    array([[-2.5],
           [ 2.5]])
    """
    tolerance, refine = check_number("tolerance", tolerance, 0), check_flag("refine", refine)
    subsets = as_subsets(
        res, minimize=minimize, maximize=maximize, variables=variables, constraints=constraints, roles=roles
    )
    target = read_target(f, subsets)
    likeness = subsets._likeness
    rows = likeness.candidates(target.values)
    distance = np.linalg.norm(likeness.offsets(likeness.F[rows], target.values), axis=1)
    rows = rows[np.argsort(distance.round(9), kind="stable")]
    chosen = choose(likeness, target.values, tolerance, target.row)
    found = Alternatives(
        tuple(_design(subsets, row, target.values) for row in chosen),
        target.values,
        _design(subsets, int(rows[0]), target.values),
        subsets,
        _remarks=(target.note,) if target.note else (),
    )
    if refine:
        return _refined(found, rows, tolerance)
    if any(item.distance > tolerance + ROUNDING for item in found):
        remark = (
            f"Where a design is off by over {_percent(tolerance)}, its subset passes closer, by estimate."
        )
        return replace(found, _remarks=(*found._remarks, remark))
    return found


def _design(subsets: Subsets, row: int, target: np.ndarray, moved: Refinement | None = None) -> Alternative:
    designs, label = subsets._designs, int(subsets.labels[row])
    codes, x, f = designs.codes[row], subsets.X[row], subsets.F[row]
    if moved is not None:
        codes, x, f = moved.codes, designs.space.decode(moved.codes[None])[0], moved.f * designs.signs
    distance = float(np.linalg.norm(subsets._likeness.offsets(f, target)))
    local = bool(designs.local[row]) if label == STRAY else subsets[label].local
    return Alternative(label, row, x.copy(), f.copy(), distance, local, codes.copy())


def _refined(found: Alternatives, closest_first: np.ndarray, tolerance: float) -> Alternatives:
    """Refine the designs offered, and the closest design of each subset that has none among them."""
    subsets, target = found.subsets, found.target
    _check_refinable(subsets)
    designs = replace(subsets._designs, space=DesignSpace.of(subsets.problem))  # with its whole bounds
    labels, first = np.unique(subsets.labels[closest_first], return_index=True)
    short = ~np.isin(labels, [STRAY, *(item.subset for item in found)])
    starts = np.append(found.rows, closest_first[first[short]])
    U = designs.space.to_unit(designs.codes[starts])
    runs = []
    for row, start in zip(starts, U, strict=True):
        # No design may go more than half way to another, or two alternatives could become one.
        apart = np.abs(designs.space.difference(U, start))
        rivals = apart[(apart[:, designs.space.discrete] == 0).all(axis=1) & apart.any(axis=1)]
        radius = rivals.max(axis=1).min(initial=2.0) / 2
        runs.append(Refinement(designs, row, target * designs.signs, subsets._likeness.scale, radius).run())
    moved = [_design(subsets, int(row), target, run) for row, run in zip(starts, runs, strict=True)]
    # A design that ran into its limit on the way is heading for one that is offered already.
    items = moved[: len(found)] + [
        item
        for item, run in list(zip(moved, runs, strict=True))[len(found) :]
        if item.distance <= tolerance + ROUNDING and not run.is_held_back
    ]
    n_eval, n_failed = sum(run.n_eval for run in runs), sum(run.n_failed for run in runs)
    remark = f"Refined from the rows shown, with {counted(n_eval, 'evaluation')}."
    if n_failed and n_failed == n_eval:
        remark = f"Not refined: the problem gave no finite values in {counted(n_eval, 'evaluation')}."
        warn(f"{remark} If you evaluate by ask and tell, pass find_subsets a problem that holds the model.")
    elif n_failed:
        remark += f" {n_failed:,} failed, which may have stopped a design short."
    return replace(
        found,
        _items=tuple(sorted(items, key=lambda item: round(item.distance, 4))),
        nearest=min([*moved, found.nearest], key=lambda item: item.distance),
        n_eval=n_eval,
        _remarks=(*found._remarks, remark),
    )


def _check_refinable(subsets: Subsets) -> None:
    designs = subsets._designs
    if designs.problem is None or not designs.bounded:
        raise ValueError(
            "refine=True evaluates the problem, and needs its bounds. "
            "Pass a result, or find_subsets(..., problem=problem)."
        )
    if designs.problem.n_obj != len(designs.signs):
        raise ValueError(
            f"refine=True needs all {designs.problem.n_obj} objectives of the problem, in its order, "
            f"but the designs have {len(designs.signs)}."
        )
