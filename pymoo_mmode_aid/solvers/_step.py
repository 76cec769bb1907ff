"""The quadratic programme behind one step of a descent. Each array has a row for each descent."""

import contextlib
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

_STIFFNESS = 100.0  # the objectives' multipliers sum to 1, to within the inverse of this
_MAX_BOUNDS = 400  # the farther ones are met by clipping, which is cheaper


class Step(NamedTuple):
    """A step `d = T @ w`, with the multipliers of the objectives and of the constraints.

    Unless it `is_solved`, no step meets the constraints. `d` then only lessens their violation.
    """

    d: np.ndarray
    w: np.ndarray
    weights: np.ndarray
    multipliers: np.ndarray
    is_solved: np.ndarray


def minimax_step(
    r: np.ndarray, J: np.ndarray, c: np.ndarray, A: np.ndarray, T: np.ndarray, room: np.ndarray
) -> Step:
    """Minimise max(r + J d) + |w|² / 2 over d = T w, with c + A d ≤ 0 and room[0] ≤ d ≤ room[1].

    T Tᵀ stands for the inverse Hessian. A slight curvature in the maximum makes this a least-distance
    problem, as in Kraft's SLSQP.
    """
    (n_rows, k, n), each = J.shape, np.arange(len(J))
    bounds, excess = np.concatenate([-T, T], axis=1), np.concatenate([room[:, 0], -room[:, 1]], axis=1)
    if 2 * n > _MAX_BOUNDS:
        nearest = each[:, None], np.argsort(-excess, axis=1)[:, :_MAX_BOUNDS]
        bounds, excess = bounds[nearest], excess[nearest]
    slopes, normals = J @ T, np.concatenate([A @ T, bounds], axis=1)
    length = np.sqrt((normals * normals).sum(axis=2)) + 1e-150
    beyond, top = np.concatenate([c, excess], axis=1) / length, (each, r.argmax(axis=1))
    unit = np.sqrt(_STIFFNESS * (slopes[top] ** 2).sum(axis=1))
    unit = np.maximum(unit, beyond.max(axis=1, initial=1e-100))[:, None]

    M = np.zeros((n_rows, k + length.shape[1], n + 2))  # rows (a, b) of a · (w / unit, maximum) ≤ b
    M[:, :k, :n], M[:, :k, n], M[:, :k, -1] = (
        slopes / unit[..., None],
        -1,
        (r[top][:, None] - r) / unit**2 - 1,
    )
    M[:, k:, :n], M[:, k:, -1] = normals / length[..., None], -beyond / unit
    x, dual, is_solved = _least_distance(M)
    w, total = unit * x[:, :n], dual[:, :k].sum(axis=1, keepdims=True) + 1e-150
    d = (T @ w[..., None])[..., 0]
    for row in np.flatnonzero(~is_solved):
        d[row] = towards_feasible(c[row], A[row])
    return Step(d, w, dual[:, :k] / total, (dual[:, k:] * unit / length / total)[:, : c.shape[1]], is_solved)


def _least_distance(M: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the shortest x with a · x ≤ b for all rows (a, b), its multipliers, and whether there is one.

    This is Lawson and Hanson's reduction to non-negative least squares.
    """
    size = np.abs(M).max(axis=2) + 1e-150
    systems, target = (M / -size[..., None]).swapaxes(1, 2), np.zeros(M.shape[2])
    target[-1] = 1
    dual = np.full(size.shape, np.nan)
    for row, system in enumerate(systems):
        with contextlib.suppress(RuntimeError, ValueError, np.linalg.LinAlgError):  # it cycled, or overflowed
            dual[row] = nnls(system, target, maxiter=30 * M.shape[1])[0]
    residual = (systems @ dual[..., None])[..., 0] - target
    is_solved = residual[:, -1:] < -1e-10
    scale = np.where(is_solved, -residual[:, -1:], np.inf)
    x, dual = np.where(is_solved, residual[:, :-1] / scale, 0), np.where(is_solved, dual / size / scale, 0)
    return x, dual, is_solved[:, 0]


def towards_feasible(c: np.ndarray, A: np.ndarray) -> np.ndarray:
    """Return one descent's Gauss-Newton step on the violated constraints."""
    size = np.sqrt((A**2).sum(axis=1))
    rows = (c > 0) & (size > 0)
    if not rows.any():
        return np.zeros(A.shape[1])
    return -np.linalg.lstsq(A[rows] / size[rows, None], c[rows] / size[rows], rcond=1e-3)[0]
