"""A stored study as pandas tables."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import require
from ._designs import stored_space
from ._scoring import N_CHECKPOINTS, Scorer, Solutions, pooled_reference
from ._store import Run, Store, run_key

if TYPE_CHECKING:
    import pandas as pd

_KEYS = ["algorithm", "problem", "seed"]
_COLUMNS = [
    *_KEYS,
    *("status", "igdx", "igdf", "psp", "cover_rate", "wall_time", "cpu_time", "n_points", "n_evaluated"),
    *("pop_size", "n_eval", "suite", "pareto_set", "pareto_front", "include_local"),
    *("version", "pymoo_version", "error", "traceback"),
]
_FLOATS = ["igdx", "igdf", "psp", "cover_rate", "wall_time", "cpu_time"]


def load_study(directory: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return a table with one row per stored run, in the order in which labels joined the study.

    Returns
    -------
    pandas.DataFrame
        ``algorithm``, ``problem`` and ``seed`` identify a run. ``status`` is "ok", "infeasible" (no
        feasible point with finite objectives) or "failed" (see ``error`` and ``traceback``). ``igdx``,
        ``igdf``, ``psp`` and ``cover_rate`` are NaN unless it is "ok". ``wall_time`` and ``cpu_time`` are in
        seconds, without the scoring. ``n_points`` is the size of the result and ``n_evaluated`` what it
        cost. The rest are settings: ``pop_size``, ``n_eval``, ``suite``, ``pareto_set`` and
        ``pareto_front`` ("known" or "pooled"), ``include_local``, ``version`` and ``pymoo_version``.

    See Also
    --------
    load_curves, load_run
    """
    return runs_table(scored_records(directory, with_curves=False))


def load_curves(directory: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return the scores over time: a row for each run's first generation and each tenth of its budget.

    The columns are ``algorithm``, ``problem``, ``seed``, ``checkpoint`` (0 to 10), ``n_evaluated``,
    ``igdx`` and ``igdf``. A reference set of more than 2,000 rows is subsampled for these scores, so the
    last one can differ a little from that in `load_study`. Failed runs have no rows.

    Of n > 2,000 rows, the distinct rows ⌊n · frac(k φ)⌋ are kept, for k from 0 to 1999 and the golden ratio
    φ.
    """
    return curves_table(scored_records(directory))


def load_run(directory: str | os.PathLike[str], algorithm: str, problem: str, seed: int) -> Solutions:
    """Return the final X and F of one run. They have no rows if it failed or found nothing feasible.

    For a problem with `vars`, X is an array of dicts. Options that JSON cannot hold come back as text.
    """
    store = Store(directory)
    X, F = _result(store.load(algorithm, problem, seed))
    space = stored_space(store.entries("problem").get(problem, {}).get("settings", {}))
    return X if space is None else space.decode(X), F


def scored_records(directory: str | os.PathLike[str], with_curves: bool = True) -> list[dict[str, Any]]:
    """Return the records in order, with their problem's settings and the scores against pooled sets."""
    require("pandas", "study")
    store = Store(directory)
    records = store.records()
    problems = store.entries("problem")
    place = {
        kind: {label: i for i, label in enumerate(store.entries(kind))} for kind in ("algorithm", "problem")
    }
    records.sort(
        key=lambda r: (place["algorithm"][r["algorithm"]], place["problem"][r["problem"]], r["seed"])
    )
    for label, entry in problems.items():
        settings = entry["settings"]
        own = [record for record in records if record["problem"] == label]
        for record in own:
            record.update(
                {key: settings[key] for key in ("suite", "pareto_set", "pareto_front", "include_local")}
            )
        if "pooled" in (settings["pareto_set"], settings["pareto_front"]):
            _score_against_pool(store, [r for r in own if r["status"] == "ok"], settings, with_curves)
    return records


def _score_against_pool(
    store: Store, records: list[dict[str, Any]], settings: dict[str, Any], with_curves: bool
) -> None:
    if not records:
        return
    runs = [store.load(*run_key(record)) for record in records]
    ps, pf = pooled_reference(map(_result, runs))
    scorer = Scorer(
        ps if settings["pareto_set"] == "pooled" else None,
        pf if settings["pareto_front"] == "pooled" else None,
        stored_space(settings),
    )
    for record, run in zip(records, runs, strict=True):
        record.update(scorer.final(_result(run)))
        if with_curves:
            ends = np.cumsum(run.arrays["curve_sizes"])[:-1]
            X, F = (np.split(run.arrays[name], ends) for name in ("curve_X", "curve_F"))
            record["curve"].update(scorer.curve(list(zip(X, F, strict=True))))


def _result(run: Run) -> Solutions:
    return run.arrays["X"], run.arrays["F"]


def runs_table(records: list[dict[str, Any]]) -> "pd.DataFrame":
    """Return the table of `load_study`."""
    rows = [
        {
            **record,
            "version": record["versions"]["pymoo_mmode_aid"],
            "pymoo_version": record["versions"]["pymoo"],
            "error": record["error"] or "",
            "traceback": record.get("traceback", "").encode(errors="backslashreplace").decode(),
        }
        for record in records
    ]
    table = require("pandas", "study").DataFrame(rows, columns=_COLUMNS)
    table = table.astype(dict.fromkeys(_FLOATS, float) | {"n_evaluated": "Int64"})
    table["psp"] = table["cover_rate"] / table["igdx"]
    return table


def curves_table(records: list[dict[str, Any]]) -> "pd.DataFrame":
    """Return the table of `load_curves`."""
    unscored = [None] * (N_CHECKPOINTS + 1)
    rows = [
        (record["algorithm"], record["problem"], record["seed"], checkpoint, *values)
        for record in records
        if (curve := record["curve"])
        for checkpoint, values in enumerate(
            zip(curve["n_evaluated"], curve.get("igdx", unscored), curve.get("igdf", unscored), strict=True)
        )
    ]
    columns = [*_KEYS, "checkpoint", "n_evaluated", "igdx", "igdf"]
    return require("pandas", "study").DataFrame(rows, columns=columns).astype({"igdx": float, "igdf": float})
