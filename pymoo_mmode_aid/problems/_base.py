"""What all benchmark problems share."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from .._checks import check_flag
from .._core.defaults import default_budget


class BenchmarkProblem(Problem):
    """A vectorised, box-bounded problem that knows its Pareto set and its customary setting.

    Reference sets are generated on request and never stored on the instance, so a problem stays cheap to
    copy and every call returns an array of the caller's own. A subclass implements ``_objectives`` and
    ``_global_set``, and ``_local_set`` if it has one.

    Parameters
    ----------
    n_obj : int
        Number of objectives.
    xl, xu : array_like of shape (n_var,)
        Lower and upper bounds.

    Attributes
    ----------
    suite : str or None
        The name under which `list_problems` lists the problem.
    standard_pop_size, standard_n_eval : int
        The population size and budget at which results are customarily reported.
    n_subsets : int or None
        Number of global Pareto subsets, or None if it is not known.
    cover_rate_exempt : tuple of int
        Variables, counted from 0, that the suite leaves out of the cover rate.
    """

    suite: str | None = None
    n_subsets: int | None = None
    cover_rate_exempt: tuple[int, ...] = ()

    def __init__(self, n_obj: int, xl: ArrayLike, xu: ArrayLike) -> None:
        lower, upper = np.array(xl, dtype=float), np.array(xu, dtype=float)
        super().__init__(n_var=len(lower), n_obj=n_obj, xl=lower, xu=upper, vtype=float)
        self.standard_pop_size = 100 * len(lower)  # the competitions' rule, without the package's cap
        self.standard_n_eval = default_budget(len(lower))

    def __repr__(self) -> str:
        return f"<{self.name()}: {self.n_var} variables, {self.n_obj} objectives>"

    # pymoo's versions of the next four methods keep their first result whatever the later arguments are.

    def pareto_set(
        self, include_local: bool = False, *, use_cache: bool = True, set_cache: bool = True
    ) -> np.ndarray:
        """Return the reference Pareto set, one point per row.

        Parameters
        ----------
        include_local : bool, default False
            Append the local Pareto set, if the problem's reference has one.
        use_cache, set_cache : bool
            Accepted as in pymoo; they have no effect.
        """
        local = self._local_set() if check_flag("include_local", include_local) else None
        return self._global_set() if local is None else np.vstack([self._global_set(), local])

    def pareto_front(
        self, include_local: bool = False, *, use_cache: bool = True, set_cache: bool = True
    ) -> np.ndarray:
        """Return the reference Pareto front. Its rows need not correspond to those of `pareto_set`.

        Parameters
        ----------
        include_local : bool, default False
            Append the local front, if the problem's reference has one. With two objectives, each front is
            sorted by the first.
        use_cache, set_cache : bool
            Accepted as in pymoo; they have no effect.
        """
        local = self._local_set() if check_flag("include_local", include_local) else None
        fronts = [self._global_front()]
        if local is not None:
            fronts.append(self._objectives(local))
        if self.n_obj == 2:
            fronts = [F[np.argsort(F[:, 0], kind="stable")] for F in fronts]
        return np.vstack(fronts)

    def ideal_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        """Return the least value of each objective on `pareto_front`, which takes the same arguments."""
        return self.pareto_front(*args, **kwargs).min(axis=0)

    def nadir_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        """Return the greatest value of each objective on `pareto_front`, which takes the same arguments."""
        return self.pareto_front(*args, **kwargs).max(axis=0)

    def _evaluate(self, x: ArrayLike, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = np.asarray(x, dtype=float)
        if X.ndim != 2 or X.shape[1] != self.n_var:  # pymoo checks arrays but lets lists through
            raise ValueError(f"X must have shape (n_points, {self.n_var}), got {X.shape}.")
        out.update(self._outputs(X))

    def _outputs(self, X: np.ndarray) -> dict[str, np.ndarray]:
        """Return "F", and "G" if the problem has constraints."""
        return {"F": self._objectives(X)}

    @abstractmethod
    def _objectives(self, X: np.ndarray) -> np.ndarray:
        """Return one row of objective values for each row of `X`."""
        raise NotImplementedError(f"{self.name()} must implement _objectives.")

    @abstractmethod
    def _global_set(self) -> np.ndarray:
        """Return a new array of points on the global Pareto set."""
        raise NotImplementedError(f"{self.name()} must implement _global_set.")

    def _local_set(self) -> np.ndarray | None:
        return None

    def _global_front(self) -> np.ndarray:
        return self._objectives(self._global_set())


class LabelledProblem(BenchmarkProblem):
    """A problem whose reference set is built subset by subset."""

    def subset_labels(self, include_local: bool = False) -> np.ndarray:
        """Return the subset, counted from 0, of each row of `pareto_set`.

        Parameters
        ----------
        include_local : bool, default False
            As in `pareto_set`. The local subsets are numbered from `n_subsets` on.
        """
        local = self._local_subsets() if check_flag("include_local", include_local) else []
        sizes = [len(subset) for subset in self._global_subsets() + local]
        return np.repeat(np.arange(len(sizes)), sizes)

    @abstractmethod
    def _global_subsets(self) -> list[np.ndarray]:
        """Return the reference points of each global subset."""

    def _local_subsets(self) -> list[np.ndarray]:
        return []

    def _global_set(self) -> np.ndarray:
        return np.vstack(self._global_subsets())

    def _local_set(self) -> np.ndarray | None:
        subsets = self._local_subsets()
        return np.vstack(subsets) if subsets else None
