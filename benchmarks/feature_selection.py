"""Print the table on feature selection: real data, beside NSGA2 and a greedy search.

The protocol is that of NMDE (Wang, Xue, Liang and Zhang): a 70/30 split; the error of the five nearest
neighbours, by 5-fold cross-validation, against the share of the features; 100 · min(features, 300)
evaluations; and hypervolumes up to (1, 1).
"""

import argparse
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import StratifiedKFold, train_test_split
from sklearn.preprocessing import MinMaxScaler
from variables import binary_nsga2

from pymoo_mmode_aid import MMODEAIDPlus


def load_srbct():
    """Return the 2,308 genes of 83 tumours (Khan and others, 2001), from the wheel of ISLP."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "pip", "download", "-qq", "--no-deps", "-d", folder, "ISLP"], check=True
        )
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            X, y = (
                np.vstack(
                    [
                        pd.read_csv(wheel.open(f"ISLP/data/Khan_{name}{part}.csv"))
                        for part in ("train", "test")
                    ]
                )
                for name in "xy"
            )
    return X, y.ravel() - 1


DATA = {"breast-cancer": lambda: load_breast_cancer(return_X_y=True), "srbct": load_srbct}


class Selection(ElementwiseProblem):
    def __init__(self, X, y, seed):
        super().__init__(n_var=X.shape[1], n_obj=2, xl=0, xu=1, vtype=bool)
        train, test, self.y, self.y_test = train_test_split(
            X, y, test_size=0.3, stratify=y, random_state=seed
        )
        self.train, self.test = map(MinMaxScaler().fit(train).transform, (train, test))
        self.is_hidden = np.zeros((len(train), len(train)))  # infinite between the samples of one fold
        for _, fold in StratifiedKFold(5, shuffle=True, random_state=seed).split(train, self.y):
            self.is_hidden[np.ix_(fold, fold)] = np.inf

    def error(self, x, samples, classes, hidden=0):
        if not x.any():
            return 1.0
        known = self.train[:, x]
        scores, votes = samples[:, x] @ (-2 * known.T), np.zeros((len(samples), self.y.max() + 1))
        scores += (known**2).sum(axis=1)
        scores += hidden
        rows = np.arange(len(samples))
        for _ in range(5):
            nearest = scores.argmin(axis=1)
            votes[rows, self.y[nearest]] += 1
            scores[rows, nearest] = np.inf
        return (votes.argmax(axis=1) != classes).mean()

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [self.error(x, self.train, self.y, self.is_hidden), x.mean()]


def greedy(problem, budget, seed):
    """Add the best feature, again and again. Return the optimal ones of all the subsets that it tried."""
    rng, x, X, F = np.random.default_rng(seed), np.zeros(problem.n_var, dtype=bool), [], []
    while budget and not x.all():
        X.append(x | (np.arange(len(x)) == rng.permutation(np.flatnonzero(~x))[:budget, None]))
        F.append(problem.evaluate(X[-1]))
        x, budget = X[-1][F[-1][:, 0].argmin()], budget - len(X[-1])
    return np.vstack(X)[moocore.is_nondominated(np.vstack(F), keep_weakly=True)]


def searched_by(make):
    return lambda problem, budget, seed: np.atleast_2d(
        minimize(problem, make(problem), ("n_eval", budget), seed=seed).X
    )


SEARCHES = {
    "MMODEAIDPlus": searched_by(lambda problem: MMODEAIDPlus()),
    "NSGA2": searched_by(lambda problem: binary_nsga2(min(problem.n_var, 300))),
    "greedy": greedy,
}


def scores(problem, search, seed):
    """Return both hypervolumes, the number of subsets that tie with another, and the CPU seconds."""
    start, X = time.process_time(), search(problem, 100 * min(problem.n_var, 300), seed)
    seconds, F = time.process_time() - start, problem.evaluate(X)
    tested = [(problem.error(x, problem.test, problem.y_test), x.mean()) for x in X]
    n_alike = np.unique(F, axis=0, return_counts=True)[1]
    return *(moocore.hypervolume(f, ref=[1, 1]) for f in (F, tested)), n_alike[n_alike > 1].sum(), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", default=list(DATA), choices=DATA)
    parser.add_argument("--searches", nargs="+", default=list(SEARCHES), choices=SEARCHES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="each draws the split too")
    args = parser.parse_args()
    print("| Data | Search | Training | Test | Equivalent subsets | CPU s |\n|---|---|--:|--:|--:|--:|")
    for data in args.data:
        X, y = DATA[data]()
        for name in args.searches:
            runs = [scores(Selection(X, y, seed), SEARCHES[name], seed) for seed in args.seeds]
            print(
                "| {} | {} | {:.5f} | {:.4f} | {:.0f} | {:.0f} |".format(data, name, *np.mean(runs, axis=0)),
                flush=True,
            )


if __name__ == "__main__":
    main()
