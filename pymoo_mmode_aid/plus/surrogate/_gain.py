"""The hypervolume that a point would add to a front, for any number of objectives."""

import moocore
import numpy as np

from ..._numerics.scaling import front_range, over_front, to_unit

_N_RAYS = 256
_NEAR, _FAR = 1.2, 2.0  # reference points, where the front spans 0 to 1
_LEAST_TRADE = 1e-3  # the front ends where a gain is a smaller share than this of the loss that it costs
_MAX_LEAD = 1e3


def on_front(F: np.ndarray) -> np.ndarray:
    """Return a mask of the non-dominated rows, less those that owe it to a negligible gain."""
    if F.shape[1] == 1:
        return F[:, 0] == F.min()
    first = moocore.is_nondominated(F)
    scaled = over_front(F, first)[first]
    first[first] = moocore.is_nondominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))
    return first


class Gain:
    """Measures hypervolume along random rays from a reference point.

    A ray's length up to the edge of the dominated region, to the power of the number of objectives, is in
    proportion to the volume around it. The cost is thus linear in the number of objectives.

    Parameters
    ----------
    F : numpy.ndarray
        The objectives of the feasible designs.
    far : bool
        Put the reference point well behind all of `F`, which rewards extending the front over filling it.
    """

    def __init__(self, F: np.ndarray, far: bool, rng: np.random.Generator) -> None:
        n_obj = F.shape[1]
        low, high = front_range(F, on_front(F))
        if far:
            high = np.maximum(high, F.max(axis=0))
        self._ends = low, high
        self._reference = _FAR if far else _NEAR
        rays = np.abs(rng.standard_normal((_N_RAYS if n_obj > 1 else 1, n_obj)))
        self._inverse_rays = np.linalg.norm(rays, axis=1) / rays.T
        self._reached = self._lengths(F).max(axis=0)

    def _lengths(self, F: np.ndarray) -> np.ndarray:
        room = self._reference - np.maximum(to_unit(F, *self._ends), -_MAX_LEAD)
        lengths = room[:, :1] * self._inverse_rays[0]
        for column, inverse in zip(room.T[1:], self._inverse_rays[1:], strict=True):
            np.minimum(lengths, column[:, None] * inverse, out=lengths)
        return lengths

    def __call__(self, F: np.ndarray) -> np.ndarray:
        """Return the share that each row would add, or if none, minus its distance from adding any."""
        lengths, n_obj = self._lengths(F), F.shape[1]
        gains = (lengths - self._reached).max(axis=1)
        ahead, volumes = gains > 0, self._reached**n_obj
        gains[ahead] = (np.maximum(lengths[ahead], self._reached) ** n_obj - volumes).sum(
            axis=1
        ) / volumes.sum()
        return gains
