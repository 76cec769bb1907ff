"""Rewrite the tables of the documentation from benchmarks/scores/ and benchmarks/published/.

    python benchmarks/tables.py [--check]

A table stands between the lines `<!-- table NAME -->` and `<!-- end -->`, and NAME is a function here.
"""

import argparse
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import ablation
import engineering
import pandas as pd
from experiments import ABLATIONS, RIVALS, ROOT, SCORES
from plus_runs import HARDER_VALLEYS, MW, ORDINARY
from rival_runs import VALLEYS
from scipy.stats import gmean

from pymoo_mmode_aid import list_problems
from pymoo_mmode_aid.study import friedman_ranks, rank_sum_totals

PLUS, FRONT, PAPER = "MMODEAIDPlus", "MMODEAID", "MMODEAID-population"
CLAIMED = "MMODE-AID"
OTHER_RIVALS = ("CoMMEA", "MMODE_SPDN-demo")
METRICS = ("igdx", "igdf", "psp")
SUITES = {"cec2019": "CEC 2019", "mpolygon": "MPolygon", "hyl": "HYL"}
PAPER_RIVALS = RIVALS[:4]
BLOCK = re.compile(r"(<!-- table (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


@cache
def scores(name: str = "main") -> pd.DataFrame:
    """Return the runs of one experiment, from the files of all the algorithms."""
    files = {"main": ["main", "new_rivals"], "valleys": ["rivals_valleys"], "local_suites": ["rivals_local"]}
    paths = [SCORES / f"{file}.csv" for file in files.get(name, [name])]
    plus = pd.read_csv(SCORES / "plus.csv").query("experiment == @name").drop(columns="experiment")
    return pd.concat([plus, *(pd.read_csv(path) for path in paths if path.exists())], ignore_index=True)


@cache
def published(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "benchmarks" / "published" / f"{name}.csv", comment="#").replace(CLAIMED, PAPER)


def select(algorithms: Iterable[str], problems: Iterable[str], name: str = "main") -> pd.DataFrame:
    table = scores(name)
    return table[table["algorithm"].isin(list(algorithms)) & table["problem"].isin(list(problems))]


@cache
def cells(metric: str, statistic: str, name: str = "main") -> pd.DataFrame:
    """Return a statistic over the seeds, with a row per problem and a column per algorithm."""
    return scores(name).pivot_table(metric, "problem", "algorithm", statistic, sort=False)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]], n_text: int = 1) -> str:
    rule = "|" + "---|" * n_text + "--:|" * (len(header) - n_text)
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in [header, *rows])
    return "\n".join([first, rule, *rest]) + "\n"


def number(value: float, digits: int = 3) -> str:
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:.{max(0, digits - 1 - exponent)}f}"


def bold_if(text: str, condition: bool) -> str:
    return f"**{text}**" if condition else text


def ranks() -> str:
    table = scores()
    rank = {metric: friedman_ranks(table, metric) for metric in METRICS}
    means = [cells(metric, "median") for metric in METRICS[:2]]
    seeds = table.groupby(["algorithm", "problem"]).size().groupby("algorithm").min()
    rows = [
        [name, seeds[name]]
        + [bold_if(f"{r.ranks[name]:.2f}", r.ranks.idxmin() == name) for r in rank.values()]
        + [f"{gmean(mean[name] / mean[PAPER]):.2f}" for mean in means]
        for name in rank["igdx"].ranks.sort_values().index
    ]
    rows.append(["Friedman p-value", "", *(f"{r.p_value:.0e}" for r in rank.values()), "", ""])
    header = ["Rank, IGDX", "Rank, IGDF", "Rank, PSP", "IGDX ratio", "IGDF ratio"]
    return markdown(["Algorithm", "Seeds", *header], rows)


def against_published(reference: str, name: str, other: str) -> str:
    mean, rows = cells("igdx", "mean", name), []
    for best in published("best").query("reference == @reference").itertuples():
        ours = mean.loc[best.problem]
        plus = bold_if(number(ours[PLUS]), ours[PLUS] <= best.igdx)
        rows.append([best.problem, best.algorithm, number(best.igdx), plus, number(ours[other])])
    return markdown(["Problem", "Published by", "Published", PLUS, f"{other}, our runs"], rows, 2)


def subsets_held() -> str:
    rows = []
    cases = [("Omni_test", 27), ("SYM_PART_simple", 9), ("SYM_PART_rotated", 9), ("MPolygon(8, 8)", 4)]
    for problem, count in cases:
        name = "main" if problem in list_problems() else "eight_variables"
        row = [problem, count]
        for algorithm in (PLUS, FRONT, PAPER):
            held = select([algorithm], [problem], name)["subsets"]
            row.append(f"{(held == count).sum()} of {len(held)} (median {held.median():g})")
        rows.append(row)
    return markdown(["Problem", "Families", PLUS, FRONT, PAPER], rows)


def ordinary() -> str:
    rows = []
    for name, (kind, arguments, budget) in ORDINARY.items():
        ratio = select([PLUS], [name], "ordinary")["ratio"]
        rival, score = "NSGA3" if "n_obj" in arguments else "NSGA2", "IGD" if "zdt" in kind else "Hypervolume"
        rows.append([name, rival, score, f"{budget:,}", f"{ratio.median():.2f}"])
    return markdown(["Problem", "Against", "Score", "Evaluations", "Ratio"], rows, 3)


def valleys() -> str:
    names, mean = [PLUS, "CoMMEA", "HREA"], cells("coverage", "mean", "valleys").loc[list(VALLEYS)]
    least = cells("coverage", "min", "valleys")[PLUS]
    rows = [
        [
            case,
            f"{mean.loc[case, PLUS]:.2f}",
            f"{least[case]:.2f}",
            *(f"{mean.loc[case, n]:.2f}" for n in names[1:]),
        ]
        for case in VALLEYS
    ]
    rows.append(
        ["**Mean**", f"**{mean[PLUS].mean():.2f}**", "", *(f"**{mean[n].mean():.2f}**" for n in names[1:])]
    )
    for case in HARDER_VALLEYS:
        coverage = select([PLUS], [case], "harder_valleys")["coverage"]
        rows.append([case, f"{coverage.mean():.2f}", "", "", ""])
    return markdown(["Case", PLUS, "Its worst run", *names[1:]], rows)


def harder(kind: str, indicator: str) -> pd.DataFrame:
    table = published("harder")
    return table[(table["kind"] == kind) & (table["indicator"] == indicator)].set_index("problem")


def cmmf() -> str:
    ratio = (cells("igdx", "median", "cmmf")[PLUS] / harder("placement", "igdx")["value"]).dropna()
    row = [
        len(ratio),
        *(f"{value:.2f}" for value in (gmean(ratio), ratio.median())),
        f"{ratio.max():.2f} ({ratio.idxmax()})",
    ]
    return markdown(["CMMF problems", "Geometric mean", "Median", "Worst"], [row], 0)


def local_suites() -> str:
    mean, rows = cells("igdx", "mean", "local_suites"), []
    mean = cells("igdx", "mean", "rivals_wide").combine_first(mean)
    for name, best in harder("published", "igdx").iterrows():
        ours = bold_if(number(mean.loc[name, PLUS]), mean.loc[name, PLUS] <= best["value"])
        rivals = map(number, mean.loc[name, ["CoMMEA", "HREA"]])
        rows.append([name, best["algorithm"], number(best["value"]), ours, *rivals])
    return markdown(
        ["Problem", "Published by", "Published", PLUS, "CoMMEA, our runs", "HREA, our runs"], rows, 2
    )


def claimed_ratio() -> str:
    claimed, rows = published("means").query("algorithm == @PAPER").set_index("problem"), []
    for suite, title in (SUITES | {"map": "The map"}).items():
        problems = list_problems(suite)
        ratios = [cells(m, "mean").loc[problems, PAPER] / claimed.loc[problems, m] for m in METRICS]
        reached = f"{(ratios[0] <= 1).sum()} of {len(problems)}"
        rows.append([title, *(f"{gmean(ratio):.2f}" for ratio in ratios), reached])
    return markdown(["Ours ÷ claimed", "IGDX", "IGDF", "PSP", "Claimed IGDX reached on"], rows)


def totals(pairs: Iterable[tuple[str, str]]) -> str:
    claimed, rows = published("marks").set_index(["algorithm", "baseline", "suite"]).sort_index(), []
    for algorithm, baseline in pairs:
        rows.append([algorithm])
        for metric in METRICS[:2]:
            for suite in SUITES:
                runs = select([algorithm, baseline], list_problems(suite))
                ours = "/".join(map(str, rank_sum_totals(runs, metric, baseline=baseline).iloc[0]))
                claim = claimed[metric].get((algorithm, baseline, suite))
                rows[-1].append(f"{ours} ({claim})" if claim else ours)
    return markdown(["Algorithm", *(f"{m.upper()}, {s}" for m in METRICS[:2] for s in SUITES.values())], rows)


def paper_ranks() -> str:
    names, rows = [PAPER, *PAPER_RIVALS], []
    for suite, title, metrics in [(None, "All 40", (*METRICS, "cpu_time")), ("cec2019", "CEC 2019", METRICS)]:
        for metric in metrics:
            rank = friedman_ranks(select(names, list_problems(suite)), metric).ranks
            label = "CPU time" if metric == "cpu_time" else metric.upper()
            rows.append([title, label, *(bold_if(f"{rank[n]:.2f}", rank[n] == rank.min()) for n in names)])
    return markdown(["Problems", "Rank by", *names], rows, 2)


def per_problem(metric: str) -> str:
    """Return each algorithm's mean on each problem, as CSV."""
    claimed = published("means").query("algorithm == @PAPER").set_index("problem")[metric]
    table = cells(metric, "mean").loc[list_problems(), [PAPER, FRONT, PLUS, *RIVALS, *OTHER_RIVALS]]
    table.insert(0, "claimed", claimed)
    return table.to_csv(float_format="%.4g", lineterminator="\n")


def mw() -> str:
    median = cells("ratio", "median", "mw")[PLUS]
    return markdown(list(MW), [[f"{median[name]:.2f}" for name in MW]], 0)


def headline() -> str:
    runs = pd.read_csv(SCORES / "engineering.csv").groupby(["per_variable", "algorithm"])["offered"]
    # NumPy's mean, as in the table of results. That of pandas can round a tie the other way.
    offered = runs.agg(lambda values: values.to_numpy().mean()).unstack()
    few, many = (offered.loc[rate].map("{:.0%}".format) for rate in offered.index)
    rounds = pd.read_csv(SCORES / "rounds.csv").query("workers == 64 and rounds == 100")
    wide = rounds.groupby("algorithm")["offered"].mean()
    coverage = cells("coverage", "mean", "valleys").mean()
    igdx = cells("igdx", "median")
    ratio = igdx[PLUS] / igdx[PAPER]
    claimed = published("means").query("algorithm == @PAPER").set_index("problem")["igdx"]
    ours = cells("igdx", "mean").loc[list_problems("cec2019"), PAPER]
    items = [
        f"On four engineering models, `MMODEAIDPlus` finds {few[PLUS]} of the equally good designs after 200 "
        f"evaluations per variable. Restarts of SciPy's SLSQP find {few['SLSQP']}, NSGA2 {few['NSGA2']} and "
        f"OmniOptimizer {few['OmniOptimizer']}. After 2,000 the figures are {many[PLUS]}, {many['SLSQP']}, "
        f"{many['NSGA2']} and {many['OmniOptimizer']}. These are arithmetic means.",
        f"With 64 workers and time for 100 rounds, it finds {wide[PLUS]:.0%} of those designs, and NSGA2 "
        f"{wide['NSGA2']:.0%}.",
        "On eight kinds of irregular valleys with 5 to 30 variables, it covers "
        f"{coverage[PLUS]:.0%} of the true designs, CoMMEA {coverage['CoMMEA']:.0%} and HREA "
        f"{coverage['HREA']:.0%}. These are arithmetic means, on a generator that served for tuning.",
        f"On the paper's 40 problems, which also served for tuning, its distance to the true designs (IGDX) "
        f"is {ratio.median():.2f} times that of the paper's algorithm on the median problem.",
        "Several of the paper's claims [do not hold in our rerun](docs/replication.md). On CEC 2019, its "
        f"algorithm's IGDX is {gmean(ours / claimed[ours.index]):.2f} times the claimed one, as a geometric "
        "mean of means.",
    ]
    return "".join(
        textwrap.fill(item, 118, initial_indent="- ", subsequent_indent="  ") + "\n" for item in items
    )


TABLES: dict[str, Callable[[], str]] = {
    "best_published": partial(against_published, "global", "main", PAPER),
    "local_sets": partial(against_published, "local", "local_sets", "HREA"),
    "rivals": partial(totals, [(name, PAPER) for name in RIVALS + OTHER_RIVALS]),
    "ablations": partial(totals, [(name, PAPER) for name in ABLATIONS]),
    "swaps": partial(totals, [(name, f"{name}-AID") for name in RIVALS[:3]]),
    "ablation": ablation.table,
    "engineering": lambda: engineering.table() + "\n",
} | {
    make.__name__: make
    for make in (
        *(ranks, subsets_held, ordinary, mw),
        *(valleys, cmmf, local_suites, headline),
        *(claimed_ratio, paper_ranks),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a table is stale")
    check = parser.parse_args().check
    files = {SCORES / f"{metric}.csv": per_problem(metric) for metric in METRICS[:2]}
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text(encoding="utf-8")
        files[page] = BLOCK.sub(lambda block: f"{block[1]}\n{TABLES[block[2]]()}\n{block[3]}", text)
    for page, fresh in files.items():
        if not page.exists() or fresh != page.read_text(encoding="utf-8"):
            if check:
                raise SystemExit(f"{page.name} is out of date; run benchmarks/tables.py.")
            page.write_text(fresh, encoding="utf-8")


if __name__ == "__main__":
    main()
