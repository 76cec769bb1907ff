"""The constants of MMODEAIDPlus: one set for all problems."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Recipe:
    """Sizes are in units of the population size N, gaps in units of the front's range."""

    admixture: float = 0.002
    history_size: int = 8
    challenger_gap: float = 1.0
    open_until: float = 0.5
    closed_from: float = 0.8
    quota: float = 1.0
    contiguity: float = 2.0
    contiguity_k: int = 1
    shifted: float = 0.02
    finding_share: tuple[float, float] = (0.03, 0.6)
    finding_gain: float = 0.6
    finding_memory: float = 0.95
    n_candidates: int = 4
    first_radius: float = 0.05
    precision: float = 1e-3
    scans: bool = True
    spreading_share: float = 0.3
    reach: float = 0.03
    reach_sp: float = 4
    find_error: float = 3e-3
    small: float = 0.6
    many_admixture: float = 0.02
    many: float = 3.0
    history_test: bool = True
    tip_power: float = 3
    open_credit: bool = True
    prior: float = 1.5
    lead_power: float = 0.5
    lead_share: tuple = (0.3, 0.7)
    late: float = 0.3
    max_sparsity: float = 5
    anchored: bool = True
    kick: float = 0.02
    branching: float = 0.8
    polishing_share: tuple[float, float] = (0.04, 0.35)
    polishing_gain: float = 0.15
    polish_precision: float = 0.1
    challenger_weight: float = 2.0
    scatter: float = 2.5
    settled_radius: float = 3.0
    most_for_searches: float = 0.75
    least_iterations: float = 3
    batch: float = 0.5
    batch_for_full_front: float = 0.8
    n_mates: int = 6
    shares: dict[str, float] = field(
        default_factory=lambda: {
            "between": 0.15,
            "local": 0.2,
            "extend": 0.15,
            "centroid": 0.08,
            "model": 0.2,
            "transfer": 0.05,
            "leap": 0.07,
            "crossover": 0.17,
            "nudge": 0.15,
            "uniform": 0.03,
        }
    )
    adaptive: bool = True
    archive_size: int = 8
    near_gap: float = 0.01
    stand_in_cost: float = 0.2
    n_swap_rounds: int = 12
    objective_weight: float = 0.3
