"""How things stand: the front, the scale that it sets, the nodes that are wanted, and the good designs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._numerics.neighbours import NeighbourIndex
from ..._numerics.sampling import spread_sample
from ..._numerics.scaling import front_range, has_true_values
from ...dominance import lag, merge_ties, nondominated
from ...solvers import Frame
from ._graph import Graph
from ._log import Log
from ._placement import best_in_each, thin_quickly
from ._shifted import front_dimension, has_many_dimensions, thin_by_shifted_density

ROUGH = np.inf  # the offset of a design that no solver or test vouches for
NEAR = 0.05  # of the front's range: a design that lags by more does not tie, whatever its error
TIE = 1e-9  # of the front's range: a design that lags by less ties, however small its error
ALLOWANCE = 0.005  # of the front's range: the most by which another design may beat a tie in every objective
FINE = 1e-8  # of the front's range: how far a solver converges to show that a design is an optimum
_ROUNDING = 1e-12
_ALPHA = _LEAST_RANGE = 1e-3
_MAX_STRAY_SHARE = 0.03
_FRONT_SAMPLE = 300


@dataclass(frozen=True, eq=False)
class Archive:
    """Feasible designs: their numbers in the log, and how far each may be off its family."""

    numbers: np.ndarray
    offsets: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Archive":
        return Archive(self.numbers[rows], self.offsets[rows])

    def __len__(self) -> int:
        return len(self.numbers)

    @staticmethod
    def join(parts: Sequence["Archive"]) -> "Archive":
        """Return each design once, in the log's order, with its least offset."""
        whole = Archive(*map(np.concatenate, zip(*((p.numbers, p.offsets) for p in parts), strict=True)))
        order = np.lexsort((whole.offsets, whole.numbers))
        return whole[order[np.diff(whole.numbers[order], prepend=-1) > 0]]


class Standing:
    """A verdict on the nodes of `graph` and the designs of `archive`, which holds the nodes too.

    Attributes
    ----------
    frame : Frame
        The objectives' scale: the front's range, or `spread` until a family has been traced to its ends.
    front : ndarray
        The scaled values of the non-dominated designs.
    Z_nodes, family, lags, ties, wanted : ndarray
        For each node: its coordinates and family; how far it is behind the front; whether that is within
        its error and the noise; and whether it ties or is within `tolerance`.
    optimal, flat : ndarray of bool
        For each node: whether a solver has converged there finely, and whether its family is flat.
    archive, Z, F, S, first : Archive and ndarray
        The designs that are non-dominated, or on a wanted family; their coordinates, their raw and scaled
        values, and which are non-dominated.
    """

    def __init__(
        self,
        log: Log,
        graph: Graph,
        archive: Archive,
        *,
        spread: np.ndarray,
        noise: np.ndarray,
        tolerance: float,
        rough_offset: float,
    ) -> None:
        space, rows = graph.space, log.rows(archive.numbers)
        self.tolerance, self._rough_offset, self.is_discrete = tolerance, rough_offset, space.size < np.inf
        F, Z = log["F"][rows], space.embed(log["X"][rows])
        first, self.frame = _front(F, spread, graph)
        S, at = self.frame(F), archive.numbers.searchsorted(graph.numbers)
        self.front, self.Z_nodes, self.family = S[first], Z[at], graph.family.copy()

        self.margins = TIE + self.frame.length(graph.error + 4 * noise)
        self.lags, self.ties, self.wanted = self.judge(S[at], self.margins, graph.converged, ~first[at])
        self.optimal = graph.converged & (self.frame.length(graph.error - 50 * noise) <= 1000 * FINE)
        self.flat = np.isin(self.family, self.family[graph.flat.any(axis=1)])
        self._noise, self._spread, self._F_nodes = noise, spread, F[at]

        kept = first.copy()
        if len(unsure := np.flatnonzero(~first & (archive.offsets > 0) & (archive.offsets < ROUGH))):
            kept[unsure] = self.wanted[self.nearest_nodes(Z[unsure])[1]]
        kept[at] |= self.wanted
        self.archive, self.Z, self.F, self.S, self.first = (
            archive[kept],
            Z[kept],
            F[kept],
            S[kept],
            first[kept],
        )

    def judge(
        self, S: np.ndarray, margins: np.ndarray, converged: np.ndarray, behind: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the `lags`, `ties` and `wanted` of some nodes. Only those `behind` may be dominated."""
        gaps, behind = np.zeros(len(S)), np.ones(len(S), dtype=bool) if behind is None else behind
        gaps[behind] = self.gaps(S[behind])
        lags = gaps.copy()
        if S.shape[1] > 1:  # the gap is quicker, and never more than the lag
            behind = behind & (gaps <= margins + max(self.tolerance, NEAR))
            lags[behind] = lag(S[behind], self.front)
            if S.shape[1] > 2:  # `gaps` looks only at a sample of the front
                gaps[behind] = _most_in_all(S[behind], self.front.T)
        ties = (gaps <= margins) & (lags <= margins + NEAR)
        return lags, ties, ties | (converged & (lags <= self.tolerance))

    def design_lags(self, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how far designs lag as a share of the front's own range, and a mask of those that may tie.

        `frame` is wider than a young front, and a solver's error can be large. Neither is an excuse here.
        """
        front = self.F[self.first]
        low, width = self.frame.low, 2 * self.frame.half_range
        if F.shape[1] > 1:  # a front of one point has no range
            width = np.minimum(width, np.maximum(np.ptp(front, axis=0), _LEAST_RANGE * self._spread))
        plain = Frame(low, low + width)
        S, front, blur = plain(F), plain(front), 4 * plain.length(self._noise)
        lags = lag(S, front)
        ties = lags <= NEAR + blur
        unsure = ties & (lags > ALLOWANCE + blur)
        ties[unsure] = _most_in_all(S[unsure], front.T) <= ALLOWANCE + blur
        return lags, ties

    @cached_property
    def close_ties(self) -> np.ndarray:
        """Mask the nodes that tie by their values alone, without the excuse of a large error."""
        ties, unsure = self.ties.copy(), self.ties & (self.lags > 0)
        ties[unsure] = self.design_lags(self._F_nodes[unsure])[1]
        return ties

    def nearest_nodes(self, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance from each row of coordinates to the nearest node, and that node."""
        distance, nearest = NeighbourIndex(self.Z_nodes).query(Z, 1)
        return distance[:, 0], nearest[:, 0]

    def gaps(self, S: np.ndarray) -> np.ndarray:
        """Return the most by which one design of the front is better than each row in every objective."""
        if S.shape[1] != 2:
            return _most_in_all(S, self._sample)
        # On a curve, that design is one of the two with the most similar trade-off.
        slants, curve = self._curve
        after = slants.searchsorted(S[:, 0] - S[:, 1])
        return (S - curve.take([after - 1, after], axis=0, mode="clip")).min(axis=2).max(axis=0).clip(0)

    def behind(self, S: np.ndarray) -> np.ndarray:
        """Return how far each row lags behind the front and the tolerance."""
        return np.maximum(lag(S, self._sample.T) - self.tolerance, 0)

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray]:
        curve = self.front[(self.front[:, 0] - self.front[:, 1]).argsort()]
        return curve[:, 0] - curve[:, 1], curve

    def leads(self, S: np.ndarray) -> np.ndarray:
        """Return the most by which each row is better in every objective than one node of the front."""
        nodes = self.S[self.first & (self.archive.offsets == 0)]
        return _most_in_all(-S, -(nodes.T if len(nodes) else self._sample))

    @cached_property
    def _sample(self) -> np.ndarray:
        rows = np.union1d(spread_sample(len(self.front), _FRONT_SAMPLE), best_in_each(self.front))
        return np.ascontiguousarray(self.front[rows].T)

    def superseded(self) -> np.ndarray:
        """Mask the designs that have a much more accurate one within the distance that they may be off."""
        offsets = self.archive.offsets
        if self.is_discrete or not (known := offsets < ROUGH).any() or has_many_dimensions(self.S):
            return np.zeros(len(offsets), dtype=bool)
        usual = np.median(offsets[known])
        accurate, rows = np.flatnonzero(offsets <= usual), np.flatnonzero(offsets > 2 * usual)
        superseded = np.zeros(len(offsets), dtype=bool)
        if len(rows):
            distance, nearest = NeighbourIndex(self.Z[accurate]).query(self.Z[rows], 1)
            lead = self.S[accurate[nearest[:, 0]]] - self.S[rows]
            # A hundred designs would cover the front this closely.
            is_alike = np.abs(lead).max(axis=1) < 100 ** (-1 / front_dimension(self.S))
            is_near = distance[:, 0] < np.where(known, offsets, self._rough_offset)[rows]
            superseded[rows] = is_near & is_alike & (lead.min(axis=1) <= 0)
        return superseded

    def thinned(self, size: int) -> Archive:
        """Return the archive without the nodes, thinned to `size` designs if it has a quarter more."""
        rows = np.flatnonzero(self.archive.offsets > 0)
        if len(rows) > size / 3 and has_many_dimensions(self.S):  # there, only thinning drops what lags
            rows = rows[thin_by_shifted_density(self.Z[rows], self.S[rows], size // 4)]
        elif len(rows) > 1.25 * size:
            priority = np.where(self.superseded(), 0.01, 1.0)
            priority[best_in_each(self.F)] = 1e9
            rows = rows[thin_quickly(self.Z[rows], self.S[rows], size, priority[rows])]
        return self.archive[rows]


def _most_in_all(S: np.ndarray, columns: np.ndarray) -> np.ndarray:
    margin = S[:, :1] - columns[0]
    for own, values in zip(S.T[1:], columns[1:], strict=True):
        np.minimum(margin, own[:, None] - values, out=margin)
    return margin.max(axis=1, initial=0.0)


def _front(F: np.ndarray, spread: np.ndarray, graph: Graph) -> tuple[np.ndarray, Frame]:
    """Return the mask of the rows that are non-dominated under bounded trade-offs, and their frame.

    Where the bound would take many rows, they are no strays but a flat stretch of the true front, or one
    huge value has flattened the rest. Then plain dominance holds, as it does among discrete designs, which
    have nothing to converge in.
    """
    is_discrete = graph.space.size < np.inf
    if F.shape[1] == 1:
        low = F.min(axis=0)
        return (merge_ties(F) if graph.space.discrete.any() else F)[:, 0] == low, Frame(low, low + spread)
    first, is_true = nondominated(merge_ties(F)), has_true_values(F)
    # A lead by a rounding error of zero is none.
    floor = F[first].min(axis=0) + _ROUNDING * np.abs(F[first & is_true]).max(axis=0, initial=0)
    if ((F[first] < floor).sum(axis=0) > 1).any():
        first[first] = nondominated(merge_ties(np.maximum(F[first], floor)))
    # Until a family has been followed to its ends, a few designs say little about the front's range.
    least = TIE if is_discrete or graph.shows_the_range else 1.0 if len(graph) else 1 / first.sum()
    n_allowed = 0 if is_discrete else _MAX_STRAY_SHARE * first.sum()
    if not np.ptp(F[first], axis=0).any():  # a front of one point has no range
        least = 1.0
    for _ in range(2):  # the rows that the first pass removes are the ones that distort the range
        low, high = front_range(F, first & is_true if (first & is_true).any() else first)
        frame = Frame(low, np.maximum(high, low + spread * least), _ALPHA * (F.shape[1] - 1) ** 2)
        still = nondominated(merge_ties(frame(F[first])))
        if still.all() or (n_allowed := n_allowed - (~still).sum()) < 0:
            break
        first[first] = still
    return first, frame
