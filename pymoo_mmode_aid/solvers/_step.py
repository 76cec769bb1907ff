"""The quadratic programme behind one step of a descent."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

_STIFFNESS = 100.0  # the objectives' multipliers sum to 1, to within the inverse of this
_MAX_BOUNDS = 200  # further bounds are met by clipping, which is cheaper
_BOUND_ROUNDS = 4


class Step(NamedTuple):
    """A step `T @ w`, with the multipliers of the objectives and of the constraints."""

    w: np.ndarray
    weights: np.ndarray
    multipliers: np.ndarray


def minimax_step(
    r: np.ndarray, J: np.ndarray, c: np.ndarray, A: np.ndarray, T: np.ndarray, room: np.ndarray
) -> Step | None:
    """Minimise max(r + J d) + |w|² / 2 over d = T w, with c + A d ≤ 0 and room[0] ≤ d ≤ room[1].

    T Tᵀ stands for the inverse Hessian. Returns None if no step meets the constraints. A slight
    curvature in the maximum makes this a least-distance problem, as in Kraft's SLSQP.
    """
    n_obj, n = J.shape
    slopes, normals = J @ T, A @ T
    length = np.sqrt((normals**2).sum(axis=1)) + 1e-150
    top = r.argmax()
    unit = max(np.sqrt(_STIFFNESS * (slopes[top] @ slopes[top])), (c / length).max(initial=1e-100))
    M = np.zeros((n_obj + len(c), n + 2))  # rows (a, b) of a · (w / unit, maximum) ≤ b
    M[:n_obj, :n], M[:n_obj, n], M[:n_obj, -1] = slopes / unit, -1, (r[top] - r) / unit**2 - 1
    M[n_obj:, :n], M[n_obj:, -1] = normals / length[:, None], -c / length / unit
    bound = (np.abs(room) < 1e-12) & (n <= _MAX_BOUNDS)
    for _ in range(_BOUND_ROUNDS):
        rows = M
        if bound.any():
            side, variable = np.nonzero(bound)
            factor = (2 * side - 1) / (np.sqrt((T[variable] ** 2).sum(axis=1)) + 1e-150)
            rows = np.concatenate([M, np.zeros((len(side), n + 2))])
            rows[len(M) :, :n] = T[variable] * factor[:, None]
            rows[len(M) :, -1] = room[side, variable] * factor / unit
        solution = _least_distance(rows)
        if solution is None:
            return None
        w = unit * solution[0][:n]
        d = T @ w
        broken = np.array([d < room[0], d > room[1]]) & ~bound
        if not broken.any() or (bound | broken).sum() > _MAX_BOUNDS:
            break
        bound |= broken
    assert solution is not None
    weights, total = solution[1][:n_obj], solution[1][:n_obj].sum() + 1e-150
    return Step(w, weights / total, solution[1][n_obj : len(M)] * unit / length / total)


def _least_distance(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the shortest x with a · x ≤ b for all rows (a, b), and its multipliers (Lawson and Hanson)."""
    size = np.abs(rows).max(axis=1) + 1e-150
    system, target = (rows / -size[:, None]).T, np.zeros(rows.shape[1])
    target[-1] = 1
    try:
        dual = nnls(system, target, maxiter=30 * len(rows))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):  # it did not converge, or values overflowed
        return None
    residual = system @ dual - target
    if residual[-1] > -1e-10:
        return None
    return residual[:-1] / -residual[-1], dual / size / -residual[-1]


def towards_feasible(c: np.ndarray, A: np.ndarray) -> np.ndarray:
    """Return the Gauss-Newton step on the violated constraints, for when they contradict each other."""
    size = np.sqrt((A**2).sum(axis=1))
    rows = (c > 0) & (size > 0)
    if not rows.any():
        return np.zeros(A.shape[1])
    return -np.linalg.lstsq(A[rows] / size[rows, None], c[rows] / size[rows], rcond=1e-3)[0]
