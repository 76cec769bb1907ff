"""The different designs that reach one trade-off."""

from dataclasses import dataclass, field, fields, replace
from itertools import compress
from typing import Any

import numpy as np

from .._checks import check_flag, check_number
from .._families.bits import bits_on, listed_bits, swaps, variable_columns
from .._families.outputs import as_column
from .._families.pool import NO_FAMILY, NO_ROW, Pool
from .._families.printing import (
    MAX_PER_SPACE,
    Column,
    Tabular,
    abridged,
    cell,
    counted,
    listed,
    number,
)
from .._families.settings import FEW, ROUNDING
from .._families.subsets import (
    Subsets,
    as_subsets,
    designs_of,
    families_of,
    family_title,
    free_notes,
    likeness_of,
    noise_notes,
)
from .descents import run_together
from .model import Model
from .near import choose
from .refinement import Refinement
from .target import read_target


@dataclass(frozen=True, eq=False)
class Alternative:
    """One design for a trade-off.

    Attributes
    ----------
    subset : int
        The number of its family, or -1 for a stray or a dominated row.
    row : int
        The design's row in the result. A refined design started from that row.
    x, f : ndarray
        The design and its objective values. `x` is a dict where the result's designs are.
    distance : float
        How far `f` is from the trade-off, with each objective measured as a share of its range.
    local : bool
        Whether it is only locally optimal.
    dominated : bool
        Whether another design of the result is better in one objective and worse in none. With one
        objective it is always False.
    """

    subset: int
    row: int
    x: Any
    f: np.ndarray
    distance: float
    local: bool
    _codes: np.ndarray | None = field(default=None, repr=False)
    dominated: bool = False
    _outputs: tuple[tuple[str, Any], ...] = field(default=(), repr=False)
    _is_near: bool = field(default=False, repr=False)  # whether `subset` is only the nearest family
    _on: tuple[str, ...] | None = field(default=None, repr=False)  # the bits, if there are only bits

    def __repr__(self) -> str:
        shown = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        pairs = (
            f"on={list(self._on)}" if k == "x" and self._on is not None else f"{k}={v!r}"
            for k, v in shown.items()
        )
        return f"Alternative({', '.join(pairs)})"

    @property
    def outputs(self) -> dict[str, Any]:
        """The model's or table's other outputs for this design, by name."""
        return dict(self._outputs)


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(Tabular[Alternative]):
    """What `alternatives` returns: a sequence of `Alternative`, and empty if there is none.

    The closest comes first or, if an objective was left open, the best in that.

    Attributes
    ----------
    target : ndarray of shape (n_obj,)
        The trade-off that was asked for, with NaN where an objective was left open.
    nearest : Alternative
        The closest design, even if it does not reach the trade-off.
    subsets : Subsets
        The families that were searched.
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

    @property
    def outputs(self) -> dict[str, np.ndarray]:
        """Their other outputs, by name."""
        names = dict.fromkeys(name for item in (*self, self.nearest) for name in item.outputs)
        return {name: as_column([item.outputs.get(name) for item in self]) for name in names}

    @property
    def swaps(self) -> list[list[str]]:
        """Lists of the names of bits that replace one another.

        Two are in one list if exchanging them turns one of these designs into another. Real variables may
        differ as well.
        """
        return swaps(designs_of(self.subsets), codes_of(self))

    def _swap_notes(self) -> list[str]:
        lists = [listed(names, 2 * MAX_PER_SPACE, "or") for names in self.swaps]
        more = ["more in .swaps"] * (len(lists) > FEW)
        return [f"These replace one another: {'; '.join(lists[:FEW] + more)}."] * bool(lists)

    def _variables(self) -> list[Column]:
        values = designs_of(self.subsets).space.columns(codes_of(self)).values()
        return list(zip(self.subsets.variable_names, values, strict=True))

    def _describe(self, f: np.ndarray) -> str:
        pairs = zip(self.subsets.objective_names, f, strict=True)
        return ", ".join(f"{name} = {number(value)}" for name, value in pairs if not np.isnan(value))

    def _home(self, item: Alternative) -> str:
        if item.subset != NO_FAMILY:
            return "near " * item._is_near + family_title(self.subsets, item.subset)
        return "none" if item.row == NO_ROW or families_of(self.subsets).dominated[item.row] else "stray"

    def _headline(self) -> str:
        target, nearest = self._describe(self.target), self.nearest
        if self:
            n_short = len(self.subsets) - len({item.subset for item in self} - {NO_FAMILY})
            short = f"\nNot reached by the designs found in {counted(n_short, 'other family')}."
            return f"{counted(len(self), 'design')} for {target}{short if n_short else ''}"
        worse = (nearest.f - self.target) * designs_of(self.subsets).signs > 0
        better = "" if worse.any() else " It is at least as good in every objective."
        home = "" if nearest.subset == NO_FAMILY else f" in family {self._home(nearest)}"
        return (
            f"No family reaches {target}.\nThe nearest design, row {nearest.row}{home}, "
            f"has {self._describe(nearest.f)} and is off by {percent(nearest.distance)}.{better}"
        )

    def _notes(self) -> list[str]:
        subsets = self.subsets
        offered = sorted({item.subset for item in self} - {NO_FAMILY})
        doubt = [] if subsets.complete and len(self) > 1 else [subsets.completeness]
        return [
            *self._swap_notes(),
            *self._remarks,
            *free_notes(subsets, offered),
            *noise_notes(subsets),
            *doubt,
        ]

    def _identity(self) -> list[Column]:
        columns: list[Column] = [("family", [self._home(item) for item in self])]
        if (self.rows != NO_ROW).any():
            columns.append(("row", ["-" if row == NO_ROW else row for row in self.rows]))
        return columns + [(name, list(map(cell, values))) for name, values in self._row_labels()[:2]]

    def _row_labels(self) -> list[Column]:
        """Return the columns by which a table's owner knows its rows."""
        labels = designs_of(self.subsets).row_labels
        return [
            (name, ["" if row == NO_ROW else values[row] for row in self.rows]) for name, values in labels
        ]

    def _last_column(self) -> Column:
        return "off by", [percent(item.distance) for item in self]

    def _shown(self) -> list[Column]:
        columns = self._identity()
        if not self:
            return columns
        if any(item.local for item in self) and not np.isnan(self.target).all():  # a shortlist has no target
            columns.append(("optimal", ["locally" if item.local else "globally" for item in self]))
        columns += self._shown_variables()
        objectives = zip(self.subsets.objective_names, self.F.T, strict=True)
        columns += abridged([(name, [number(value) for value in values]) for name, values in objectives])
        columns += abridged(
            [(name, [cell(value) for value in values]) for name, values in self.outputs.items()]
        )
        columns.append(self._last_column())
        if any(item.dominated for item in self):
            columns.append(("dominated", ["yes" if item.dominated else "no" for item in self]))
        return columns

    def _shown_variables(self) -> list[Column]:
        """Return the variables that differ most."""
        designs, codes = designs_of(self.subsets), codes_of(self)
        space = designs.space
        U = space.to_unit(codes)
        spread = np.where(space.unordered, U[0] != U, np.abs(space.difference(U, U[0]))).max(axis=0).round(9)
        variables = [(name, [cell(value) for value in values]) for name, values in self._variables()]
        return variable_columns(designs, variables, spread, list(codes[:, None]))

    def _complete(self) -> list[Column]:
        return [
            ("subset", [item.subset for item in self]),
            ("row", [item.row for item in self]),
            ("local", [item.local for item in self]),
            *self._variables(),
            *zip(self.subsets.objective_names, self.F.T, strict=True),
            ("distance", [item.distance for item in self]),
            *self.outputs.items(),
            *self._row_labels(),
            ("dominated", [item.dominated for item in self]),
            ("name", ["" if item.subset == NO_FAMILY else self.subsets.names[item.subset] for item in self]),
        ]


def codes_of(found: Alternatives) -> np.ndarray:
    """Return the designs as their design space encodes them."""
    space = designs_of(found.subsets).space
    codes = [space.encode([item.x])[0] if item._codes is None else item._codes for item in found]
    return np.array(codes).reshape(len(found), space.n_var)


def pool_with(subsets: Subsets, found: Alternatives | None) -> tuple[Pool, np.ndarray]:
    """Return all the known designs, with any new ones of `found` last, and the places of `found`."""
    pool = families_of(subsets).pool
    if not found:
        return pool, np.empty(0, dtype=int)
    labels = np.array([NO_FAMILY if item._is_near else item.subset for item in found])
    own = replace(
        Pool.outside(codes_of(found), found.F * designs_of(subsets).signs, found.outputs), labels=labels
    )
    places = []
    for i, item in enumerate(found):
        same = (pool.codes == own.codes[i]).all(axis=1) & (own.F[i] == pool.F).all(axis=1)
        if not same.any():
            pool = Pool.join([pool, own[[i]]])
        places.append(np.argmax(same * (1 + (pool.rows == item.row))) if same.any() else len(pool) - 1)
    return pool, np.array(places)


def captions_of(found: Any) -> tuple[list[str], list[str]]:
    """Return the sentences above the table of some designs, and the remarks on them below it."""
    return [line.rstrip(".") + "." for line in found._headline().splitlines()], list(found._remarks)


def percent(share: float) -> str:
    """Format a share, which may be huge."""
    return f"{share:.1%}" if share < 10 else f"{100 * share:.3g}%"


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
    one family connect are variations of one design, and only the closest of them is offered. Exact ties
    that differ in a discrete variable are all offered. If an objective is left open, the design that is best
    in it comes first, and no design that meets the other values is better. With several objectives, a value
    that is asked of a whole-numbered one, such as a count, is met exactly if a near design has it.

    Parameters
    ----------
    res : pymoo Result, Subsets or DataFrame
        For plain arrays, or to use your own names, pass what `find_subsets` returns.
    f : int, array_like of shape (n_obj,) or dict
        Objective values in your own signs, in order or by name. None, or a missing name, leaves an objective
        open. Or one row of the result, such as pymoo's decision-making tools return; that row is the first
        answer. With one objective, an int is a row and a float is a value.
    tolerance : float
        A Euclidean distance, with each objective as a share of its range over the families. The front
        is interpolated between neighbours, so the design of a thinly sampled family can be farther off.
    refine : bool
        Evaluate the problem to move each design onto the trade-off, and to try the families that fall short
        of it. Each takes at most 50 evaluations per variable. Discrete variables keep their values.
    minimize, maximize, variables, constraints, roles : optional
        A DataFrame's columns, as for `find_subsets`.

    Returns
    -------
    Alternatives
        Empty if nothing reaches the trade-off; it then prints the nearest design.

    Notes
    -----
    With one objective, the unit of `tolerance` is the best value, or near 0 a hundredth of the spread of
    the values. A small step is under 5 % of the widest variable's range. Several open objectives count by
    their sum, as shares of their ranges. A list is always objective values, so ask for several rows in
    turn. Refining uses the run's repair, keeps the constraints, and never returns a worse design.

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
    likeness = likeness_of(subsets)
    rows = likeness.candidates(target.values)
    distance = np.linalg.norm(likeness.offsets(likeness.F[rows], target.values), axis=1)
    rows = rows[np.argsort(distance.round(9), kind="stable")]
    chosen = choose(likeness, target.values, tolerance, target.row)
    found = Alternatives(
        tuple(_design(subsets, design, target.values) for design in _with_ties(subsets, chosen)),
        target.values,
        _design(subsets, designs_of(subsets)[rows[:1]], target.values),
        subsets,
        _remarks=(target.note,) if target.note else (),
    )
    if refine:
        return _refined(found, rows, tolerance)
    if any(item.distance > tolerance + ROUNDING for item in found):
        remark = f"Where a design is off by over {percent(tolerance)}, its family passes closer, by estimate"
        remark += ", or it is better than you asked for." if np.isnan(target.values).any() else "."
        return replace(found, _remarks=(*found._remarks, remark))
    return found


def _with_ties(subsets: Subsets, rows: list[int]) -> list[Pool]:
    """Return these rows, and then the equal discrete designs that the result had no room for."""
    own, others = designs_of(subsets), designs_of(subsets).others
    found = [own[[row]] for row in rows]
    if others is None or designs_of(subsets).space.size == np.inf:
        return found
    ties = np.zeros(len(others), dtype=bool)
    for f in np.unique(own.F[rows], axis=0):
        ties |= (np.abs(others.F - f) <= ROUNDING * families_of(subsets).scale).all(axis=1)
    return found + [others[[i]] for i in np.flatnonzero(ties)]


def _design(subsets: Subsets, design: Pool, target: np.ndarray) -> Alternative:
    distance = np.linalg.norm(likeness_of(subsets).offsets(design.F[0] * designs_of(subsets).signs, target))
    rivals = designs_of(subsets).F[designs_of(subsets).usable]
    dominated = is_dominated(design.F[0], rivals, ROUNDING * families_of(subsets).scale)
    return alternative(subsets, design, 0, float(distance), int(design.labels[0]), dominated)


def alternative(
    subsets: Subsets, pool: Pool, i: int, distance: float, label: int, dominated: bool
) -> Alternative:
    """Return design `i` of a pool, which is in or near the family `label`."""
    designs, row, codes, f = designs_of(subsets), int(pool.rows[i]), pool.codes[i].copy(), pool.F[i]
    is_own = row != NO_ROW and np.array_equal(codes, designs.codes[row])
    x = subsets.X[row].copy() if is_own else designs.space.decode(codes[None])[0].copy()
    local = bool(designs.local[row]) if row != NO_ROW else label != NO_FAMILY and subsets[label].local
    outputs = tuple(pool.outputs_at(i).items())
    is_near = bool(label != pool.labels[i])
    on = (
        tuple(compress(designs.variable_names, bits_on(designs, codes)))
        if listed_bits(designs).all()
        else None
    )
    return Alternative(
        label, row, x, f * designs.signs, distance, local, codes, dominated, outputs, is_near, on
    )


def is_dominated(f: np.ndarray, rivals: np.ndarray, margin: np.ndarray) -> bool:
    """Whether one of the `rivals` is as good as `f` in all objectives, and better in one by over `margin`.

    Optima of one objective are never exactly equal, so none of them is called dominated.
    """
    return len(f) > 1 and bool((f - rivals[(f >= rivals).all(axis=1)] > margin).any())


def _refined(found: Alternatives, closest_first: np.ndarray, tolerance: float) -> Alternatives:
    """Refine the designs offered, and the closest design of each family that has none among them."""
    subsets, target = found.subsets, found.target
    labels, first = np.unique(subsets.labels[closest_first], return_index=True)
    short = ~np.isin(labels, [NO_FAMILY, *(item.subset for item in found)])
    pool, places = pool_with(subsets, found)
    starts = Pool.join([pool[places], designs_of(subsets)[closest_first[first[short]]]])
    with Model(subsets, "refine=True") as model:
        U, runs = model.space.to_unit(starts.codes), []
        for i, start in enumerate(U):
            # No design may go more than half way to another, or two alternatives could become one.
            apart = np.abs(model.space.difference(U, start))
            rivals = apart[(apart[:, model.space.discrete] == 0).all(axis=1) & apart.any(axis=1)]
            radius = rivals.max(axis=1).min(initial=2.0) / 2
            runs.append(
                Refinement(
                    model, starts[[i]], target * model.designs.signs, families_of(subsets).scale, radius
                )
            )
        run_together(model, [run.descent for run in runs])
    moved = [_design(subsets, run.best(), target) for run in runs]
    # A design that ran into its limit on the way is heading for one that is offered already.
    items = moved[: len(found)] + [
        item
        for item, run in list(zip(moved, runs, strict=True))[len(found) :]
        if item.distance <= tolerance + ROUNDING and not run.is_held_back
    ]
    remarks = [f"Refined from the rows shown, with {counted(model.n_eval, 'evaluation')}.", *model.failures()]
    if model.n_failed == model.n_eval > 0:
        remarks[0] = "Not refined."
    cost = likeness_of(subsets).open_cost(np.array([item.f for item in moved]), target)
    order = dict(zip(moved, cost.round(9).tolist(), strict=True))
    return replace(
        found,
        _items=tuple(sorted(items, key=lambda item: (order[item], round(item.distance, 4)))),
        nearest=min([*moved, found.nearest], key=lambda item: item.distance),
        n_eval=model.n_eval,
        _remarks=(*found._remarks, *remarks),
    )
