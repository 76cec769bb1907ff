"""Checkpoints of version 0.2, which differ from today's only in the search of MMODEAIDPlus."""

from typing import Any

import numpy as np

from ..edits import ShownPopulation
from ..points import Points


def upgrade(algorithm: Any) -> None:
    """Start today's search from the population, the archive and the optima of the earlier one."""
    state = vars(algorithm)
    if "tolerance" not in state or not hasattr(algorithm, "_adopt"):
        return
    state.setdefault("surrogate", False)
    if (search := state.pop("_search", None)) is not None:
        parts = [search.population.members, *search.archive.batches]
        points = Points.join([part.points for part in parts])
        is_optimum = np.concatenate([np.isfinite(part.error) for part in parts])
        algorithm._adopt(points.distinct(), points[is_optimum & points.feasible].distinct())
        members = search.population.members.points  # `pop` stays as it was stored until the next generation
        algorithm._shown, algorithm.pop = ShownPopulation(members, algorithm.space), members.pop.copy()
