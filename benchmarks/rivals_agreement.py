"""Compare the rivals with runs of their original programs, and print a Markdown table.

On MMF1 and MMF4 our mean must be within 15 % of the original's, or within two of its standard deviations
if that is wider. On SYM_PART_simple and Omni_test, where one lost subset moves IGDX a great deal, the
ranges must overlap. CoMMEA and MMODE_SPDN get the evaluations that their programs spent in finishing
the last generation. The exit status is 1 if any comparison fails.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd
from pymoo.optimize import minimize

from pymoo_mmode_aid import IGDF, IGDX, get_problem, rivals

ORIGINALS = Path(__file__).resolve().parent / "published" / "rival_programs.csv"
INDICATORS = ["igdx", "igdf"]
STATISTICS = ["mean", "std", "min", "max"]
ALGORITHMS = {
    "DN-NSGA-II": rivals.DNNSGA2,
    "MMEA-WI": rivals.MMEAWI,
    "MO_Ring_PSO_SCD": rivals.MORingPSOSCD,
    "CMMO": rivals.CMMO,
    "HREA": rivals.HREA,
    "CoMMEA": rivals.CoMMEA,
    "CoMMEA(eps=0)": partial(rivals.CoMMEA, tolerance=0),
    "MMODE_SPDN(demo)": rivals.MMODESPDN,
}
# By population size.
SPENT = {"CoMMEA": {200: 10_150, 300: 15_186}, "MMODE_SPDN": {200: 10_400, 300: 15_600}}
BY_MEAN = ["MMF1", "MMF4"]
BY_RANGE = ["SYM_PART_simple", "Omni_test"]


def read_reference(path: Path) -> pd.DataFrame:
    """Return the statistics by algorithm, problem and indicator, from a table of them or of single runs."""
    table, keys = pd.read_csv(path, comment="#"), ["algorithm", "problem", "indicator"]
    if "indicator" in table:
        return table.set_index(keys).sort_index()
    return table.melt(keys[:2], INDICATORS, "indicator").groupby(keys)["value"].agg(STATISTICS)


def run(algorithm: str, name: str, seed: int) -> tuple[float, float]:
    """Return the IGDX and IGDF of one run at the problem's standard setting."""
    problem = get_problem(name)
    rival = ALGORITHMS[algorithm](problem.standard_pop_size)
    n_eval = SPENT.get(algorithm.partition("(")[0], {}).get(rival.pop_size, problem.standard_n_eval)
    res = minimize(problem, rival, ("n_eval", n_eval), seed=seed)
    return IGDX.from_problem(problem)(res.X), IGDF.from_problem(problem)(res.F)


def agrees(problem: str, ours: pd.Series, original: pd.Series) -> bool:
    """Apply the problem's test to the statistics of one indicator."""
    if problem in BY_MEAN:
        return abs(ours["mean"] - original["mean"]) <= max(0.15 * original["mean"], 2 * original["std"])
    return ours["min"] <= original["max"] and original["min"] <= ours["max"]


def summary(problem: str, scores: pd.Series) -> str:
    """Show what the problem's test looks at: mean (standard deviation), or the range."""
    if problem in BY_MEAN:
        return f"{scores['mean']:#.3g} ({scores['std']:.2g})".replace("e-05", "e-5")
    return f"{scores['min']:#.3g} to {scores['max']:#.3g}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "reference",
        type=Path,
        nargs="?",
        default=ORIGINALS,
        help="runs of your own: algorithm, problem, igdx, igdf",
    )
    parser.add_argument("--seeds", type=int, default=15, help="runs per algorithm and problem (default 15)")
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=list(ALGORITHMS))
    args = parser.parse_args()
    if args.seeds < 2:
        parser.error("--seeds must be at least 2")
    try:
        reference = read_reference(args.reference)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"cannot read {args.reference} as a table of runs: {error!r}")
    cases = [(algorithm, problem) for algorithm in args.algorithms for problem in BY_MEAN + BY_RANGE]
    if missing := [case for case in cases if case not in reference.index]:
        parser.error(f"{args.reference} has no runs of {missing[0][0]} on {missing[0][1]}")

    print("| Algorithm | Problem | IGDX, ours | IGDX, original | IGDF, ours | IGDF, original | Agrees |")
    print("|---|---|---|---|---|---|---|")
    n_failed = 0
    for algorithm, problem in cases:
        runs = [run(algorithm, problem, seed) for seed in range(1, args.seeds + 1)]
        ours = pd.DataFrame(runs, columns=INDICATORS).agg(STATISTICS)
        pairs = {name.upper(): (ours[name], reference.loc[algorithm, problem, name]) for name in INDICATORS}
        failed = [indicator for indicator, pair in pairs.items() if not agrees(problem, *pair)]
        cells = [summary(problem, side) for pair in pairs.values() for side in pair]
        verdict = f"**no** ({', '.join(failed)})" if failed else "yes"
        print("|", " | ".join([algorithm, problem, *cells, verdict]), "|", flush=True)
        n_failed += len(failed)
    return int(n_failed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
