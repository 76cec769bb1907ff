"""How a run is pickled: what it knows as plain arrays, and its searches in a part for this version only."""

import io
import pickle
from typing import Any

import numpy as np

from .._version import __version__
from ..variables import DesignSpace
from .knowledge import Knowledge


def stored(run: Any) -> tuple[Any, ...]:
    """Return the arguments of `restored`."""
    known, file = run.known, io.BytesIO()
    arrays = known.to_arrays()
    # The individuals can hold the user's own objects, so they are left to the caller's pickler.
    members = list({id(m): m for m in run.population.individuals()}.values())
    places = {id(part): i for i, part in enumerate(_shared(known, run.rng, members))}

    class Writer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return places.get(id(value))

    Writer(file, pickle.HIGHEST_PROTOCOL).dump((vars(known), vars(run)))
    return known.space, run.rng, arrays, members, run.surrogate, __version__, file.getvalue()


def restored(
    space: DesignSpace,
    rng: np.random.Generator,
    arrays: dict[str, Any],
    members: list[Any],
    surrogate: bool,
    version: str,
    searches: bytes,
) -> Any:
    """Return the run. Another version starts its searches anew. Checkpoints name this function."""
    from ._run import Run

    known = Knowledge.from_arrays(space, arrays)
    shared = _shared(known, rng, members)

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    if version != __version__:
        return Run(known, rng, surrogate)
    try:
        states = Reader(io.BytesIO(searches)).load()
    except (AttributeError, ImportError):  # another build of this version had other searches
        return Run(known, rng, surrogate)
    run = object.__new__(Run)
    for part, state in zip((known, run), states, strict=True):
        vars(part).update(state)
    return run


def _shared(known: Knowledge, rng: np.random.Generator, members: list[Any]) -> list[Any]:
    return [known, known.space, known.log, known.graph, rng, *members]
