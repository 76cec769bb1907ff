"""IGDX and IGDF over a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pymoo.core.indicator import Indicator

from .._checks import check_flag
from ..indicators import IGDF, IGDX
from ._style import axes_or_new, plain, subset_style

_MAX_STEPS = 100


def plot_history(
    res: Any,
    ax: Axes | None = None,
    *,
    indicators: Sequence[Indicator] | None = None,
    label: str | None = None,
    legend: bool = True,
) -> Axes:
    """Draw IGDX and IGDF against the evaluations spent, for at most 100 generations spread over a run.

    Parameters
    ----------
    res : pymoo Result
        From ``minimize(..., save_history=True)``. Each generation is scored on its feasible optimum.
    ax : Axes, optional
        Where to draw; a new figure by default. Pass the same axes again to compare runs.
    indicators : sequence of IGDX or IGDF, optional
        Indicators on your own reference points. By default, those that the problem has a reference for.
    label : str, optional
        The run's name in the legend.
    legend : bool
        Whether to draw a legend.

    Returns
    -------
    Axes
    """
    legend = check_flag("legend", legend)
    if not hasattr(res, "history"):
        raise TypeError(f"res must be a pymoo result, got a {type(res).__name__}.")
    if not res.history:
        raise ValueError("The result has no history. Run minimize(..., save_history=True).")
    scorers = _known(res.problem) if indicators is None else _checked(indicators)
    optima = [(step.evaluator.n_eval, _feasible(step.opt)) for step in res.history]
    optima = [(n_eval, opt) for n_eval, opt in optima if len(opt)]
    if not optima:
        raise ValueError("The run found no feasible point, so there is nothing to score.")
    optima = [optima[i] for i in np.linspace(0, len(optima) - 1, min(len(optima), _MAX_STEPS)).astype(int)]
    curves = [
        [scorer(opt.get("X" if isinstance(scorer, IGDX) else "F")) for _, opt in optima] for scorer in scorers
    ]

    axes = axes_or_new(ax)
    colour, marker, _ = subset_style(len({line.get_color() for line in axes.lines}))
    for scorer, curve in zip(scorers, curves, strict=True):
        name, in_decision_space = type(scorer).__name__, isinstance(scorer, IGDX)
        axes.plot(
            [n_eval for n_eval, _ in optima],
            curve,
            color=colour,
            linestyle="-" if in_decision_space else "--",
            marker=marker,
            markerfacecolor=colour if in_decision_space else "white",
            markevery=max(1, len(curve) // 8),
            label=name if label is None else f"{plain(label)}: {name}",
        )
    axes.set(xlabel="evaluations", ylabel="distance from the true optima (smaller is better)")
    if np.max(curves) > 0:
        axes.set_yscale("log")
    if legend:
        axes.legend(frameon=False)
    return axes


def _feasible(opt: Any) -> Any:
    return [] if opt is None or not len(opt) else opt[opt.get("CV")[:, 0] <= 0]


def _known(problem: Any) -> list[Indicator]:
    scorers = []
    for kind in (IGDX, IGDF):
        try:
            scorers.append(kind.from_problem(problem))
        except ValueError:  # one of the two is enough
            continue
    if not scorers:
        raise ValueError(
            "Neither the Pareto set nor the front of this problem is known. "
            "Pass your own reference points as indicators=[IGDX(ps), IGDF(pf)]."
        )
    return scorers


def _checked(indicators: Any) -> list[Indicator]:
    scorers = list(indicators) if isinstance(indicators, Sequence) else [indicators]
    if not scorers or not all(isinstance(scorer, IGDX | IGDF) for scorer in scorers):
        raise TypeError(f"indicators must be a list such as [IGDX(ps), IGDF(pf)], got {indicators!r}.")
    return scorers
