"""The ingredients of MMODEAIDPlus: one recipe for all problems."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Recipe:
    """What a run consists of. The benchmarks switch each ingredient off to measure what it adds."""

    # Local searches
    finding: bool = True
    scans: bool = True
    funnels: bool = True
    leads: bool = True
    spreading: bool = True
    polishing: bool = True
    # Survival
    alpha: float = 0.002  # of α-dominance
    challengers: bool = True
    ties: bool = True  # families within the run's own precision of the front
    selective: bool = True  # challengers must have company, and must reach the front as the run ends
    # Breeding; a batch has `batch` times the population, and `batch_growth` more once the front is full
    batch: float = 0.5
    batch_growth: float = 0.8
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
    # Result
    archive_size: int = 8  # times the size of the result
    n_swap_rounds: int = 20

    def frugal(self) -> "Recipe":
        """Return the recipe for few evaluations of few reals.

        Earlier points then give a slope for nothing, and there is no time to learn which moves pay.
        """
        shares = self.shares | {"model": 1.0, "transfer": 0.3, "uniform": 0.1, "crossover": 0.0, "nudge": 0.0}
        changes = {"finding": False, "polishing": False, "selective": False, "adaptive": False}
        return replace(self, batch=0.15, batch_growth=0.0, shares=shares, **changes)  # type: ignore[arg-type]
