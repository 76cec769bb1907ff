"""The emitters, which propose searches. They read what the run knows, and change none of it."""

import numpy as np

from .._breeders import SearchPopulation
from ..knowledge import Knowledge
from ._base import Emitter
from ._confirm import Confirm
from ._escape import Escape
from ._evolve import Evolve
from ._fill import Fill
from ._flats import Flats
from ._join import Join
from ._noise import Noise
from ._polish import Polish
from ._restart import Restart
from ._surrogate import HORIZON, Surrogate
from ._trace import Trace
from .discrete import discrete_emitters

__all__ = ["HORIZON", "Emitter", "default_emitters"]


def default_emitters(
    known: Knowledge, rng: np.random.Generator, population: SearchPopulation, surrogate: bool
) -> dict[str, Emitter]:
    """Return the emitters of a run, by the names that the ablations use."""
    return {
        "trace": Trace(),
        "restart by descent": Restart(rng, by_cma=False, has_reals=len(known.free) > 0),
        "fill": Fill(rng),
        "polish": Polish(),
        "join": Join(),
        "flats": Flats(rng),
        "confirm": Confirm(),
        "evolve": Evolve(rng, population),
        **discrete_emitters(known, rng),
        "escape by scans": Escape(rng, by_cma=False),
        "escape by CMA-ES": Escape(rng, by_cma=True),
        "restart by CMA-ES": Restart(rng, by_cma=True),
        **({"surrogate": Surrogate(rng, known)} if surrogate else {}),
        "noise": Noise(),
    }
