"""The constants of MMODEAIDPlus: one set for all problems."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Recipe:
    """Sizes are in units of the population size N, gaps in units of the front's range.

    docs/plus.md explains each constant. Benchmarks replace them to measure what an ingredient adds.
    """

    # Ranking
    admixture: float = 0.002
    history_size: int = 8
    history_judges_front: bool = True
    # Challengers
    niche_radius: float = 3.0  # in spacings of the population
    n_niche_neighbours: int = 12
    n_history_neighbours: int = 7
    challenger_quota: float = 0.5
    few_variables: int = 8
    climber_gap: float = 0.05
    open_until: float = 0.5  # share of the run in which a challenger may have any gap
    closed_from: float = 0.8
    # Breeding
    batch: float = 0.5
    batch_for_full_front: float = 1.2
    n_mates: int = 6
    shares: dict[str, float] = field(
        default_factory=lambda: {
            "local": 0.28,
            "centroid": 0.08,
            "recalled": 0.03,
            "model": 0.08,
            "transfer": 0.05,
            "leap": 0.07,
            "crossover": 0.17,
            "nudge": 0.15,
            "uniform": 0.09,
        }
    )
    climber_share: float = 0.5
    climber_shares: dict[str, float] = field(
        default_factory=lambda: {"local": 0.1, "recalled": 0.2, "model": 0.5, "crossover": 0.2}
    )
    adaptive: bool = True
    # Result
    archive_size: int = 8
    near_gap: float = 0.01
    stand_in_cost: float = 0.2
    n_swap_rounds: int = 12
    objective_weight: float = 0.3
