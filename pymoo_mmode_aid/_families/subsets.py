"""A result's families of designs, which the field calls Pareto subsets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from .._numerics.neighbours import distinct_rows
from .._numerics.sampling import spread_sample
from ..plus.knowledge import ALONE, TOGETHER
from .bits import variable_columns
from .designs import DOMINATED, Designs
from .families import Families, is_local
from .frames import is_frame
from .from_run import from_run, knows_families, with_runners_up
from .geometry.grouping import from_geometry
from .likeness import Likeness, measure_likeness, variations
from .names import family_names
from .old_formats import upgraded
from .outputs import is_numeric
from .pool import NO_FAMILY, Pool
from .printing import Column, Tabular, abridged, cell, counted, listed, span_text
from .reading import is_result, read_designs
from .scales import varying
from .settings import FEW, RESOLUTION, ROUNDING, STEP
from .traits import free_variables, telling_power
from .verdict import judge

_FREE = {
    0: "Free at a fixed trade-off{where}, or else not yet converged: {names}.",
    TOGETHER: "A flat direction{where}: {names} can make up for one another. They move together "
    "with no change in the objectives, which therefore do not fix their separate values.",
    ALONE: "Without effect{where}: {names} can move with no change in the objectives.",
}


@dataclass(frozen=True, eq=False)
class Subset:
    """One family of designs, or Pareto subset. Its `len()` is its number of designs.

    Attributes
    ----------
    label : int
        Its number in `Subsets.labels`.
    rows : ndarray of int
        Its rows in the result.
    X, F : ndarray
        Its designs and their objective values.
    row : int
        The row, in the result, of its representative: the design nearest to its centre.
    x, f : ndarray
        The representative and its objective values. `x` is a dict where the designs are.
    local : bool
        Whether it is only locally optimal. If only a part is, ``res.opt.get("local")`` marks that.
    x_range : ndarray of shape (2, n_var)
        The least (first row) and greatest (second row) value of each variable. Options count in their order.
    free : tuple of str
        The variables that take a range of values at one and the same trade-off, as along a flat valley.
    """

    label: int
    rows: np.ndarray = field(repr=False)
    X: np.ndarray = field(repr=False)
    F: np.ndarray = field(repr=False)
    row: int
    x: Any
    f: np.ndarray
    local: bool
    x_range: np.ndarray = field(default=None, repr=False)  # type: ignore[arg-type]
    free: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.x_range is None:
            object.__setattr__(self, "x_range", np.array([np.min(self.X, axis=0), np.max(self.X, axis=0)]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # version 0.1 stored no x_range

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def f_range(self) -> np.ndarray:
        """The part of the front it covers: the least and greatest value of each objective."""
        return np.array([self.F.min(axis=0), self.F.max(axis=0)])


@dataclass(frozen=True, eq=False, repr=False)
class Subsets(Tabular[Subset]):
    """What `find_subsets` returns: a sequence of `Subset`, global before local and large before small.

    Attributes
    ----------
    labels : ndarray of int
        The family of each row of the result, or -1 for a stray or a row that was set aside.
    X, F : ndarray
        All rows of the result, in your own values and signs.
    problem : Problem or None
        The problem, if it is known.
    variable_names, objective_names : tuple of str
        The names in tables and plots.
    complete : bool or None
        True if the run's evidence says that no family of like size is left to find, False if some probably
        are, and None without evidence. It is an estimate, not a proof.
    completeness : str
        The same as a sentence, with the evidence and what to do next.
    """

    _items: tuple[Subset, ...]
    labels: np.ndarray
    X: np.ndarray
    F: np.ndarray
    problem: Problem | None
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    complete: bool | None
    completeness: str
    _families: Families

    @property
    def _designs(self) -> Designs:
        return self._families.designs

    @property
    def outputs(self) -> dict[str, np.ndarray]:
        """The model's or table's other outputs, by name, with a value for each row."""
        return dict(self._designs.outputs)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """What sets each family apart, such as "titanium, 1 rod", or "" where nothing does."""
        return tuple(family_names(self._families))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_families" in state else upgraded(state))

    @property
    def strays(self) -> np.ndarray:
        """The rows that belong to no family, and were not set aside."""
        usable = np.sort(self._designs.usable)
        return usable[(self.labels[usable] == NO_FAMILY) & ~self._families.dominated[usable]]

    @property
    def set_aside(self) -> dict[str, np.ndarray]:
        """The rows that were left out, by reason: "dominated", "infeasible", "failed" or "incomplete"."""
        masks = {DOMINATED: self._families.dominated, **self._designs.unusable}
        return {reason: np.flatnonzero(mask) for reason, mask in masks.items() if mask.any()}

    @property
    def countable(self) -> bool:
        """False if `len()` may not be the number of families; the headline says why.

        The designs may be too few, unconverged or all discrete, or some groups may be pieces of one family.
        """
        return not (self._families.doubt or self._families.untested)

    @property
    def differ_in(self) -> tuple[str, ...]:
        """The variables that tell the families apart, the most telling first."""
        order = np.argsort(-self._telling, kind="stable")
        return tuple(self.variable_names[i] for i in order if self._telling[i] > 0)

    @cached_property
    def _telling(self) -> np.ndarray:
        space, found = self._designs.space, self._families
        power = telling_power(space, space.to_unit(varying(found.designs)), found.values, found.groups).round(
            9
        )
        fixed = power * ~found.is_flat.any(axis=0)
        return fixed if fixed.any() else power

    @cached_property
    def _likeness(self) -> Likeness:
        return measure_likeness(self._families)

    def _headline(self) -> str:
        n_local, n_strays = sum(subset.local for subset in self), len(self.strays)
        aside = {reason: len(rows) for reason, rows in self.set_aside.items()}
        designs = counted(len(self.X) - sum(aside.values()), "design")
        found = self._families
        if found.doubt:
            lines = [found.doubt.format(f"{designs} in {counted(len(self), 'group')}")]
        else:
            least = f"{found.least:,} to " if found.untested else ""
            local = f" ({n_local} local)" if n_local else ""
            strays = f", with {counted(n_strays, 'stray')}" if n_strays else ""
            lines = [f"{least}{counted(len(self), 'family')}{local} in {designs}{strays}"]
            if found.untested:
                pairs = listed(dict.fromkeys(f"{min(pair)} with {max(pair)}" for pair in found.untested))
                lines.append(
                    f"Some may be pieces of one family, as their connection is not settled: {pairs}."
                )
        if aside:
            reasons = listed(f"{n:,} {reason}" for reason, n in aside.items())
            lines.append(f"Set aside, of {len(self.X):,} rows: {reasons}.")
        return "\n".join([*lines, *self._designs.notes])

    def _notes(self) -> list[str]:
        whole = dict(zip(self.variable_names, self._designs.whole_names, strict=True))
        telling = dict.fromkeys(whole[name] for name in self.differ_in)
        notes = [f"The families differ in {listed(telling)}."] if telling else []
        notes += free_notes(self, range(len(self)))
        if not notes and len(self) == 1 and self._offers_a_choice():
            notes = ["Different designs still reach the same trade-off: alternatives() lists them."]
        if len(self.strays):
            notes.append(
                "A stray may be all that was found of another family; alternatives() offers strays too."
            )
        return [*notes, *noise_notes(self), self.completeness]

    def _offers_a_choice(self) -> bool:
        """Whether the only family has exact ties, or branches along much of the front."""
        group, values = self._families.groups[0], self._families.values

        def n_designs(row: int, within: float) -> int:
            near = group[np.linalg.norm(values[group] - values[row], axis=1) <= within]
            return len(variations(self._likeness, near))

        _, site, copies = distinct_rows(values[group].round(9))
        ties = group[site == copies.argmax()]
        has_ties = len(np.unique(self._likeness.variant[ties])) > 1 or n_designs(ties[0], ROUNDING) > 1
        branches = [n_designs(row, STEP) > 1 for row in group[spread_sample(len(group), FEW)]]
        return has_ties or bool(np.mean(branches) >= 0.5)

    def _shown(self) -> list[Column]:
        columns: list[Column] = [
            ("family", [family_title(self, label) for label in range(len(self))]),
            ("size", [len(subset) for subset in self]),
        ]
        designs, names, found = self._designs, self.variable_names, self._families
        is_partly = [found.lag is not None and designs.local[subset.rows].any() for subset in self]
        if any(is_partly) or any(subset.local for subset in self):
            words = ["locally" if s.local else "in part" if is_partly[s.label] else "globally" for s in self]
            columns.append(("optimal", words))
            if found.lag is not None:
                columns.append(("lags by up to", [f"{found.lag[subset.rows].max():.1%}" for subset in self]))
        if found.unfinished:
            columns.append(("finished", ["no" if s.label in found.unfinished else "yes" for s in self]))
        free = np.isin(names, [name for subset in self for name in subset.free])
        spread = designs.space.to_unit(varying(designs)[self.labels != NO_FAMILY]).std(axis=0)
        extents = [(name, [_extent(designs, s.rows, i) for s in self]) for i, name in enumerate(names)]
        interest = np.where(self._telling > 0, 2 + self._telling, free + spread)
        codes = [designs.codes[subset.rows] for subset in self]
        columns += variable_columns(designs, extents, interest, codes)
        ranges = [subset.f_range for subset in self]
        columns += abridged(
            [(name, [span_text(*r[:, i]) for r in ranges]) for i, name in enumerate(self.objective_names)]
        )
        columns += abridged(
            [
                (name, [_spanned(values[subset.rows]) for subset in self])
                for name, values in self.outputs.items()
            ]
        )
        return [*columns, ("typical row", [subset.row for subset in self])]

    def _complete(self) -> list[Column]:
        typical = [subset.row for subset in self]
        columns: list[Column] = [
            ("subset", range(len(self))),
            ("size", [len(subset) for subset in self]),
            ("local", [subset.local for subset in self]),
            ("row", typical),
        ]
        names = self.variable_names + self.objective_names
        columns += zip(
            names, (column[typical] for column in (*self._designs.columns, *self.F.T)), strict=True
        )
        ranges = [np.hstack([subset.x_range, subset.f_range]) for subset in self]
        for i, name in enumerate(names):
            columns += [
                (f"{name} min", [r[0, i] for r in ranges]),
                (f"{name} max", [r[1, i] for r in ranges]),
            ]
        columns += [(name, values[typical]) for name, values in self.outputs.items()]
        return [*columns, ("name", self.names)]


def family_title(subsets: Subsets, label: int) -> str:
    """Return a family's number, with its name if it has one."""
    return f"{label} ({name})" if (name := subsets.names[label]) else str(label)


def noise_notes(subsets: Subsets) -> list[str]:
    """Return a warning about lucky values, if the run has measured noise."""
    noise = getattr(subsets._designs.evidence, "noise", None)
    if (
        noise is None
        or not np.any(noise)
        or not (matters := noise > RESOLUTION**2 * subsets._families.scale).any()
    ):
        return []
    names = np.array(subsets.objective_names)[matters]
    sizes = listed(f"{size:.2g} in {name}" for name, size in zip(names, noise[matters], strict=True))
    return [
        f"The run measured noise or rounding, with a standard deviation of about {sizes}. Noise makes the "
        "values shown optimistic, because lucky evaluations are kept; robustness() gives their means."
    ]


def free_notes(subsets: Subsets, labels: Iterable[int]) -> list[str]:
    """Return sentences on the free variables of some families, if they have any."""
    flat = subsets._families.flat
    kinds: dict[int, list[tuple[str, str]]] = {}
    for label in labels:
        for name in subsets[label].free:
            kind = flat[label][subsets.variable_names.index(name)] if label in flat else 0
            kinds.setdefault(int(kind), []).append((name, str(label)))
    notes = []
    for kind, pairs in sorted(kinds.items(), reverse=True):
        names, having = (dict.fromkeys(part) for part in zip(*pairs, strict=True))
        where = (
            ""
            if len(having) == len(subsets)
            else f" in famil{'ies' if len(having) > 1 else 'y'} {listed(having)}"
        )
        notes.append(_FREE[kind].format(names=listed(names), where=where))
    return notes


def _extent(designs: Designs, rows: np.ndarray, i: int) -> str:
    """Describe the values that variable `i` takes in `rows`."""
    codes, values, space = designs.codes[rows], designs.columns[i][rows], designs.space
    first = np.unique(codes[:, i], return_index=True)[1]
    if space.unordered[i]:
        return listed(map(cell, values[first]), 3)
    if len(first) > 1 and codes[first[0], i] == space.absent[i]:
        return f"{span_text(values[first[1]], values[first[-1]])} or {cell(np.nan)}"
    if space.periodic[i]:  # the arc starts after its widest gap, and may run across the seam
        around = space.to_unit(codes[first])[:, i]
        first = np.roll(first, -np.diff(around, prepend=around[-1] - 1).argmax())
    return span_text(values[first[0]], values[first[-1]])


def _spanned(values: np.ndarray) -> str:
    """Describe the values of an output."""
    if not is_numeric(values):
        return listed(dict.fromkeys(cell(value) for value in values if value is not None), 3)
    return "" if np.isnan(values).all() else span_text(np.nanmin(values), np.nanmax(values))


def find_subsets(
    res: Any,
    F: ArrayLike | None = None,
    *,
    tolerance: float = 0,
    problem: Problem | None = None,
    variable_names: Iterable[str] | None = None,
    objective_names: Iterable[str] | None = None,
    minimize: Any = None,
    maximize: Any = None,
    variables: Any = None,
    constraints: Any = None,
    roles: Any = None,
) -> Subsets:
    """Split a result into its families of designs, and say if the run has probably found them all.

    A family, or Pareto subset, is a connected piece of the Pareto set. Families that touch count as one, and
    one that is in separate pieces counts as several. A run of `MMODEAIDPlus` has tested which of its
    designs are connected; for other designs, their spacing decides. Nothing is evaluated. The units of the
    variables and objectives, the order of the rows, and copies do not affect the answer.

    Parameters
    ----------
    res : pymoo Result, DataFrame, or array_like of shape (n_points, n_var)
        The result of any algorithm, a table of designs and their objective values, or plain X, which may be
        a list of dicts. Tables and arrays may be whole logs: their dominated rows are set aside.
    F : array_like of shape (n_points, n_obj), optional
        The objective values that go with a plain X, all to be minimised.
    tolerance : float
        Also take the runners-up that a run of `MMODEAIDPlus` has met, if they lag by at most this share of
        the front's range. They follow the rows of the result, and count as locally optimal.
    problem : Problem, optional
        By default the result's own. Its bounds scale the variables; without them, their ranges in X do.
    variable_names, objective_names : iterable of str, optional
        Names for tables and plots. By default those of the problem or table, or x1, x2, ... and f1, f2, ...
    minimize, maximize : list of column names, optional
        A DataFrame's objectives, which come in this order. A journal's frame needs neither.
    variables : list of column names, optional
        A DataFrame's variables; by default the columns that have no other role. Text and bool columns are
        choices, and an empty cell means that the variable does not apply.
    constraints : list of str, or dict, optional
        What a DataFrame's rows must meet: ``"stress <= 200"``, a name for "at most 0" or "true", or
        ``{"stress": (None, 200)}``.
    roles : dict, optional
        "output", "label" or "bookkeeping" for any of a DataFrame's other columns.

    Returns
    -------
    Subsets
        At least one `Subset`, and the label of every row. A DataFrame's rows count by position, as in `iloc`.

    Notes
    -----
    In a log, a whole family within 1 % of the front is not set aside. With one objective, rows within 5 %
    of the best stay, and so does a list of up to ten optima. By spacing alone, a gap under about 1 % of the
    result's extent shows only if it is a gap in one variable, so keep bounds tight. An angle has a seam
    unless it is `Periodic`.

    Examples
    --------
    >>> x = np.concatenate([np.linspace(-3, -2, 20), np.linspace(2, 3, 30)])
    >>> print(find_subsets(x[:, None], np.column_stack([abs(x) - 2, 3 - abs(x)])))  # doctest: +ELLIPSIS
    2 families in 50 designs
    family            size        x1      f1      f2  typical row
    0 (x1 near 2.5)     30    2 to 3  0 to 1  0 to 1 ...
    1 (x1 near -2.5)    20  -3 to -2  0 to 1  0 to 1 ...
    The families differ in x1.
    Whether other families exist is not known: ...
    """
    res = with_runners_up(res, tolerance)
    columns = {"minimize": minimize, "maximize": maximize, "variables": variables}
    columns |= {"constraints": constraints, "roles": roles}
    designs = read_designs(res, F, problem, variable_names, objective_names, **columns)
    found = from_run(designs) if knows_families(designs) else from_geometry(designs)
    complete, completeness = judge(found)
    return Subsets(
        tuple(_subsets(found)),
        found.labels,
        designs.X,
        designs.F * designs.signs,
        designs.problem,
        designs.variable_names,
        designs.objective_names,
        complete,
        completeness,
        found,
    )


def _subsets(found: Families) -> Iterator[Subset]:
    designs = found.designs
    U = designs.space.to_unit(varying(designs))
    widest = np.ptp(U[found.labels != NO_FAMILY], axis=0).max()
    for label, group in enumerate(found.groups):
        rows = np.flatnonzero(found.labels == label)
        members = found.points[group] * found.weights
        row = int(group[np.linalg.norm(members - members.mean(axis=0), axis=1).round(9).argmin()])
        X, F = designs.X[rows], designs.F[rows] * designs.signs
        free = free_variables(designs.space, U[group], found.values[group], widest) & (not found.doubt)
        if label in found.flat:  # the run has tested the reals
            free = (found.flat[label] > 0) | (free & designs.space.discrete)
        ends = rows[[designs.codes[rows].argmin(axis=0), designs.codes[rows].argmax(axis=0)]]
        x_range = np.empty(ends.shape, dtype=X.dtype)
        for i, column in enumerate(designs.columns):
            x_range[:, i] = column[ends[:, i]]
        yield Subset(
            label,
            rows,
            X,
            F,
            row,
            designs.X[row].copy(),
            designs.F[row] * designs.signs,
            is_local(designs, group),
            x_range,
            tuple(designs.variable_names[i] for i in np.flatnonzero(free)),
        )


def designs_of(subsets: Subsets) -> Designs:
    """Return the checked input, with its design space, for the plots and the explorer."""
    return subsets._designs


def families_of(subsets: Subsets) -> Families:
    """Return the families behind the answer."""
    return subsets._families


def with_others(subsets: Subsets, others: Pool) -> Subsets:
    """Return the same answer, with these designs as the ones that are known besides its rows."""
    return replace(
        subsets, _families=replace(subsets._families, designs=replace(subsets._designs, others=others))
    )


def summary_of(subsets: Subsets) -> list[str]:
    """Return the sentences that are printed around the table."""
    return [*subsets._headline().splitlines(), *subsets._notes()]


def positions_of(subsets: Subsets, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `Likeness.points` and `Likeness.variant` for `codes`, which begin with the usable rows."""
    designs, likeness = subsets._designs, subsets._likeness
    further = designs.space.embed(codes[len(likeness.order) :]) * likeness.stretch
    variant = distinct_rows(np.where(designs.discrete, codes, 0))[1]
    return np.vstack([likeness.points[likeness.order], further]), variant


def likeness_of(subsets: Subsets) -> Likeness:
    """Return what tells variations of one design from different designs."""
    return subsets._likeness


def as_subsets(res: Any, **columns: Any) -> Subsets:
    """Return the subsets of a result or DataFrame, or `res` itself if it already holds them."""
    if not (is_result(res) or is_frame(res)):
        raise TypeError(
            f"Expected a pymoo result, a DataFrame or what find_subsets returns, got a {type(res).__name__}. "
            "For plain arrays, pass find_subsets(X, F)."
        )
    if isinstance(res, Subsets) and all(value is None for value in columns.values()):
        return res
    return find_subsets(res, **columns)
