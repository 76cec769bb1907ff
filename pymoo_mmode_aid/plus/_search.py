"""The state of a run: the population, its breeding, the local searches and the archive, wired together."""

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._core.points import Points
from .._core.restoration import Restoration
from ..variables import DesignSpace
from ._constants import Recipe
from ._credit import rewards, updated_credit
from ._elite import Archive
from ._evidence import Evidence, Sample
from ._members import Members
from ._moves import MOVES, Breeders
from ._neighbourhoods import Neighbourhoods, Unasked
from ._population import NEAR_GAP, SearchPopulation
from ._result import Selection
from ._searches import FIRST_TAG, LocalSearches
from ._terrain import Terrain

# A trial's tag holds its move and, rounded up to a power of √2, the bound on its error.
_N_MOVE_TAGS = 32
_ARCHIVE_CELLS = 1_000_000  # with very many variables the archive holds fewer designs
_RESTORATION_SHARE = 0.5


class Search:
    """Proposes batches of codes with tags, and absorbs results in any order."""

    def __init__(
        self,
        problem: Problem,
        space: DesignSpace,
        start: Points,
        size: int,
        n_returned: int,
        tolerance: float,
        recipe: Recipe,
        rng: np.random.Generator,
    ) -> None:
        self._problem = problem
        terrain = Terrain(space, problem.n_obj, problem.n_ieq_constr)
        self.population = SearchPopulation(start, size, terrain, tolerance, recipe)
        room = min(recipe.archive_size * n_returned, _ARCHIVE_CELLS // space.n_var)
        self.archive = Archive(self.population, max(room, n_returned))
        self.selection = Selection(self.population, self.archive, n_returned)
        self._sample = Sample(40 * n_returned)
        self._neighbourhoods = Neighbourhoods(self.population)
        self._credit = np.full(len(MOVES), 0.2)
        self._restoration = (
            Restoration(problem, space, 5 * size) if Restoration.applies(problem, space) else None
        )
        first = self._remembered(start, np.inf)
        self._select(first, first[:0], np.full(len(start), -1), spent=0.0)
        self.searches = LocalSearches(
            self.population, problem.n_constr, 50_000 if space.discrete.any() else 4096, rng
        )
        self.searches.tell(start, np.full(len(start), -1))

    def propose(
        self, spent: float, n_left: float, unasked: Unasked, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the next batch: the local searches' points, and trials to fill it up."""
        recipe, population = self.population.recipe, self.population
        # Small batches while the run converges; large ones, which cost less, once it only fills in.
        standing, size = population.standing, population.size
        filled = (standing.leader & (standing.gap <= NEAR_GAP)).sum() / size
        n = max(int(size * (recipe.batch + recipe.batch_growth * filled**2)), 4)
        X, tags = self.searches.propose(n, n_left, rng)
        n -= len(X)
        if self._restoration is not None:
            steps = self._restoration.propose(rng.binomial(max(n, 0), _RESTORATION_SHARE), rng)
            X, tags, n = np.concatenate([X, steps]), np.append(tags, np.full(len(steps), -1)), n - len(steps)
        credit = self._credit.copy()
        if spent < 0.5:  # a point in a new basin pays off too late to be credited
            credit[[MOVES.index("uniform"), MOVES.index("leap")]] = credit.mean()
        U, move, error = Breeders(population).trials(max(n, 1), credit, rng)
        level = np.floor(-2 * np.log2(error.clip(1e-30, 1))).astype(int)
        trials, trial_tags = population.space.from_unit(U), move + _N_MOVE_TAGS * level
        trials, trial_tags = self._neighbourhoods.refreshed(trials, trial_tags, unasked, rng)
        return np.concatenate([X, trials]), np.concatenate([tags, trial_tags])

    def absorb(self, points: Points, spent: float, rng: np.random.Generator) -> None:
        """Take in results."""
        population, tags = self.population, points.tags
        probe = self.searches.tell(points, tags)
        if probe.any():  # but no best value goes unreported
            usable, old = points.feasible, population.members.points
            F = np.where(usable[:, None], points.F, np.inf)
            record = F.min(axis=0) < old.F[old.feasible].min(axis=0, initial=np.inf)
            probe[F.argmin(axis=0)[record]] = False
            points, tags = points[~probe], tags[~probe]
        level, move = np.divmod(np.where(tags < FIRST_TAG, tags, -1), _N_MOVE_TAGS)
        new = self._remembered(points, np.where(level > 0, 2.0 ** (-level / 2), np.inf))
        move[level < 0] = -1
        ends = new[:0]
        if settled := self.searches.settle(rng):
            members = Population([s.outcome.member for s in settled])
            errors = np.array([s.error for s in settled])
            ends = population.as_members(Points.read(self._problem, members, population.space), errors)
        self._select(new, ends, move, spent)

    def _remembered(self, points: Points, error: np.ndarray | float) -> Members:
        members = self.population.as_members(points, error)
        self.population.remember(members)
        self._sample.add(points)
        if self._restoration is not None:
            self._restoration.record(points)
        return members

    def _select(self, new: Members, ends: Members, move: np.ndarray, spent: float) -> None:
        """Merge the population with `new` points, made by the `move`s, and with the `ends` of descents."""
        population = self.population
        n_old = len(population.members)
        joined = Members.concatenate([population.members, new, ends])
        rows = joined.distinct_rows()
        merged, is_new = joined[rows], rows >= n_old
        was_first = population.standing.first[rows[~is_new]] if n_old else is_new[:0]
        standing = population.judge(merged, spent)
        kept = population.keep(merged, standing)
        if n_old and population.recipe.adaptive:
            move = np.append(move, np.full(len(ends), -1))[rows[is_new] - n_old]
            self._credit = updated_credit(self._credit, move, rewards(standing, was_first, kept))
        good = standing.leader & (standing.gap <= population.wanted_gap(standing.frame))
        if population.recipe.archive_size:
            self.archive.add(merged[good & is_new])
        self.selection.note(len(new))

    def evidence(self) -> Evidence:
        """Return what the run knows."""
        space, ends = self.population.space, self.searches.finding.ends
        X = space.from_unit(np.array([end[0] for end in ends]).reshape(-1, space.n_var))
        F = np.array([end[1] for end in ends]).reshape(-1, self.population.n_obj)
        basin = np.array([end[2] for end in ends], dtype=int)
        return Evidence(*self._sample.split(space.n_var), X, F, basin)
