"""The emitters that change discrete variables. They start from one pool of good designs."""

import numpy as np

from ...knowledge import Knowledge
from .._base import Emitter
from ._bit_moves import Probes, Swaps
from ._effects import Effects
from ._forecasts import Forecasts
from ._halving import Halving
from ._neighbours import Neighbours, Switch
from ._pool import Pool
from ._regroup import Regroup
from ._slopes import Between, Slopes
from ._substitutes import Substitutes

__all__ = ["discrete_emitters"]

_FEW_BITS = 8  # blind moves soon try all ways to set so few


def discrete_emitters(known: Knowledge, rng: np.random.Generator) -> dict[str, Emitter]:
    """Return the emitters that the kinds of variable call for, by name."""
    space, pool = known.space, Pool(known)
    if not (space.n_levels > 1).any():
        return {}
    emitters: dict[str, Emitter] = {
        "neighbours": Neighbours(rng, pool),
        "substitutes": Substitutes(rng, pool),
    }
    if space.graded.any():
        emitters |= {"slopes": Slopes(rng, pool), "between": Between(rng, pool)}
    if space.groupings:
        emitters["regroup"] = Regroup(rng, pool)
    if len(known.free):
        emitters["switch"] = Switch(rng)
    if space.bits.sum() > _FEW_BITS:
        effects = Effects(int(space.bits.sum()), known.n_obj, pool.C.shape[1])
        emitters |= {
            "probes": Probes(rng, pool, effects),
            "swaps": Swaps(rng, pool, effects),
            "forecast flips": Forecasts(rng, pool, effects, swaps=False),
            "forecast swaps": Forecasts(rng, pool, effects, swaps=True),
        }
    if space.bits.sum() > 2 * _FEW_BITS:
        emitters["halving"] = Halving(rng, pool)
    return emitters
