"""Compare the stored scores of MMODEAID with those of an independent implementation.

The reference is a CSV file of medians at the standard settings, with the columns problem, baseline_igdx
and baseline_igdf, for whole final populations. Ours must be within 1.05 times these as a geometric
mean, and within 1.3 times on every problem; otherwise the exit status is 1.
"""

import argparse

import pandas as pd
from scipy.stats import gmean
from tables import FRONT, PAPER, markdown, scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference")
    parser.add_argument("--seeds", type=int, default=11, help="use the seeds from 1 to this")
    options = parser.parse_args()
    baseline = pd.read_csv(options.reference, index_col="problem")
    runs = scores()[scores()["seed"] <= options.seeds]
    rows, agrees = [], True
    for name, scored in ((PAPER, "Whole population"), (FRONT, "First front")):
        for metric in ("igdx", "igdf"):
            ours = runs[runs["algorithm"] == name].groupby("problem")[metric].median()
            ratio = ours / baseline.loc[ours.index, f"baseline_{metric}"]
            worst = f"{ratio.max():.2f} ({ratio.idxmax()})"
            rows.append([scored, metric.upper(), f"{gmean(ratio):.3f}", worst, (ratio > 1.3).sum()])
            agrees &= name == FRONT or (gmean(ratio) <= 1.05 and ratio.max() <= 1.3)
    print(markdown(["Scored", "Score", "Mean ratio", "Worst", "Problems above 1.3"], rows, 2), end="")
    raise SystemExit(not agrees)


if __name__ == "__main__":
    main()
