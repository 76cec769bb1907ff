"""Names for the families, such as "titanium, 1 rod", from the variables that set them apart.

The families are split by one variable after another, as in a decision tree, and each is named by its path.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from .families import Families
from .printing import cell
from .settings import CLEAR, FEW, RESOLUTION

_MAX_TRAITS = 4
_MAX_OPTIONS = 3
# The quantiles of a family that must lie on its side of a split: all of it, or else most.
_QUANTILES = np.array([0, 0.2, 0.5, 0.8, 1])
_WHOLE, _MOST, _MEDIAN = [0, 4], [1, 3], 2
_VAGUE = {"yes", "none", "off", "true", "false", "low", "medium", "high", "small", "large", "auto"}
# Nouns whose singular is the plural without its s: "rods" and "holes", but not "radius" or "boxes".
_PLURAL = re.compile(r"[a-z_ ]{2,}([^aeinousy_ ]|[^hiosxz]e|[aeiouy]{2}n|[ior]n)s")


@dataclass(frozen=True)
class _Split:
    """How one variable divides some families. `cuts` are the gaps between the parts, in the unit cube."""

    score: tuple[bool, bool, bool, float]
    variable: int
    part: np.ndarray
    cuts: np.ndarray


def family_names(families: Families) -> list[str]:
    """Return a name for each family, or "" where nothing sets it apart."""
    return _Namer(families).names()


class _Namer:
    def __init__(self, families: Families) -> None:
        designs, groups, self._is_flat = families.designs, families.groups, families.is_flat
        self._designs, self._groups, self._space = designs, groups, designs.whole_space
        U = self._space.to_unit(designs.codes)
        # An angle's scale is cut open where it is used least.
        self._seam = np.zeros(self._space.n_var)
        for i in np.flatnonzero(self._space.periodic):
            around = np.sort(U[np.concatenate(groups), i])
            self._seam[i] = around[np.diff(around, prepend=around[-1] - 1).argmax()]
        U = np.where(self._space.periodic, (U - self._seam) % 1, U)
        ranks = [np.rint(_QUANTILES * (len(group) - 1)).astype(int) for group in groups]
        self._quantiles = np.array([np.sort(U[g], axis=0)[r] for g, r in zip(groups, ranks, strict=True)])

    def names(self) -> list[str]:
        paths: list[dict[int, list[np.ndarray]]] = [{} for _ in self._groups]
        # The number of an item's group means nothing by itself.
        items = {i for span, _ in self._space.groupings for i in range(span.start, span.stop)}
        pending = [np.arange(len(self._groups))]
        while pending:
            families = pending.pop()
            used = list(paths[families[0]])
            variables = range(self._space.n_var) if len(used) < _MAX_TRAITS else used
            splits = (
                [self._split(families, i) for i in variables if i not in items] if len(families) > 1 else []
            )
            if not any(splits):
                continue
            best = max(filter(None, splits), key=lambda split: split.score)
            gaps = [np.full(2, np.nan), *best.cuts, np.full(2, np.nan)]
            for part in range(len(best.cuts) + 1):
                pending.append(families[best.part == part])
                for family in pending[-1]:
                    earlier = paths[family].get(best.variable, gaps[:1] * 2)
                    new = zip(gaps[part : part + 2], earlier, strict=True)
                    paths[family][best.variable] = [old if np.isnan(gap[0]) else gap for gap, old in new]
        return [
            ", ".join(self._trait(family, i, *path[i]) for i in sorted(path))
            for family, path in enumerate(paths)
        ]

    def _split(self, families: np.ndarray, i: int) -> _Split | None:
        """Prefer a variable on no flat, a split that holds for whole families, a discrete one, wide gaps."""
        discrete, is_fixed = bool(self._designs.discrete[i]), not self._is_flat[families, i].any()
        for ends in (_WHOLE, _MOST):
            low, high = self._quantiles[families, :, i][:, ends].T
            order = np.argsort(low, kind="stable")
            cuts = np.column_stack([np.maximum.accumulate(high[order])[:-1], low[order][1:]])
            width = cuts[:, 1] - cuts[:, 0]
            # Among near-constant values, a narrow gap may be no more than scatter.
            least = 0 if discrete else max(width.max() / CLEAR, RESOLUTION**2)
            if (wide := width > least).any():
                part = np.append(0, wide.cumsum())[np.argsort(order)]
                clear = ends is _WHOLE and (discrete or width.max() > RESOLUTION)
                return _Split((is_fixed, clear, discrete, round(width[wide].sum(), 9)), i, part, cuts[wide])
        return None

    def _trait(self, family: int, i: int, below: np.ndarray, above: np.ndarray) -> str:
        """Describe variable `i` in a family, given the gaps `below` and `above` it, which may be NaN."""
        name, rows = self._designs.variable_names[i], self._groups[family]
        is_absent = self._designs.codes[rows, i] == self._space.absent[i]
        if self._space.options[i] is None and self._designs.columns[i].dtype == object:
            is_absent |= [value is None for value in self._designs.columns[i][rows]]
        if is_absent.all():
            return f"no {name}"
        if self._designs.discrete[i]:
            first = np.unique(self._designs.codes[rows, i], return_index=True)[1]
            return self._options(i, self._designs.columns[i][rows[first]].tolist())
        if below[0] == 0 and not np.isnan(self._space.absent[i]):  # the families below have no value
            below = np.full(2, np.nan)
            if np.isnan(above[0]):
                return f"{'mostly ' * bool(is_absent.any())}with {name}"
        own = self._quantiles[family, :, i]
        gap = float(np.nanmin([np.diff(below), np.diff(above)]))
        if own[-1] - own[0] < gap / CLEAR or self._space.periodic[i]:
            reach = min(gap, max(own[-1] - own[0], gap / FEW)) / 2
            return f"{name} near {self._roundest(i, own[_MEDIAN], reach / 2)}"
        low, high = (
            "" if np.isnan(a) else self._roundest(i, (a + b) / 2, (b - a) / 4) for a, b in (below, above)
        )
        mostly = "mostly " if is_absent.any() or own[0] < below[1] or own[-1] > above[0] else ""
        return mostly + (
            f"{low} < {name} < {high}" if low and high else f"{name} {'>' if low else '<'} {low or high}"
        )

    def _options(self, i: int, values: list[object]) -> str:
        name, texts = self._designs.variable_names[i], [cell(value) for value in values]
        if len(values) == 1 and isinstance(values[0], bool):
            return name if values[0] else f"not {name}"
        if len(values) > 1 and not self._space.unordered[i]:
            return f"{name} {texts[0]} to {texts[-1]}"
        text = " or ".join(texts[:_MAX_OPTIONS]) + (" or others" if len(texts) > _MAX_OPTIONS else "")
        if self._has_own_words(i):
            return text
        if self._space.kinds[i] != "choice" and text.isdigit() and _PLURAL.fullmatch(name):
            return f"{text} {name[:-1] if text == '1' else name}"
        return f"{name} = {text}"

    def _has_own_words(self, i: int) -> bool:
        """Whether a variable's options are words, such as "steel", that make sense without its name."""
        own, *others = (() if o is None else o for o in (self._space.options[i], *self._space.options))
        taken = _VAGUE.union(str(o).lower() for j, options in enumerate(others) if j != i for o in options)
        return len(own) > 0 and all(
            isinstance(word, str) and len(word) > 2 and word[0].isalpha() and word.lower() not in taken
            for word in own
        )

    def _roundest(self, i: int, place: float, reach: float) -> str:
        """Return variable `i` at a `place` in the unit cube, rounded by at most `reach` there."""
        U = np.zeros((3, self._space.n_var))
        U[:, i] = place + self._seam[i] + np.array([0, -reach, reach])
        exact, *ends = self._space.from_unit(U)[:, i].tolist()
        sides = [abs(end - exact) for end in ends]
        if self._space.periodic[i]:  # one side may run across the seam
            allowed = min(sides)
            exact = self._space.xl[i] if self._space.xu[i] - exact <= allowed else exact
        else:  # one side may end at a bound
            allowed = max(sides)
        if abs(exact) <= allowed:
            return "0"
        digits = -math.floor(math.log10(abs(exact)))
        while abs(round(exact, digits) - exact) > allowed:
            digits += 1
        return f"{round(exact, digits):.12g}"
