"""A study's report: Markdown, LaTeX, CSV files and figures."""

import io
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_number, folded, require
from .._files import csv_text, write_whole
from . import _tables
from ._document import Block, Heading, Image, latex, markdown
from ._results import curves_table, runs_table, scored_records
from ._scoring import CURVE_ROWS
from ._statistics import check_algorithm, friedman_ranks, rank_sum_tests, rank_sum_totals, summarize
from ._store import StudyError
from ._tables import TITLES

if TYPE_CHECKING:
    import pandas as pd

# Words, because a spreadsheet takes a cell that starts with +, - or = for a formula.
_MARK_WORDS = {"+": "better", "-": "worse", "=": "similar"}
_CURVE_METRICS = ("igdx", "igdf")
_MEANINGS = {
    "igdx": "Distance to the Pareto set; smaller is better.",
    "igdf": "Distance to the Pareto front; smaller is better.",
    "psp": "Cover rate divided by IGDX; larger is better.",
    "cpu_time": "Seconds per run, without the scoring. They are comparable only between like machines.",
}


def write_report(
    directory: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    baseline: str | None = None,
    algorithms: Iterable[str] | None = None,
    alpha: float = 0.05,
) -> Path:
    """Write the tables, tests, ranks and figures of a study, finished or not.

    Parameters
    ----------
    directory : path-like
        The study.
    output : path-like, optional
        The directory to write to; ``report`` inside the study by default. An earlier report is replaced.
    baseline : str, optional
        The label of the algorithm that the others are tested against; the first by default.
    algorithms : iterable of str, optional
        The labels to report on, in this order; all by default. A pooled reference set still draws on all.
    alpha : float
        The significance level of the rank-sum tests.

    Returns
    -------
    pathlib.Path
        The file ``report.md``. Beside it are ``report.tex``, the CSV files and the figures.

    Notes
    -----
    ``pdflatex report.tex`` needs one pass, and no more than Debian's texlive-latex-base. It sets Latin and
    Greek letters and common signs, and any other character as its number, such as [U+4E2D]. In the figures,
    a character that matplotlib's font lacks is a box. In the CSV files, text that a spreadsheet would take
    for a formula gets a leading apostrophe. A mean that lacks some runs is marked, as in †4/5. Run-time
    ranks use the CPU time of the run's process, or of its thread if ``n_jobs=1`` is used outside the main
    one.
    """
    alpha = check_number("alpha", alpha, 0, 1)
    records = scored_records(directory)
    if not records:
        raise StudyError(f"The study in {directory} has no finished run yet.")
    runs = runs_table(records)
    baseline = None if baseline is None else _stored_label(runs, baseline)
    if algorithms is not None:
        given = [algorithms] if isinstance(algorithms, str) else algorithms
        chosen = list(dict.fromkeys(_stored_label(runs, label) for label in given))
        if not chosen:
            raise ValueError("algorithms is empty.")
        if baseline is not None and baseline not in chosen:
            chosen.insert(0, baseline)
        records = [record for label in chosen for record in records if record["algorithm"] == label]
        runs = runs_table(records)
    report = _Report(
        runs, curves_table(records), runs["algorithm"][0] if baseline is None else baseline, alpha
    )

    folder = (Path(directory) / "report" if output is None else Path(output)).expanduser()
    if folder.is_file():
        raise ValueError(f"{folder} is a file, but a report is a directory.")
    files, images = report.figures()
    blocks = list(report.blocks(images))
    # The byte-order mark tells spreadsheets the encoding.
    files |= {f"{name}.csv": "\ufeff" + _csv(table) for name, table in report.data().items()}
    files |= {"report.tex": latex(blocks), "report.md": markdown(blocks)}
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_whole(folder / name, content)
    for pattern in ("convergence-igd[xf]-*", "ranks"):  # of an earlier report
        for path in [*folder.glob(f"{pattern}.png"), *folder.glob(f"{pattern}.pdf")]:
            if path.name not in files:
                path.unlink(missing_ok=True)
    return folder / "report.md"


def _stored_label(runs: "pd.DataFrame", label: str) -> str:
    """Return the label that is meant: as with the catalogue's names, letter case, - and _ may differ."""
    alike = [known for known in runs["algorithm"].unique() if folded(known) == folded(str(label))]
    if len(alike) == 1:
        return alike[0]
    check_algorithm(runs, label)
    return label


def _csv(table: "pd.DataFrame") -> str:
    as_text = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(csv_text))
    return as_text.to_csv(index=False)


def _median_curves(curves: "pd.DataFrame") -> "pd.DataFrame":
    """Return the median over the seeds. A run with nothing feasible yet counts as the worst."""
    groups = curves.fillna(np.inf).groupby(["algorithm", "problem", "checkpoint"], sort=False)
    return groups[["n_evaluated", *_CURVE_METRICS]].median().replace(np.inf, np.nan).reset_index()


class _Report:
    """The statistics of some runs, and their presentation."""

    def __init__(self, runs: "pd.DataFrame", curves: "pd.DataFrame", baseline: str, alpha: float) -> None:
        self.runs, self.curves = runs, _median_curves(curves)
        self.baseline, self.alpha = baseline, alpha
        self.algorithms = list(runs["algorithm"].unique())
        self.problems = list(runs["problem"].unique())
        self.cells = {
            metric: summarize(runs, metric).join(rank_sum_tests(runs, metric, baseline=baseline, alpha=alpha))
            for metric in TITLES
        }
        self.friedman = {metric: friedman_ranks(runs, metric) for metric in TITLES}
        self.ranks = require("pandas", "study").DataFrame({m: r.ranks for m, r in self.friedman.items()})
        self.n_ranked = self.friedman["igdx"].n_problems if len(self.algorithms) > 1 else 0

    def data(self) -> dict[str, "pd.DataFrame"]:
        """Return the CSV files' tables by name."""
        pd = require("pandas", "study")
        summary = pd.concat(self.cells, names=["metric"]).reset_index()
        totals = {m: rank_sum_totals(self.runs, m, baseline=self.baseline, alpha=self.alpha) for m in TITLES}
        return {
            "runs": self.runs.drop(columns="traceback"),
            "summary": summary.assign(mark=summary["mark"].map(_MARK_WORDS)),
            "totals": pd.concat(totals, names=["metric", "algorithm"])
            .rename(columns=_MARK_WORDS)
            .reset_index(),
            "ranks": self.ranks.rename_axis("algorithm").reset_index(),
            "curves": self.curves,
        }

    def figures(self) -> tuple[dict[str, bytes | str], list[Image]]:
        """Return the figures' files by name, and the images of the curves."""
        import matplotlib  # only here, as it would slow the start of every command

        from ._figures import PANELS_PER_FIGURE, convergence_figure, ranks_figure

        files: dict[str, bytes | str] = {}

        def save(figure: Any, stem: str) -> None:
            for suffix, options in (("png", {"dpi": 130}), ("pdf", {"metadata": {"CreationDate": None}})):
                figure.savefig(buffer := io.BytesIO(), format=suffix, **options)
                files[f"{stem}.{suffix}"] = buffer.getvalue()

        size = math.ceil(len(self.problems) / math.ceil(len(self.problems) / PANELS_PER_FIGURE))
        pages = [self.problems[start : start + size] for start in range(0, len(self.problems), size)]
        images = []
        with matplotlib.rc_context({"text.usetex": False, "text.parse_math": True, "pdf.fonttype": 42}):
            if self.n_ranked:
                save(ranks_figure(self.ranks.rename(columns=TITLES), self.baseline), "ranks")
            for metric in _CURVE_METRICS:
                for number, page in enumerate(pages, 1):
                    stem = f"convergence-{metric}-{number}"
                    save(convergence_figure(self.curves, metric, page, self.algorithms, self.baseline), stem)
                    images.append(Image(stem, f"{TITLES[metric]} over the evaluations on {', '.join(page)}"))
        return files, images

    def blocks(self, curve_images: list[Image]) -> Iterator[Block]:
        """Yield the document."""
        yield Heading("Study report", 1)
        yield from self._notes()
        yield _tables.algorithms_table(self.runs)
        if (self.runs["status"] != "ok").any():
            yield Heading("Runs without a score")
            yield (
                "In tests and ranks, a run that failed or found nothing feasible is worse than any other. "
                "A mean marked †3/5 is that of the 3 runs, out of 5, that have a score; it ranks behind "
                "every mean with a smaller share missing."
            )
            yield _tables.unscored_table(self.runs)
        if len(self.algorithms) > 1:
            yield from self._comparison()
        for metric, title in TITLES.items():
            yield Heading(title)
            yield f"{_MEANINGS[metric]} Mean (standard deviation) over the seeds; the best is bold."
            yield _tables.means_table(self.cells[metric], self.problems, self.algorithms)
        yield Heading("Convergence")
        yield (
            "The median over the seeds, after the first generation and each tenth of the budget. Failed runs "
            "are left out, and a curve has a gap where half of the runs or more had nothing feasible. "
            f"Reference sets are cut to at most {CURVE_ROWS:,} fixed rows for these curves."
        )
        yield from curve_images
        yield Heading("Settings")
        yield _tables.problems_table(self.runs)

    def _notes(self) -> Iterator[str]:
        runs = self.runs
        made_with = runs.groupby(["version", "pymoo_version"]).size()
        versions = [f"pymoo_mmode_aid {ours} and pymoo {theirs}" for ours, theirs in made_with.index]
        if len(versions) == 1:
            yield f"Made with {versions[0]}."
        else:
            counted = (f"{n:,} with {version}" for version, n in zip(versions, made_with, strict=True))
            yield f"The runs were made with different versions: {'; '.join(counted)}."
        counts = self.cells["igdx"]["n_runs"]
        if counts.nunique() > 1 or len(counts) < len(self.algorithms) * len(self.problems):
            yield "The algorithms do not all have the same number of runs on every problem."
        if unequal := [p for p, own in runs.groupby("problem", sort=False) if own["pop_size"].nunique() > 1]:
            yield f"The algorithms' population sizes differ on {', '.join(unequal)}; runs.csv has each run's."
        for part, scores in (("set", "IGDX and PSP are"), ("front", "IGDF is")):
            if pooled := list(runs.loc[runs[f"pareto_{part}"] == "pooled", "problem"].unique()):
                yield (
                    f"No Pareto {part} is known for {', '.join(pooled)}. There, {scores} measured against "
                    "the non-dominated points pooled from all the study's runs. Such scores compare these "
                    "runs with each other only, and change when runs are added."
                )

    def _comparison(self) -> Iterator[Block]:
        yield Heading("Friedman ranks")
        if self.n_ranked:
            yield (
                f"The mean rank over the problems that every algorithm has runs on ({self.n_ranked} of "
                f"{len(self.problems)}); 1 is best. The test needs three algorithms and two problems."
            )
            yield _tables.ranks_table(self.friedman, self.algorithms)
            yield Image("ranks", "The mean ranks as bars")
        else:
            yield "There is no problem that every algorithm has runs on."
        yield Heading("Rank-sum tests")
        yield (
            f"The marks compare each algorithm with {self.baseline} on one problem: significantly better "
            "(+), significantly worse (-) or neither (=), by a two-sided Wilcoxon rank-sum test at the "
            f"level {self.alpha:g}."
        )
        fewest = int(self.cells["igdx"]["n_runs"].min())
        if 2 / math.comb(2 * min(fewest, 100), min(fewest, 100)) >= self.alpha:
            yield f"With as few seeds as {fewest}, the test can hardly find a difference, so = says little."
        yield _tables.totals_table(self.cells, self.runs, self.algorithms)
