"""Fail if MMODEAIDPlus has got worse on the cases of cases.py than the stored runs.

    python benchmarks/regression.py [--store] [CASE ...]

A change to the search sends every run down another path, so single runs prove nothing. A case is worse if
all its runs lose to all the stored ones, and by a fifth on average. The whole is worse if the geometric
mean of all the losses has grown by more than twice its standard error.
"""

import argparse
import multiprocessing
from itertools import product

import numpy as np
from cases import CASES
from harness import SCORES, append_row, read_rows

STORED = SCORES / "regression.csv"
SEEDS = range(11, 15)
CLEAR_LOSS = 1.2


def loss(case: str, seed: int) -> float:
    return CASES[case].loss(seed)


def store(losses: dict[str, np.ndarray]) -> None:
    others = [row for row in read_rows(STORED) if row["case"] not in losses]
    STORED.unlink(missing_ok=True)
    for row in others:
        append_row(STORED, **row)
    for case, values in losses.items():
        for seed, value in zip(SEEDS, values, strict=True):
            append_row(STORED, case=case, seed=seed, loss=f"{value:.4g}")


def worse(losses: dict[str, np.ndarray]) -> list[str]:
    """Print each case's ratio to its stored losses, and return what has got worse."""
    names, changes, variances = [], [], []
    for case, values in losses.items():
        old, new = (
            np.log([float(row["loss"]) for row in read_rows(STORED) if row["case"] == case]),
            np.log(values),
        )
        if not len(old):
            raise SystemExit(f"{case} has no stored runs; run it with --store.")
        changes.append(new.mean() - old.mean())
        variances.append(new.var(ddof=1) / len(new) + old.var(ddof=1) / len(old))
        names += [case] * bool(new.min() > old.max() and changes[-1] > np.log(CLEAR_LOSS))
        print(f"{case:24} {np.exp(changes[-1]):.2f}")
    print(f"{'All':24} {np.exp(np.mean(changes)):.2f}")
    return names + ["all cases together"] * bool(sum(changes) > 2 * np.sqrt(sum(variances)) + 1e-3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=list(CASES))
    parser.add_argument("--store", action="store_true", help="replace the stored runs by these")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"unknown case {unknown.pop()!r}; the cases are {', '.join(map(repr, CASES))}")
    with multiprocessing.Pool(options.jobs) as pool:
        values = pool.starmap(loss, product(options.cases, SEEDS), chunksize=1)
    losses = dict(zip(options.cases, np.reshape(values, (-1, len(SEEDS))), strict=True))
    if options.store:
        store(losses)
    elif names := worse(losses):
        raise SystemExit(f"Worse than the stored runs: {'; '.join(names)}.")


if __name__ == "__main__":
    main()
