"""The constants of MMODEAIDPlus: one set for all problems."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """Sizes are in units of the population size N, gaps in units of the front's range."""

    # Ranking
    trade_off_bound: float = 0.002
    # Survival
    niche_radius: float = 3.0  # in spacings of the population
    n_niche_neighbours: int = 12
    history_size: int = 8
    n_history_neighbours: int = 8
    challenger_quota: float = 0.5
    climber_gap: float = 0.05
    open_until: float = 0.6  # share of the run in which a challenger may have any gap
    closed_from: float = 0.9
    # Breeding
    first_breeders: float = 0.3
    growth_evaluations: float = 25.0
    batch: float = 0.5
    batch_for_full_front: float = 0.8
    n_mates: int = 6
    climber_share: float = 0.4
    # local, centroid, history, model, transfer, leap, crossover, reset, uniform
    shares: tuple[float, ...] = (0.3, 0.13, 0.04, 0.13, 0.08, 0.08, 0.14, 0.06, 0.04)
    climber_shares: tuple[float, ...] = (0.1, 0, 0.3, 0.6, 0, 0, 0, 0, 0)
    adaptation: float = 0.5
    mutation_rate: float = 0.1  # variables per trial
    # Result
    archive_size: int = 8
    stand_in_gap: float = 0.01
    stand_in_cost: float = 0.2
    n_swap_rounds: int = 10
    objective_weight: float = 0.5
