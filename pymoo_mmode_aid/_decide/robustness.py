"""How designs behave when they are not built exactly, or when the model is noisy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._checks import check_integer, check_number
from .._families.outputs import is_numeric
from .._families.pool import Pool
from .._families.printing import Column, Tabular, abridged, counted, listed, number
from .._families.subsets import families_of
from .._numerics.neighbours import distinct_rows
from .alternatives import Alternative, Alternatives, codes_of
from .limits import find_quantity, read_limits, within
from .model import Model
from .shortlist import limits_of

_WORST = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class Robustness(Tabular[Alternative]):
    """What `robustness` returns. As a sequence it holds the designs, in the order of `options`.

    Attributes
    ----------
    options : Alternatives
        The designs that were tested.
    mean, worst : ndarray of shape (n_designs, n_obj)
        The mean and the 95th percentile of each objective, or the 5th of one that is maximised. They include
        the infeasible samples, but not those that failed.
    feasible : ndarray of shape (n_designs,)
        The share of samples that were evaluated and meet the problem's constraints.
    within_limits : ndarray of shape (n_designs,)
        The share that also meets the limits.
    outputs : dict
        The mean of each of the model's other outputs, by name and design.
    n_eval : int
        The evaluations that were spent.
    """

    _items: tuple[Alternative, ...]
    options: Alternatives
    mean: np.ndarray
    worst: np.ndarray
    feasible: np.ndarray
    within_limits: np.ndarray
    outputs: Mapping[str, np.ndarray]
    n_eval: int
    _title: str
    _remarks: tuple[str, ...]
    _conditions: str = ""  # the limits in words, if they are not the shortlist's

    def _headline(self) -> str:
        return self._title

    def _notes(self) -> list[str]:
        return list(self._remarks)

    def _shown(self) -> list[Column]:
        def texts(columns: list[Column]) -> list[Column]:
            return [(name, [number(value) for value in values]) for name, values in columns]

        objectives, outputs, shares = statistics_of(self)
        return [
            *self.options._identity(),
            *self.options._shown_variables(),
            *texts(objectives),
            *abridged(texts(outputs)),
            *(
                (name, [f"{share:.0%}" if share == 1 or share < 0.99 else ">99%" for share in v])
                for name, v in shares
            ),
        ]

    def _complete(self) -> list[Column]:
        return [*self.options._complete(), *(column for part in statistics_of(self) for column in part)]


def statistics_of(tested: Robustness) -> tuple[list[Column], list[Column], list[Column]]:
    """Return the named statistics of the objectives, those of the outputs, and the shares."""
    objectives = [
        (f"{kind} {name}", values[:, i])
        for i, name in enumerate(tested.options.subsets.objective_names)
        for kind, values in (("mean", tested.mean), ("worst", tested.worst))
    ]
    shares = [("feasible", tested.feasible)]
    if tested._conditions or limits_of(tested.options):
        shares.append((tested._conditions or "within limits", tested.within_limits))
    return objectives, [(f"mean {name}", values) for name, values in tested.outputs.items()], shares


def robustness(
    options: Alternatives,
    errors: Mapping[str, float] | None = None,
    *,
    limits: Any = None,
    n_samples: int = 32,
    seed: int = 1,
) -> Robustness:
    """Evaluate each design again with random errors in its variables, and compare how they hold up.

    Every design gets the same errors, so differences between designs are not luck. The evaluations go
    through the run's evaluator, but not through its repair.

    Parameters
    ----------
    options : Alternatives
        What `shortlist` or `alternatives` returned.
    errors : dict, optional
        The standard deviation of a normal error, by variable name and in the variable's own unit. A value
        that leaves its bounds is moved back onto them, and an angle wraps round. An integer or a catalogue
        number goes to the nearest allowed value. Without `errors`, each design is evaluated as it is, which
        averages out a model's noise.
    limits : dict, optional
        The limits that the samples should meet, as for `shortlist`; by default the shortlist's own. To leave
        a margin, give the shortlist tighter limits, and the real ones here.
    n_samples : int
        The evaluations for each design. The errors come from a scrambled Sobol sequence, which is most even
        if this is a power of 2.
    seed : int
        The seed of the errors.

    Returns
    -------
    Robustness
        It prints as a table, and `explore` shows it on the page.

    Notes
    -----
    An error in a choice, a bit, a permutation or a partition is refused. For the tolerance of a catalogue
    part, give the model a real variable for its deviation. Samples without errors are really evaluated,
    even if a journal knows the design.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo_mmode_aid import MMODEAIDPlus, get_problem, shortlist
    >>> res = minimize(get_problem("MMF1"), MMODEAIDPlus(), ("n_eval", 1000), seed=1)
    >>> robustness(shortlist(res, "f1", limits={"f2": (None, 0.5)}, n=1), {"x2": 0.01}).worst.shape
    (1, 2)
    """
    if not isinstance(options, Alternatives):
        raise TypeError(
            f"options must be what shortlist or alternatives returned, got a {type(options).__name__}."
        )
    if not options:
        raise ValueError(f"There is no design to test. {options._headline()}")
    n_samples, seed = check_integer("n_samples", n_samples, 1), check_integer("seed", seed, 0)
    families = families_of(options.subsets)
    own = read_limits(limits, families.designs, families.pool)
    with Model(options.subsets, "robustness") as model:
        deviations = _read_errors(errors, model)
        codes, remarks = _perturbed(model, codes_of(options), deviations, n_samples, seed)
        # Samples that are all new may come from a journal, so that a script that is run again resumes.
        is_new = model.free[list(deviations)].any() and len(distinct_rows(codes)[0]) == len(codes)
        points = model.evaluate(codes, again=not is_new)
    for failures in model.failures():
        remarks.append(f"{failures} They count as infeasible, and are left out of the mean and the worst.")

    def by_design(statistic: Any, values: np.ndarray) -> np.ndarray:
        parts = zip(np.split(values, len(options)), np.split(~points.failed, len(options)), strict=True)
        return np.array(
            [statistic(v[ok], axis=0) if ok.any() else np.full(v.shape[1:], np.nan) for v, ok in parts]
        )

    def worst(values: np.ndarray, axis: int) -> np.ndarray:
        return np.quantile(values, _WORST, axis=axis, method="hazen")  # sample k of n stands at (k - 1/2) / n

    samples, signs, names = Pool.of(points, model.designs), model.designs.signs, model.designs.variable_names
    given = listed(f"{deviation:g} in {names[i]}" for i, deviation in deviations.items())
    return Robustness(
        tuple(options),
        options,
        by_design(np.mean, points.F) * signs,
        by_design(worst, points.F) * signs,
        points.feasible.reshape(-1, n_samples).mean(axis=1),
        (points.feasible & within(limits_of(options) if limits is None else own, samples))
        .reshape(-1, n_samples)
        .mean(axis=1),
        {name: by_design(np.mean, values) for name, values in samples.outputs.items() if is_numeric(values)},
        model.n_eval,
        f"{counted(len(options), 'design')}, each evaluated {counted(n_samples, 'time')} "
        + (f"with the same normal errors (standard deviation: {given})" if given else "without errors"),
        ("The worst is the 95th percentile: one sample in 20 is expected to be worse.", *remarks),
        listed(map(str, own)),
    )


def _read_errors(errors: Any, model: Model) -> dict[int, float]:
    """Return the standard deviations above 0, by the variable's position."""
    names, space = model.designs.variable_names, model.space
    if errors is not None and not isinstance(errors, Mapping):
        raise TypeError(f"errors must be a dict, such as {{{names[0]!r}: 0.1}}, got {errors!r}.")
    deviations = {}
    for name, deviation in (errors or {}).items():
        i = names.index(find_quantity("errors", name, model.designs, model.designs, "variable").name)
        if not check_number(f"The error of {name!r}", deviation, 0):
            continue
        if space.kinds[i] == "permutation":
            raise ValueError(f"{name!r} is part of a permutation, so it can have no normal error.")
        catalogue = space.options[i]
        if space.unordered[i] or (catalogue is not None and any(isinstance(o, str) for o in catalogue)):
            raise ValueError(f"{name!r} is a choice among options, so it can have no normal error.")
        deviations[i] = float(deviation)
    return dict(sorted(deviations.items()))


def _perturbed(
    model: Model, codes: np.ndarray, deviations: dict[int, float], n_samples: int, seed: int
) -> tuple[np.ndarray, list[str]]:
    """Return `n_samples` valid codes for each design in turn, and what had to be done to make them valid."""
    from scipy.stats import qmc  # slow to import

    space, exact, remarks = model.space, np.repeat(codes, n_samples, axis=0), []
    if not deviations:
        return exact, []
    uniform = qmc.Sobol(len(deviations), seed=seed).random_base2((n_samples - 1).bit_length())[:n_samples]
    normal = np.tile(ndtri(uniform.clip(1e-12, 1 - 1e-12)), (len(codes), 1))
    moved = exact.copy()
    names, applies = model.designs.whole_names, space.active(exact)
    if fixed := dict.fromkeys(names[i] for i in np.flatnonzero(space.discrete) if i not in deviations):
        remarks.append(f"Discrete variables keep their values: {listed(fixed)}.")
    for (i, deviation), draws in zip(deviations.items(), normal.T, strict=True):
        name, rows = names[i], applies[:, i]
        if not rows.any():
            remarks.append(f"{name} applies to none of these designs.")
            continue
        if (catalogue := space.options[i]) is None:
            moved[:, i] += deviation * draws
        else:
            values = catalogue.astype(float)
            wanted = values[exact[:, i].astype(int)] + deviation * draws
            moved[:, i] = np.abs(wanted[:, None] - values).argmin(axis=1)
        if space.discrete[i]:
            changed = np.mean(space.snap(moved)[rows, i] != exact[rows, i])
            remarks.append(
                f"{name} was rounded to an allowed value. It changed in {changed:.0%} of the samples."
            )
        elif not space.periodic[i] and (outside := space.outside(moved)[rows, i]).any():
            remarks.append(
                f"{name} left its bounds in {counted(int(outside.sum()), 'sample')} and was moved back onto "
                "them, so a design near a bound may look more robust than it is."
            )
    return space.snap(moved), remarks
