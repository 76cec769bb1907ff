"""All that a run knows, and the only place that changes it."""

from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.points import Points
from ..._numerics.sampling import farthest_first
from ..._numerics.scaling import has_true_values
from ...solvers import Frame, Samples
from ...variables import DesignSpace
from ._frontier import Frontier
from ._graph import NEW, RESOLUTION, Graph, Node, Path, distance
from ._log import Log
from ._standing import NEAR, ROUGH, TIE, Archive, Standing

# For each design that the result may hold; and the most numbers that the designs of either may add up to.
_ARCHIVE_SIZE, _LOG_SIZE, _MAX_CELLS = 8, 10, 500_000
_LEAST_LOG, _LEAST_DISCRETE_LOG = 1500, 10_000
_LEAST_DISCRETE_ARCHIVE = 2000  # optimal designs that a small result has no room for stay on offer
_MAX_LEADS = 500
_ADOPTED_SPACING, _ADOPTED_ERROR = 0.02, 1e-6
_N_REMOTE, _DECADES_OFF = 20, 3
_PROBE = 1e-7
_NEGLIGIBLE = 1e-14


@dataclass
class Finding:
    """What a search returns.

    Attributes
    ----------
    path : Path, optional
        From a known node, if there is one, to where the search ended.
    is_restart, is_find : bool
        Whether the search began at a random point, or elsewhere outside the family in which it ended.
    step : (int, float, float), optional
        For a step along the front from the path's first node: the direction, and the new reach of both ends.
    replaces : bool
        Whether the path's last node is its first, converged further.
    fills : list
        As in `Path`.
    trials : Samples, optional
        Evaluations that no local solver has made or started from.
    correction : float, optional
        How far a solver had to move a trial that was non-dominated.
    noise : ndarray, optional
        A new measurement of the noise.
    flat : ndarray, optional
        As in `Graph`, if the path's last link runs along a flat direction.
    wrong_slopes : str, optional
        How the model's gradients have disagreed with its values.
    """

    path: Path | None = None
    is_restart: bool = False
    is_find: bool = False
    step: tuple[int, float, float] | None = None
    replaces: bool = False
    fills: list[tuple[int, float]] = field(default_factory=list)
    trials: Samples | None = None
    correction: float | None = None
    noise: np.ndarray | None = None
    flat: np.ndarray | None = None
    wrong_slopes: str | None = None


class Knowledge:
    """The log, the graph of families and the archive of good designs.

    `standing` judges them as of the last `review`, and is None until a design is feasible. `leads` are recent
    trials that were near the front. `size` is the most designs that the result may hold, `precision` is how
    far the solvers converge at present, and `is_wide` says that rounds count for more than evaluations.
    """

    def __init__(
        self, space: DesignSpace, n_obj: int, n_constraints: int, size: int, tolerance: float
    ) -> None:
        self.space, self.n_obj, self.size, self.tolerance = space, n_obj, size, tolerance
        self.free = np.flatnonzero(~space.discrete & (space.xl < space.xu))
        most = max(_MAX_CELLS // space.n_var, size)
        least = _LEAST_DISCRETE_LOG if space.discrete.any() else _LEAST_LOG
        self.log = Log(space, min(max(_LOG_SIZE * size, least), most))
        self.graph = graph = Graph(space, n_obj, n_constraints)
        self.leads = Samples(graph.numbers, graph.U, graph.F, graph.C, np.empty(0))
        n_ties = _LEAST_DISCRETE_ARCHIVE if space.size < np.inf else 0
        self._archive_size = min(max(_ARCHIVE_SIZE * size, n_ties), most)
        self._archive = [Archive(np.empty(0, dtype=int), np.empty(0))]
        self.noise, self._spread = np.zeros(n_obj), np.ones(n_obj)
        self._corrections: deque[float] = deque(maxlen=30)
        self.precision, self.is_wide = 0.0, False
        self._n_reviewed = 0
        self._frontier: Frontier | None = None
        self.review()

    def begin(self, first: Points) -> None:
        """Record the first sample, which sets the objectives' scale until the front does."""
        samples = self.add(first)
        self._spread = _spread(samples.F)
        self.review()
        self.learn(Finding(trials=samples))

    def adopt(self, X: np.ndarray) -> None:
        """Make nodes of logged designs that are said to be optima, where the front alone would lose them."""
        samples = self.log.samples(self.log.find(X))
        for row in samples.F.sum(axis=1).argsort() if self.n_obj == 1 or self.tolerance else ():
            sample = samples.at(row)
            if self.graph.distances(sample.u).min(initial=1) > _ADOPTED_SPACING:
                self.graph.add(Node(sample, True, _ADOPTED_ERROR * self._spread))
        self.review()

    def to_arrays(self) -> dict[str, Any]:
        """Return all that later versions need, in types of Python, NumPy and pymoo."""
        archive = Archive.join(self._archive)
        return {
            "settings": [self.n_obj, self.graph.C.shape[1], self.size, self.tolerance],
            "log": self.log.to_arrays(),
            "graph": self.graph.to_arrays(),
            "archive": [archive.numbers, archive.offsets],
            "leads": self.leads.numbers,
            "measured": [self.noise, self._spread, list(self._corrections)],
        }

    @staticmethod
    def from_arrays(space: DesignSpace, arrays: dict[str, Any]) -> "Knowledge":
        """Return the knowledge that gave these arrays."""
        known = Knowledge(space, *arrays["settings"])
        known.log.load(arrays["log"])
        known.graph.load(arrays["graph"])
        known._archive = [Archive(*arrays["archive"])]
        known.leads = known.log.samples(known.log.rows(arrays["leads"]))
        known.noise, known._spread, corrections = arrays["measured"]
        known._corrections.extend(corrections)
        known.review()
        return known

    @property
    def frame(self) -> Frame:
        """The objectives' scale."""
        return Frame(0 * self._spread, self._spread) if self.standing is None else self.standing.frame

    @property
    def is_feasible(self) -> bool:
        """Whether any design is."""
        return self.standing is not None or any(map(len, self._archive))

    @property
    def ruggedness(self) -> float:
        """The share of the restarts that have ended behind the wanted designs. A few prove little."""
        wanted = np.zeros(0, dtype=bool) if self.standing is None else self.standing.wanted
        restarts = self.graph.restarts[: len(wanted)]
        return restarts[~wanted].sum() / (restarts.sum() + 4) if self.is_feasible else 1.0

    @property
    def only_lacks_restarts(self) -> bool:
        """Whether most wanted families are traced, but too few restarts have reached them for a verdict."""
        return self.standing is not None and self.frontier.only_lacks_restarts

    @property
    def frontier(self) -> Frontier:
        """What is left to do on the wanted families, as of the last review."""
        if self._frontier is None:
            assert self.standing is not None
            self._frontier = Frontier(self.graph, self.standing)
        return self._frontier

    def add(self, points: Points) -> Samples:
        """Record evaluations."""
        samples = self.log.add(points)
        is_kept, steps = samples.CV == 0, np.abs(samples.U[1:] - samples.U[:-1])
        if self.n_obj > 1:  # a probe would be a copy of the design before it, to a user
            is_kept[1:] &= (
                ~is_kept[:-1] | (steps.max(axis=1) > _PROBE) | steps[:, self.space.discrete].any(axis=1)
            )
        numbers = samples.numbers[is_kept]
        self._archive.append(Archive(numbers, np.full(len(numbers), ROUGH)))
        return samples

    def judged(self, tolerance: float | None = None) -> Standing | None:
        """Return how things stand now, with the latest evaluations."""
        archive = Archive.join([*self._archive, Archive(self.graph.numbers, np.zeros(len(self.graph)))])
        corrections = sorted(self._corrections) or [RESOLUTION]
        if not len(archive):
            return None
        return Standing(
            self.log,
            self.graph,
            archive,
            spread=self._spread,
            noise=self.noise,
            tolerance=self.tolerance if tolerance is None else tolerance,
            rough_offset=2 * corrections[int(0.8 * len(corrections))],
        )

    @property
    def is_stale(self) -> bool:
        """Whether enough has happened to be worth a `review`, which takes longer as the run holds more."""
        n_held, n_told = len(self._archive[0]) + len(self.graph), self.log.n_told
        return (n_told - self._n_reviewed) * 8 > min(n_held + self.size, n_told / 4)

    def _check_spread(self) -> None:
        """Check the spread against remote evaluations. The first sample may be all optima, or penalties."""
        log = self.log
        if 0 < self._n_reviewed.bit_length() < log.n_told.bit_length():  # the run has doubled
            rows = np.flatnonzero(has_true_values(log["F"]))
            if len(rows) > _N_REMOTE:
                spread = _spread(log["F"][rows[farthest_first(log["U"][rows], _N_REMOTE, 0)[0]]])
                is_off = np.abs(np.log10(spread) - np.log10(self._spread)) > _DECADES_OFF
                self._spread = np.where(is_off, spread, self._spread)

    def review(self) -> None:
        """Bring `standing` up to date."""
        self._check_spread()
        self.standing: Standing | None = self.judged()
        self._n_reviewed = self.log.n_told
        self._frontier = None
        self._archive = self._archive[:1]
        if self.standing is not None:
            self._archive = [self.standing.thinned(self._archive_size)]

    def held(self) -> list[np.ndarray]:
        """Return the numbers of the evaluations that the log must keep."""
        judged = [] if self.standing is None else [self.standing.archive]
        return [self.graph.numbers, self.leads.numbers, *(part.numbers for part in self._archive + judged)]

    def gap(self, F: np.ndarray, to_front: bool = False) -> float:
        """Return at least how far a design is behind the front and, unless `to_front`, the tolerance."""
        if (standing := self.standing) is None:
            return 0.0
        return max(standing.gaps(standing.frame(F[None]))[0] - self.tolerance * (not to_front), 0)

    def reaches(self, node: Node) -> bool:
        """Return whether a node would be wanted."""
        if (standing := self.standing) is None:
            return True
        S, margin = self.frame(node.sample.F[None]), TIE + self.frame.length(node.error + 4 * self.noise)
        return bool(standing.judge(S, np.array([margin]), np.array([node.converged]))[2][0])

    def learn(self, finding: Finding) -> int | None:
        """Store what a search has found. Return the node at which it ended, if any."""
        if finding.noise is not None:
            # The last digits of a value that is large beside its range are noise too.
            rounding = np.spacing(np.abs(self.frame.low))
            rounding[rounding < _NEGLIGIBLE * self._spread] = 0
            self.noise = np.maximum(finding.noise, rounding)
        if finding.correction is not None:
            self._corrections.append(finding.correction)
        if finding.trials is not None and self.standing is not None and len(self.free):
            trials = finding.trials[(finding.trials.CV == 0) & self.log.holds(finding.trials.numbers)]
            is_near = self.standing.gaps(self.frame(trials.F)) <= self.tolerance + NEAR
            self.leads = Samples.join([self.leads, trials[is_near]])[-_MAX_LEADS:]
        if fills := finding.fills + ([] if finding.path is None else finding.path.fills):
            numbers, offsets = map(np.array, zip(*fills, strict=True))
            self._archive.append(Archive(numbers, offsets + 1e-12)[self.log.holds(numbers)])
        return None if finding.path is None else self._store(finding.path, finding)

    def _store(self, path: Path, finding: Finding) -> int:
        graph, (nodes, links, _) = self.graph, path
        if finding.replaces and all(links):
            # Its tests allowed for hills as high as its error, and say nothing of a place that far below.
            fall = np.maximum(nodes[0].error, nodes[0].sample.F - nodes[-1].sample.F)
            if is_far := bool(self.frame.length(fall) > NEAR):
                graph.isolate(nodes[0].id)
            graph.put(nodes[0].id, nodes[-1], is_near=not is_far)
            return nodes[0].id
        ids = [graph.add(nodes[0]) if nodes[0].id == NEW else nodes[0].id]
        for node, link in zip(nodes[1:], links, strict=True):
            is_merged = link and node.id == NEW and self._merge(ids[-1], node, finding)
            ids.append(ids[-1] if is_merged else graph.add(node) if node.id == NEW else node.id)
        if len(nodes) > 2 and all(links):
            graph.drop(ids[0], ids[-1])
        elif len(nodes) > 2 and False in links:
            graph.record(ids[0], ids[-1], False)
        for (i, j), link in zip(pairwise(ids), links, strict=True):
            if i != j and link is not None:
                graph.record(i, j, link)
        if finding.replaces:  # it has slid away, so it was no optimum
            graph.converged[ids[0]], graph.error[ids[0]] = False, 0.0
        if finding.step is not None:
            direction, from_first, from_last = finding.step
            graph.reach[ids[0], direction] = from_first
            graph.reach[ids[-1], direction] = from_last
        if finding.flat is not None:
            graph.flat[ids[-1]] = np.maximum(graph.flat[ids[-1]], finding.flat)
        graph.restarts[ids[-1]] += finding.is_restart
        graph.finds[ids[-1]] += finding.is_find
        return ids[-1]

    def _merge(self, i: int, node: Node, finding: Finding) -> bool:
        """Store a node and the one that it is connected to as one, if that loses little. Return if it did."""
        graph, frame = self.graph, self.frame
        lead = frame(graph.F[i]) - frame(node.sample.F)
        margin = frame.length(graph.error[i] + node.error + 4 * self.noise)
        is_near = distance(self.space, graph.U[i], node.sample.u) < RESOLUTION and np.ptp(lead) < RESOLUTION
        if lead.min() > margin or (is_near and lead.sum() > 0):
            if not is_near:  # what the worse design was connected to says nothing of the better one
                graph.isolate(i)
            graph.put(i, node, bool(is_near))
            return True
        graph.converged[i] |= is_near and node.converged
        is_full = (finding.is_restart or finding.is_find) and graph.members(i).sum() > 2 * self.size
        is_full |= finding.is_restart and frame.length(node.error) > 100 * self.precision and self.n_obj > 1
        return bool(is_near or is_full or lead.max() < -margin)


def _spread(F: np.ndarray) -> np.ndarray:
    """Return, for each objective, the range from the best value of a sample to its median."""
    F = F[usable] if (usable := has_true_values(F)).any() else np.zeros((1, F.shape[1]))
    low = F.min(axis=0)
    median = np.quantile(F, 0.5, axis=0, method="lower")
    spreads = np.array([median - low, F.max(axis=0) - low, np.abs(low), np.ones(len(low))])
    return spreads[(spreads > 0).argmax(axis=0), np.arange(len(low))]
