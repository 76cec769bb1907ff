"""Scores of a run's result and of its course, against known or pooled reference sets."""

from collections.abc import Iterable, Mapping
from typing import Any

import moocore
import numpy as np
from pymoo.core.problem import Problem

from .._numerics.sampling import spread_sample
from ..indicators import IGDF, IGDX, CoverRate, _exempt_in, _reference_of
from ..variables import DesignSpace
from ._designs import coded_space, coordinates, n_columns

N_CHECKPOINTS = 10
CURVE_ROWS = 2000

Solutions = tuple[np.ndarray, np.ndarray]


def known_reference(problem: Problem, part: str, include_local: bool) -> np.ndarray | None:
    """Return the problem's Pareto "set" or "front", or None if it cannot supply a usable one."""
    try:
        reference = _reference_of(problem, part, include_local)
    except ValueError:
        return None
    space = coded_space(problem) if part == "set" else None
    reference = np.asarray(reference, dtype=float) if space is None else space.encode(reference)
    width = n_columns(problem) if part == "set" else problem.n_obj
    if reference.shape[1:] != (width,) or not np.isfinite(reference).all():
        raise ValueError(
            f"The Pareto {part} of {problem.name()} must be finite and have {width} columns; "
            f"it has shape {reference.shape}."
        )
    return reference


def usable(X: Any, F: Any, CV: Any, problem: Problem) -> Solutions:
    """Return the feasible, finite rows of a pymoo result, which may be None, as codes and objectives."""
    if X is None or len(X) == 0:
        return np.empty((0, n_columns(problem))), np.empty((0, problem.n_obj))
    space = coded_space(problem)
    X = np.asarray(X, dtype=float).reshape(-1, problem.n_var) if space is None else space.encode(X)
    F = np.asarray(F, dtype=float).reshape(len(X), problem.n_obj)
    keep = np.isfinite(X).all(axis=1) & np.isfinite(F).all(axis=1)
    if CV is not None:
        keep &= np.ravel(CV) <= 0
    return X[keep], F[keep]


def pooled_reference(results: Iterable[Solutions]) -> Solutions:
    """Return the distinct non-dominated points of several results, in an order that ignores theirs."""
    all_X, all_F = zip(*results, strict=True)
    n_var = all_X[0].shape[1]
    rows = np.unique(np.hstack([np.vstack(all_X), np.vstack(all_F)]), axis=0)
    rows = rows[moocore.is_nondominated(rows[:, n_var:], keep_weakly=True)]
    return rows[:, :n_var], rows[:, n_var:]


class Scorer:
    """The indicators of one problem. A space whose reference is None is left unscored."""

    def __init__(
        self,
        ps: np.ndarray | None,
        pf: np.ndarray | None,
        space: DesignSpace | None,
        exempt: Iterable[int] = (),
    ) -> None:
        self.is_complete = ps is not None and pf is not None
        self._space = space
        self._final: dict[str, tuple[Any, int]] = {}  # an indicator, and 0 if it takes X or 1 if F
        self._rough: dict[str, tuple[Any, int]] = {}
        if ps is not None:
            ps = coordinates(ps, space)
            self._final |= {"igdx": (IGDX(ps), 0), "cover_rate": (CoverRate(ps, exempt=exempt), 0)}
            self._rough["igdx"] = IGDX(ps[spread_sample(len(ps), CURVE_ROWS)]), 0
        if pf is not None:
            self._final["igdf"] = IGDF(pf), 1
            self._rough["igdf"] = IGDF(pf[spread_sample(len(pf), CURVE_ROWS)]), 1

    @classmethod
    def from_problem(cls, problem: Problem, settings: Mapping[str, Any]) -> "Scorer":
        """Return the scorer for the reference sets that a problem's `settings` list as known."""
        ps, pf = (
            known_reference(problem, part, settings["include_local"])
            if settings[f"pareto_{part}"] == "known"
            else None
            for part in ("set", "front")
        )
        return cls(ps, pf, coded_space(problem), _exempt_in(problem))

    def final(self, result: Solutions) -> dict[str, float | None]:
        """Return the scores against the full reference sets."""
        return {name: self._score(result, *indicator) for name, indicator in self._final.items()}

    def curve(self, snapshots: list[Solutions]) -> dict[str, list[float | None]]:
        """Return the scores of each snapshot against the subsampled reference sets."""
        return {
            name: [self._score(s, *indicator) for s in snapshots] for name, indicator in self._rough.items()
        }

    def _score(self, solutions: Solutions, indicator: Any, part: int) -> float | None:
        X, F = solutions
        return indicator(F if part else coordinates(X, self._space)) if len(X) else None
